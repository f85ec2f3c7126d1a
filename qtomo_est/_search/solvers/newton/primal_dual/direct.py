"""The Hessian's inverse for small states, from the whole matrix."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....._kernel.sets.simple import MatrixBasis
from ....._types import Array
from .hessian import Hessian, Inverse

_BLOCK = 32  # rows; small enough to invert quickly, and large enough for few products

Sandwich = Callable[[Array], Array]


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


def direct_inverse(sandwich: Sandwich, hessian: Hessian) -> Inverse:
    gram, size = hessian.map.gram, hessian.basis.size
    of_x, of_y = hessian.scaling.weight
    matrix = np.zeros((2 * size, 2 * size))
    np.add(gram(hessian.on_p**2), sandwich(of_x), out=matrix[:size, :size])
    np.add(gram(hessian.on_q**2), sandwich(of_y), out=matrix[size:, size:])
    matrix[:size, size:] = gram(-hessian.on_p * hessian.on_q)
    return Cholesky(matrix).solve


def sandwich_in(basis: MatrixBasis) -> Sandwich:
    """What takes W to the matrix tr(B_i W B_j W). A basis may know a quicker way than this one."""
    own: Sandwich | None = getattr(basis, "sandwich", None)
    return own or partial(_sandwich, np.ascontiguousarray(basis.to_matrix(np.eye(basis.size))))


def _sandwich(elements: Array, weight: Array) -> Array:
    size, dimension, _ = elements.shape
    products = weight @ (elements.reshape(-1, dimension) @ weight).reshape(elements.shape)
    left, right = (stack.reshape(size, -1).view(float) for stack in (elements, products))
    return np.asarray(left @ right.T)
