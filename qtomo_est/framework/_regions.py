"""A user's set of states, in the form in which the solvers take it."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_array
from .._kernel.rounding import LAST_DIGITS, ROUNDING, Range, spectrum, sum_up
from .._kernel.sets.simple import ElementBasis
from .._search.sets.simple import BoxSet, StateSet
from .._types import Array

_HERMITIAN = 1e-9  # the asymmetry that rounding explains, as a share of the largest entry


class AffineForms(NamedTuple):
    """matrix @ z + offset, for z in a region's inner set."""

    matrix: Array
    offset: Array


@dataclass(frozen=True, eq=False)
class Region:
    """A user's state is origin + axes @ z, for z in the inner set."""

    inner: StateSet
    origin: Array
    axes: Array

    def rows(self, what: str, value: ArrayLike) -> Array:
        """Linear forms on the user's state, one in each row."""
        rows = np.atleast_2d(check_array(what, value))
        if rows.ndim != 2 or rows.shape[1] != len(self.origin) or not len(rows):
            raise InputError(
                f"{what} must have one column for each of the state's {len(self.origin)} "
                f"coordinates; got shape {np.shape(value)}."
            )
        return rows

    def forms(self, what: str, value: ArrayLike) -> AffineForms:
        """The user's linear forms, in the inner coordinates."""
        rows = self.rows(what, value)
        return AffineForms(rows @ self.axes, rows @ self.origin)

    def exact_range(self, functional: ArrayLike) -> Range:
        """Limits of a functional that owe nothing to rounding, if this set has such."""
        return Range(-np.inf, np.inf)

    def rounding(self, functional: ArrayLike) -> float:
        """How far a functional may move when it is written in the inner coordinates."""
        (row,) = self.rows("functional", functional)
        sizes = np.abs(row)
        spread = np.linalg.norm(sizes @ np.abs(self.axes)) * self.inner.radius
        return float(ROUNDING * spread + (LAST_DIGITS * sizes) @ np.abs(self.origin))


class SimplexRegion(Region):
    def exact_range(self, functional: ArrayLike) -> Range:
        (row,) = self.rows("functional", functional)
        return Range(float(row.min()), float(row.max()))


@dataclass(frozen=True, eq=False)
class BoxRegion(Region):
    low: Array
    high: Array

    def exact_range(self, functional: ArrayLike) -> Range:
        (row,) = self.rows("functional", functional)
        ends = [
            (Fraction(c) * Fraction(low), Fraction(c) * Fraction(high))
            for c, low, high in zip(row, self.low, self.high, strict=True)
        ]
        least = 0.0 - sum_up(-min(pair) for pair in ends)
        greatest = sum_up(max(pair) for pair in ends)
        return Range(least, greatest)


@dataclass(frozen=True, eq=False)
class MatrixRegion(Region):
    """The user's linear forms are Hermitian matrices."""

    basis: ElementBasis

    def rows(self, what: str, value: ArrayLike) -> Array:
        stack = check_array(what, value, complex)
        dimension = self.basis.dimension
        if stack.ndim not in (2, 3) or stack.shape[-2:] != (dimension, dimension):
            raise InputError(
                f"{what} must be {dimension}×{dimension} matrices; got shape {stack.shape}."
            )
        asymmetry = np.abs(stack - stack.conj().swapaxes(-1, -2)).max()
        if asymmetry > _HERMITIAN * np.abs(stack).max():
            raise InputError(f"{what} is not Hermitian.")
        return np.atleast_2d(self.basis.to_vector(stack))

    def exact_range(self, functional: ArrayLike) -> Range:
        matrix = check_array("functional", functional, complex)
        return spectrum(matrix.reshape(self.basis.dimension, -1))


def unit_box(size: int) -> BoxSet:
    return BoxSet(-np.ones(size), np.ones(size))
