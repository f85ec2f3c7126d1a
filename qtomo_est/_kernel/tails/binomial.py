"""Exact limits for a binomial probability."""

import numpy as np
from numpy.typing import ArrayLike

from ..._types import Array
from ..rounding import CHAIN_ROUNDING

# A limit is lowered by this share, which is more than scipy's error in the tail at 10¹² trials.
_MARGIN = 2 * CHAIN_ROUNDING
# A quantile whose tail is further than this share below epsilon is needlessly low.
_SLACK = 1e-2
_HALVINGS = 70  # of the logarithm's range, which leaves less than one rounding error
_SMALLEST = 1e-300


def binomial_limit(successes: ArrayLike, trials: ArrayLike, epsilon: float) -> Array:
    """Clopper and Pearson's lower limit, which is too high with probability at most `epsilon`.

    scipy's quantile is wrong for some arguments, so it only proposes. The tail itself decides.
    """
    from scipy.special import betainc, betaincinv

    hits, total = np.broadcast_arrays(np.asarray(successes, float), np.asarray(trials, float))
    a = np.atleast_1d(hits.clip(1))
    b = np.atleast_1d(total - hits + 1)
    limit = betaincinv(a, b, epsilon) * (1 - _MARGIN)
    tail = betainc(a, b, limit)
    wrong = ~((epsilon * (1 - _SLACK) <= tail) & (tail <= epsilon))
    if wrong.any():
        limit[wrong] = _bisected(a[wrong], b[wrong], epsilon)
    return np.where(hits > 0, limit.reshape(hits.shape), 0.0)


def _bisected(a: Array, b: Array, epsilon: float) -> Array:
    """The greatest probability whose tail is seen to be at most `epsilon`.

    A root finder would not do: it may end on either side of the root.
    """
    from scipy.special import betainc

    safe, unsafe = np.full(len(a), _SMALLEST), np.ones(len(a))
    for _ in range(_HALVINGS):
        middle = np.sqrt(safe) * np.sqrt(unsafe)
        passes = betainc(a, b, middle) <= epsilon
        safe = np.where(passes, middle, safe)
        unsafe = np.where(passes, unsafe, middle)
    return np.where(safe > _SMALLEST, safe * (1 - _MARGIN), 0.0)


def pooled_limit(successes: ArrayLike, trials: ArrayLike, epsilon: float) -> Array:
    """The same for the mean of unequal probabilities.

    From one count above the mean, their sum has a lighter tail than the binomial (Hoeffding, 1956).
    """
    one_fewer = (np.asarray(successes, float) - 1).clip(0) / trials
    return np.asarray(np.minimum(binomial_limit(successes, trials, epsilon), one_fewer))
