"""The matrix of a Newton step, and the constraints that border it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....._kernel.maps import LinearMap
from ....._kernel.sets.simple import MatrixBasis
from ....._types import Array
from .scaling import Scaling

# The Hessian's inverse, or a positive definite stand-in, applied to each row.
Inverse = Callable[[Array], Array]

_EXACT = 1e-7  # of the right side: such a residual is not worth another look
_MAX_ITERATIONS = 60  # a good preconditioner needs about ten


@dataclass(frozen=True, eq=False)
class Hessian:
    """The form ‖on_p·dp − on_q·dq‖² + tr(dX W dX W) for each state, on x and y end to end."""

    map: LinearMap
    basis: MatrixBasis
    on_p: Array
    on_q: Array
    scaling: Scaling

    def to_outcomes(self, move: Array) -> Array:
        dx, dy = move.reshape(2, -1)
        return self.on_p * self.map.apply(dx) - self.on_q * self.map.apply(dy)

    def from_outcomes(self, outcomes: Array) -> Array:
        """The adjoint of `to_outcomes`."""
        adjoint = self.map.adjoint
        return np.concatenate([adjoint(self.on_p * outcomes), -adjoint(self.on_q * outcomes)])

    def sandwiched(self, by: Array, move: Array) -> Array:
        return self.basis.to_vector(by @ self.basis.to_matrix(move.reshape(2, -1)) @ by).ravel()

    def times(self, move: Array) -> Array:
        from_cones = self.sandwiched(self.scaling.weight, move)
        return self.from_outcomes(self.to_outcomes(move)) + from_cones


class Answer(NamedTuple):
    move: Array
    multipliers: Array
    residual: Array  # of the Hessian's rows; the border's are always met


class Accuracy(NamedTuple):
    """What conjugate gradients may leave."""

    form: float  # of the Hessian's form, in the error of the move
    allows: Callable[[Array], bool] = lambda residual: True  # asked once the form is that small


class Bordered:
    """The system [[Hessian, borderᵀ], [border, −C]], where C is zero but for its first entry."""

    def __init__(
        self, hessian: Hessian, inverse: Inverse, border: Array, corner: float, first: Array
    ) -> None:
        """`first` is the first right side, which shares the border's pass through the inverse."""
        self.hessian, self.inverse, self.border = hessian, inverse, border
        solved = inverse(np.vstack([first, border]))
        self.first, self.first_free, self.responses = first, solved[0], solved[1:]
        self.schur = border @ self.responses.T
        self.schur[0, 0] += corner

    def at_once(self, right: Array, missing: Array) -> Answer:
        """As if the inverse were exact."""
        free = self.first_free if right is self.first else self.inverse(right[None])[0]
        multipliers = np.linalg.solve(self.schur, self.border @ free - missing)
        return Answer(free - multipliers @ self.responses, multipliers, np.zeros_like(right))

    def iteratively(self, right: Array, missing: Array, accuracy: Accuracy) -> Answer:
        """Conjugate gradients within the border.

        A library's version can neither keep to the border nor stop on these measures.
        """
        move, multipliers, _ = self.at_once(right, missing)
        residual = right - self.hessian.times(move) - multipliers @ self.border
        if np.linalg.norm(residual) <= _EXACT * np.linalg.norm(right):
            return Answer(move, multipliers, residual)
        nothing = np.zeros_like(missing)
        direction, of_multipliers, last_size = np.zeros_like(move), nothing, 1.0
        for _ in range(_MAX_ITERATIONS):
            guess = self.at_once(residual, nothing)
            # The equalities' multipliers can take their part of the residual for nothing.
            absorbed = np.append(0.0, guess.multipliers[1:])
            multipliers = multipliers + absorbed
            residual = residual - absorbed @ self.border
            size = residual @ guess.move
            if size <= accuracy.form and accuracy.allows(residual):
                break
            direction = guess.move + size / last_size * direction
            of_multipliers = guess.multipliers - absorbed + size / last_size * of_multipliers
            image = self.hessian.times(direction) + of_multipliers @ self.border
            length = size / (direction @ image)
            move = move + length * direction
            multipliers = multipliers + length * of_multipliers
            residual = residual - length * image
            last_size = size
        if size > accuracy.form:
            raise np.linalg.LinAlgError("the preconditioner does not suit this problem")
        return Answer(move, multipliers, residual)
