"""A property's proof. Each limit is a statement of its own, and pays for the detector."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ..._errors import InputError
from ..._kernel.ledger import Ledger
from ..._kernel.rounding import Range
from ..._kernel.shapes import check_finite
from ..._kernel.sides import LOWER, UPPER
from ..counts.dataset import Dataset
from ..experiment import Premises
from ..nonlinear.parts import Subsystems, narrowed, part_of
from ..nonlinear.properties import Property, property_kind, property_of
from ..nonlinear.split import check_can_split
from ..nonlinear.tomogram import Tomogram, check_fixed_design, state_dimension
from ..nonlinear.upper import UpperProof
from .base import Proved, ResultProof
from .lower import BySplit, LowerProof


@dataclass(frozen=True, eq=False)
class NamedProperty:
    """A property as the user asks for it."""

    name: str
    dims: tuple[int, ...]
    subsystem: tuple[int, ...]
    cut: tuple[int, ...] | None

    @classmethod
    def of(cls, quantity: Property) -> "NamedProperty":
        part = quantity.part
        return cls(quantity.name, part.dims, part.kept, part.cut)

    @cached_property
    def quantity(self) -> Property:
        return property_of(property_kind(self.name), self._part)

    @property
    def _part(self) -> Subsystems:
        return part_of(self.dims, self.subsystem, self.cut)

    @property
    def unchecked(self) -> tuple[str, ...]:
        if set(self.dims) == {2} or len(self.dims) == 1:
            return ()
        return (f"that the subsystems have the dimensions {list(self.dims)}, in that order",)

    def check_fits(self, data: Dataset) -> None:
        if min(self.dims) < 2 or math.prod(self.dims) != state_dimension(data):
            raise InputError("its subsystems do not make up the system that was measured")


@dataclass(frozen=True, eq=False)
class OfProperty(ResultProof):
    """Its two parts are for the convex function. A missing one leaves the end of the range."""

    kind = "property"

    named: NamedProperty
    lower: LowerProof | None
    upper: UpperProof | None

    @property
    def description(self) -> str:
        return self.named.quantity.description

    @property
    def unchecked(self) -> tuple[str, ...]:
        of_split = self.lower.split.unchecked if isinstance(self.lower, BySplit) else ()
        return (*self.named.unchecked, *of_split, "the estimate, which is a fit's")

    def prove(self, data: Dataset, premises: Premises, ledger: Ledger) -> Proved:
        self.named.check_fits(data)
        check_fixed_design(data, premises)
        if isinstance(self.lower, BySplit):
            check_can_split(data, premises)
        own, stated, part = narrowed(data, premises, self.named.quantity.part)
        quantity = replace(self.named.quantity, part=part)
        accounts = quantity.convex_sides(premises.sides).accounts(ledger)

        low, high = quantity.bounds
        if self.lower is not None:
            low = self.lower.limit(quantity, own, stated, accounts[LOWER])
        if self.upper is not None:
            high = self.upper.limit(quantity, Tomogram(own, stated), accounts[UPPER])
        low, high = quantity.bounds.clip(low), quantity.bounds.clip(high)
        check_finite(low, high)
        limits = quantity.reported_range(Range(min(low, high), max(low, high)))
        return Proved(limits, data.settings, drift=premises.drift, refuted=low > high)
