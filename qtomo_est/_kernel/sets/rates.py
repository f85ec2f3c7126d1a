"""States together with a background, and with an unknown factor on the rate of each outcome.

A point is (σ, β, e). Outcome k has the described rate m_k = tr(E_k σ) + β b_k and the probability
m_k + e_k, with |e_k| ≤ η m_k. The effects E_k sum to the identity and the background's shape b to
one. The probabilities sum to one, which fixes the trace of σ. Without a background there is no β,
and for η = 0 no e.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..rounding import ROUNDING, Range
from .simple import ConvexSet, MatrixBasis

# Of the coordinates that stand for β and e. In so small a unit, least squares leaves them at zero,
# and a point estimate is that for the described rates.
_UNIT = 1e-4


class Background(NamedTuple):
    shape: Array  # over the outcomes; it sums to one
    share: Range  # of all counts


class RateParts(NamedTuple):
    """Of a point or a direction. The last two may be empty."""

    state: Array
    share: Array
    shifts: Array


class Lagrangian(NamedTuple):
    """For a multiplier μ of the total probability, c·x ≤ μ + tr((matrix − μ)σ) + gain·β."""

    matrix: Array
    gain: Array
    signs: Array  # of the shifts e that attain it


class UncertainRates(ConvexSet):
    def __init__(
        self, basis: MatrixBasis, effects: Array, error: float, background: Background | None
    ) -> None:
        """`effects` has a row of coordinates for each outcome, and `error` is η."""
        self.basis, self.effects, self.error = basis, effects, error
        self.background, outcomes = background, len(effects)
        self.shapes = np.zeros((outcomes, 0)) if background is None else background.shape[:, None]
        self.ends = np.zeros((2, 0)) if background is None else np.transpose([background.share])
        self.shifted = np.eye(outcomes) if error else np.zeros((outcomes, 0))
        self.size = basis.size + self.shapes.shape[1] + self.shifted.shape[1]

        # The coordinates x are those of the described source, and how far the truth is from it.
        middle, identity = self.ends.mean(axis=0), basis.to_vector(np.eye(basis.dimension))
        signal = 1 - middle.sum()
        natural = np.diag(np.where(np.arange(self.size) < basis.size, signal, _UNIT))
        self.parts = self._split(natural)  # each as rows that act on x
        self.parts.share[:, : basis.size] = np.outer(middle, identity)
        self.inverse = np.linalg.inv(natural)

        self.described = effects @ self.parts.state + self.shapes @ self.parts.share
        self.probabilities = self.described + self.shifted @ self.parts.shifts
        self.center = np.pad(identity / basis.dimension, (0, self.size - basis.size))
        most = 1 / (1 - error) / signal  # the trace of x's own state
        self.radius = float(most + (self.ends[1].sum() * (1 + most) + error * most) / _UNIT)

    def _split(self, values: Array) -> RateParts:
        first = self.basis.size
        return RateParts(*np.split(values, [first, first + self.shapes.shape[1]]))

    def lagrangian(self, c: Array, level: float) -> Lagrangian:
        """With w the weights of the shifts, (w_k − μ) e_k ≤ η |w_k − μ| m_k."""
        direction = self._split(c @ self.inverse)
        excess = self.shifted @ direction.shifts - level
        worst = self.error * np.abs(excess)
        matrix = self.basis.to_matrix(direction.state + worst @ self.effects)
        return Lagrangian(matrix, direction.share - level + worst @ self.shapes, np.sign(excess))

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """The Lagrangian at its worst: tr σ ≤ 1/(1 − η), and β is at an end of its range."""
        bounds = []
        for c, (level,) in zip(rows, multipliers, strict=True):
            matrix, gain, _ = self.lagrangian(c, level)
            from_state = max(np.linalg.eigvalsh(matrix)[-1] - level, 0.0) / (1 - self.error)
            from_background = (self.ends * gain).max(axis=0).sum()
            bounds.append(level + from_state + from_background + ROUNDING * abs(level))
        return np.array(bounds)
