"""A user's observation, in the form in which the solvers take it, and the checks on its data."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_array, check_integer
from .._search.families import DiscreteFamily, Family, GaussianFamily, PoissonFamily
from .._search.sets.simple import StateSet
from .._types import Array
from ._regions import AffineForms, Region

_SYMMETRIC = 1e-10  # the relative asymmetry of a covariance that rounding explains


class ObservedBlock(NamedTuple):
    """A family whose parameters are matrix @ z + offset, for z in a region's inner set."""

    family: Family
    matrix: Array
    offset: Array


class ObservedLaw(ABC):
    """In its methods, `what` names the observation for an error message."""

    def __init__(self, matrix: ArrayLike, offset: ArrayLike, repeats: int) -> None:
        self.matrix = check_array("matrix", matrix, complex)
        self.offset = check_array("offset", offset)
        self.repeats = check_integer("repeats", repeats)

    @abstractmethod
    def block(self, what: str, region: Region) -> ObservedBlock:
        """Raises InputError unless every state gives a law of this kind."""

    @abstractmethod
    def total(self, what: str, data: ArrayLike, size: int) -> Array:
        """The sum of the draws."""

    def unscaled(self, weights: Array) -> Array:
        """Weights for the draws as the user has them."""
        return weights

    def _parameters(self, what: str, region: Region) -> AffineForms:
        matrix, offset = region.forms(f"The matrix of {what}", self.matrix)
        if self.offset.shape not in ((), offset.shape):
            raise InputError(f"The offset of {what} must be one number, or {len(offset)} of them.")
        return AffineForms(matrix, offset + self.offset)

    def _sum_of_rows(self, what: str, data: Array, size: int) -> Array:
        is_table = data.shape == (self.repeats, size)
        # A table of one row or one column may be given flat.
        is_flat = data.ndim < 2 and data.size == self.repeats * size and 1 in (size, self.repeats)
        if not (is_table or is_flat):
            raise InputError(
                f"The data of {what} must have one row of {size} for each of its {self.repeats} "
                f"repeats; got shape {data.shape}."
            )
        return np.asarray(data.reshape(-1, size).sum(axis=0))


class DiscreteLaw(ObservedLaw):
    def block(self, what: str, region: Region) -> ObservedBlock:
        matrix, offset = self._parameters(what, region)
        states = region.inner
        _check_nonnegative(what, states, matrix, offset)
        total = matrix.sum(axis=0)
        least = offset.sum() - states.support(-total)
        greatest = offset.sum() + states.support(total)
        if max(abs(least - 1), abs(greatest - 1)) > states.tolerance:
            raise InputError(
                f"The probabilities of {what} must sum to 1 for every state; their sum runs "
                f"from {least:.9g} to {greatest:.9g}."
            )
        return ObservedBlock(DiscreteFamily([len(offset)]), matrix, offset)

    def total(self, what: str, data: ArrayLike, size: int) -> Array:
        counts = _check_counts(what, data)
        if counts.shape != (size,) or counts.sum() != self.repeats:
            raise InputError(
                f"The data of {what} must be {size} counts that add up to its {self.repeats} "
                "repeats. For other repeats, build the estimator again."
            )
        return counts


class PoissonLaw(ObservedLaw):
    def block(self, what: str, region: Region) -> ObservedBlock:
        matrix, offset = self._parameters(what, region)
        _check_nonnegative(what, region.inner, matrix, offset)
        return ObservedBlock(PoissonFamily([len(offset)]), matrix, offset)

    def total(self, what: str, data: ArrayLike, size: int) -> Array:
        counts = _check_counts(what, data)
        if counts.ndim < 2 and counts.size == size:
            return counts.ravel()  # the totals themselves
        return self._sum_of_rows(what, counts, size)


class GaussianLaw(ObservedLaw):
    def __init__(
        self, matrix: ArrayLike, offset: ArrayLike, repeats: int, covariance: ArrayLike
    ) -> None:
        super().__init__(matrix, offset, repeats)
        self.covariance = check_array("covariance", covariance)

    def block(self, what: str, region: Region) -> ObservedBlock:
        matrix, offset = self._parameters(what, region)
        whitener = self._whitener(len(offset))
        return ObservedBlock(GaussianFamily([len(offset)]), whitener @ matrix, whitener @ offset)

    def total(self, what: str, data: ArrayLike, size: int) -> Array:
        return self._sum_of_rows(what, check_array(f"The data of {what}", data), size)

    def unscaled(self, weights: Array) -> Array:
        return weights @ self._whitener(len(weights))

    def _whitener(self, size: int) -> Array:
        """The matrix that gives a draw the identity as its covariance."""
        covariance = self.covariance
        if covariance.shape in ((), (size,)):
            covariance = np.diag(covariance * np.ones(size))
        is_square = covariance.shape == (size, size)
        if is_square and np.allclose(covariance, covariance.T, rtol=_SYMMETRIC, atol=0):
            with contextlib.suppress(np.linalg.LinAlgError):
                return np.linalg.inv(np.linalg.cholesky(covariance))
        raise InputError(f"covariance must be symmetric and positive definite, of size {size}.")


def _check_nonnegative(what: str, states: StateSet, matrix: Array, offset: Array) -> None:
    scale = np.abs(matrix).sum(axis=1) * states.radius + np.abs(offset)
    for k, row in enumerate(matrix):
        lowest = offset[k] - states.support(-row)
        if lowest < -states.tolerance * scale[k]:
            raise InputError(
                f"Entry {k} of {what} is negative for some states, down to {lowest:.3g}."
            )


def _check_counts(what: str, data: ArrayLike) -> Array:
    counts = check_array(f"The data of {what}", data)
    if (counts < 0).any() or (counts % 1).any():
        raise InputError(f"The data of {what} must be counts: whole numbers, none negative.")
    return counts
