"""The randomized Pauli scheme as a whole, of which only passes and failures were kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ..._errors import InputError
from ..._kernel.maps import LinearMap
from ..._kernel.sets.simple import MatrixBasis
from .base import Measurement
from .confusion import Confusion
from .povm import NamedMeasurement

RANDOM_NAME = "random"


@dataclass(frozen=True, eq=False)
class PassOrFail(NamedMeasurement):
    name: str = RANDOM_NAME
    names: tuple[str, ...] = ("pass", "fail")

    kind = "random"
    draws_each_shot = True

    @property
    def dimension(self) -> None:
        return None

    @classmethod
    def born_map(
        cls, group: Sequence[Self], basis: MatrixBasis, confusion: Confusion | None
    ) -> LinearMap:
        raise InputError("Pass or fail outcomes of the randomized scheme do not give a state.")

    def same(self, other: Measurement) -> bool:
        return isinstance(other, PassOrFail)

    def definition(self) -> dict[str, Any]:
        return {}

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> Self:
        return cls(name)
