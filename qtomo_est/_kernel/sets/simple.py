"""Compact convex sets of states, as real vectors, and upper bounds on c·x over them."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from ..._types import Array
from ..rounding import ROUNDING

NO_MULTIPLIERS = np.zeros(0)


class ConvexSet(ABC):
    size: int
    radius: float  # a bound on the norm of every state
    center: Array  # a typical point, which no limit rests on

    @abstractmethod
    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """For each row c, a number that is at least c·x for every x in the set.

        That holds whatever its row of `multipliers` is. The right ones make it exact.
        """

    def upper_bound(self, c: Array, multipliers: Array = NO_MULTIPLIERS) -> float:
        return float(self.upper_bounds(c[None], multipliers[None])[0])

    def contains(self, x: Array) -> bool:
        """Whether x is shown to be a state, up to rounding."""
        return False


class Probabilities(ConvexSet):
    """The simplex: x ≥ 0 and Σ x = 1."""

    def __init__(self, size: int) -> None:
        self.size, self.radius, self.center = size, 1.0, np.full(size, 1 / size)

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """c·x ≤ max c."""
        return np.asarray(rows.max(axis=1))

    def contains(self, x: Array) -> bool:
        return bool(x.min() >= -ROUNDING and abs(x.sum() - 1) <= ROUNDING)


class Cuboid(ConvexSet):
    """low ≤ x ≤ high."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high, self.size = low, high, len(low)
        self.radius = float(np.linalg.norm(np.maximum(abs(low), abs(high))))
        self.center = (low + high) / 2

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """c·x ≤ Σ max(c low, c high)."""
        return np.asarray(np.maximum(rows * self.low, rows * self.high).sum(axis=1))

    def contains(self, x: Array) -> bool:
        return bool(np.all(self.low - ROUNDING <= x) and np.all(x <= self.high + ROUNDING))


class MatrixBasis(Protocol):
    """Orthonormal coordinates on Hermitian matrices, or on a subalgebra. Both work on stacks."""

    dimension: int
    size: int

    def to_matrix(self, x: Array) -> Array: ...

    def to_vector(self, matrix: Array) -> Array: ...


class ElementBasis:
    """The entries of Re H + Im H: the symmetric part is Re H, and the antisymmetric part Im H."""

    def __init__(self, dimension: int) -> None:
        self.dimension, self.size = dimension, dimension**2

    def to_matrix(self, x: Array) -> Array:
        square = x.reshape(*x.shape[:-1], self.dimension, self.dimension)
        return (square * (1 + 1j) + square.swapaxes(-1, -2) * (1 - 1j)) / 2

    def to_vector(self, matrix: Array) -> Array:
        return np.asarray((matrix.real + matrix.imag).reshape(*matrix.shape[:-2], self.size))


class UnitTrace(ConvexSet):
    """Positive semidefinite Hermitian matrices of trace one."""

    def __init__(self, basis: MatrixBasis) -> None:
        self.basis, self.size, self.radius = basis, basis.size, 1.0
        self.center = basis.to_vector(np.eye(basis.dimension)) / basis.dimension

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """tr CX ≤ λmax(C)."""
        return np.linalg.eigvalsh(self.basis.to_matrix(rows))[:, -1]

    def contains(self, x: Array) -> bool:
        values = np.linalg.eigvalsh(self.basis.to_matrix(x))
        return Probabilities(len(values)).contains(values)


class Intersection(ConvexSet):
    """{x in base : a x ≤ b}, for a base that needs no multipliers. Rows are kept at unit norm."""

    def __init__(self, base: ConvexSet, a: Array, b: Array) -> None:
        norms = np.linalg.norm(a, axis=1)
        norms[norms == 0] = 1
        self.base, self.a, self.b = base, a / norms[:, None], b / norms
        self.size, self.radius, self.center = base.size, base.radius, base.center

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """For y ≥ 0, c·x ≤ b·y + (c − aᵀy)·x, and the base bounds the last term."""
        y = multipliers.clip(0)
        rounding = ROUNDING * y @ (np.abs(self.b) + self.radius)
        cut = self.base.upper_bounds(rows - y @ self.a, NO_MULTIPLIERS) + y @ self.b + rounding
        return np.minimum(cut, self.base.upper_bounds(rows, NO_MULTIPLIERS))

    def contains(self, x: Array) -> bool:
        return self.base.contains(x) and bool(np.all(self.a @ x <= self.b + ROUNDING))
