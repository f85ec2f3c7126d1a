"""What ADMM carries from one epoch to the next, and where it starts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ...problem import Goal, Problem
from ..least_squares import least_squares_guess

_FIRMER = 30  # the two soft penalties, over their curvature; tuned on the benchmarks


class Variables(NamedTuple):
    """The parts of a packed vector, in which they lie end to end."""

    x: Array
    y: Array
    mean: Array  # (p + q)/2, where p and q are the outcomes' probabilities in x and y
    half: Array  # (p − q)/2

    def packed(self) -> Array:
        return np.concatenate(self)


def unpack(vector: Array, problem: Problem) -> Variables:
    """Views of the parts."""
    size = problem.states.size
    middle = 2 * size + problem.family.size
    return Variables(
        x=vector[:size],
        y=vector[size : 2 * size],
        mean=vector[2 * size : middle],
        half=vector[middle:],
    )


class Penalties(NamedTuple):
    state: float  # for both x and y
    mean: float
    half: float


@dataclass(frozen=True, eq=False)
class Iterate:
    primal: Array  # packed `Variables`
    dual: Array  # likewise
    alpha: float
    repeats: Array
    penalties: Penalties


def first_iterate(problem: Problem, goal: Goal, warm: Iterate | None) -> Iterate:
    repeats = goal.even_repeats(problem)
    center = problem.states.center if goal.level is None else problem.state_with(goal.level)
    mean = problem.parameters(center)
    primal = Variables(x=center, y=center, mean=mean, half=np.zeros_like(mean)).packed()
    if warm is not None and warm.primal.shape == primal.shape:
        return _rescaled(warm, repeats)

    # Each penalty starts from the objective's curvature in its part.
    alpha = least_squares_guess(problem, goal).alpha
    in_half = 2 * alpha * repeats.mean()
    in_mean = in_half * 2 * goal.r / repeats.sum()
    in_state = alpha * goal.r / np.linalg.norm(problem.states.center) ** 2
    penalties = Penalties(state=float(_FIRMER * in_state), mean=_FIRMER * in_mean, half=in_half)
    return Iterate(primal, np.zeros_like(primal), alpha, repeats, penalties)


def _rescaled(warm: Iterate, repeats: Array) -> Iterate:
    """A similar problem's iterate, for these repeats. α goes as 1/√repeats."""
    fall = np.sqrt(warm.repeats.sum() / repeats.sum())
    penalties = Penalties(
        state=warm.penalties.state * fall,
        mean=warm.penalties.mean * fall,
        half=warm.penalties.half * (1 / fall),
    )
    return replace(warm, alpha=warm.alpha * fall, repeats=repeats, penalties=penalties)
