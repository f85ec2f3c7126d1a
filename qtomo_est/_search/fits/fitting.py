"""The maximum-likelihood fit of a density matrix, with a certified gap."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._kernel.ball import deviance_of
from ..._types import Array
from ..problem import Problem
from ..solvers.anderson import Anderson, balance, epoch_length
from ..solvers.normal import solve_normal
from .deviance import Fit, deviance_bound
from .likelihood import Likelihood

_CHECK = 10  # steps between certificates
_LONGEST_EPOCH = 100
_MEMORY = 10  # steps that the acceleration remembers
_ACCURACY = 1e-3  # of the least-squares step, which starts from the last one's answer
_STATE_PENALTY = 3  # at first, over the typical curvature of a coordinate
_MAX_NOISE = 0.5  # in the first state, so that with few shots it still follows the data
_LOG_ERROR = 1e-14  # of one eigenvalue's logarithm; a fit is asked for gaps near `ROUNDING`


class _FitParts(NamedTuple):
    """The parts of a packed vector, in which they lie end to end."""

    state: Array
    outcomes: Array

    def packed(self) -> Array:
        return np.concatenate(self)


class _FitSplitting:
    """ADMM between the projection on states and each outcome's own likelihood.

    It runs on one scaled vector, √penalty·primal + dual/√penalty.
    """

    def __init__(self, problem: Problem, tally: Array, x: Array, cost: Array | float) -> None:
        self.cost = cost
        family, self.linear, self.states = problem.family, problem.map, problem.states
        self.tally, self.shots = tally, family.spread(problem.repeats)
        self.seen = np.flatnonzero(tally)
        self.base = self.shots * family.spread(family.sizes)  # the curvature, at even outcomes
        self.gram = self.linear.gram_diagonal(self.base)
        self.state_penalty = _STATE_PENALTY * np.median(self.gram[self.gram > 0])
        self.outcome_penalty = 1.0  # times `base`
        self.guess = x  # for the least-squares step
        self.primal = _FitParts(x, self.linear.apply(x)).packed()
        self.dual = np.zeros(len(self.primal))

    def unpack(self, vector: Array) -> _FitParts:
        return _FitParts(state=vector[: self.states.size], outcomes=vector[self.states.size :])

    def start_epoch(self) -> Array:
        """Prepare for steps at the present penalties, and return the vector to start from."""
        self.weights = self.outcome_penalty * self.base
        on_state = np.full(self.states.size, self.state_penalty)
        self.root = np.sqrt(_FitParts(on_state, self.weights).packed())
        self.diagonal = self.state_penalty + self.outcome_penalty * self.gram
        self.drift = self.shots / self.weights
        self.scaled_counts = (self.tally / self.weights)[self.seen]
        self.first_primal = self.primal
        return self.root * self.primal + self.dual / self.root

    def residual(self, scaled: Array) -> Array:
        """Take one step from this vector, and return how far that moves it."""
        self.point = scaled / self.root
        point = self.unpack(self.point)
        state = self.states.repair(point.state - self.cost / self.state_penalty)
        proximal = _FitParts(state, self._outcome_step(point.outcomes))
        self.primal = proximal.packed()
        reflected = self.unpack(2 * self.primal - self.point)
        consistent = self._least_squares_step(reflected).packed()
        return np.asarray(self.root * (consistent - self.primal))

    def _outcome_step(self, point: Array) -> Array:
        """The proximal step of shots·p − count·ln p.

        It is half + √(half² + count/weight), here in the form that does not cancel.
        """
        half = (point - self.drift) / 2
        p = 2 * half.clip(0)
        seen = half[self.seen]
        p[self.seen] += self.scaled_counts / (
            np.sqrt(seen * seen + self.scaled_counts) + np.abs(seen)
        )
        return np.asarray(p)

    def _least_squares_step(self, target: _FitParts) -> _FitParts:
        """Nearest to the target, a state with its own outcomes' probabilities."""
        linear, penalty = self.linear, self.state_penalty
        right = penalty * target.state + linear.adjoint(self.weights * target.outcomes)
        x = solve_normal(linear, self.weights, penalty, self.diagonal, right, self.guess, _ACCURACY)
        self.guess = x
        return _FitParts(x, linear.apply(x))

    def end_epoch(self) -> None:
        """Tune the penalties by how far the epoch moved each part."""
        dual = self.root**2 * (self.point - self.primal)
        dual_move = self.unpack((dual - self.dual) / self.root)
        primal_move = self.unpack((self.primal - self.first_primal) * self.root)
        self.state_penalty *= balance(dual_move.state, primal_move.state)
        self.outcome_penalty *= balance(dual_move.outcomes, primal_move.outcomes)
        self.dual = dual


def maximum_likelihood(likelihood: Likelihood, tally: Array, stop: Callable[[Fit], bool]) -> Fit:
    """Improve a fit and its lower bound, until `stop` is content with them."""
    problem = likelihood.problem(tally)
    x = _first_state(likelihood, tally)
    fit = Fit(x, deviance_of(problem, tally, x), least=0.0)
    if not np.isfinite(fit.deviance):
        raise InputError("An outcome was counted whose effect is zero, which no state can explain.")

    steps = fit_steps(problem, tally, x)
    while not stop(fit):
        fit = _improved(fit, problem, tally, next(steps))
    return fit


def fit_steps(
    problem: Problem, tally: Array, x: Array, cost: Array | float = 0.0
) -> Iterator[_FitParts]:
    """Iterates towards the greatest log-likelihood less cost·x, one for each `_CHECK` steps."""
    splitting = _FitSplitting(problem, tally, x, cost)
    anderson = Anderson(len(splitting.primal), _MEMORY)
    for epoch in itertools.count():
        scaled = splitting.start_epoch()
        anderson.reset()
        for step in range(1, epoch_length(epoch, _LONGEST_EPOCH) + 1):
            residual = splitting.residual(scaled)
            scaled = anderson.next(scaled + residual, residual)
            if step % _CHECK == 0:
                yield splitting.unpack(splitting.primal)
        splitting.end_epoch()


def _first_state(likelihood: Likelihood, tally: Array) -> Array:
    """Least squares, with a trace of white noise to give every outcome some probability."""
    states = likelihood.states
    x = states.repair(likelihood.least_squares(tally))
    noise = min(_MAX_NOISE, np.sqrt(states.size) / float(tally.sum()))
    return np.asarray(x + noise * (states.center - x))


def _improved(fit: Fit, problem: Problem, tally: Array, primal: _FitParts) -> Fit:
    """The better of each bound, after `_CHECK` more steps."""
    expected = problem.family.spread(problem.repeats) * primal.outcomes
    weights = np.divide(tally, expected, out=np.zeros(len(tally)), where=tally > 0)
    least = max(fit.least, deviance_bound(problem, tally, weights, _LOG_ERROR))
    steps = fit.steps + _CHECK
    value = deviance_of(problem, tally, primal.state)
    if value < fit.deviance:
        return Fit(primal.state.copy(), value, least, steps)
    return Fit(fit.x, fit.deviance, least, steps)
