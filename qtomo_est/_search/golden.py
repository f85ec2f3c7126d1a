"""Golden-section search, for many convex functions at once, which scipy's searches cannot do."""

from collections.abc import Callable

import numpy as np

from .._types import Array

_GOLDEN = (np.sqrt(5) - 1) / 2


def golden_search(cost: Callable[[Array], Array], low: Array, high: Array, steps: int) -> Array:
    """The best point seen of each function. Each step leaves 0.62 of its range."""
    best = low + (1 - _GOLDEN) * (high - low)
    least = cost(best)
    for _ in range(steps):
        trial = low + high - best
        value = cost(trial)
        better = value < least
        worse = np.where(better, best, trial)
        best, least = np.where(better, trial, best), np.minimum(value, least)
        low = np.where(worse < best, worse, low)
        high = np.where(worse > best, worse, high)
    return best
