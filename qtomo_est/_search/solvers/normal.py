"""The normal equations of a linear map."""

import numpy as np

from ..._kernel.maps import LinearMap
from ..._types import Array


def solve_normal(
    linear: LinearMap,
    w: Array,
    shift: float,
    diagonal: Array,
    right: Array,
    guess: Array,
    tol: float,
) -> Array:
    """Solve (Aᵀ diag(w) A + shift) x = right, by conjugate gradients unless it is diagonal.

    `diagonal` is that matrix's, and `tol` the reduction of the residual from `guess`.
    """
    if linear.orthogonal:
        return right / diagonal
    return conjugate_gradients(linear, w, shift, diagonal, right, guess, tol)


def conjugate_gradients(
    linear: LinearMap,
    w: Array,
    shift: float,
    diagonal: Array,
    right: Array,
    guess: Array,
    tol: float,
) -> Array:
    """The same for any w, also one that varies within a block."""
    from scipy.sparse.linalg import LinearOperator, cg

    def product(x: Array) -> Array:
        return linear.adjoint(w * linear.apply(x)) + shift * x

    shape = (len(right), len(right))
    step, _ = cg(
        LinearOperator(shape, product, dtype=float),
        right - product(guess),
        M=LinearOperator(shape, lambda x: x / diagonal, dtype=float),
        rtol=tol,
        maxiter=200 if tol >= 1e-4 else 3000,
    )
    return np.asarray(guess + step)
