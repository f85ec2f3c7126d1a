"""A ball of likelihood, and the certified least value of a linear form over it.

Half the deviance is the greatest S − ln E exp(S) over all statistics S = ratio·tally. So a state
in the ball passes every such test at half the threshold, whichever one is picked afterwards.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from .certificate import Certificate, moment_bound
from .families import MAX_RATIO
from .model import LinearModel
from .rounding import ROUNDING, Range
from .shapes import check_finite, check_shape

_TINY = 1e-300
_LEAST_RATIO = -3 * MAX_RATIO  # for an outcome that was never seen; it enters only as e^ratio


@dataclass(frozen=True, eq=False)
class Tangency:
    """The numbers that make one bound tight. Any others give a valid, weaker bound."""

    x: Array  # the state at which the form is least
    alpha: float
    multipliers: Array  # of the set's constraints


@dataclass(frozen=True, eq=False)
class Passed:
    """A test that the true state x is taken to have passed: S − ln E_x exp(S) ≤ exponent."""

    model: LinearModel  # its functional is not used
    ratio: Array
    observed: Array
    exponent: float

    def least(self, form: Array, at: Tangency) -> float:
        """α ln E_x exp(S) − form·x ≤ B for all x gives form·x ≥ α (S − exponent) − B."""
        model = self.model
        check_shape("weights", self.ratio, model.family.size)
        points = model.family.log_points(self.ratio, model.parameters(at.x))
        certificate = Certificate(points, at.multipliers)
        bound = moment_bound(model, -form, self.ratio, at.alpha, certificate)
        check_finite(bound, self._surplus)
        return float(at.alpha * self._surplus - bound)

    def least_ratio(self, form: Array, denominator: Array, at: Tangency) -> float:
        """(form − t·denominator)·x ≥ m gives a quotient of at least t + m / denominator·x."""
        states = self.model.states
        sizes = Range(-states.upper_bound(-denominator), states.upper_bound(denominator))
        sizes = sizes.padded(ROUNDING * sizes.high)
        near = float(form @ at.x / (denominator @ at.x))
        excess = self.least(form - near * denominator, at)
        return near + min(excess / sizes.low, excess / sizes.high) - ROUNDING * abs(near)

    def refutes(self, x: Array) -> bool:
        """Whether this state fails the test, whichever law within its allowance is the true one."""
        model, family = self.model, self.model.family
        odds = np.exp(self.ratio)
        moments = family.sums(model.parameters(x).clip(0) * odds)
        if model.error is not None:
            moments = moments + model.error * family.ranges(odds)
        return bool(model.repeats @ np.log(moments) < self._surplus)

    @cached_property
    def _surplus(self) -> float:
        """ln E_x exp(S) is at least this."""
        rounding = ROUNDING * float(np.abs(self.ratio) @ self.observed)
        return float(self.ratio @ self.observed) - rounding - self.exponent


@dataclass(frozen=True, eq=False)
class Ball:
    """The states whose deviance from `tally` is at most `threshold`."""

    model: LinearModel  # its functional is not used
    tally: Array
    threshold: float

    def deviance(self, x: Array) -> float:
        return deviance_of(self.model, self.tally, x)

    def ratio_against(self, x: Array) -> Array:
        """The statistic that tells the frequencies from this state best."""
        frequencies = self.tally / self.model.family.spread(self.model.repeats)
        ratio = np.log(frequencies.clip(_TINY)) - np.log(self.model.parameters(x).clip(_TINY))
        return np.asarray(ratio.clip(_LEAST_RATIO, MAX_RATIO))

    def test_at(self, x: Array) -> Passed:
        """The test that touches the ball at this state, if the state is on its edge."""
        return Passed(self.model, self.ratio_against(x), self.tally, self.threshold / 2)


def deviance_of(model: LinearModel, tally: Array, x: Array) -> float:
    """2 Σ n ln(n / expected), over the outcomes that were seen."""
    seen = tally > 0
    expected = (model.parameters(x) * model.family.spread(model.repeats))[seen]
    if not expected.min() > 0:
        return np.inf
    return float(2 * tally[seen] @ np.log(tally[seen] / expected))
