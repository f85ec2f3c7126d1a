"""The least deviance of counts from any state, if each block's law may be off by an allowance.

The minimisers only propose. The lower bound, which alone can refute a model, holds for any weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._kernel.maps import LinearMap
from ..._types import Array
from ..families import DiscreteFamily
from ..problem import Problem
from ..sets.simple import BarrierSet, Derivatives
from .deviance import Fit, deviance_bound
from .newton import newton_steps

_LEAST_PROBABILITY = 1e-30
_SOLVED = 0.9995  # a lower bound, relative to the deviance, at which more steps are of no use

_NEWTON_SIZE = 601  # coordinates, beyond which gradient steps are quicker
_NEWTON_SMOOTHING = 0.02  # counts
_NEWTON_STEPS = 200
_BARRIER_FALL = 5
_HALVINGS = 40  # of a step

_GRADIENT_SMOOTHING = 0.3
_GRADIENT_CHECKS = 60
_STEPS_BETWEEN_CHECKS = 10
_LONGER_STEP = 1.2


class _Nearest(NamedTuple):
    """The allowed law q that is nearest to the frequencies f, given a state's own law p."""

    p: Array
    weights: Array  # f/q, which is f/p cut off at both ends
    raised: Array  # whether an outcome gets probability
    lowered: Array  # or gives some
    half_deviance: float


@dataclass(frozen=True, eq=False)
class AllowedDeviance:
    """For a problem of discrete blocks without an offset. Its functional is not used."""

    problem: Problem
    tally: Array

    @cached_property
    def _shots(self) -> Array:
        """Of each outcome's block."""
        return self.problem.family.spread(self.problem.repeats)

    @cached_property
    def _error(self) -> Array:
        error = self.problem.error
        return np.zeros(len(self.problem.repeats)) if error is None else error

    @cached_property
    def _cells(self) -> Array:
        """Where the outcomes lie in a table with a row for each block."""
        sizes = self.problem.family.sizes
        return np.arange(sizes.max()) < sizes[:, None]

    def _table(self, values: Array) -> Array:
        table = np.zeros(self._cells.shape)
        table[self._cells] = values
        return table

    def nearest(self, x: Array) -> _Nearest:
        """The allowance moves probability from the least f/p to the greatest, levelling both."""
        family, error = self.problem.family, self._error[:, None]
        p, f = self.problem.map.apply(x).clip(_LEAST_PROBABILITY), self.tally / self._shots
        order = np.argsort(self._table(f / p), axis=1)
        sorted_f, sorted_p = (np.take_along_axis(self._table(v), order, axis=1) for v in (f, p))

        top = sorted_f[:, ::-1].cumsum(axis=1) / (sorted_p[:, ::-1].cumsum(axis=1) + error)
        left = sorted_p.cumsum(axis=1) - error
        bottom = np.divide(sorted_f.cumsum(axis=1), left, out=np.ones(left.shape), where=left > 0)
        high = family.spread(top.max(axis=1).clip(min=1))
        low = family.spread(bottom.min(axis=1).clip(max=1))

        weights, seen = (f / p).clip(low, high), self.tally > 0
        half_deviance = float(self.tally[seen] @ np.log(weights[seen]))
        return _Nearest(p, weights, f / p > high, f / p < low, half_deviance)

    def gradient(self, at: _Nearest) -> Array:
        """Of half the deviance, as is the Hessian."""
        return -self.problem.map.adjoint(self._shots * at.weights)

    def hessian(self, at: _Nearest) -> Array:
        linear, family = self.problem.map, self.problem.family
        moved = at.raised | at.lowered
        hessian = linear.gram(np.where(moved, 0, self.tally / at.p**2))
        active = family.spread(family.ranges(at.weights) > 0)
        for group in at.raised & active, at.lowered & active:  # each acts as one outcome
            counts = family.sums(np.where(group, self.tally, 0))
            rows = linear.block_adjoints(
                np.where(group, self._shots * at.weights, 0), family.starts
            )
            hessian += (rows.T / counts.clip(1)) @ rows
        return hessian

    def smoothed(self, count: float) -> "AllowedDeviance":
        """With this count for each unseen outcome. At zero, the deviance has a kink where such
        outcomes have just the probability that the allowance can take away."""
        tally = self.tally.clip(count)
        return AllowedDeviance(
            replace(self.problem, repeats=self.problem.family.sums(tally)), tally
        )


