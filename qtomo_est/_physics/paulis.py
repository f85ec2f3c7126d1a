"""Pauli coordinates. A string's number has a base-4 digit per qubit: I, X, Y, Z, qubit 0 first."""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._types import Array

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_ONE_TRANSFORM = 5  # qubits
_DIGITS = np.zeros(128, np.uint8)
_DIGITS[[ord(letter) for letter in "XYZ"]] = 1, 2, 3


def digits_of(labels: list[str]) -> Array:
    """One row of digits for each label; I and _ are 0."""
    text = np.frombuffer("".join(labels).encode(), np.uint8)
    return _DIGITS[text].reshape(len(labels), -1)


def labels_of(digits: Array) -> list[str]:
    letters = np.frombuffer(b"IXYZ", np.uint8)[digits]
    return [row.tobytes().decode() for row in letters]


def place_values(qubits: int) -> Array:
    return 4 ** np.arange(qubits)[::-1]


def digits_of_numbers(numbers: Array, qubits: int) -> Array:
    return numbers[:, None] // place_values(qubits) % 4


@cache
def all_bits(width: int) -> Array:
    """Every bit string, as rows in counting order."""
    return (np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)


def mirrored(qubits: int) -> Array:
    """Where each basis state goes when the order of the qubits is reversed."""
    return np.asarray(all_bits(qubits) @ (1 << np.arange(qubits)))


def kron(factors: list[Array]) -> Array:
    product: Array = np.ones((1, 1))
    for factor in factors:
        product = np.kron(product, factor)
    return product


def bloch_vector(ket: Array) -> Array:
    return np.asarray(np.einsum("i,kij,j->k", ket.conj(), PAULIS[1:], ket).real)


def bloch_state(vector: Any) -> Array:
    return np.asarray(np.tensordot([1, *vector], PAULIS, 1) / 2)


def axis_kets(axis: Array) -> Array:
    """The kets of the outcomes 0 and 1 along a Bloch vector, as columns. No axis stands for Z."""
    return np.linalg.eigh(-np.tensordot(axis, PAULIS[1:], 1)).eigenvectors


@cache
def walsh(width: int) -> Array:
    """Outcome probabilities from the expectations of a basis's 2^width sub-strings."""
    return kron([np.array([[0.5, 0.5], [0.5, -0.5]])] * width)


class _Strings(NamedTuple):
    """Every string, written as i^turns X^flips Z^phases with bit masks."""

    flips: Array
    phases: Array
    turns: Array


class Gather(NamedTuple):
    """Picks entries of a stack's rows, and weighs them."""

    where: Array
    factor: Array

    def __call__(self, rows: Array) -> Array:
        return np.asarray(rows.take(self.where, axis=-1) * self.factor)


class _Diagonals:
    """The Walsh transform of each of a matrix's xor-diagonals, in a flat table [b, a].

    tr(X^a Z^b M) = Σ_k (−1)^(b·k) M[k, k xor a].
    """

    def __init__(self, qubits: int) -> None:
        self.dimension = 2**qubits
        states = np.arange(self.dimension)
        self.flipped = states[:, None] ^ states
        self.order = (self.dimension * states[:, None] + self.flipped).ravel()  # its own inverse
        # Beyond a few qubits, two small transforms are quicker than one large one.
        outer = 0 if qubits <= _ONE_TRANSFORM else qubits // 2
        self.outer, self.inner = walsh_signs(outer), walsh_signs(qubits - outer)

    def sums(self, matrix: Array) -> Array:
        flat = matrix.reshape(*matrix.shape[:-2], self.dimension**2)
        return self._transformed(flat.take(self.order, axis=-1))

    def matrix(self, table: Array) -> Array:
        """The inverse of `sums`, times the dimension."""
        flat = self._transformed(table).take(self.order, axis=-1)
        return flat.reshape(*table.shape[:-1], self.dimension, self.dimension)

    def _transformed(self, table: Array) -> Array:
        parts = table.view(float)  # real products take half the work
        row = parts.shape[-1] // self.dimension
        sums = self.inner @ parts.reshape(-1, len(self.inner), row)
        if len(self.outer) > 1:
            sums = self.outer @ sums.reshape(-1, len(self.outer), len(self.inner) * row)
        return np.asarray(sums.reshape(parts.shape).view(table.dtype))


class PauliBasis:
    """The coordinates tr(P ρ)/√d. It forms no matrix of size 4ⁿ × 4ⁿ."""

    def __init__(self, qubits: int) -> None:
        self.qubits, self.dimension, self.size = qubits, 2**qubits, 4**qubits
        digits = digits_of_numbers(np.arange(self.size), qubits)
        places = 1 << np.arange(qubits)[::-1]
        self.strings = _Strings(
            flips=((digits == 1) | (digits == 2)) @ places,
            phases=(digits >= 2) @ places,
            turns=np.count_nonzero(digits == 2, axis=1),
        )
        self.diagonals = _Diagonals(qubits)
        self.place = self.dimension * self.strings.phases + self.strings.flips  # in their table
        self.read = real_part(self.place, self.strings.turns, self.dimension**-0.5)
        order = np.argsort(self.place)
        phase = _POWERS_OF_I[-self.strings.turns[order] & 3]
        self.write = Gather(order, phase * self.dimension**-0.5)

    def to_matrix(self, x: Array) -> Array:
        return self.diagonals.matrix(self.write(x))

    def to_vector(self, matrix: Array) -> Array:
        return self.read(self.diagonals.sums(matrix.astype(complex, copy=False)).view(float))


pauli_basis = lru_cache(maxsize=2)(PauliBasis)


def real_part(place: Array, turns: Array, scale: float) -> Gather:
    """Takes scale·Re(i^turns z) from the real and imaginary parts of complex numbers z."""
    return Gather(2 * place + (turns & 1), (scale * np.array([1.0, -1, -1, 1]))[turns & 3])


@cache
def walsh_signs(width: int) -> Array:
    return np.asarray(2**width * walsh(width))
