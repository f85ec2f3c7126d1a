"""Shots of a Dicke state whose qubits meet the same noise, and are measured along one axis."""

import math
from typing import NamedTuple

import numpy as np

from ..._physics.quantities.dicke import Dicke
from ..._types import Array


class QubitNoise(NamedTuple):
    """Chances for each qubit, which act in this order."""

    damping: float = 0.0  # that |1⟩ decays to |0⟩
    excitation: float = 0.0  # that |0⟩ jumps to |1⟩
    dephasing: float = 0.0  # of a Z error


def law_of_ones(dicke: Dicke, axis: Array, noise: QubitNoise) -> Array:
    """From E tʷ = ⟨O ⊗ … ⊗ O⟩ at the roots of unity, where O is E₀ + t E₁ before the noise."""
    n, k = dicke.qubits, dicke.ones
    t = np.exp(-2j * np.pi * np.arange(n + 1) / (n + 1))
    mean, half = (1 + t) / 2, (1 - t) / 2
    decay = noise.damping * (1 - noise.excitation)
    if_zero = mean + half * axis[2] * (1 - 2 * noise.excitation)
    if_one = mean - half * axis[2] * (1 - 2 * decay)
    kept = (1 - noise.damping) * (1 - noise.excitation) * (1 - 2 * noise.dephasing) ** 2
    across = half**2 * kept * (1 - axis[2] ** 2)  # O₀₁ O₁₀
    common = if_zero if 2 * k <= n else if_one
    moments = _expectation(common, if_zero * if_one, across, min(k, n - k), abs(n - 2 * k))
    law = np.fft.ifft(moments).real.clip(0)
    return np.asarray(law / law.sum())


def _expectation(common: Array, along: Array, across: Array, pairs: int, excess: int) -> Array:
    """Σᵢ C(pairs, i) C(pairs + excess, i) along^(pairs − i) acrossⁱ common^excess.

    Its terms cancel by many digits, so it is found by the recurrence of Jacobi's polynomials.
    """
    tiny = np.finfo(float).tiny
    total, det = along + across, along - across
    before, now = np.ones_like(det), along + (excess + 1) * across
    log_factor = excess * np.log(common + tiny)
    for i in range(2, pairs + 1):
        m = 2 * i + excess
        first = (m - 1) * (m * (m - 2) * total - excess**2 * det)
        second = 2 * (i - 1) * (i + excess - 1) * m * det**2
        before, now = now, (first * now - second * before) / (2 * i * (i + excess) * (m - 2))
        size = np.abs(before) + np.abs(now) + math.sqrt(tiny)
        before, now, log_factor = before / size, now / size, log_factor + np.log(size)
    return np.asarray(now * np.exp(log_factor))


def collective_bits(
    dicke: Dicke, axis: Array, noise: QubitNoise, shots: int, rng: np.random.Generator
) -> Array:
    """A row for each shot. Given their number, the ones are in random places."""
    ones = rng.choice(dicke.qubits + 1, shots, p=law_of_ones(dicke, axis, noise))
    return rng.permuted(np.arange(dicke.qubits) < ones[:, None], axis=1)
