"""A tail bound sharper than Markov's, from the same certificate. docs/guarantee.md has the proof.

Let W be a sum of independent terms, each with a range of at most β, and E e^W ≤ e^−ρ. Markov's
inequality gives P(W ≥ 0) ≤ e^−ρ. But under the law tilted by e^W, either W has a small variance V
and lies far below 0, or it is spread out and rarely near 0. For every s ≥ 0 and 0 < T ≤ 2π/β,

    P(W ≥ 0) ≤ exp(−(1 + s) ρ + s k(1) V + k(s) V) · min(1, F),    k(s) = (e^sβ − 1 − sβ)/β²,

    F = ∫ exp(−V e^−sβ (1 − cos ωβ)/β²) dω over |ω| < T, divided by T (1 − e^(−2π(1 + s)/T)).
"""

from functools import lru_cache

import numpy as np

from ..._types import Array
from ..rounding import FUNCTION_ROUNDING

# Every s and T gives a valid bound, and the best of these grids is taken.
_TILTS = np.append(0, np.geomspace(0.03, 30, 24))[:, None]  # s, one in each row
_BANDS = np.pi * np.array([1, 1.3, 1.55, 1.75, 1.9])  # Tβ, from π to below 2π

# Any cells of V are valid too. Finer ones give a slightly smaller ρ.
_VARIANCE_CELLS = 200
_FIRST_VARIANCE = 0.02

_LEAST_RANGE = 1e-3  # a larger range is valid too, and this one keeps k(s) accurate
_GREATEST_RANGE = 5  # beyond it, Markov's inequality is about as good
_BESSEL_LIMIT = 500.0  # I₀ overflows a little above 700


@lru_cache(maxsize=4096)
def sharp_exponent(epsilon: float, beta: float) -> float:
    """A ρ, at most Markov's ln(1/ε), for which P(W ≥ 0) ≤ ε whatever the variance."""
    markov = -np.log(epsilon)
    beta = max(beta, _LEAST_RANGE)
    if beta > _GREATEST_RANGE:
        return float(markov)

    # The worst V is near 2ρ, so cells to over twice that leave the rest far from the worst.
    last_variance = 4 * markov + 4
    edges = np.append(0, np.geomspace(_FIRST_VARIANCE, last_variance, _VARIANCE_CELLS))
    factor = _spread_factor(edges, beta)

    # The exponent rises with V and F falls, so in a cell each takes its worse end.
    growth = (_TILTS * _bennett(1.0, beta) + _bennett(_TILTS, beta)) * edges[1:]
    needed = (markov + np.log(factor[:, :-1]) + growth) / (1 + _TILTS)
    in_cells = needed.min(axis=0).max()  # the best s for each cell, and the worst cell
    beyond = markov + np.log(factor[0, -1])  # s = 0 covers every larger V
    return float(min(max(in_cells, beyond) + FUNCTION_ROUNDING, markov))


def _spread_factor(variances: Array, beta: float) -> Array:
    """An upper bound on min(1, F), with a row for each s and a column for each V."""
    # In the angle ωβ, the integrand is exp(−z (1 − cos)), whose integral over ±π is 2π e^−z I₀(z).
    z = variances * np.exp(-_TILTS * beta) / beta**2
    central = 2 * np.pi * _bessel_bound(z)
    factor = np.ones_like(z)
    for band in _BANDS:
        # Between π and Tβ the integrand rises, so its last value bounds it.
        flanks = 2 * (band - np.pi) * np.exp(-z * (1 - np.cos(band)))
        period = 2 * np.pi * beta / band
        divisor = band * -np.expm1(-(1 + _TILTS) * period)
        factor = np.minimum(factor, (central + flanks) / divisor)
    return factor


def _bennett(s: Array | float, beta: float) -> Array:
    """k(s)."""
    return np.asarray((np.expm1(s * beta) - s * beta) / beta**2)


def _bessel_bound(z: Array) -> Array:
    """An upper bound on e^−z I₀(z)."""
    near = np.minimum(z, _BESSEL_LIMIT)
    # √z e^−z I₀(z) falls for z ≥ 1, so its value at the limit bounds what overflows.
    decay = np.sqrt(_BESSEL_LIMIT / np.maximum(z, _BESSEL_LIMIT))
    return np.asarray(np.i0(near) * np.exp(-near) * decay)
