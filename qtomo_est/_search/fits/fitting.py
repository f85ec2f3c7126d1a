"""The maximum-likelihood fit of a density matrix, with a certified gap."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..solvers.anderson import Anderson, balance, epoch_length
from ..solvers.normal import solve_normal
from .likelihood import Likelihood

_CHECK = 10  # steps between certificates
_LONGEST_EPOCH = 100
_MEMORY = 10  # steps that the acceleration remembers
_ACCURACY = 1e-3  # of the least-squares step, which starts from the last one's answer
_STATE_PENALTY = 3  # at first, over the typical curvature of a coordinate
_MAX_NOISE = 0.5  # in the first state, so that with few shots it still follows the data
_ROUNDING = 1e-14  # of the logarithm of an eigenvalue


@dataclass(frozen=True, eq=False)
class Fit:
    """No state has a deviance below `least`. The likelihood's gap is half the difference."""

    x: Array
    deviance: float
    least: float
    steps: int


class Deviance:
    """Twice the log-likelihood that a state loses against the observed frequencies."""

    def __init__(self, likelihood: Likelihood, tally: Array) -> None:
        family = likelihood.born.family
        self.linear = likelihood.born.map
        self.states = likelihood.states
        self.shots = family.spread(family.sums(tally))  # of each outcome's setting
        self.total = float(tally.sum())
        self.seen = np.flatnonzero(tally)
        self.counts = tally[self.seen]
        self.frequencies = self.counts / self.shots[self.seen]

    def _of(self, p: Array) -> float:
        """For these probabilities of the outcomes that were seen."""
        if not p.min() > 0:
            return np.inf
        return float(2 * self.counts @ np.log(self.frequencies / p))

    def at(self, x: Array) -> float:
        return self._of(self.linear.apply(x)[self.seen])

    def least(self, p: Array) -> float:
        """A lower bound over all states, from any positive p.

        By Jensen's inequality, Σ n ln(q/p) ≤ N ln(Σ n q/p / N), and Σ n q/p is linear in the state.
        """
        weights = np.zeros(len(p))
        weights[self.seen] = self.counts / p[self.seen]
        top = self.states.support(self.linear.adjoint(weights))
        most_gained = 2 * self.total * (np.log(top / self.total) + _ROUNDING)
        return float(self._of(p[self.seen]) - most_gained)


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

    def __init__(self, likelihood: Likelihood, tally: Array, deviance: Deviance, x: Array) -> None:
        family = likelihood.born.family
        self.linear, self.states = likelihood.born.map, likelihood.states
        self.tally, self.shots, self.seen = tally, deviance.shots, deviance.seen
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
        self.pull = (self.tally / self.weights)[self.seen]
        self.first_primal = self.primal
        return self.root * self.primal + self.dual / self.root

    def residual(self, scaled: Array) -> Array:
        """Take one step from this vector, and return how far that moves it."""
        self.point = scaled / self.root
        point = self.unpack(self.point)
        proximal = _FitParts(self.states.repair(point.state), self._outcome_step(point.outcomes))
        self.primal = proximal.packed()
        reflected = self.unpack(2 * self.primal - self.point)
        consistent = self._least_squares_step(reflected).packed()
        return np.asarray(self.root * (consistent - self.primal))

    def _outcome_step(self, point: Array) -> Array:
        """The proximal step of shots·p − count·ln p.

        It is half + √(half² + pull), here in the form that does not cancel.
        """
        half = (point - self.drift) / 2
        p = 2 * half.clip(0)
        seen = half[self.seen]
        p[self.seen] += self.pull / (np.sqrt(seen * seen + self.pull) + np.abs(seen))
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
    deviance = Deviance(likelihood, tally)
    x = _first_state(likelihood, tally)
    fit = Fit(x, deviance.at(x), least=0.0, steps=0)
    if not np.isfinite(fit.deviance):
        raise InputError("An outcome was counted whose effect is zero, which no state can explain.")

    splitting = _FitSplitting(likelihood, tally, deviance, x)
    anderson = Anderson(len(splitting.primal), _MEMORY)
    epoch = 0
    while not stop(fit):
        scaled = splitting.start_epoch()
        anderson.reset()
        for step in range(1, epoch_length(epoch, _LONGEST_EPOCH) + 1):
            residual = splitting.residual(scaled)
            scaled = anderson.next(scaled + residual, residual)
            if step % _CHECK == 0:
                fit = _improved(fit, deviance, splitting.unpack(splitting.primal))
                if stop(fit):
                    return fit
        splitting.end_epoch()
        epoch += 1
    return fit


def _first_state(likelihood: Likelihood, tally: Array) -> Array:
    """Least squares, with a trace of white noise to give every outcome some probability."""
    states = likelihood.states
    x = states.repair(likelihood.least_squares(tally))
    noise = min(_MAX_NOISE, np.sqrt(states.size) / float(tally.sum()))
    return np.asarray(x + noise * (states.center - x))


def _improved(fit: Fit, deviance: Deviance, primal: _FitParts) -> Fit:
    """The better of each bound, after `_CHECK` more steps."""
    least = max(fit.least, deviance.least(primal.outcomes))
    steps = fit.steps + _CHECK
    value = deviance.at(primal.state)
    if value < fit.deviance:
        return Fit(primal.state.copy(), value, least, steps)
    return Fit(fit.x, fit.deviance, least, steps)