class TwoClasses(LinearMap):
    """The outcomes of each block pooled in two: those that are marked, and the rest."""

    def __init__(self, problem: Problem, marked: Array) -> None:
        blocks = len(problem.repeats)
        self.fine = problem
        self.classes = problem.family.spread(2 * np.arange(blocks)) + np.where(marked, 1, 0)
        self.shape = (2 * blocks, problem.map.shape[1])

    @property
    def problem(self) -> Problem:
        """Pooling never adds to a total variation, so the allowances stay."""
        return replace(self.fine, map=self, family=DiscreteFamily([2] * len(self.fine.repeats)))

    def pooled(self, values: Array) -> Array:
        return np.bincount(self.classes, values, self.shape[0])

    def apply(self, x: Array) -> Array:
        return self.pooled(self.fine.map.apply(x))

    def adjoint(self, w: Array) -> Array:
        return self.fine.map.adjoint(w[self.classes])


def least_deviance(
    problem: Problem, tally: Array, threshold: float, start: Array | None = None
) -> Fit:
    """Search until it is clear on which side of the threshold it lies, or the steps are spent."""
    deviance, states = AllowedDeviance(problem, tally), problem.states
    if isinstance(states, BarrierSet) and states.trace is not None and states.size <= _NEWTON_SIZE:
        smooth = deviance.smoothed(_NEWTON_SMOOTHING)
        proposals = islice(_barrier_path(smooth, states), _NEWTON_STEPS)
    else:
        smooth = deviance.smoothed(_GRADIENT_SMOOTHING)
        steps = _gradient_steps(smooth, states.center if start is None else start)
        last = _GRADIENT_CHECKS * _STEPS_BETWEEN_CHECKS
        proposals = islice(steps, 0, last, _STEPS_BETWEEN_CHECKS)
    best = Fit(states.center, np.inf, 0.0)
    for x in proposals:
        if (value := 2 * deviance.nearest(x).half_deviance) < best.deviance:
            best = replace(best, x=x, deviance=value)
        at = smooth.nearest(x)
        best = replace(best, least=max(best.least, deviance_bound(problem, tally, at.weights)))
        if best.decides(threshold):
            break
        if (
            deviance_bound(smooth.problem, smooth.tally, at.weights)
            > _SOLVED * 2 * at.half_deviance
        ):
            break
    return best


class _WithBarrier(NamedTuple):
    """Half the deviance over μ, plus the set's barrier."""

    deviance: AllowedDeviance
    states: BarrierSet
    mu: float

    def value(self, x: Array) -> float:
        return self.deviance.nearest(x).half_deviance / self.mu + self.states.barrier(x)

    def derivatives(self, x: Array) -> Derivatives:
        at, barrier = self.deviance.nearest(x), self.states.derivatives(x)
        return Derivatives(
            gradient=self.deviance.gradient(at) / self.mu + barrier.gradient,
            hessian=self.deviance.hessian(at) / self.mu + barrier.hessian,
        )


def _barrier_path(deviance: AllowedDeviance, states: BarrierSet) -> Iterator[Array]:
    x = states.center
    mu = max(deviance.nearest(x).half_deviance, 1.0) / states.degree
    while True:
        for reached in newton_steps(states, _WithBarrier(deviance, states, mu), x):
            yield reached
        x, mu = reached, mu / _BARRIER_FALL


def _gradient_steps(deviance: AllowedDeviance, x: Array) -> Iterator[Array]:
    """Accelerated, in Tseng's form that never leaves the set. `repair` must be a projection."""
    states, ahead = deviance.problem.states, x
    step, share = 1 / float(deviance.tally.sum()), 1.0
    value = deviance.nearest(x).half_deviance
    while True:
        yield x
        between = x + share * (ahead - x)
        at = deviance.nearest(between)
        gradient = deviance.gradient(at)
        for _ in range(_HALVINGS):
            pushed = states.repair(ahead - step / share * gradient)
            move = share * (pushed - ahead)
            reached = deviance.nearest(between + move).half_deviance
            if reached <= at.half_deviance + gradient @ move + move @ move / (2 * step):
                break
            step /= 2
        if reached > value:  # the momentum overshot
            ahead, share = x, 1.0
            continue
        x, ahead, value = between + move, pushed, reached
        step, share = step * _LONGER_STEP, share * (np.sqrt(share**2 + 4) - share) / 2
