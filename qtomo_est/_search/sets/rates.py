"""What solvers need of states with a background and uncertain rates."""

from typing import Any, NamedTuple

import numpy as np

from ..._kernel.sets.rates import Lagrangian, UncertainRates
from ..._types import Array
from .simple import BarrierSet, Derivatives, Spectraplex, eigh, log_barrier

_MAX_STEPS = 60
_SOLVED = 1e-14  # of the size of a direction


class _Attained(NamedTuple):
    """The multiplier μ that makes the bound exact, and where that bound is attained."""

    multiplier: float
    lagrangian: Lagrangian
    state: Array


class RateSet(UncertainRates, BarrierSet):
    has_multipliers = True

    def __init__(self, rates: UncertainRates) -> None:
        super().__init__(rates.basis, rates.effects, rates.error, rates.background)
        self.states, self.trace = Spectraplex(self.basis), self.probabilities.sum(axis=0)
        room, (_, share, shifts) = self.error * self.shifted.T @ self.described, self.parts
        self.rows = np.vstack([room - shifts, room + shifts, share, -share])
        self.offsets = np.concatenate([np.zeros(2 * len(room)), -self.ends[0], self.ends[1]])
        self.degree = self.states.degree + len(self.rows)

    def with_error(self, error: float) -> "RateSet":
        """It has the same coordinates, unless just one of the two errors is zero."""
        return RateSet(UncertainRates(self.basis, self.effects, error, self.background))

    def _level(self, c: Array) -> _Attained:
        """Where λmax − μ is zero. That is convex and falls with μ, so Newton's method finds it."""
        enough = _SOLVED * np.abs(c @ self.inverse).max()
        level = step = 0.0
        for _ in range(_MAX_STEPS):
            level += step
            lagrangian = self.lagrangian(c, level)
            values, vectors = eigh(lagrangian.matrix)
            pure = self.basis.to_vector(np.outer(vectors[:, -1], vectors[:, -1].conj()))
            if abs(excess := float(values[-1] - level)) <= enough:
                break
            step = excess / float(1 + self.error * lagrangian.signs @ self.effects @ pure)
        return _Attained(level, lagrangian, pure)

    def multipliers(self, rows: Array) -> Array:
        return np.array([[self._level(c).multiplier] for c in rows])

    def maximiser(self, c: Array) -> Array:
        _, lagrangian, pure = self._level(c)
        share = np.where(lagrangian.gain > 0, self.ends[1], self.ends[0])
        factors, background = 1 + self.error * lagrangian.signs, self.shapes @ share
        state = pure * (1 - factors @ background) / (factors @ self.effects @ pure)
        shifts = (factors - 1) * (self.effects @ state + background)
        return np.asarray(self.inverse @ np.concatenate([state, share, shifts @ self.shifted]))

    def constraints(self, x: Any) -> list[Any]:
        positive = self.states.positivity(x[: self.states.size])
        return [positive, self.rows @ x + self.offsets >= 0, self.trace @ x == 1]

    def repair(self, x: Array) -> Array:
        """Mix in the centre until it is inside."""
        x = x / (self.trace @ x)
        mixtures = (x + share * (self.center - x) for share in np.geomspace(1e-12, 1, 41))
        return next((y for y in mixtures if self.barrier(y) < np.inf), self.center)

    def barrier(self, x: Array) -> float:
        of_state = self.states.barrier(x[: self.states.size])
        return of_state + log_barrier(self.rows @ x + self.offsets)

    @property
    def hessian_cost(self) -> float:
        return self.states.hessian_cost + 2.0 * len(self.rows) * self.size**2

    def derivatives(self, x: Array) -> Derivatives:
        own = slice(self.states.size)
        scaled = self.rows / (self.rows @ x + self.offsets)[:, None]
        gradient, hessian = -scaled.sum(axis=0), scaled.T @ scaled
        of_state = self.states.derivatives(x[own])
        gradient[own] += of_state.gradient
        hessian[own, own] += of_state.hessian
        return Derivatives(gradient, hessian)
