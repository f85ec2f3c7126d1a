"""The number of ones in a shot, and flips that are made the same on every qubit.

docs/proofs-collective.md has the proofs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..._errors import InputError
from ..._kernel.calibration import LEAST_CONTRAST
from ..._kernel.ledger import Ledger, Share
from ..._types import Array
from ..measurements.base import Measurement
from ..measurements.confusion import Confusion
from ..measurements.qubits import bit_table
from .statistics import Statistic


def count_laws(chances: Array) -> Array:
    """For each row of independent chances of a 1, the law of the number of ones."""
    laws = np.zeros((chances.shape[1] + 1, len(chances)))
    laws[0] = 1
    for seen, chance in enumerate(chances.T, 1):
        moved = laws[:seen] * chance
        laws[:seen] -= moved
        laws[1 : seen + 1] += moved
    return laws.T


def count_confusion(rates: Array, qubits: int) -> Array:
    """M[ones read, true ones], if every qubit misreads a 0 and a 1 at these two rates."""
    is_one = np.arange(qubits) < np.arange(qubits + 1)[:, None]
    return count_laws(np.where(is_one, 1 - rates[1], rates[0])).T


def can_level(confusion: Confusion | None) -> bool:
    return not (confusion is None or confusion.joint) and confusion.contrasts.min() > LEAST_CONTRAST


def _odds(confusion: Confusion) -> Array:
    """Each rate over its qubit's contrast. Further flips can raise these to any larger values."""
    return np.asarray(confusion.flip_rates / confusion.contrasts[:, None])


def levelled_rates(confusion: Confusion) -> Array:
    """The least rates to which further flips can bring every qubit."""
    worst = _odds(confusion).max(axis=0)
    return np.asarray(worst / (1 + worst.sum()))


def calibration_error(confusion: Confusion, settings: int, account: Ledger) -> float:
    """How far the errors r of the measured rates move each setting's law, in total variation.

    That is at most E(|Σ r over the true zeros| + |Σ r over the true ones|), and a term of second
    order, with or without the further flips. Neither the state nor the `settings` may depend on
    the calibration's counts.
    """
    assert confusion.shots is not None
    limits = confusion.uncertainty(account.take("", Share.RATE_LIMITS))
    event = "the rates' errors add up to too much (Bernstein's inequality)"
    exponent = -np.log(account.spend(event, among=4 * settings))  # there are two signs for each sum
    variance = ((confusion.flip_rates + limits[:, None]) / confusion.shots).max(axis=1).sum()
    first = np.sqrt(2 * variance * exponent) + exponent / (3 * confusion.shots.min())
    rates = levelled_rates(confusion)
    shrunk = 1 - (1 - rates.sum()) / confusion.contrasts
    levelled, as_read = shrunk + 2 * rates.max(), 2 * confusion.flip_rates.max(axis=1)
    second = limits @ (np.maximum(levelled, as_read) + 2 * limits)
    return float(min(first + second, limits.sum()))


@dataclass(frozen=True)
class Ones(Statistic):
    """Class w holds the shots with w ones."""

    kind = "ones"

    def size(self, setting: Measurement) -> int:
        return len(setting.axes) + 1

    def _classes(self, bits: Array) -> Array:
        """For each row of bits, its share in each class."""
        return np.eye(bits.shape[1] + 1)[bits.sum(axis=1)]

    def tally(self, setting: Measurement, table: Mapping[str, int]) -> Array:
        bits, counts = bit_table(setting, table)
        return np.asarray(counts @ self._classes(bits))

    def by_outcome(self, setting: Measurement, weights: Array) -> Array:
        bits, _ = bit_table(setting, dict.fromkeys(setting.outcomes, 1))
        return np.asarray(self._classes(bits) @ weights)


@dataclass(frozen=True)
class LevelledOnes(Ones):
    """A shot is split by the law of its ones after the flips that give `levelled_rates`."""

    confusion: Confusion | None = field(default=None, compare=False)

    kind = "levelled ones"
    splits_shots = True

    def for_detector(self, confusion: Confusion | None) -> "LevelledOnes":
        if not can_level(confusion):
            raise InputError("it levels a readout error that it does not hold")
        return replace(self, confusion=confusion)

    def _classes(self, bits: Array) -> Array:
        assert self.confusion is not None
        odds = _odds(self.confusion)
        worst = odds.max(axis=0)
        added = (worst - odds) / (1 + worst.sum())
        to_one, to_zero = self.confusion.select(added, np.arange(bits.shape[1])).T
        return count_laws(np.where(bits, 1 - to_zero, to_one))
