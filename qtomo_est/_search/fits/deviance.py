"""The deviance: twice the log-likelihood that a state loses against the observed frequencies."""

from dataclasses import dataclass

import numpy as np

from ..._kernel.rounding import ROUNDING
from ..._types import Array
from ..problem import Problem

_SETTLED = 0.99  # a lower bound, relative to the deviance, at which that figure is quoted


@dataclass(frozen=True, eq=False)
class Fit:
    """No state has a deviance below `least`. The likelihood's gap is half the difference."""

    x: Array
    deviance: float
    least: float
    steps: int = 0

    def decides(self, threshold: float) -> bool:
        """Whether it is clear on which side of the threshold the least deviance lies."""
        return self.deviance <= threshold or self.least > max(threshold, _SETTLED * self.deviance)


def deviance_bound(
    problem: Problem, tally: Array, weights: Array, rounding: float = ROUNDING
) -> float:
    """No state has less deviance. For any weights w and law q, Jensen's inequality gives

        Σ n ln(f/q) ≥ Σ n ln w − N ln(Σ R w q / N),

    and Σ R w q is at most the support function plus each allowance times the range of R w.
    """
    family, total, seen = problem.family, float(tally.sum()), tally > 0
    most = problem.states.support(problem.map.adjoint(family.spread(problem.repeats) * weights))
    if problem.error is not None:
        most += problem.repeats @ (problem.error * family.ranges(weights))
    gained = tally[seen] @ np.log(weights[seen])
    return float(2 * (gained - total * (np.log(most / total) + rounding)))
