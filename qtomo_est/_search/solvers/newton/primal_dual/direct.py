"""The Hessian's inverse for small states, from the whole matrix."""

import numpy as np

from ....._types import Array
from ....sets.simple import Spectraplex
from .hessian import Hessian, Inverse

_BLOCK = 32  # rows; small enough to invert quickly, and large enough for few products


class Cholesky:
    """numpy has no triangular solve, and importing scipy's takes longer than most problems."""

    def __init__(self, matrix: Array) -> None:
        """Reads the upper triangle. Raises LinAlgError unless that is positive definite."""
        self.factor = np.linalg.cholesky(matrix.T)  # LAPACK's order, which saves a slow copy
        blocks = [slice(start, start + _BLOCK) for start in range(0, len(matrix), _BLOCK)]
        self.steps = [(rows, np.linalg.inv(self.factor[rows, rows])) for rows in blocks]

    def solve(self, right: Array) -> Array:
        """For a vector, or for each row."""
        found = right.T.copy()
        for rows, inverse in self.steps:
            known = self.factor[rows, : rows.start] @ found[: rows.start]
            found[rows] = inverse @ (found[rows] - known)
        for rows, inverse in reversed(self.steps):
            known = self.factor[rows.stop :, rows].T @ found[rows.stop :]
            found[rows] = inverse.T @ (found[rows] - known)
        return found.T


def direct_inverse(states: Spectraplex, hessian: Hessian) -> Inverse:
    gram, size = hessian.map.gram, hessian.basis.size
    of_x, of_y = hessian.scaling.weight
    matrix = np.zeros((2 * size, 2 * size))
    np.add(gram(hessian.on_p**2), states.sandwich(of_x), out=matrix[:size, :size])
    np.add(gram(hessian.on_q**2), states.sandwich(of_y), out=matrix[size:, size:])
    matrix[:size, size:] = gram(-hessian.on_p * hessian.on_q)
    return Cholesky(matrix).solve
