"""Two independent errors, added nearly in quadrature.

Each error has a bound for every tail probability. Take several pairs of such probabilities. The
chance that no pair's bounds hold both errors follows from their independence.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

# The pairs lie on a circle in the plane of the two errors' normal scores.
_ANGLES = np.radians(np.linspace(10, 80, 8))
_HALVINGS = 40
_GREATEST_RADIUS = 20.0


class TailPair(NamedTuple):
    first: float
    second: float


def beyond(pairs: tuple[TailPair, ...]) -> float:
    """The probability that no pair holds both errors. `first` must rise from pair to pair."""
    first, second = np.transpose(pairs)
    return float(first[0] + np.diff(first, append=1.0) @ second)


@lru_cache(maxsize=64)
def tail_pairs(epsilon: float) -> tuple[TailPair, ...]:
    """Pairs of which one holds both errors, except with probability ε."""

    def tail(z: float) -> float:
        return math.erfc(z / math.sqrt(2)) / 2

    def at(radius: float) -> tuple[TailPair, ...]:
        return tuple(TailPair(tail(radius * np.cos(a)), tail(radius * np.sin(a))) for a in _ANGLES)

    unsafe, safe = 0.0, _GREATEST_RADIUS
    for _ in range(_HALVINGS):
        middle = (safe + unsafe) / 2
        unsafe, safe = (unsafe, middle) if beyond(at(middle)) <= epsilon else (middle, safe)
    return at(safe)
