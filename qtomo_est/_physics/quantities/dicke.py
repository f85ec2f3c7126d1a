"""Dicke states: the even superposition of all bit strings with the same number of ones."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from ..._errors import check_memory
from ..._types import Array
from ..dimensions import qubits_in

_KET_ERROR = 2e-13  # in norm: a fidelity then moves by less than the routes' KET_BIAS


@dataclass(frozen=True)
class Dicke:
    qubits: int
    ones: int  # neither none nor all

    @classmethod
    def from_ket(cls, ket: Array) -> Self | None:
        qubits, ones = qubits_in(len(ket)), int(np.abs(ket).argmax()).bit_count()
        if qubits is None or not 0 < ones < qubits:
            return None
        found = cls(qubits, ones)
        exact = found.ket()
        return found if np.linalg.norm(ket - exact * np.vdot(exact, ket)) <= _KET_ERROR else None

    def ket(self) -> Array:
        check_memory(f"The ket of {self.qubits} qubits", 256 * 2**self.qubits)
        chosen = np.bitwise_count(np.arange(2**self.qubits)) == self.ones
        return np.asarray(chosen / np.sqrt(chosen.sum()), dtype=complex)

    @property
    def biseparable_fidelity(self) -> Fraction:
        """The most that a mixture of products across cuts can have.

        That is the largest squared Schmidt coefficient of any cut: the chance that a part of the
        qubits holds a given number of the ones.
        """
        n, k = self.qubits, self.ones
        ways = max(
            math.comb(part, held) * math.comb(n - part, k - held)
            for part in range(1, n // 2 + 1)
            for held in range(min(part, k) + 1)
        )
        return Fraction(ways, math.comb(n, k))
