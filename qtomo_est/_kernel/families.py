"""Good pairs: families of distributions whose log moment function is concave in the parameter.

A family holds several independent observations, called blocks, whose parameters lie end to end
in one flat vector. An estimator is linear in the observations; `ratio` is its weights over α.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._types import Array

# Beyond e^12 a weight gains nothing measurable, and the allowance for rounding starts to show.
MAX_RATIO = 12.0
_LEAST_MOMENT = 1e-9  # any positive point of tangency is valid, and this one has a logarithm


class Tangent(NamedTuple):
    """In each block, ln E_p exp(ratio·ω) ≤ constant + slope·p for every p."""

    slope: Array  # for each parameter
    constant: Array  # for each block


class GoodPair(ABC):
    def __init__(self, sizes: Sequence[int] | Array) -> None:
        self.sizes = np.asarray(sizes, dtype=np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.size = int(self.sizes.sum())

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def maxima(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.starts)

    def ranges(self, values: Array) -> Array:
        return self.maxima(values) + self.maxima(-values)

    def spread(self, per_block: Array) -> Array:
        return np.repeat(per_block, self.sizes)

    @abstractmethod
    def tangent(self, ratio: Array, log_points: Array) -> Tangent:
        """The bound that touches where a block's moment is t. It holds for every ln t."""

    def log_points(self, ratio: Array, at: Array) -> Array:
        """The ln t at which the bound is tight for the parameters `at`. It only proposes."""
        return np.zeros(len(self.sizes))


class Categorical(GoodPair):
    """Each block is one draw from a probability vector.

    The bounds hold also for an observation that is a point of the simplex with that mean, since
    the exponential is convex.
    """

    def tangent(self, ratio: Array, log_points: Array) -> Tangent:
        """ln z ≤ ln t + z/t − 1, with z = Σ p e^ratio and Σ p = 1."""
        return Tangent(slope=np.expm1(ratio - self.spread(log_points)), constant=log_points)

    def log_points(self, ratio: Array, at: Array) -> Array:
        return np.log1p(self.sums(at.clip(0) * np.expm1(ratio)).clip(_LEAST_MOMENT - 1))


class PoissonCounts(GoodPair):
    """Each block is a vector of independent Poisson counts with the given means."""

    def tangent(self, ratio: Array, log_points: Array) -> Tangent:
        """ln E exp(ratio·ω) = Σ p (e^ratio − 1)."""
        return Tangent(slope=np.expm1(ratio), constant=np.zeros(len(self.sizes)))


class StandardNormal(GoodPair):
    """Each block is a normal vector with the given mean and the identity as covariance."""

    def tangent(self, ratio: Array, log_points: Array) -> Tangent:
        """ln E exp(ratio·ω) = ratio·p + ‖ratio‖²/2."""
        return Tangent(slope=ratio, constant=self.sums(ratio**2) / 2)


Factor = TypeVar("Factor", bound=GoodPair)


class DirectProduct(GoodPair, Generic[Factor]):
    """The direct product of good pairs, which is a good pair."""

    def __init__(self, parts: Sequence[Factor]) -> None:
        super().__init__(np.concatenate([part.sizes for part in parts]))
        self.parts = tuple(parts)

    def each(self) -> Iterator[tuple[Factor, slice]]:
        """Each part, and where its parameters lie."""
        start = 0
        for part in self.parts:
            yield part, slice(start, start + part.size)
            start += part.size

    def tangent(self, ratio: Array, log_points: Array) -> Tangent:
        """Each part's own, since the blocks are independent."""
        points = np.split(log_points, np.cumsum([len(part.sizes) for part in self.parts])[:-1])
        pairs = zip(self.each(), points, strict=True)
        pieces = [part.tangent(ratio[own], own_points) for (part, own), own_points in pairs]
        return Tangent(*map(np.concatenate, zip(*pieces, strict=True)))

    def log_points(self, ratio: Array, at: Array) -> Array:
        return np.concatenate([part.log_points(ratio[own], at[own]) for part, own in self.each()])
