"""The evidence for a result: its proof, its counts and its premises. They give its limits."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from ..._errors import InputError
from ..._kernel.ledger import Ledger
from ..._kernel.rounding import Range
from ..._kernel.rules.base import Drift
from ..counts.dataset import Dataset
from ..experiment import Premises, seeing
from ..measurements.base import Measurement
from ..quantities.linear import Quantity


class Proved(NamedTuple):
    """The value is within `limits`, unless an event of the ledger happened."""

    limits: Range
    settings: tuple[Measurement, ...]  # as the proof takes them
    value: float | None = None  # the estimate, if the proof gives one
    drift: Drift = "none"  # that it allows for
    refuted: bool = False  # whether nothing passed its tests, so that any limits would be valid
    # If the width is known before the data, the value is within `risk` of `raw_value`.
    raw_value: float | None = None
    risk: float | None = None
    # If it also rests on counts that the proof holds.
    other_shots: int = 0
    other_assumptions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ResultProof(ABC):
    """What is estimated, and the numbers that certify its limits. It is plain data."""

    kind: ClassVar[str]  # its word in saved files

    @property
    @abstractmethod
    def description(self) -> str:
        """What is estimated, in words."""

    @property
    def linear_quantity(self) -> Quantity | None:
        """The target, gate or observable that it is about, if there is one."""
        return None

    @property
    def unchecked(self) -> tuple[str, ...]:
        """What it takes for granted beyond any other proof, and no file can show."""
        return ()

    @abstractmethod
    def prove(self, data: Dataset, premises: Premises, ledger: Ledger) -> Proved:
        """It runs no search, and refuses premises that it does not hold for."""


@dataclass(frozen=True, eq=False)
class Level:
    """The confidence with which `together` statements all hold."""

    confidence_level: float
    together: int = 1

    def ledger(self) -> Ledger:
        """What is left in it belongs to one of the statements."""
        ledger = Ledger.at_level(self.confidence_level)
        ledger.keep_one_of(self.together, "one of the intervals that hold together with it fails")
        return ledger


@dataclass(frozen=True, eq=False)
class Evidence:
    proof: ResultProof
    data: Dataset
    premises: Premises
    level: Level

    @property
    def seen(self) -> Premises:
        """With what the counts show of the detector."""
        return replace(self.premises, detector=seeing(self.premises.detector, self.data))

    def evaluate(self) -> tuple[Proved, Ledger]:
        if self.premises.most_per_draw is not None:  # only a proof's own readings may set it
            raise InputError("its premises state a bound on the shots of a draw")
        ledger = self.level.ledger()
        return self.proof.prove(self.data, self.seen, ledger.take("")), ledger
