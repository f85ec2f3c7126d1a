"""The nearest positive matrix with the marginal I/d.

It is the positive part X of Z + Y ⊗ I, for the Y that minimises ‖X‖²/2 − tr Y/d. The gradient of
that is the error in the marginal, and Newton's method finds Y in a few eigendecompositions.
"""

from typing import NamedTuple

import numpy as np

from ...._kernel.sets.channels import lifted, marginal
from ...._types import Array
from ..simple import eigh, project_simplex

_MAX_STEPS = 50
_SETTLED = 1e-11  # the error in the marginal at which to stop
_MAX_RIDGE = 1e-2  # the Hessian is singular where X has a low rank
_SUFFICIENT = 1e-4  # the share of the predicted decrease that a step must achieve
_SHORTEST = 1e-6
_LEEWAY = 1e-14  # by which the objective may seem to rise, for a matrix of unit size


class Projected(NamedTuple):
    matrix: Array  # positive
    error: float  # the norm of what its marginal is off by


class _Clipped:
    """The positive part of a Hermitian matrix."""

    def __init__(self, values: Array, vectors: Array, operators: Array) -> None:
        self.values, self.vectors, self.operators = values, vectors, operators
        levels = operators.shape[1]
        kept = vectors[:, values > 0]
        self.matrix = (kept * values[values > 0]) @ kept.conj().T
        excess = marginal(self.matrix) - np.eye(levels) / levels
        self.gradient = np.tensordot(operators.conj(), excess).real
        self.error = float(np.linalg.norm(self.gradient))
        # The trace of Z + Y ⊗ I is d tr Y, up to a constant.
        self.objective = float(np.sum(values.clip(0) ** 2) / 2 - values.mean())

    def hessian(self) -> Array:
        """From the positive or the negative eigenvalues, whichever are fewer."""
        count, levels, _ = self.operators.shape
        if np.count_nonzero(self.values > 0) <= count / 2:
            return self._curvature(self.values)
        return np.asarray(levels * np.eye(count) - self._curvature(-self.values))

    def _curvature(self, values: Array) -> Array:
        count, levels, _ = self.operators.shape
        positive = values > 0
        own = values[positive]
        # The divided differences of max(λ, 0). A mixed pair stands for its mirror image too.
        weights = np.ones((count, len(own)))
        weights[~positive] = 2 * own / (own - values[~positive, None])
        columns = self.vectors[:, positive].reshape(levels, levels * len(own))
        moved = (self.operators @ columns).reshape(count, count, len(own))
        rows = (self.vectors.conj().T @ moved) * np.sqrt(weights)
        real = rows.reshape(count, count * len(own)).view(float)
        return np.asarray(real @ real.T)


def project(matrix: Array, operators: Array) -> Projected:
    """`operators` are an orthonormal basis of the Hermitian matrices on one factor."""
    values, vectors = eigh(matrix)
    shift = project_simplex(values)[-1] - values[-1]
    shifted = matrix + shift * np.eye(len(matrix))
    current = _Clipped(values + shift, vectors, operators)
    leeway = _LEEWAY * (1 + np.abs(values).max())
    for _ in range(_MAX_STEPS):
        if current.error <= _SETTLED:
            break
        ridge = min(current.error, _MAX_RIDGE) * np.eye(len(operators))
        move = -np.linalg.solve(current.hessian() + ridge, current.gradient)
        change = lifted(np.tensordot(move, operators, 1))
        decrease = _SUFFICIENT * float(move @ current.gradient)
        length = 1.0
        while length > _SHORTEST:
            trial = _Clipped(*eigh(shifted + length * change), operators)
            if trial.objective <= current.objective + length * decrease + leeway:
                break
            length /= 2
        else:
            break
        shifted, current = shifted + length * change, trial
    return Projected(current.matrix, current.error)
