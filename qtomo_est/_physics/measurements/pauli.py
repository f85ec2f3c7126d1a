"""Pauli bases, recorded bit by bit or only as an eigenvalue."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._errors import InputError, check_integer, show
from ..._kernel.maps import GatherMap, LinearMap
from ..._kernel.sets.simple import MatrixBasis
from ..._types import Array
from ..dimensions import MAX_QUBITS
from ..paulis import all_bits, digits_of, place_values, walsh
from .base import Measurement, check_name
from .confusion import Confusion
from .keys import PARITY_OUTCOMES
from .qubits import QubitMeasurement, bit_table

PARITY_PREFIX = "parity:"
AXES = {"X": (1.0, 0, 0), "Y": (0, 1.0, 0), "Z": (0, 0, 1.0), "I": (0, 0, 1.0), "_": (0, 0, 0)}
_LABEL = re.compile(r"[IXYZ_]+")


def is_label(text: object) -> bool:
    return isinstance(text, str) and _LABEL.fullmatch(text) is not None


@dataclass(frozen=True, eq=False)
class PauliMeasurement(QubitMeasurement):
    letters: str  # X, Y or Z, and _ for a qubit that is not read

    @property
    def label(self) -> str:
        return self.letters

    @property
    def qubits(self) -> int:
        return len(self.letters)

    @property
    def axes(self) -> Array:
        return np.array([AXES[letter] for letter in self.letters], dtype=float)

    @cached_property
    def read(self) -> Array:
        if "_" not in self.letters:
            return np.arange(len(self.letters))
        return np.flatnonzero(np.frombuffer(self.letters.encode(), np.uint8) != ord("_"))

    @property
    def born_group(self) -> Hashable:
        return PauliMeasurement, self.size

    @property
    def born_group_if_misread(self) -> Hashable:
        return type(self), self.read.tobytes()

    @classmethod
    def born_map(
        cls, group: Sequence[Self], basis: MatrixBasis, confusion: Confusion | None
    ) -> LinearMap:
        """Each outcome's probability is a signed sum of the expectations of sub-strings."""
        first = group[0]
        digits = digits_of([setting.letters for setting in group])
        terms = digits * place_values(digits.shape[1])
        if confusion is None and first.size == 2:  # the identity and the whole string
            index, kernel = np.outer(terms.sum(axis=1), [0, 1]), walsh(1)
        else:
            width = len(first.read)
            index = terms[digits > 0].reshape(len(group), width) @ all_bits(width).T
            kernel = walsh(width) if confusion is None else confusion.of(first.read) @ walsh(width)
            if first.records_parity:
                odd = all_bits(width).sum(axis=1) % 2
                kernel = np.array([1 - odd, odd]) @ kernel
        scale = np.full(index.shape, np.sqrt(basis.dimension))
        return GatherMap(index, scale, kernel, basis.size)

    def same(self, other: Measurement) -> bool:
        return type(other) is type(self) and other.label == self.letters

    def definition(self) -> dict[str, Any]:
        return {"label": self.letters}


class PauliBits(PauliMeasurement):
    kind = "basis"
    records_bits = True

    @classmethod
    def of(cls, label: object, *, marginal: bool = False, name: str | None = None) -> Self:
        """A qubit marked I is read out in Z, or with `marginal` not at all."""
        letters = _check_label(label)
        name = check_name(letters if name is None else name)
        return cls(name, letters.replace("I", "_" if marginal else "Z"))

    def reveals(self, other: Measurement) -> bool:
        if other.label is None or other.qubits != self.qubits:
            return False
        return all(b in ("_", a) for a, b in zip(self.letters, other.label, strict=True))

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> Self:
        return cls.of(entry.get("label", name), name=name)


class PauliParity(PauliMeasurement):
    kind = "parity"
    records_parity = True

    @classmethod
    def of(cls, label: object, *, name: str | None = None) -> Self:
        letters = _check_label(label)
        return cls(check_name(letters if name is None else name), letters.replace("I", "_"))

    @property
    def named_outcomes(self) -> tuple[str, ...]:
        return PARITY_OUTCOMES

    def histogram(self, table: Mapping[str, int]) -> Array:
        bits, counts = bit_table(self, table)
        return np.bincount(bits[:, self.read].sum(axis=1, dtype=np.int64) & 1, counts, 2)

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> Self:
        return cls.of(entry.get("label", name), name=name)


def _check_label(label: object) -> str:
    letters = label.strip().upper() if isinstance(label, str) else ""
    if not is_label(letters):
        raise InputError(
            f"{show(label)} is not a Pauli label: use one of X, Y, Z, I or _ for each qubit. "
            "Any other measurement needs its definition in settings."
        )
    check_integer("The number of qubits", len(letters), 1, MAX_QUBITS)
    return letters
