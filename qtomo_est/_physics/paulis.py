"""Pauli coordinates. A string's number has a base-4 digit per qubit: I, X, Y, Z, qubit 0 first."""

from functools import cache, cached_property
from typing import NamedTuple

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


@cache
def walsh(width: int) -> Array:
    """Outcome probabilities from the expectations of a basis's 2^width sub-strings."""
    return kron([np.array([[0.5, 0.5], [0.5, -0.5]])] * width)


class _Strings(NamedTuple):
    """Every string, written as i^turns X^flips Z^phases with bit masks."""

    flips: Array
    phases: Array
    turns: Array


class _Gather(NamedTuple):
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
        self.outer, self.inner = _signs(outer), _signs(qubits - outer)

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
    """The coordinates tr(P ρ)/√d. Only `sandwich` forms a matrix of size 4ⁿ × 4ⁿ."""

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
        self.read = _real_part(self.place, self.strings.turns, self.dimension**-0.5)
        order = np.argsort(self.place)
        phase = _POWERS_OF_I[-self.strings.turns[order] & 3]
        self.write = _Gather(order, phase * self.dimension**-0.5)

    def to_matrix(self, x: Array) -> Array:
        return self.diagonals.matrix(self.write(x))

    def to_vector(self, matrix: Array) -> Array:
        return self.read(self.diagonals.sums(matrix.astype(complex, copy=False)).view(float))

    def sandwich(self, weight: Array) -> Array:
        """Entry (i, j) is tr(B_i W B_j W).

        tr(X^a Z^b W X^c Z^e W) = Σ_kl (−1)^(b·k + e·l) W[k, l xor c] W[l, k xor a].
        """
        dimension, signs = self.dimension, _signs(self.qubits)
        first = weight.take(self.diagonals.flipped, axis=1)[:, :, None, :]  # [k, l, ·, c]
        second = first.transpose(1, 0, 3, 2)  # [k, l, a, ·]
        terms = np.multiply(first, second, order="C", dtype=complex)
        sums = signs @ terms.view(float).reshape(dimension, -1)
        sums = signs @ sums.reshape(dimension, dimension, -1)  # [b, e, a, c]
        return self._read_pairs(sums.ravel())

    @cached_property
    def _read_pairs(self) -> _Gather:
        flips, phases, turns = self.strings
        place = self.size * phases + flips
        pairs = self.dimension * place[:, None] + place
        return _real_part(pairs, turns[:, None] + turns, 1 / self.dimension)


def _real_part(place: Array, turns: Array, scale: float) -> _Gather:
    """Takes scale·Re(i^turns z) from the real and imaginary parts of complex numbers z."""
    return _Gather(2 * place + (turns & 1), (scale * np.array([1.0, -1, -1, 1]))[turns & 3])


@cache
def _signs(width: int) -> Array:
    return np.asarray(2**width * walsh(width))


class OrbitBasis:
    """Real or permutation-invariant matrices: one coordinate for each orbit of Pauli strings."""

    def __init__(self, qubits: int, *, real: bool, permuted: bool) -> None:
        self.full, self.dimension, self.real = PauliBasis(qubits), 2**qubits, real
        digits = digits_of_numbers(np.arange(4**qubits), qubits)
        kept = (digits == 2).sum(axis=1) % 2 == 0 if real else np.ones(len(digits), bool)
        key = (np.sort(digits, axis=1) if permuted else digits) @ place_values(qubits)
        _, orbit, sizes = np.unique(key[kept], return_inverse=True, return_counts=True)
        self.size = len(sizes)
        self.coordinates, self.scale = np.zeros(len(digits), np.intp), np.zeros(len(digits))
        self.coordinates[kept], self.scale[kept] = orbit, sizes[orbit] ** -0.5
        self._order = np.flatnonzero(kept)[np.argsort(orbit, kind="stable")]
        self._starts, self._norms = np.cumsum(sizes) - sizes, sizes**-0.5

        # Real matrices never leave real arithmetic.
        string, factor = self.full.write
        factor = factor * self.scale[string]
        self._write = _Gather(self.coordinates[string], factor.real.copy() if real else factor)
        where = self.full.place if real else self.full.read.where
        self._read = _Gather(where[self._order], self.full.read.factor[self._order])

    def restrict(self, full: Array) -> Array:
        return self._pooled(full.take(self._order, axis=-1))

    def _pooled(self, ordered: Array) -> Array:
        if self.size == len(self._order):
            return ordered  # each orbit is one string
        return np.add.reduceat(ordered, self._starts, axis=-1) * self._norms

    def to_matrix(self, x: Array) -> Array:
        return self.full.diagonals.matrix(self._write(x))

    def to_vector(self, matrix: Array) -> Array:
        entries = matrix.real.astype(float, copy=False) if self.real else matrix.astype(complex)
        return self._pooled(self._read(self.full.diagonals.sums(entries).view(float)))
