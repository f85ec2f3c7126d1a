"""Matrices that conjugation, or permutations of the qubits, leave as they are."""

import numpy as np

from ..._kernel.maps import GatherMap, LinearMap, StackedMap
from ..._physics.paulis import Gather, digits_of_numbers, pauli_basis, place_values
from ..._types import Array


class OrbitBasis:
    """Real or permutation-invariant matrices: one coordinate for each orbit of Pauli strings."""

    def __init__(self, qubits: int, *, real: bool, permuted: bool) -> None:
        self.full, self.dimension, self.real = pauli_basis(qubits), 2**qubits, real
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
        self._write = Gather(self.coordinates[string], factor.real.copy() if real else factor)
        where = self.full.place if real else self.full.read.where
        self._read = Gather(where[self._order], self.full.read.factor[self._order])

    def restrict(self, full: Array) -> Array:
        return self._pooled(full.take(self._order, axis=-1))

    def reduced(self, linear: LinearMap) -> LinearMap:
        """The Born rule of Pauli settings, on these coordinates."""
        if isinstance(linear, StackedMap):
            return StackedMap([self.reduced(part) for part in linear.parts])
        assert isinstance(linear, GatherMap)
        index, scale = self.coordinates[linear.index], linear.scale * self.scale[linear.index]
        return GatherMap(index, scale, linear.kernel, self.size)

    def _pooled(self, ordered: Array) -> Array:
        if self.size == len(self._order):
            return ordered  # each orbit is one string
        return np.add.reduceat(ordered, self._starts, axis=-1) * self._norms

    def to_matrix(self, x: Array) -> Array:
        return self.full.diagonals.matrix(self._write(x))

    def to_vector(self, matrix: Array) -> Array:
        entries = matrix.real.astype(float, copy=False) if self.real else matrix.astype(complex)
        return self._pooled(self._read(self.full.diagonals.sums(entries).view(float)))
