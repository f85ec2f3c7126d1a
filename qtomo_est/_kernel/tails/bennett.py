"""Bounds on how far a sum of independent bounded terms may lie above its mean.

Each bounds the same quantile of the true law, so the least of them may be taken after the data.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..rounding import ROUNDING
from .exponent import sharp_exponent

# The tests are at these ranges β of the widest term in λ·S, which are powers of `_STEP`.
_STEP = 1.15
_GREATEST_POWER = 18  # β = 12, by which e^−β is too small to matter
_LEAST_OWN_POWER = -28  # below β = 0.02 the exponent hardly changes, so that one serves
_SHARING = 2  # neighbouring powers that take one exponent
_LEAST_DEVIATIONS = 4  # 1/λ is at most so many standard deviations
_NEARBY = np.arange(-2, 4)  # powers, around the best one for Markov's exponent
_LEVEL_STEP = 0.25  # between the means at which a line is tight, in their logit


class Tilts(NamedTuple):
    ranges: Array  # β
    multipliers: Array  # λ
    exponents: Array  # ρ, in the place of Markov's ln(1/ε), with a row for each ε


def tilts(widest: float, variance: float, epsilons: Sequence[float]) -> Tilts:
    """For terms with ranges up to `widest`, and a variance of the sum up to `variance`."""
    least = np.log(widest / np.sqrt(variance) / _LEAST_DEVIATIONS) / np.log(_STEP)
    return _tilts_at(np.arange(min(int(least), 0), _GREATEST_POWER + 1), widest, epsilons)


def _tilts_at(powers: Array, widest: float, epsilons: Sequence[float]) -> Tilts:
    # A larger range is valid too, and fewer distinct ones are quicker.
    rounded = (-(-powers.clip(_LEAST_OWN_POWER) // _SHARING) * _SHARING).tolist()
    exponents = [
        [sharp_exponent(epsilon, _STEP**power) for power in rounded] for epsilon in epsilons
    ]
    ranges = _STEP**powers
    return Tilts(ranges, ranges / widest, np.array(exponents))


def deviations(tests: Tilts, variance: float | Array) -> Array:
    """For each ε, what the sum exceeds its mean by with at most that probability.

    With one ε, the variance may be a column of several.

    Bennett's bound ln E exp(λ (S − mean)) ≤ λ² V (e^β − 1 − β)/β² gives λ V (e^β − 1 − β)/β² + ρ/λ.
    """
    beta = tests.ranges
    growth = (np.expm1(beta) - beta + ROUNDING * beta) / beta**2
    margins = variance * tests.multipliers * growth + tests.exponents / tests.multipliers
    return np.asarray(margins.min(axis=1))


def deviation(widest: float, variance: float, epsilon: float) -> float:
    """The same for one ε, from the few tests near the best one for this variance."""
    if not np.isfinite(widest + variance):
        return np.inf
    if widest == 0:
        return 0.0
    best = np.log1p(widest * np.sqrt(-np.log(epsilon) / max(variance, ROUNDING * widest**2)))
    middle = min(round(np.log(best) / np.log(_STEP)), _GREATEST_POWER)
    tests = _tilts_at(middle + _NEARBY, widest, [epsilon])
    return float(deviations(tests, variance)[0])


def bernstein(step: Array | float, variance: Array | float, exponent: float) -> Array:
    """What a sum of centred terms up to `step` exceeds with probability at most e^−exponent."""
    third = exponent * step / 3
    return np.asarray(third + np.sqrt(third**2 + 2 * exponent * variance))


class BernoulliLines(NamedTuple):
    """The mean of S is at least slope·S − intercept, for all the lines of one ε at once."""

    slopes: Array  # with a row for each λ
    intercepts: Array  # the same, for each ε

    def limits(self, statistic: float) -> Array:
        return np.asarray((self.slopes * statistic - self.intercepts).max(axis=(1, 2)).clip(0))


def bernoulli_lines(weights: Array, repeats: Array, tests: Tilts) -> BernoulliLines:
    """For S = Σ weight × mean score, from scores of 0 or 1 that have the same means q.

    For any ν > 0, ln E exp(λS) ≤ Σ n ln(1 + q (e^b − 1)) ≤ ν·(the mean of S) + a sum of maxima.
    """
    units, index = np.unique(weights / repeats, return_inverse=True)
    reach = np.log(2 * repeats.sum())
    levels = 1 / (1 + np.exp(np.arange(-reach, reach + _LEVEL_STEP, _LEVEL_STEP)))
    multipliers = tests.multipliers[:, None]
    # ν is the slope of ln(1 + q (e^b − 1)) at each of those q, for the block with the largest b.
    widest = np.expm1(multipliers * units[-1])
    nu = np.hstack([widest / (1 + levels * widest) / units[-1], multipliers])
    maxima = np.zeros_like(nu)
    for unit, count in zip(units, np.bincount(index, repeats), strict=True):
        gains, prices = np.expm1(multipliers * unit), nu * unit
        worst = (1 / prices - 1 / gains).clip(0, 1)
        earned, paid = np.log1p(worst * gains), prices * worst
        maxima += count * (earned - paid + ROUNDING * (earned + paid))
    return BernoulliLines(multipliers / nu, (maxima + tests.exponents[..., None]) / nu)
