"""All that is known of the detector, and what a model must allow for because of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..dimensions import qubits_in
from ..measurements.confusion import Confusion
from ..scores.attenuation import Attenuation
from .selection import KeptShots

# The part of the error probability that pays for a calibration's own uncertainty.
CALIBRATION_SHARE = 0.2
# The part that pays for a limit on the share of kept shots. It is small beside the false alarms of
# the test of fit, which pay for it too.
_SELECTION_SHARE, _MOST_FOR_SELECTION = 0.01, 1e-5


@dataclass(frozen=True, eq=False)
class Detector:
    confusion: Confusion | None = None
    error: float = 0.0  # each setting's law over all shots may be off by this total variation
    epsilon: float = 0.0  # the probability that a calibration's limits are wrong
    leaks: bool = False  # whether it reports leaked shots, which count as the value 0
    attenuation: Attenuation | None = None  # in the place of `confusion`
    keeps_bits: bool = False  # whether the counts of parity settings hold whole bit strings
    kept_shots: KeptShots | None = None  # if the counts are those that a selection left
    any_look: bool = False  # whether the counts may be analysed again as they grow
    selection_epsilon: float = 0.0  # the probability that the limit on the kept share is wrong
    spent: float = 0.0  # all of the error probability that an interval may not use

    def at_level(self, confidence_level: float) -> "Detector":
        """With the error probability for a calibration and for a selection set aside."""
        whole = 1 - confidence_level
        for_selection, left = 0.0, whole
        if self._is_scaled:
            for_selection = min(_SELECTION_SHARE * whole, _MOST_FOR_SELECTION)
            left -= for_selection
            if self.any_look:  # the rules for all numbers of doublings must hold together
                doublings = self._doublings(for_selection)
                left /= doublings * (doublings + 1)
        share = 0.0 if self.calibration_shots is None else CALIBRATION_SHARE
        epsilon = left * share
        spent = whole - left + epsilon
        return replace(self, epsilon=epsilon, selection_epsilon=for_selection, spent=spent)

    def selecting(self, kept_shots: KeptShots | None, confidence_level: float) -> "Detector":
        return replace(self, kept_shots=kept_shots).at_level(confidence_level)

    @property
    def _is_scaled(self) -> bool:
        return self.error > 0 and self.kept_shots is not None

    def _scaled(self, epsilon: float) -> float:
        """δ/P, where the described chance P of keeping a shot is within δ of the real one."""
        assert self.kept_shots is not None
        share = self.kept_shots.least_share(epsilon) - self.error
        return self.error / max(share, self.error)

    def _doublings(self, epsilon: float) -> int:
        return max(math.ceil(math.log2(self._scaled(epsilon)) - math.log2(self.error)), 1)

    @cached_property
    def allowance(self) -> float:
        """How far `error` may move the law of a kept shot. See docs/proofs-systematics.md."""
        if not self._is_scaled:
            return self.error
        if self.any_look:
            return min(math.ldexp(self.error, self._doublings(self.selection_epsilon)), 1.0)
        return self._scaled(self.selection_epsilon)

    @property
    def misreads(self) -> bool:
        return self.confusion is not None

    @property
    def calibration_shots(self) -> float | None:
        """The fewest behind any measured rate, if there is one."""
        if self.attenuation is not None:
            return min(map(sum, self.attenuation.tallies.values()))
        if self.confusion is None or self.confusion.shots is None:
            return None
        return float(self.confusion.shots.min())

    @property
    def needs_bits(self) -> bool:
        """Whether undoing its flips takes more than a parity."""
        if self.confusion is None or self.confusion.joint:
            return False
        return self.confusion.is_measured or not self.confusion.treats_bits_exactly_alike

    @property
    def is_known_exactly(self) -> bool:
        return not self.error and not self.epsilon

    def known_confusion(self) -> Confusion | None:
        """For work that needs the law of every outcome."""
        if self.attenuation is not None:
            raise InputError(
                "An attenuation of parities does not say how each bit is misread, so it serves "
                "only to estimate and plan a fidelity or an expectation. Give Readout.flips here."
            )
        return self.confusion

    def check_fits(self, dimension: int) -> None:
        if self.confusion is not None:
            self.confusion.check_qubits(qubits_in(dimension))

    def left_after_correcting(self, read: Array) -> float:
        """For a model that uses the confusion matrices: how wrong they may be on these qubits."""
        return 0.0 if self.confusion is None else self.confusion.any_of(self._uncertainty, read)

    def left_after_ignoring(self, read: Array) -> float:
        """For a model that does not: a bound on the chance of any flip in these bits."""
        return 0.0 if self.confusion is None else self.confusion.any_of(self._flip_bounds, read)

    @cached_property
    def _uncertainty(self) -> Array:
        assert self.confusion is not None
        return self.confusion.uncertainty(self.epsilon)

    @cached_property
    def _flip_bounds(self) -> Array:
        assert self.confusion is not None
        return self.confusion.flip_bounds(self.epsilon)

    def block_errors(self, left: Sequence[float], blocks: Array, shots: Array) -> Array | None:
        """Each block's allowance in total variation, from what is left in each of its settings."""
        total = np.minimum(np.array(left) + self.allowance, 1.0)
        if not total.any():
            return None
        return np.bincount(blocks, total * shots) / np.bincount(blocks, shots)

    def notes(self, *, corrected: bool) -> list[str]:
        notes = []
        if (readout := self.confusion or self.attenuation) is not None:
            how = "modelled" if corrected else "allowed for, not corrected"
            notes.append(f"Readout error is {how}: {readout.description}.")
        if self.error:
            notes.append(
                f"Each setting's outcome law may be off by {self.error:g} in total variation."
            )
        if self.error and self.kept_shots is not None:
            notes.append(self._note_on_selection(self.kept_shots))
        return notes

    def _note_on_selection(self, kept_shots: KeptShots) -> str:
        if not kept_shots.is_known:
            return (
                "measurement_error is about all shots, and these saved counts do not say how many "
                "were left out, so the kept ones may be off by any amount. Read the original data "
                "again."
            )
        return (
            "measurement_error is about all shots. Among those that were kept, it allows for "
            f"{self.allowance:.3g}."
        )
