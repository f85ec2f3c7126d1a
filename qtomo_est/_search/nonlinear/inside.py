"""Newton's method inside a ball of likelihood. It only proposes, and nothing here is trusted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._kernel.ball import Ball, deviance_of
from ..._types import Array
from ..fits.newton import newton_steps
from ..problem import Problem
from ..sets.simple import BarrierSet, Derivatives

_GROWTH = 6.0  # of the objective's weight, from one point of the path to the next
_TOL = 2e-3  # the gap at which to stop, relative to how far the ball reaches
_LEAST_GAP = 1e-2  # over the repeats: the gap at which to stop if the ball does not bind
_CUTS_PER_STAGE = 6
_MAX_CUTS = 60
_CUT_GAIN = 0.5  # the least gain of a useful cut, relative to the gap

# For a state, the linear form of a convex function that touches it there.
Cutter = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class InnerBall(Ball):
    """A ball, with what a search needs of it."""

    model: Problem
    inside: Array  # a state strictly inside both the ball and the set of states


class Lowest(NamedTuple):
    x: Array
    shares: Array  # of the forms, in the mixture that is least at x
    alpha: float  # the ball's multiplier, for half the deviance


def hedged_fit(
    problem: Problem, tally: Array, weight: float, tick: Callable[[], object] = lambda: None
) -> Array:
    """The state that minimises half the deviance plus `weight` times the set's barrier."""
    states = _barrier_set(problem)
    x, stage = states.center, max(float(tally.sum()) / states.degree, weight)
    while True:
        *_, x = newton_steps(states, _Hedged(problem, tally / stage, states), x)
        tick()
        if stage <= weight:
            return x
        stage = max(stage / _GROWTH**2, weight)


def lowest(ball: InnerBall, cut: Cutter, denominator: Array | None = None) -> Lowest:
    """The least over the ball of a convex function, or of its quotient by denominator·x.

    The function is replaced by the soft maximum of the forms that `cut` has given so far. The
    `shares` are in the order of those calls, and leave out the forms that were not needed.
    """
    states, x = _barrier_set(ball.model), ball.inside
    degree = 2 * states.degree  # the ball's barrier weighs as much as the set's
    room = (ball.threshold - ball.deviance(x)) / 2
    forms, kept = [cut(x)], [True]
    size = max(float(np.linalg.norm(forms[0])), 1.0)
    weight = degree / size
    while True:
        for _ in range(_CUTS_PER_STAGE):
            path = _Path(ball, states, weight * _linearised(np.array(forms), denominator, x))
            *_, x = newton_steps(states, path, x)
            new = cut(x)
            gain = new @ x - max(form @ x for form in forms)
            useful = bool(gain * weight > _CUT_GAIN * degree) and len(forms) < _MAX_CUTS
            kept.append(useful)
            if not useful:
                break
            forms.append(new)
        alpha = states.degree / (weight * path.slack(x))
        gap = degree / weight
        if gap <= max(_TOL * alpha * room, _LEAST_GAP * size / ball.tally.sum()):
            break
        weight *= _GROWTH
    shares = np.zeros(len(kept))
    shares[np.flatnonzero(kept)[: len(path.forms)]] = path.shares(x)
    return Lowest(x, shares, alpha if denominator is None else alpha * float(denominator @ x))


def _barrier_set(problem: Problem) -> BarrierSet:
    assert isinstance(problem.states, BarrierSet)
    return problem.states


def _linearised(forms: Array, denominator: Array | None, x: Array) -> Array:
    """The quotients to first order around x, less their value there."""
    if denominator is None:
        return forms
    scale = denominator @ x
    return np.asarray((forms - (forms @ x).max() / scale * denominator) / scale)


def _half_deviance(problem: Problem, tally: Array, x: Array) -> Derivatives:
    seen, p = tally > 0, problem.parameters(x)
    slope = np.divide(tally, p, out=np.zeros(len(p)), where=seen)
    curvature = np.divide(slope, p, out=np.zeros(len(p)), where=seen)
    return Derivatives(-problem.map.adjoint(slope), problem.map.gram(curvature))


@dataclass(frozen=True, eq=False)
class _Hedged:
    problem: Problem
    tally: Array
    states: BarrierSet

    def value(self, x: Array) -> float:
        return deviance_of(self.problem, self.tally, x) / 2 + self.states.barrier(x)

    def derivatives(self, x: Array) -> Derivatives:
        fit, wall = _half_deviance(self.problem, self.tally, x), self.states.derivatives(x)
        return Derivatives(fit.gradient + wall.gradient, fit.hessian + wall.hessian)


@dataclass(frozen=True, eq=False)
class _Path:
    """ln Σ exp(form·x), plus the barriers of the ball and of the set."""

    ball: InnerBall
    states: BarrierSet
    forms: Array

    def slack(self, x: Array) -> float:
        return (self.ball.threshold - self.ball.deviance(x)) / 2

    def shares(self, x: Array) -> Array:
        values = self.forms @ x
        odds = np.exp(values - values.max())
        return np.asarray(odds / odds.sum())

    def value(self, x: Array) -> float:
        if not (slack := self.slack(x)) > 0:
            return np.inf
        walls = self.states.barrier(x) - self.states.degree * np.log(slack)
        return float(np.logaddexp.reduce(self.forms @ x) + walls)

    def derivatives(self, x: Array) -> Derivatives:
        shares, slack = self.shares(x), self.slack(x)
        mean = shares @ self.forms
        spread = self.forms - mean
        fit = _half_deviance(self.ball.model, self.ball.tally, x)
        wall = self.states.derivatives(x)
        multiplier = self.states.degree / slack
        on_ball = multiplier * (fit.hessian + np.outer(fit.gradient, fit.gradient) / slack)
        return Derivatives(
            gradient=mean + multiplier * fit.gradient + wall.gradient,
            hessian=(spread.T * shares) @ spread + on_ball + wall.hessian,
        )
