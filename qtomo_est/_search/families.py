"""What solvers need of each good pair: the distance between two laws, and its derivatives."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from .._kernel.families import (
    MAX_RATIO,
    Categorical,
    DirectProduct,
    GoodPair,
    PoissonCounts,
    StandardNormal,
    Tangent,
)
from .._types import Array

_TINY = 1e-300
_LEAST_CURVED = 1e-30  # a parameter at which the curvature, which goes as its inverse, is capped
_SERIES_BELOW = 3e-3  # a distance at which two terms of −ln(1 − h) are good to a few millionths


class Curvature(NamedTuple):
    """The distance's second derivative is Σ (in_p dp − in_q dq)²."""

    in_p: Array
    in_q: Array


class ConicDistance(NamedTuple):
    """A convex cvxpy expression with an entry for each block, and the constraints that it needs."""

    distances: Any
    constraints: list[Any]


class Family(GoodPair):
    def tangent_at(self, ratio: Array, at: Array) -> Tangent:
        """The bound on the log moment that is tight at the parameters `at`."""
        return self.tangent(ratio, self.log_points(ratio, at))

    @abstractmethod
    def distance(self, p: Array, q: Array) -> Array:
        """Minus the logarithm of the Hellinger affinity, for each block."""

    @abstractmethod
    def ratio(self, p: Array, q: Array) -> Array:
        """The coefficients of half the log-likelihood ratio of p to q."""

    @abstractmethod
    def curvature(self, p: Array, q: Array) -> Curvature:
        """A term of the order of the distance itself, from the logarithm, is left out."""

    @abstractmethod
    def conic_distance(self, p: Any, q: Any, scale: float) -> ConicDistance:
        """The distances over `scale`, for cvxpy expressions p and q."""


class _Counting(Family):
    """What discrete and Poisson observations share: both distances are in (√p − √q)²."""

    def _hellinger(self, p: Array, q: Array) -> Array:
        return self.sums((np.sqrt(p.clip(0)) - np.sqrt(q.clip(0))) ** 2) / 2

    def ratio(self, p: Array, q: Array) -> Array:
        ratio = (np.log(p.clip(_TINY)) - np.log(q.clip(_TINY))) / 2
        return np.asarray(ratio.clip(-MAX_RATIO, MAX_RATIO))

    def curvature(self, p: Array, q: Array) -> Curvature:
        p, q = p.clip(_LEAST_CURVED), q.clip(_LEAST_CURVED)
        root = (p * q) ** 0.25 / 2
        return Curvature(root / p, root / q)

    def _conic_hellinger(self, p: Any, q: Any, scale: float) -> ConicDistance:
        import cvxpy as cp
        from scipy import sparse

        # h ≥ (√p − √q)² is (p − q)² ≤ h (2p + 2q − h). With h in units of `scale`, the cone
        # stays well conditioned when p and q nearly coincide.
        h = cp.Variable(self.size)
        rest = 2 * (p + q) - scale * h
        cone = cp.SOC(h + rest, cp.vstack([2 * (p - q) / np.sqrt(scale), h - rest]), axis=0)
        owner = self.spread(np.arange(len(self.sizes)))
        total = sparse.csr_array((np.full(self.size, 0.5), (owner, np.arange(self.size))))
        return ConicDistance(total @ h, [cone])


class DiscreteFamily(Categorical, _Counting):
    def distance(self, p: Array, q: Array) -> Array:
        return np.asarray(-np.log1p(-self._hellinger(p, q).clip(max=1 - 1e-16)))

    def curvature(self, p: Array, q: Array) -> Curvature:
        hellinger = super().curvature(p, q)
        factor = self.spread(np.exp(self.distance(p, q) / 2))
        return Curvature(hellinger.in_p * factor, hellinger.in_q * factor)

    def conic_distance(self, p: Any, q: Any, scale: float) -> ConicDistance:
        import cvxpy as cp

        hellinger, cones = self._conic_hellinger(p, q, scale)
        if scale < _SERIES_BELOW:
            # Exponential cones lose the digits of so small an h. The series of −ln(1 − h) does not.
            return ConicDistance(hellinger + scale / 2 * cp.square(hellinger), cones)
        return ConicDistance(-cp.log(1 - scale * hellinger) / scale, cones)


class PoissonFamily(PoissonCounts, _Counting):
    def distance(self, p: Array, q: Array) -> Array:
        return self._hellinger(p, q)

    def conic_distance(self, p: Any, q: Any, scale: float) -> ConicDistance:
        return self._conic_hellinger(p, q, scale)


class GaussianFamily(StandardNormal, Family):
    def distance(self, p: Array, q: Array) -> Array:
        return self.sums((p - q) ** 2) / 8

    def ratio(self, p: Array, q: Array) -> Array:
        return (p - q) / 2

    def curvature(self, p: Array, q: Array) -> Curvature:
        return Curvature(np.full(self.size, 0.5), np.full(self.size, 0.5))

    def conic_distance(self, p: Any, q: Any, scale: float) -> ConicDistance:
        import cvxpy as cp

        gap = (p - q) / np.sqrt(8 * scale)
        blocks = zip(self.starts, self.starts + self.sizes, strict=True)
        squares = [cp.sum_squares(gap[start:stop]) for start, stop in blocks]
        return ConicDistance(cp.hstack(squares), [])


class ProductFamily(DirectProduct[Family], Family):
    def distance(self, p: Array, q: Array) -> Array:
        return np.concatenate([part.distance(p[own], q[own]) for part, own in self.each()])

    def ratio(self, p: Array, q: Array) -> Array:
        return np.concatenate([part.ratio(p[own], q[own]) for part, own in self.each()])

    def curvature(self, p: Array, q: Array) -> Curvature:
        pieces = [part.curvature(p[own], q[own]) for part, own in self.each()]
        return Curvature(
            in_p=np.concatenate([piece.in_p for piece in pieces]),
            in_q=np.concatenate([piece.in_q for piece in pieces]),
        )

    def conic_distance(self, p: Any, q: Any, scale: float) -> ConicDistance:
        import cvxpy as cp

        pieces = [part.conic_distance(p[own], q[own], scale) for part, own in self.each()]
        return ConicDistance(
            distances=cp.hstack([piece.distances for piece in pieces]),
            constraints=[constraint for piece in pieces for constraint in piece.constraints],
        )
