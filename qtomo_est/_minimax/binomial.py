"""Exact limits for a binomial probability."""

from typing import Any

import numpy as np

from .._types import Array


def binomial_limit(successes: Any, trials: Any, epsilon: float) -> Array:
    """Clopper and Pearson's lower limit, which is too high with probability at most `epsilon`."""
    from scipy.special import betaincinv

    successes = np.asarray(successes, dtype=float)
    limit = betaincinv(successes.clip(1), trials - successes + 1, epsilon)
    return np.where(successes > 0, limit * (1 - 1e-12), 0.0)
