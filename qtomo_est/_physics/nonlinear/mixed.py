"""The fidelity (tr √(√σ ρ √σ))² with a mixed target, over a region. It is concave in ρ."""

from typing import NamedTuple

import numpy as np

from ..._kernel.rounding import CHAIN_ROUNDING, INVERSE_ROUNDING, ROUNDING, UNIT, Range
from ..._types import Array
from .radius import Ellipsoid
from .tomogram import BallLimits

_LEAST_EIGENVALUE = 1e-6  # of X, as a share of its greatest
_SINGULAR = 1e-8  # a target with a smaller eigenvalue has no χ² distance worth computing


def power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * values.clip(0) ** exponent) @ vectors.conj().T)


def mixed_fidelity(rho: Array, sigma: Array) -> float:
    return float(np.linalg.norm(power(rho, 0.5) @ power(sigma, 0.5), "nuc") ** 2)


def highest_fidelity(in_ball: BallLimits, sigma: Array, between: Array) -> float:
    """F ≤ tr(ρX)·tr(σX⁻¹) for every positive X. It is taken near the Hermitian `between`."""
    values, vectors = np.linalg.eigh(between)
    if not values[-1] > 0:
        return 1.0
    values = np.maximum(values / values[-1], _LEAST_EIGENVALUE)
    in_rho = -in_ball.least(-(vectors * values) @ vectors.conj().T)
    in_sigma = np.einsum("ik,ij,jk->k", vectors.conj(), sigma, vectors).real.clip(0)
    return in_rho * float(in_sigma @ (1 / values)) * (1 + INVERSE_ROUNDING)


class _Line(NamedTuple):
    slope: float
    offset: float


def _below_root(values: Range) -> _Line:
    """A line that is below √max(v, 0) on this range."""
    low, high = np.sqrt(max(values.low, 0.0)), np.sqrt(max(values.high, 0.0))
    if not high > 0:
        return _Line(0.0, 0.0)
    return _Line(slope=1 / (low + high), offset=low * high / (low + high))


def fidelity_by_parts(in_ball: BallLimits, ellipsoid: Ellipsoid, sigma: Array) -> float:
    """A lower limit for a nearly pure target s|ψ⟩⟨ψ| + tail.

    With p = ⟨ψ|ρ|ψ⟩, √F ≥ √(s p) + √(tr(ρ·tail) − ⟨ψ|ρ·tail·ρ|ψ⟩/p).
    """
    values, vectors = np.linalg.eigh(sigma)
    ket, weight = vectors[:, -1], values[-1]
    pure = np.outer(ket, ket.conj())
    tail = sigma - weight * pure
    overlaps = in_ball.range_of(pure).within(UNIT)
    if not overlaps.low > 0:
        return 0.0
    root = power(tail, 0.5)
    coupling = np.linalg.norm(root @ ellipsoid.centre @ ket)
    coupling += ellipsoid.reach(root @ ellipsoid.axes @ ket)
    lost = float(coupling**2 / overlaps.low) + ROUNDING
    first = _below_root(Range(weight * overlaps.low, weight * overlaps.high))
    second = _below_root(in_ball.range_of(tail).shifted(-lost))
    least = in_ball.least(first.slope * weight * pure + second.slope * tail)
    least += first.offset + second.offset - second.slope * (lost + CHAIN_ROUNDING)
    return float(max(least - CHAIN_ROUNDING, 0) ** 2)


def fidelity_by_chi_square(ellipsoid: Ellipsoid, sigma: Array) -> float:
    """A lower limit from the Bures χ² distance, Σ 2|Δ_ij|²/(s_i + s_j) with Δ = ρ − σ."""
    values, vectors = np.linalg.eigh(sigma)
    if values[0] < _SINGULAR:
        return 0.0
    offset = vectors.conj().T @ (ellipsoid.centre - sigma) @ vectors
    axes = vectors.conj().T @ ellipsoid.axes @ vectors
    weights = np.sqrt(2 / np.add.outer(values, values))
    chi = np.linalg.norm(offset * weights) + ellipsoid.reach(axes * weights)
    chi *= 1 + INVERSE_ROUNDING
    # Every state of the ellipsoid is at least this multiple of σ.
    relative = 1 / np.sqrt(np.outer(values, values))
    fall = ellipsoid.reach(axes * relative) - np.linalg.eigvalsh(offset * relative)[0]
    multiple = max(1 - fall - INVERSE_ROUNDING, 0.0)
    root = max(1 - chi**2 / (2 * (1 + np.sqrt(multiple)) ** 2), 0.0)
    return float(max(root**2, 1 / (1 + chi**2)) - ROUNDING)
