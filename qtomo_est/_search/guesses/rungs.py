"""Tests of values near a guess, each the best against the guess itself and not the worst noise.

For the guess's laws p, the weights are α ln(p/q), where q are the laws of the state that minimises
sign × value + α Σ repeats × KL(p ‖ q). The best α makes that divergence the test's exponent.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._kernel.certificate import Rung
from ..._kernel.rules.ladder import exponent_of
from ..._kernel.sides import LOWER
from ..._types import Array
from ..fits.fitting import fit_steps
from ..problem import Goal, Problem, Proposal
from ..solvers.bounds import bound_at, certify

_BLUR = 0.05  # white noise, as a share of the guess's own distance from the end of the range
_STRAY_SHOTS = 2.0  # and as so many shots of the whole run
_MOST_BLUR = 0.5
_GAP = 0.01  # of a certificate, as a share of the test's reach
_MAX_CHECKS = 12
_MAX_ALPHAS, _ALPHA_TOL = 5, 0.15  # the reach is flat in α, so this costs under a percent
_LEAST_LAW = 1e-12


class GuessedTest(NamedTuple):
    ratio: Array  # ln(p/q)
    alpha: float
    nearest: Array  # the state with the laws q
    divergences: Array  # of one repeat of each block
    limit: float  # what the counts that the guess expects would give


@dataclass(frozen=True, eq=False)
class GuessedTests:
    problem: Problem
    epsilon: float

    def blurred(self, state: Array) -> Array:
        """An outcome that the guess rules out would otherwise get any weight at all."""
        problem = self.problem
        low, high = problem.bounds
        value = float(problem.functional @ state)
        room = max(min(high - value, value - low), 0.0) / (high - low)
        share = min(_BLUR * room + _STRAY_SHOTS / problem.repeats.sum(), _MOST_BLUR)
        return np.asarray(state + share * (problem.states.center - state))

    def test(self, state: Array, sign: int, near: GuessedTest | None = None) -> GuessedTest:
        """For the limit `LOWER` or `UPPER`, if the truth is this state."""
        problem = replace(self.problem, error=None, bias=0.0)
        state = self.blurred(state)
        law = problem.parameters(state).clip(_LEAST_LAW)
        alpha = Goal(-np.log(self.epsilon)).first_alpha(problem) if near is None else near.alpha
        start, found = state if near is None else near.nearest, []
        for _ in range(_MAX_ALPHAS):
            found.append(test := self._at(problem, law, sign, alpha, start))
            divergence = max(float(problem.repeats @ test.divergences), _LEAST_LAW)
            step = np.log(divergence / exponent_of(problem, test.ratio, self.epsilon)) / 2
            end = problem.bounds.low if sign == LOWER else problem.bounds.high
            is_at_the_end = abs(problem.functional @ test.nearest - end) < _GAP * alpha
            if abs(step) < _ALPHA_TOL or (step < 0 and is_at_the_end):
                break
            alpha, start = alpha * float(np.exp(np.clip(step, -1, 1))), test.nearest
        return max(found, key=lambda test: sign * test.limit)

    def _at(
        self, problem: Problem, law: Array, sign: int, alpha: float, start: Array
    ) -> GuessedTest:
        family, cost, tests = problem.family, sign * problem.functional, []
        steps = fit_steps(problem, family.spread(problem.repeats) * law, start, cost / alpha)
        for _, (nearest, laws) in zip(range(_MAX_CHECKS), steps, strict=False):
            ratio = np.log(law / laws.clip(_LEAST_LAW))
            ratio += family.spread(np.log(family.sums(laws).clip(_LEAST_LAW)))
            divergences = family.sums(law * ratio)
            exponent = exponent_of(problem, ratio, self.epsilon)
            bound = bound_at(problem, -cost, ratio, alpha, nearest)
            limit = alpha * (problem.repeats @ divergences - exponent) - bound
            tests.append(GuessedTest(ratio, alpha, nearest.copy(), divergences, sign * limit))
            own = family.sums(law * np.log(law / problem.parameters(nearest).clip(_LEAST_LAW)))
            best_possible = cost @ nearest + alpha * (problem.repeats @ own - exponent)
            if best_possible - limit <= 2 * _GAP * alpha * exponent:
                break
        return max(tests, key=lambda test: sign * test.limit)

    def certified(self, test: GuessedTest, sign: int) -> tuple[Array, Rung]:
        """Its weights and its rung. A rung's statistic rises with the value, for either limit."""
        ratio = test.ratio if sign == LOWER else -test.ratio
        proposal = Proposal(ratio, test.alpha, test.nearest, test.nearest, self.problem.repeats)
        return proposal.weights, certify(self.problem, Goal(1.0), proposal).rung
