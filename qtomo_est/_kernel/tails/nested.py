"""Limits for draws that each get several trials, at a rate of their own.

Each draw's rate lies between a least one and a greatest one that grows with their mean. The moment
generating function of a draw's trials is convex in its rate, so it is largest for those two ends.
Near the least rate this is far below the bound for a mere number between 0 and 1.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..rounding import ROUNDING

_MEANS = 1500
# Every θ gives a valid bound, and the best of a grid is taken.
_THETAS = 150
_LEAST_THETA = 0.1  # over a bound on the standard deviation of all trials together
_GREATEST_THETA = 15  # by which e^−θ is too small to matter


class Nested(NamedTuple):
    """For some u ≥ 0, the rates lie in base + [0, u] with the mean base + share·u, each ± slack."""

    trials: float
    share: float
    base: float = 0.0
    slack: float = 0.0


class Steps(NamedTuple):
    """A statistic above thresholds[i] rejects every mean up to means[i]."""

    means: Array
    thresholds: Array

    def limit(self, statistic: float) -> float:
        return float(self.means[statistic > self.thresholds].max(initial=0.0))


def nested_steps(nested: Nested, draws: float, epsilon: float, *, turned: bool) -> Steps:
    """For the mean rate; or if `turned`, for one minus it."""
    trials, share, base, slack = nested
    least = max(base - slack, 0.0)
    # They crowd at the ends, where the noise is least.
    means = least + (1 - least) * np.sin(np.linspace(0, np.pi / 2, _MEANS + 1)[1:, None]) ** 2
    greatest = (base + slack + (means - base + slack) / share).clip(means, 1)
    # This chance and the greatest rate both rise with the mean, so the true thresholds do.
    at_greatest = ((means - least) / (greatest - least)).clip(0, 1)

    theta = np.geomspace(_LEAST_THETA / (trials * np.sqrt(draws)), _GREATEST_THETA, _THETAS)
    gain = np.expm1(-theta if turned else theta)
    with np.errstate(divide="ignore"):
        from_least = np.log1p(-at_greatest) + trials * np.log1p(least * gain)
        from_greatest = np.log(at_greatest) + trials * np.log1p(greatest * gain)
    log_moment = np.logaddexp(from_least, from_greatest) + ROUNDING
    thresholds = ((log_moment - np.log(epsilon) / draws) / (theta * trials)).min(axis=1)
    return Steps(1 - means[:, 0], 1 + thresholds) if turned else Steps(means[:, 0], thresholds)
