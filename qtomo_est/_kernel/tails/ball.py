"""A deviance that the true law exceeds with probability at most ε. It depends on the counts.

A block's counts are a chain of binomial counts, and its deviance is the sum of theirs. Each
binomial's exact tail, made continuous by a uniform number that is never drawn, is an independent
standard normal z. So Σ z² is exactly χ², and a bound on |z| confines that binomial's rate to
Clopper and Pearson's limits, where its deviance is known. docs/proofs-nonlinear.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..families import GoodPair
from ..ledger import Ledger, Share
from ..rounding import FUNCTION_ROUNDING, ROUNDING
from .binomial import binomial_limit
from .deviance import deviance_threshold

_LAST_SCORE = 8.0  # the greatest |z| of the grid; Chernoff's bound covers the rest
# Any multiplier is valid for which −2 ln Φ(−z) − multiplier·z² is negative beyond that.
_MULTIPLIERS = np.geomspace(1.1, 4, 40)
# Any grid of z is valid too. Many binomials mean small counts, whose own steps are coarse.
_FINE_CELLS, _COARSE_CELLS = 96, 32
_MANY_BINOMIALS = 400


class _Binomials(NamedTuple):
    hits: Array
    trials: Array


def ball_threshold(family: GoodPair, tally: Array, ledger: Ledger) -> float:
    """The smaller of two thresholds. Both are paid for, since the counts choose."""
    freedom = int((family.sizes - 1).sum())
    for_moments = ledger.spend("the deviance strays (from its moments)", Share.DEVIANCE_MOMENTS)
    for_tails = ledger.spend("the deviance strays (from exact binomial tails)")
    by_moments = deviance_threshold(freedom, for_moments)
    by_tails = _from_tails(_binomials(family, tally), freedom, for_tails)
    return min(by_moments, by_tails) * (1 + FUNCTION_ROUNDING) + ROUNDING * float(tally.sum())


def threshold_with_drift(family: GoodPair, tally: Array, ledger: Ledger) -> float:
    """For the mean law of independent shots. Unequal laws only lower the deviance's moments."""
    epsilon = ledger.spend("the deviance strays (from its moments)")
    threshold = deviance_threshold(int((family.sizes - 1).sum()), epsilon)
    return threshold * (1 + FUNCTION_ROUNDING) + ROUNDING * float(tally.sum())


def _binomials(family: GoodPair, tally: Array) -> _Binomials:
    """Halve each block's outcomes again and again. A half without counts has no deviance."""
    before = np.append(0, np.cumsum(tally))
    starts, stops = family.starts, family.starts + family.sizes
    hits, trials = [], []
    while len(starts):
        divisible = (stops - starts > 1) & (before[stops] > before[starts])
        starts, stops = starts[divisible], stops[divisible]
        middles = (starts + stops) // 2
        hits.append(before[middles] - before[starts])
        trials.append(before[stops] - before[starts])
        starts, stops = np.append(starts, middles), np.append(middles, stops)
    return _Binomials(np.concatenate(hits), np.concatenate(trials))


def _from_tails(binomials: _Binomials, freedom: int, epsilon: float) -> float:
    """The most that Σ deviance(z) can be while Σ z² is within its quantile, by a multiplier."""
    from scipy.special import chdtri, ndtr

    if not len(binomials.hits):
        return 0.0
    cells = _COARSE_CELLS if len(binomials.hits) > _MANY_BINOMIALS else _FINE_CELLS
    scores = _LAST_SCORE * np.linspace(0, 1, cells + 1) ** 2
    # Within a cell of |z|, the deviance is at most that of its upper end.
    deviances = np.array([_greatest_deviance(binomials, ndtr(-z)) for z in scores[1:]])
    squares = scores[:-1, None] ** 2
    quantile = chdtri(freedom, epsilon)
    bounds = (m * quantile + (deviances - m * squares).max(axis=0).sum() for m in _MULTIPLIERS)
    return float(min(bounds))


def _greatest_deviance(binomials: _Binomials, tail: float) -> Array:
    """Over the rates at which neither tail of the count is below `tail`. It is convex in them."""
    hits, trials = binomials
    return np.asarray(
        np.maximum(_at_limit(hits, trials, tail), _at_limit(trials - hits, trials, tail))
    )


def _at_limit(hits: Array, trials: Array, tail: float) -> Array:
    from scipy.special import rel_entr

    expected = trials * binomial_limit(hits, trials, tail)
    return np.asarray(2 * (rel_entr(hits, expected) + rel_entr(trials - hits, trials - expected)))
