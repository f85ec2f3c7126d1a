"""Stand-ins for the Hessian's inverse, for states too large to write that matrix down."""

import numpy as np

from ....._kernel.sets.simple import MatrixBasis
from ....._types import Array
from ....kets import KetForm
from ....sets.simple import dagger, eigh
from .direct import Cholesky
from .hessian import Hessian, Inverse
from .scaling import congruence

_WEAKLY_SEEN = 0.1  # a quantile of the coordinates' information


class _Eigenframe:
    """The eigenvectors of a cone's weight, in which its part of the Hessian is diagonal."""

    def __init__(self, basis: MatrixBasis, weight: Array) -> None:
        self.basis = basis
        self.values, self.vectors = eigh(weight)
        self.adjoint = dagger(self.vectors)

    def enter(self, coordinates: Array) -> Array:
        return np.asarray(self.adjoint @ self.basis.to_matrix(coordinates) @ self.vectors)

    def leave(self, matrix: Array) -> Array:
        return self.basis.to_vector(self.vectors @ matrix @ self.adjoint)


class _OneState:
    """For a move of one state by itself, which its outcomes and its cone both resist.

    The outcomes' part is nearly diagonal in the coordinates, and the cone's in its own frame.
    Each entry of the frame is shared between the two inverses by which part is the stiffer there.
    """

    def __init__(self, hessian: Hessian, on_outcomes: Array, weight: Array) -> None:
        self.frame = _Eigenframe(hessian.basis, weight)
        cone = np.outer(self.frame.values, self.frame.values)
        diagonal = hessian.map.gram_diagonal(on_outcomes**2)
        # A coordinate that no outcome sees is held by the cone alone.
        unseen = min(np.median(cone), np.quantile(diagonal[diagonal > 0], _WEAKLY_SEEN))
        self.diagonal = np.maximum(diagonal, unseen)
        typical = _harmonic_mean(self.diagonal)
        self.share = typical / (typical + cone)
        self.rest = cone / (typical + cone) ** 2

    def __call__(self, right: Array) -> Array:
        frame = self.frame
        entries = frame.enter(right)
        through_outcomes = frame.enter(frame.leave(self.share * entries) / self.diagonal)
        return frame.leave(self.share * through_outcomes + self.rest * entries)


class _BothStates:
    """For the same move of both states, which the outcomes hardly resist."""

    def __init__(self, hessian: Hessian) -> None:
        weights = hessian.scaling.weight
        self.frame = _Eigenframe(hessian.basis, weights.sum(axis=0))
        vectors = self.frame.vectors
        diagonals = (vectors.conj() * (weights @ vectors)).sum(axis=1).real
        cones = diagonals.T @ diagonals
        outcomes = hessian.map.gram_diagonal((hessian.on_p - hessian.on_q) ** 2)
        least = cones.min()
        self.diagonal = cones + _harmonic_mean(outcomes + least) - least

    def __call__(self, right: Array) -> Array:
        return self.frame.leave(self.frame.enter(right) / self.diagonal)


def _harmonic_mean(values: Array) -> float:
    return float(1 / np.mean(1 / values))


def spectral_inverse(hessian: Hessian) -> Inverse:
    """For settings that see most directions: the sum of the answers for three kinds of move."""
    of_x, of_y = hessian.scaling.weight
    alone_x = _OneState(hessian, hessian.on_p, of_x)
    alone_y = _OneState(hessian, hessian.on_q, of_y)
    together = _BothStates(hessian)

    def inverse(rows: Array) -> Array:
        on_x, on_y = np.split(rows, 2, axis=1)
        common = together(on_x + on_y)
        return np.hstack([common + alone_x(on_x) / 2, common + alone_y(on_y) / 2])

    return inverse


def woodbury_inverse(effects: KetForm, hessian: Hessian) -> Inverse:
    """For few outcomes with known effects. It is exact, but loses digits as the cones soften."""
    root = hessian.scaling.root
    yielding = root @ dagger(root)  # W⁻¹
    capacitance = np.eye(len(hessian.on_p))
    for matrix, factors in zip(yielding, (hessian.on_p, hessian.on_q), strict=True):
        overlaps = np.abs(congruence(dagger(effects.kets), matrix)) ** 2
        capacitance += congruence(factors[:, None] * effects.mixing, overlaps)
    cholesky = Cholesky(capacitance)

    def for_one(right: Array) -> Array:
        outcomes = cholesky.solve(hessian.to_outcomes(hessian.sandwiched(yielding, right)))
        return hessian.sandwiched(yielding, right - hessian.from_outcomes(outcomes))

    return lambda rows: np.array([for_one(right) for right in rows])
