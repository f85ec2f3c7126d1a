"""Nesterov and Todd's scaling, in which a state and its dual are the same diagonal matrix."""

import numpy as np

from ....._types import Array
from ....sets.simple import dagger, eigh


def congruence(by: Array, matrices: Array) -> Array:
    return np.asarray(by @ matrices @ dagger(by))


class Scaling:
    """R with R⁻¹ X R⁻† = R† Z R = diag(values), for both states at once."""

    def __init__(self, states: Array, duals: Array) -> None:
        """Raises LinAlgError if rounding has taken any of them out of the cone."""
        factor = np.linalg.cholesky(states)
        squares, vectors = eigh(dagger(factor) @ duals @ factor)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("a dual is not positive")
        self.values = np.sqrt(squares)
        self.root = factor @ vectors / np.sqrt(self.values)[:, None, :]
        self.inverse_root = dagger(self.root) @ duals / self.values[:, :, None]
        # The cone adds W·dX·W to the Hessian, with W X W = Z.
        self.weight = dagger(self.inverse_root) @ self.inverse_root
        self.diagonal = self.values[:, :, None] * np.eye(states.shape[-1])

    def scaled_state(self, move: Array) -> Array:
        return congruence(self.inverse_root, move)

    def plain_dual(self, scaled: Array) -> Array:
        return congruence(dagger(self.inverse_root), scaled)

    def centring(self, mu: float, state_move: Array, dual_move: Array) -> Array:
        """What the two scaled moves must add up to, for a product of μ less that of these."""
        product = state_move @ dual_move
        wanted = 2 * mu * np.eye(product.shape[-1]) - product - dagger(product)
        return np.asarray(wanted / (self.values[:, :, None] + self.values[:, None, :]))

    def steepness(self, scaled_moves: Array) -> Array:
        """For each matrix, one over the length at which its move meets the boundary."""
        whitener = self.values**-0.5
        whitened = scaled_moves * (whitener[:, :, None] * whitener[:, None, :])
        return -np.linalg.eigvalsh(whitened)[..., 0]
