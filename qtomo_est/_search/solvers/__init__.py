"""Solvers, which only propose. A new one is a module with a `run`, and an entry in the table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._types import Array
from ..problem import Goal, Problem
from ..sets.blocks import BlockSet
from ..sets.simple import BarrierSet, StateSet
from . import admm, blocks, conic, newton
from .referee import Referee


@dataclass(frozen=True, eq=False)
class Solver:
    name: str
    # Reports each step to the referee. The last argument is an earlier proposal's `warm`, or None.
    run: Callable[[Problem, Goal, Referee, Any], None]
    sets: type = BarrierSet  # of states, that it can handle
    first_order: bool = False
    # Whether asking for it means the published algorithm: no guide, and no digits beyond `tol`.
    reference: bool = False
    # Moves a `warm` to a pair of states, if the solver can start from any.
    with_states: Callable[[Any, Array], Any] | None = None


_NEWTON = Solver("newton", newton.run, with_states=newton.with_states)
_ADMM = Solver("admm", admm.run, first_order=True)
_CVXPY = Solver("cvxpy", conic.run, sets=StateSet, reference=True)
_BLOCKS = Solver("blocks", blocks.run, sets=BlockSet)
SOLVER_TABLE = {solver.name: solver for solver in (_NEWTON, _ADMM, _CVXPY, _BLOCKS)}


def choose_solver(problem: Problem, goal: Goal | None = None) -> Solver:
    """Without a goal, the one that suits them all."""
    if isinstance(problem.states, BlockSet):
        return _BLOCKS
    if not isinstance(problem.states, BarrierSet):
        return _CVXPY
    if not admm.handles(problem):
        return _NEWTON
    if newton.is_small(problem) or (
        goal is not None and newton.primal_dual.beats_admm(problem, goal)
    ):
        return _NEWTON
    return _ADMM
