"""The interface of every model, what it is given, and what it makes of that."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..._minimax.families import DiscreteFamily
from ..._minimax.maps import GatherMap
from ..._minimax.problem import Problem
from ..._minimax.ranges import UNIT, Range
from ..._minimax.sets.simple import StateSet
from ..._types import Array
from ..data.detector import Detector
from ..dimensions import qubits_in
from ..measurements.base import Measurement
from ..scores.blocks import LEAST_CONTRAST, Scores
from ..scores.calibration import MAX_LOG_AMPLITUDE
from ..states.priors import Constraint
from ..states.quantities import Quantity, Target
from ..states.stabilizers import Span, Stabilizer
from ..statistics import Statistic

RELAXED = "The interval is guaranteed, but not claimed to be nearly the narrowest."
KET_BIAS = 1e-12  # how far a ket may be from the stabilizer or GHZ state that stands for it
# Where a relaxation exists, the dense model is used only while it takes seconds.
DENSE_QUBITS = 6
_FEWEST_CALIBRATING = 100  # shots of a prepared bit; with fewer, no bias is bounded well
MAX_DENSE_QUBITS = 8  # or up to here, where it gains much: with readout error, for one


@dataclass(frozen=True, eq=False)
class Experiment:
    quantity: Quantity
    settings: tuple[Measurement, ...]
    shots: Array
    detector: Detector = field(default_factory=Detector)
    priors: tuple[Constraint, ...] = ()
    adapts: bool = False  # whether the method's width may follow the data
    any_shots: bool = False  # whether the shots are only a guess
    reacts: bool = False  # whether the source or the quantity may depend on a calibration's counts
    # If a selection left the draws of the randomized scheme with unequal shots: a bound on those.
    most_per_draw: int | None = None

    @cached_property
    def qubits(self) -> int:
        """Their number, if every setting measures single qubits and there is no prior; else 0.

        Only then does any model but the dense one apply.
        """
        if self.priors or any(setting.qubits is None for setting in self.settings):
            return 0
        return qubits_in(self.quantity.dimension) or 0

    @cached_property
    def is_pauli(self) -> bool:
        return self.qubits > 0 and all(setting.label is not None for setting in self.settings)

    @property
    def is_large(self) -> bool:
        """Whether to give up the dense model for another, even if that one loses something."""
        return self.qubits > (MAX_DENSE_QUBITS if self.detector.misreads else DENSE_QUBITS)

    def stabilizer_target(self, *, asked: bool) -> Stabilizer | None:
        """The target, if a model of its stabilizers applies, and is asked for or loses little."""
        if not self.is_pauli or not isinstance(self.quantity, Target):
            return None
        if not self.detector.misreads or asked or self.is_large:
            return self.quantity.stabilizer
        # The dense model corrects for flips too, and mostly loses nothing.
        exact = self.detector.calibration_shots is None
        undone = self.can_undo(np.ones((1, self.qubits), bool))
        suited = (exact and undone) or self.calibration_dominates
        return self.quantity.stabilizer if suited and self.bounds_by_each_setting else None

    @property
    def bounds_by_each_setting(self) -> bool:
        """Whether two settings split a target's stabilizers, and the method can use each alone."""
        if len(self.settings) != 2 or not self.adapts or self.any_shots:
            return False
        if (
            not isinstance(self.quantity, Target)
            or (stabilizer := self.quantity.stabilizer) is None
        ):
            return False
        checks = [
            stabilizer.revealed(s.label or "", parity=s.records_parity) for s in self.settings
        ]
        span = Span()
        independent = all(span.add(check.generators) is None for own in checks for check in own)
        return all(checks) and independent and len(span.rows) == stabilizer.qubits

    @property
    def calibration_dominates(self) -> bool:
        """Whether scores pay less for the calibration than the dense model would gain.

        This may depend on the shots alone, since the calibration's counts are data too.
        """
        confusion = self.detector.confusion
        if confusion is None or confusion.shots is None:
            return False
        if not self.adapts or self.any_shots or self.reacts:
            return False
        few = _FEWEST_CALIBRATING <= confusion.shots.min() <= self.qubits * self.shots.sum()
        return bool(few) and self.can_undo(np.zeros((1, self.qubits), bool))

    def can_undo(self, supports: Array) -> bool:
        """Whether scores can undo the flips. Each row has the qubits of one term of a score."""
        detector, confusion = self.detector, self.detector.confusion
        if confusion is None or confusion.joint:
            return False
        for setting in self.settings:
            has_bits = setting.records_bits or len(setting.read) == 1 or detector.keeps_bits
            if setting.qubits is None or (detector.needs_bits and not has_bits):
                return False
        if confusion.is_measured:
            return True
        contrasts = confusion.select(confusion.contrasts, np.arange(supports.shape[1]))
        if (supports.any(axis=0) & (contrasts <= LEAST_CONTRAST)).any():
            return False
        amplitudes = supports @ -np.log(contrasts.clip(LEAST_CONTRAST))
        return bool(amplitudes.max(initial=0) <= MAX_LOG_AMPLITUDE)

    def block_errors(self, blocks: Array, left: Sequence[float]) -> Array | None:
        return self.detector.block_errors(left, blocks, self.shots)


