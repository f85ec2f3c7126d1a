"""Density matrices on A ⊗ B whose marginal on A is I/d: the Choi states of channels."""

import math

import numpy as np

from ..._types import Array
from ..rounding import ROUNDING
from .simple import ConvexSet, ElementBasis


class ChoiBasis:
    """X = Σ t[a, b] O_aᵀ ⊗ O_b, for orthonormal Hermitian operators with O_0 ∝ I.

    The marginal is in the column b = 0. Of that column only t[0, 0], the trace over d, is a
    coordinate, and it is the first. `to_vector` is the orthogonal projection on the rest.
    """

    def __init__(self, operators: Array) -> None:
        self.operators, self.levels = operators, operators.shape[1]
        self.dimension = self.levels**2
        places = np.arange(self.dimension**2)
        self.kept = places[(places == 0) | (places % self.dimension > 0)]
        self.size = len(self.kept)
        self._flat = operators.reshape(self.dimension, self.dimension).astype(complex)

    def table(self, x: Array) -> Array:
        """The coefficients t."""
        full = np.zeros((*x.shape[:-1], self.dimension**2))
        full[..., self.kept] = x
        return full.reshape(*x.shape[:-1], self.dimension, self.dimension)

    def from_table(self, table: Array) -> Array:
        return table.reshape(*table.shape[:-2], self.dimension**2).take(self.kept, axis=-1)

    def to_matrix(self, x: Array) -> Array:
        # The transpose of a Hermitian operator is its conjugate.
        return realigned(self._flat.conj().T @ self.table(x) @ self._flat)

    def to_vector(self, matrix: Array) -> Array:
        return self.from_table((self._flat @ realigned(matrix) @ self._flat.conj().T).real)


class Channels(ConvexSet):
    """The marginal is fixed by the coordinates, so only positivity is left as a constraint."""

    def __init__(self, basis: ChoiBasis) -> None:
        self.basis, self.size, self.radius = basis, basis.size, 1.0
        self.center = basis.to_vector(np.eye(basis.dimension)) / basis.dimension

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """tr CX ≤ λmax(C − Y ⊗ I) + tr Y/d for every Hermitian Y, as tr (Y ⊗ I)X = tr Y/d."""
        matrices = self.basis.to_matrix(rows)
        y = ElementBasis(self.basis.levels).to_matrix(multipliers)
        top = np.linalg.eigvalsh(matrices - lifted(y))[:, -1]
        constant = np.trace(y, axis1=1, axis2=2).real / self.basis.levels
        sizes = np.linalg.norm(rows, axis=1) + np.linalg.norm(multipliers, axis=1)
        return np.asarray(top + constant + ROUNDING * sizes)


def _split(matrices: Array) -> Array:
    """With the indices (row in A, row in B, column in A, column in B)."""
    levels = math.isqrt(matrices.shape[-1])
    return matrices.reshape(*matrices.shape[:-2], levels, levels, levels, levels)


def realigned(matrices: Array) -> Array:
    """With both indices of A in the row, and both of B in the column. It is its own inverse."""
    return _split(matrices).swapaxes(-3, -2).reshape(matrices.shape)


def marginal(matrices: Array) -> Array:
    """The trace over B."""
    return np.asarray(np.trace(_split(matrices), axis1=-3, axis2=-1))


def lifted(operators: Array) -> Array:
    """Y ⊗ I for each Y."""
    levels = operators.shape[-1]
    product = operators[..., :, None, :, None] * np.eye(levels)[:, None, :]
    return np.asarray(product.reshape(*operators.shape[:-2], levels**2, levels**2))
