"""The best fidelity over rotations of single qubits."""

from dataclasses import dataclass, replace

from ..._errors import InputError
from ..._json import ComplexArray
from ..._kernel.ledger import Ledger
from ..._kernel.rounding import UNIT, Range
from ..counts.dataset import Dataset
from ..experiment import Premises
from ..nonlinear.arc import Arc, PhaseTest
from ..nonlinear.rotations import FREEDOMS, UpTo, ZRotations
from ..nonlinear.split import ShotSplit, check_can_split
from ..nonlinear.tomogram import check_fixed_design
from ..nonlinear.turned import GhzFamily
from ..quantities.ghz import ghz_form
from ..quantities.linear import Target
from .base import Proved
from .linear import LinearProof, OfQuantity

_FITTED = "the estimate and the fitted rotations"


def check_can_turn(data: Dataset, premises: Premises) -> None:
    check_fixed_design(data, premises)
    for setting in data.settings:
        if setting.draw is not None or setting.draws_each_shot:
            raise InputError(
                f"{setting.name!r} was drawn by the randomized scheme, which measures the "
                "fidelity with one target and cannot follow a rotation. Leave out up_to."
            )


@dataclass(frozen=True, eq=False)
class OfRotated(OfQuantity):
    """A lower limit for any target or gate. The pilot chose the rotations."""

    kind = "rotated"

    up_to: UpTo
    split: ShotSplit
    rotations: ComplexArray
    linear: LinearProof

    @property
    def description(self) -> str:
        return FREEDOMS[self.up_to].describe(self.quantity)

    @property
    def unchecked(self) -> tuple[str, ...]:
        return (*self.split.unchecked, _FITTED)

    def prove(self, data: Dataset, premises: Premises, ledger: Ledger) -> Proved:
        check_can_turn(data, premises)
        check_can_split(data, premises)
        if premises.sides.upper:
            raise InputError("its proof gives only a lower limit")
        turned = FREEDOMS[self.up_to].turned(self.quantity, self.rotations)
        rest = self.split.halves(data, premises, turned.dimension).rest
        found = self.linear.prove_part(turned, rest, premises, ledger)
        limits = Range(found.limits.low, UNIT.high)
        return Proved(limits, data.settings, drift=found.drift, refuted=found.refuted)


@dataclass(frozen=True, eq=False)
class AtPhase:
    test: PhaseTest
    linear: LinearProof


@dataclass(frozen=True, eq=False)
class OfFreePhase(OfQuantity):
    """Both limits for a GHZ state. The box says which phases must be tested."""

    kind = "free phase"

    arc: Arc
    turns_settings: bool  # as in `GhzFamily`
    phases: tuple[AtPhase, ...]

    @property
    def description(self) -> str:
        return ZRotations().describe(self.quantity)

    @property
    def unchecked(self) -> tuple[str, ...]:
        return ("that the grid of phases was fixed before the counts", _FITTED)

    def prove(self, data: Dataset, premises: Premises, ledger: Ledger) -> Proved:
        check_can_turn(data, premises)
        target = self.quantity
        if not isinstance(target, Target) or (ghz := ghz_form(target)) is None:
            raise InputError("its target is no GHZ state")
        if self.turns_settings and premises.priors:
            raise InputError("its settings are turned, and its prior is not")
        family = GhzFamily(data, target, ghz, self.turns_settings)
        proofs = {each.test: each.linear for each in self.phases}
        drifts = set()

        def test(asked: PhaseTest, account: Ledger) -> Range:
            if asked not in proofs:
                raise InputError(f"its box demands a test at {asked.turns:g} turns, which it lacks")
            turned, counts = family.at(asked.turns)
            own = replace(premises, alternative=asked.alternative)
            found = proofs[asked].prove_part(turned, counts, own, account)
            drifts.add(found.drift)
            return found.limits

        low, high = self.arc.limits(test, premises.alternative, ledger)
        limits = Range(min(low, high), max(low, high)).within(UNIT)
        drift = premises.drift if drifts == {premises.drift} else "none"
        return Proved(limits, data.settings, drift=drift, refuted=low > high)