@dataclass(frozen=True, kw_only=True)
class Claims:
    """What may be said of a compiled model beyond its certificate. By default, nothing."""

    # It keeps all that the experiment can tell, so that its lower bounds are real.
    lossless: bool = False
    # It undoes known readout error, and does not merely allow for it.
    corrects_readout: bool = False
    # It undoes a measured attenuation of each parity.
    takes_attenuation: bool = False
    # Only the repeats of its problem depend on the shots.
    rescalable: bool = False
    # Its problem holds for any other shots too, even if they were chosen by looking at outcomes.
    any_shots: bool = False
    # It holds for the mean of several states, if each gets the same shots: it is linear in them.
    averages: bool = False
    # The repeats of a block have one law, even if several settings share it.
    identical_repeats: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Compiled:
    """The quantity is shift + functional·x, or if given shift + functional·x / denominator·x."""

    name: str  # of its model
    problem: Problem
    blocks: Array  # the problem's block for each setting; several settings may share one
    statistics: tuple[Statistic, ...]
    bounds: Range = UNIT  # of the quantity less the shift
    shift: float = 0.0
    denominator: Array | None = None
    claims: Claims = Claims()
    leak_law: Array | None = None  # what a leaked shot adds to each block's classes
    spent: float = 0.0  # the probability that the truth is outside its set of states
    scores: Scores | None = None  # what a method that adapts may use in the place of the problem
    notes: tuple[str, ...] = ()

    @property
    def counts_shots(self) -> bool:
        """Whether each repeat falls into exactly one class."""
        whole = all(not s.splits_shots and s.shots_per_repeat == 1 for s in self.statistics)
        return whole and self.leak_law is None

    def with_shots(self, shots: Array) -> "Compiled":
        """For a rescalable model."""
        return replace(self, problem=self.problem.with_repeats(np.bincount(self.blocks, shots)))


class Model(ABC):
    """A set of states, and a map from them to the laws of what is kept of each shot."""

    name: ClassVar[str]  # what users ask for, and results report; several models may share one
    may_be_asked_for: ClassVar[bool] = True

    @abstractmethod
    def compile(self, experiment: Experiment, *, asked: bool) -> Compiled | None:
        """None if it does not apply; or, unless it was `asked` for, if a later one does better."""


def coin_problem(states: StateSet, functional: Array, coordinates: Array, **others: Any) -> Problem:
    """Blocks of two classes, whose class 1 has the probability x[coordinates]."""
    index = coordinates[:, None]
    linear = GatherMap(index, np.ones(index.shape), np.array([[-1.0], [1.0]]), states.size)
    return Problem(
        states=states,
        functional=functional,
        map=linear,
        family=DiscreteFamily([2] * len(index)),
        offset=np.tile([1.0, 0.0], len(index)),
        **others,
    )
