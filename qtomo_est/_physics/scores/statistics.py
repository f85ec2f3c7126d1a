"""What a model keeps of a setting's outcomes: the classes that its weights belong to."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from ..._errors import check_number
from ..._types import Array
from ..measurements.base import Measurement
from ..measurements.confusion import Confusion
from ..measurements.qubits import bit_table
from ..quantities.stabilizers import from_masks


@dataclass(frozen=True)
class Parities:
    """The signed parities s_i = coefficients[i]·(−1)^(parity of the bits in masks[i])."""

    masks: tuple[int, ...] = ()
    coefficients: tuple[float, ...] = ()

    def negative(self, bits: Array) -> Array:
        """For each row of bits, which s_i are negative. The work is linear in the masks' sizes."""
        return np.asarray(self._odd(bits) ^ (np.array(self.coefficients) < 0))

    def _odd(self, bits: Array) -> Array:
        members = from_masks(self.masks, bits.shape[1])
        if len(self.masks) == 1:
            return np.bitwise_xor.reduce(bits & members, axis=1)[:, None]
        sets, qubits = np.nonzero(members)
        packed = np.packbits(bits.T, axis=1)[qubits]
        summed = np.bitwise_xor.reduceat(packed, np.flatnonzero(np.diff(sets, prepend=-1)))
        return np.unpackbits(summed, axis=1, count=len(bits)).T

    def to_json(self) -> dict[str, Any]:
        if not self.masks:
            return {}
        masks = [format(mask, "x") for mask in self.masks]
        return {"masks": masks, "coefficients": list(self.coefficients)}

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> "Parities":
        return cls(
            tuple(int(mask, 16) for mask in entry.get("masks", ())),
            tuple(check_number("a coefficient", c) for c in entry.get("coefficients", ())),
        )


@dataclass(frozen=True)
class Statistic(ABC):
    # Shots that share one independent repeat. Each counts for that part of it.
    shots_per_repeat: float = field(default=1.0, kw_only=True)

    kind: ClassVar[str]  # its word in saved files
    splits_shots: ClassVar[bool] = False  # whether a shot may be shared between classes

    @property
    def counts_shots(self) -> bool:
        """Whether each shot is one repeat, and falls into exactly one class."""
        return not self.splits_shots and self.shots_per_repeat == 1

    @property
    def version(self) -> int:
        """The first format version that can hold it."""
        return 1

    def for_detector(self, confusion: Confusion | None) -> "Statistic":
        """A saved statistic, ready for use. Most need nothing more."""
        return self

    @abstractmethod
    def size(self, setting: Measurement) -> int: ...

    @abstractmethod
    def tally(self, setting: Measurement, table: Mapping[str, int]) -> Array:
        """The repeats in each class."""

    @abstractmethod
    def by_outcome(self, setting: Measurement, weights: Array) -> Array:
        """The weight of each outcome, from those of the classes."""

    def classes_of(self, setting: Measurement, histograms: Array) -> Array:
        """The same as `tally`, for rows of counts by outcome."""
        columns = [self.by_outcome(setting, unit) for unit in np.eye(self.size(setting))]
        return np.asarray(histograms @ np.transpose(columns))

    def to_json(self) -> dict[str, Any]:
        if self.shots_per_repeat == 1:
            return {"kind": self.kind}
        return {"kind": self.kind, "shots_per_repeat": self.shots_per_repeat}

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        return cls()


class EveryOutcome(Statistic):
    """Each outcome is a class."""

    kind = "outcome"

    def size(self, setting: Measurement) -> int:
        return setting.size

    def tally(self, setting: Measurement, table: Mapping[str, int]) -> Array:
        return setting.histogram(table) / self.shots_per_repeat

    def by_outcome(self, setting: Measurement, weights: Array) -> Array:
        return weights / self.shots_per_repeat

    def classes_of(self, setting: Measurement, histograms: Array) -> Array:
        return histograms / self.shots_per_repeat


@dataclass(frozen=True)
class ParityStatistic(Statistic):
    """One that sees a shot only through some parities. With none, every shot is in class 0."""

    parities: Parities = Parities()

    @abstractmethod
    def classify(self, negative: Array) -> Array:
        """The class of each row of signs."""

    def size(self, setting: Measurement) -> int:
        return 2

    def _classes(self, setting: Measurement, table: Mapping[str, int]) -> Array:
        return self.classify(self.parities.negative(bit_table(setting, table).bits))

    def tally(self, setting: Measurement, table: Mapping[str, int]) -> Array:
        if not self.parities.masks:
            return np.eye(self.size(setting))[0] * sum(table.values())
        counts = np.fromiter(table.values(), float, len(table))
        classes = self._classes(setting, table)
        return np.bincount(classes, counts, self.size(setting)) / self.shots_per_repeat

    def by_outcome(self, setting: Measurement, weights: Array) -> Array:
        if not self.parities.masks:
            return np.full(setting.size, weights[0])
        classes = self._classes(setting, dict.fromkeys(setting.outcomes, 1))
        return np.asarray(weights[classes] / self.shots_per_repeat)

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | self.parities.to_json()

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        return cls(Parities.from_json(entry))


class Syndrome(ParityStatistic):
    """Bit i of the class says that s_i is negative."""

    kind = "syndrome"

    def size(self, setting: Measurement) -> int:
        return int(2 ** len(self.parities.masks))

    def classify(self, negative: Array) -> Array:
        return np.asarray(negative @ (1 << np.arange(negative.shape[1])))


class PassesAll(ParityStatistic):
    """Class 0 if every s_i is positive, and else class 1."""

    kind = "pass"

    def classify(self, negative: Array) -> Array:
        return np.asarray(negative.any(axis=1).astype(np.intp))
