"""The proximal step of one outcome's Hellinger distance."""

from typing import Any, NamedTuple

import numpy as np

from ...._types import Array

_MAX_STEPS = 30
_SETTLED = 1e-4  # a relative step after which, as convergence is quadratic, a root is done


class ProximalPoint(NamedTuple):
    mean: Array
    half: Array
    sinh: Array  # of the weights' ratio, which is defined even where the mean is 0


def hellinger_prox(a: Array, b: Array, ka: Array, kb: Array) -> ProximalPoint:
    """Minimise (m − √(m² − h²)) + (m − a)²/2ka + (h − b)²/2kb over m ≥ |h|, for each entry.

    With t = sinh(ratio), stationarity gives

        m = a + ka (√(1 + t²) − 1),    h = b − kb t,    h = m t/√(1 + t²).

    A library's root finder would go on with the entries that are done, which are most of them.
    """
    size = np.abs(b)
    # On the side of the root from which Newton's method converges monotonically.
    t = size / (kb + a.clip(0))
    empty = _mean(a, ka, t) <= 0  # for these, m = h = 0 and t is exact
    rows: Any = np.flatnonzero(~empty) if empty.any() else slice(None)  # a slice copies nothing
    for _ in range(_MAX_STEPS):
        current = t[rows]
        step = _newton_step(current, a[rows], size[rows], ka[rows], kb[rows])
        unsettled = np.abs(step) > _SETTLED * current
        t[rows] = current - step
        rows = np.flatnonzero(unsettled) if isinstance(rows, slice) else rows[unsettled]
        if not len(rows):
            break
    t = np.copysign(t, b)
    return ProximalPoint(mean=_mean(a, ka, t).clip(0), half=b - kb * t, sinh=t)


def _mean(a: Array, ka: Array, t: Array) -> Array:
    """m, in the form that does not cancel at small t."""
    return np.asarray(a + ka * t * t / (1 + np.sqrt(1 + t * t)))


def _newton_step(t: Array, a: Array, size: Array, ka: Array, kb: Array) -> Array:
    """Towards the root of kb t + m t/√(1 + t²) − |b|."""
    cosh = np.sqrt(1 + t * t)
    rise = ka * t * t
    mean = a + rise / (1 + cosh)
    excess = kb * t + mean * t / cosh - size
    slope = kb + (mean / cosh + rise) / cosh**2
    return np.asarray(excess / slope)
