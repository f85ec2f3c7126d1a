"""A ball of likelihood, and the certified least value of a linear form over it.

Half the deviance is the greatest S − ln E exp(S) over all statistics S = ratio·tally. So a state
in the ball passes every such test at half the threshold, whichever one is picked afterwards.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._kernel.families import MAX_RATIO
from .._kernel.rounding import ROUNDING, Range
from .._types import Array
from .fits.deviance import deviance_of
from .problem import Problem
from .solvers.bounds import bound_at

_TINY = 1e-300
_LEAST_RATIO = -3 * MAX_RATIO  # for an outcome that was never seen; it enters only as e^ratio
_ALPHA_SPAN = 3.0  # in the logarithm, on each side of the proposed α
_ALPHA_STEPS = 16
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Passed:
    """A test that the true state x is taken to have passed: S − ln E_x exp(S) ≤ exponent."""

    problem: Problem  # its functional is not used
    ratio: Array
    observed: Array
    exponent: float
    at: Array  # the state at which the certificate is tightest

    def least(self, form: Array, alpha: float) -> float:
        """A lower bound on form·x. Every α gives one; the best near this one is taken."""
        low, high = np.log(alpha) - _ALPHA_SPAN, np.log(alpha) + _ALPHA_SPAN
        best = max(self._bound(form, alpha), self._bound(form, 0.0))
        for _ in range(_ALPHA_STEPS):
            left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
            at_left, at_right = self._bound(form, np.exp(left)), self._bound(form, np.exp(right))
            low, high = (low, right) if at_left > at_right else (left, high)
            best = max(best, at_left, at_right)
        return best

    def least_ratio(self, form: Array, denominator: Array, near: float, alpha: float) -> float:
        """A lower bound on form·x / denominator·x, which is tightest if that is `near`."""
        states = self.problem.states
        sizes = Range(-states.support(-denominator), states.support(denominator))
        sizes = sizes.padded(ROUNDING * sizes.high)
        excess = self.least(form - near * denominator, alpha)
        return near + min(excess / sizes.low, excess / sizes.high)

    def refutes(self, x: Array) -> bool:
        """Whether this state fails the test, whichever law within its allowance is the true one."""
        problem, family = self.problem, self.problem.family
        odds = np.exp(self.ratio)
        moments = family.sums(problem.parameters(x).clip(0) * odds)
        if problem.error is not None:
            moments = moments + problem.error * family.ranges(odds)
        return bool(problem.repeats @ np.log(moments) < self._surplus)

    @cached_property
    def _surplus(self) -> float:
        """ln E_x exp(S) is at least this."""
        rounding = ROUNDING * float(np.abs(self.ratio) @ self.observed)
        return float(self.ratio @ self.observed) - rounding - self.exponent

    def _bound(self, form: Array, alpha: float) -> float:
        bound = bound_at(self.problem, -form, self.ratio, alpha, self.at)
        return float(alpha * self._surplus - bound)


@dataclass(frozen=True, eq=False)
class Ball:
    """The states whose deviance from `tally` is at most `threshold`."""

    problem: Problem  # its functional is not used
    tally: Array
    threshold: float
    inside: Array  # a state strictly inside both the ball and the set of states
    was_empty: bool = False  # until its threshold was raised

    @cached_property
    def frequencies(self) -> Array:
        return np.asarray(self.tally / self.problem.family.spread(self.problem.repeats))

    def deviance(self, x: Array) -> float:
        return deviance_of(self.problem, self.tally, x)

    def ratio_against(self, x: Array) -> Array:
        """The statistic that tells the frequencies from this state best."""
        p = self.problem.parameters(x).clip(_TINY)
        ratio = np.log(self.frequencies.clip(_TINY)) - np.log(p)
        return np.asarray(ratio.clip(_LEAST_RATIO, MAX_RATIO))

    def test_at(self, x: Array) -> Passed:
        """The test that touches the ball at this state, if the state is on its edge."""
        return Passed(self.problem, self.ratio_against(x), self.tally, self.threshold / 2, x)
