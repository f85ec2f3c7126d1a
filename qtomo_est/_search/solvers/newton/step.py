"""One Newton step: its direction, and how far to go along it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._types import Array
from .objective import Equalities, Evaluation, Expansion, Objective, PathPoint

_RIDGE = 1e-15  # on a unit diagonal, so that rounding cannot leave the system singular
_LEEWAY = 1e-14  # the share of its value by which the objective may seem to rise
_SUFFICIENT = 0.1  # the share of the predicted decrease that a step must achieve (Armijo)
_SHORTEN = 0.6
_SHORTEST = 1e-9  # a step that must be shorter has met rounding, not curvature


class NewtonDirection(NamedTuple):
    move: Array  # of x and y, end to end
    multipliers: Array  # of the equalities
    decrement: float  # move·Hessian·move, twice the decrease that is predicted
    response: float  # how fast 2αH falls with ln α, through H


class Landing(NamedTuple):
    point: PathPoint
    value: Evaluation
    length: float  # as a share of the direction; 0 if nothing was gained


def newton_direction(
    point: PathPoint, expansion: Expansion, equalities: Equalities
) -> NewtonDirection:
    """Raises LinAlgError where rounding leaves no direction to go in."""
    hessian, rows = expansion.hessian, equalities.rows
    size, count = len(hessian), len(rows)
    if not hessian.diagonal().min() > 0:
        raise np.linalg.LinAlgError("rounding has spoiled the Hessian")

    # The system [[Hessian, rowsᵀ], [rows, 0]], scaled to a unit diagonal and rows of unit norm.
    scale = 1 / np.sqrt(hessian.diagonal())
    norms = np.linalg.norm(rows * scale, axis=1)
    system = np.zeros((size + count, size + count))
    np.multiply(hessian, scale, out=system[:size, :size])
    system[:size] *= scale[:, None]
    system[size:, :size] = rows * scale / norms[:, None]
    system[:size, size:] = system[size:, :size].T
    system[range(size), range(size)] += _RIDGE

    # One factorisation gives the step, and how the minimum moves with ln α.
    missing = equalities.right - rows @ point.pair.ravel()
    descent = np.append(-expansion.gradient * scale, missing / norms)
    of_penalty = np.append(expansion.penalty_gradient * scale, np.zeros(count))
    step, shift = np.linalg.solve(system, np.transpose([descent, of_penalty])).T

    move = step[:size] * scale
    decrement = float(move @ hessian @ move)
    if not np.isfinite(decrement):
        raise np.linalg.LinAlgError("the step has overflowed")
    return NewtonDirection(
        move=move,
        multipliers=step[size:] / norms,
        decrement=decrement,
        response=float(shift @ of_penalty),
    )


def backtrack(
    objective: Objective,
    point: PathPoint,
    value: Evaluation,
    direction: NewtonDirection,
    equalities: Equalities,
) -> Landing:
    # The equalities' drift is rounding error, but its price must not block the search.
    leeway = abs(direction.multipliers @ (equalities.rows @ direction.move))
    allowed = value.total + leeway + _LEEWAY * abs(value.total)
    move = direction.move.reshape(point.pair.shape)
    length = 1.0
    while length > _SHORTEST:
        trial = replace(point, pair=point.pair + length * move)
        reached = objective.value(trial)
        wanted = allowed - _SUFFICIENT * length * direction.decrement
        if reached is not None and reached.total <= wanted:
            return Landing(trial, reached, length)
        length *= _SHORTEN
    return Landing(point, value, length=0.0)
