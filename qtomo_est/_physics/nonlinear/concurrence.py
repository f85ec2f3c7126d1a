"""Upper limits of the concurrence C from others. See section 3 of docs/proofs-nonlinear.md."""

import math

import numpy as np

from ..._kernel.rounding import CHAIN_ROUNDING, ROUNDING
from ..._types import Array

# Twice the determinant of a 2×2 matrix is vᵀ·this·v, for its entries v.
DETERMINANT = np.fliplr(np.diag([1.0, -1, -1, 1]))


def from_negativity(negativity: float) -> float:
    """Verstraete, Audenaert, Dehaene and De Moor: 2N ≥ √((1 − C)² + C²) − (1 − C)."""
    twice = 2 * min(max(negativity, 0.0), 0.5)
    return math.sqrt(2 * twice * (1 + twice)) - twice + ROUNDING


def from_bloch_vector(length: float) -> float:
    """C ≤ √(1 − r²), if one qubit's Bloch vector is at least r long. It is exact if ρ is pure."""
    return math.sqrt(max(1 - length**2, 0.0) + ROUNDING)


def from_distance(tau: Array, radius: float) -> float:
    """For ‖ρ − τ‖ ≤ R. With τ's k greatest eigenvalues t, and KK† its part on them:

    C(ρ) ≤ C(KK†) + (1 + ‖K‖) R/√(2(min t − R)) + (the other eigenvalues) + √(4 − k) R.
    """
    values, vectors = np.linalg.eigh(tau)
    limits = [1.0]
    for dropped in np.flatnonzero(values > radius + CHAIN_ROUNDING):
        factor = vectors[:, dropped:] * np.sqrt(values[dropped:])
        roots = np.linalg.svd(factor.T @ DETERMINANT @ factor, compute_uv=False)
        own = max(roots[0] - roots[1:].sum(), 0.0)  # Wootters' formula
        least = values[dropped] - radius - ROUNDING
        moved = (1 + np.linalg.norm(factor)) * radius / math.sqrt(2 * least)
        rest = values[:dropped].sum() + math.sqrt(dropped) * radius
        limits.append(float(own + moved + rest) + CHAIN_ROUNDING)
    return min(limits)
