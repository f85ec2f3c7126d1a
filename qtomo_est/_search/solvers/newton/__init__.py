"""Newton's method: primal-dual where that applies, else with a barrier."""

from dataclasses import replace

from ...._errors import check_memory
from ...._types import Array
from ...problem import Goal, Problem
from ...sets.simple import BarrierSet
from .. import admm
from ..least_squares import sees_everything
from ..referee import Referee
from . import barrier, primal_dual
from .objective import PathPoint

_SMALL_SIZE = 300  # coordinates of the state
_SMALL_COST = 2e9  # operations in a step
_ITERATIVE_SIZE = 256  # from here on conjugate gradients win, if the settings suit them
_MATRICES = 24  # of the state's size squared, that a step holds at once


def step_cost(problem: Problem) -> float:
    """Roughly the floating-point operations of one step."""
    states = problem.states
    assert isinstance(states, BarrierSet)
    factorisation = 16 / 3 * states.size**3
    return factorisation + 3 * problem.map.gram_cost + 2 * states.hessian_cost


def is_small(problem: Problem) -> bool:
    """Whether factorising the whole Hessian at every step is quicker than ADMM."""
    return problem.states.size <= _SMALL_SIZE or step_cost(problem) <= _SMALL_COST


def with_states(warm: object, pair: Array) -> PathPoint | None:
    return replace(warm, pair=pair) if isinstance(warm, PathPoint) else None


def run(problem: Problem, goal: Goal, referee: Referee, warm: object = None) -> None:
    start = warm if isinstance(warm, PathPoint) else None
    if not primal_dual.handles(problem, goal):
        _check_size(problem, goal)
        barrier.run(problem, goal, referee, start)
        return
    small = is_small(problem)
    iterative = problem.states.size >= _ITERATIVE_SIZE and sees_everything(problem)
    primal_dual.run(problem, goal, referee, start, direct=small and not iterative)
    if referee.finished:
        return
    # These take more steps, but do not break down.
    if small:
        barrier.run(problem, goal, referee, start)
    else:
        admm.run(problem, goal, referee)


def _check_size(problem: Problem, goal: Goal) -> None:
    size = problem.states.size
    numbers = _MATRICES * size**2
    if goal.budget is not None:
        numbers += 2 * size * len(problem.repeats)  # the shares' derivatives
    check_memory(
        "This problem, for solver='newton',", 8 * numbers, "Use solver='auto', or fewer qubits."
    )
