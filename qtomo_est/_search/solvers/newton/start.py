"""Where Newton's method starts: inside the set, and at the goal's level if it has one."""

from dataclasses import replace

import numpy as np

from .objective import Objective, PathPoint

_ROOM = 1e-3  # the least μ for states that must travel to a new level, as a share of a cold one
_MAX_SHARE = 1 - 1e-9  # of an extreme state, which is on the boundary


def first_point(objective: Objective, warm: PathPoint | None) -> PathPoint:
    problem, goal, states = objective.problem, objective.goal, objective.states
    alpha = goal.first_alpha(problem)
    point = PathPoint(
        pair=np.array([states.center, states.center]),
        alpha=alpha,
        mu=alpha * goal.r / states.degree,  # the barrier's gap is then about the risk
        shots=float(goal.even_repeats(problem).sum()),
    )
    if warm is not None and warm.pair.shape == point.pair.shape:
        point = _rescaled(objective, warm, point.shots) or point
    if goal.level is not None:
        point = _at_level(objective, point, goal.level)
    return point


def _rescaled(objective: Objective, warm: PathPoint, shots: float) -> PathPoint | None:
    """A similar problem's point, for these shots. None if it lies outside this set."""
    goal = objective.goal
    mu = warm.mu
    if goal.level is not None:
        mu = max(mu, _ROOM * warm.alpha * goal.r / objective.states.degree)
    # The two states' difference goes as 1/√shots, if the set has room for that.
    fall = np.sqrt(warm.shots / shots)
    middle = warm.pair.mean(axis=0)
    for stretch in fall, 1.0:
        pair = middle + stretch * (warm.pair - middle)
        point = PathPoint(pair, alpha=warm.alpha * fall, mu=mu * fall, shots=shots)
        if objective.value(point) is not None:
            return point
    return None


def _at_level(objective: Objective, point: PathPoint, level: float) -> PathPoint:
    """Mix both states with an extreme one, until the mean of their values is the level."""
    x, y = point.pair
    both = objective.gx + objective.gy
    now = (objective.gx @ x + objective.gy @ y) / 2
    if objective.goal.functionals is not None:
        extreme = objective.states.maximiser(np.sign(level - now) * both)
    elif level > now:
        extreme = objective.problem.extremes.highest
    else:
        extreme = objective.problem.extremes.lowest
    reach = both @ extreme / 2 - now
    share = np.clip((level - now) / reach, 0, _MAX_SHARE) if reach else 0.0
    return replace(point, pair=point.pair + share * (extreme - point.pair))
