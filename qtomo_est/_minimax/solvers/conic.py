"""Seshadri and Becker's algorithm: a line search on α around one convex program in (x, y)."""

import contextlib
import warnings
from typing import Any

import numpy as np

from ..._errors import check_memory
from ..problem import Goal, Problem, Proposal
from . import Referee


class _Stop(Exception):
    pass


def solve_program(program: Any) -> bool:
    """Whether Clarabel found a point. How good it is, the certificate decides."""
    import cvxpy as cp

    with warnings.catch_warnings(), contextlib.suppress(cp.SolverError):
        warnings.simplefilter("ignore")
        program.solve(solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
        return program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return False


def run(problem: Problem, goal: Goal, referee: Referee, warm: Any = None) -> None:
    import cvxpy as cp
    from scipy import sparse
    from scipy.optimize import minimize_scalar

    states, family = problem.states, problem.family
    check_memory(
        "This problem, for solver='cvxpy',",
        2000 * states.size**2 * (states.size > 300),
        "Use solver='auto'.",
    )
    gx, gy = goal.sides(problem)
    first = goal.first_alpha(problem)
    unit = first * goal.r  # about half the risk, so that the objective is of order one
    scale = goal.r / goal.even_repeats(problem).sum()
    matrix = sparse.csr_array(problem.map.matrix)

    x, y, weight = cp.Variable(states.size), cp.Variable(states.size), cp.Parameter(nonneg=True)
    distances, constraints = family.conic_distance(
        matrix @ x + problem.offset, matrix @ y + problem.offset, scale
    )
    constraints += states.constraints(x) + states.constraints(y)
    total = (problem.repeats * scale / goal.r) @ distances
    if goal.budget is not None:
        largest = cp.Variable()
        per_cost = goal.budget.total * scale / goal.r / goal.budget.cost
        spending = cp.multiply(per_cost, distances) <= largest
        constraints.append(spending)
        total += largest
    if goal.level is not None:
        level = gx @ x + gy @ y == 2 * goal.level
        constraints.append(level)
    program = cp.Problem(cp.Maximize((gx @ x - gy @ y) / unit - 2 * weight * total), constraints)

    def saddle_value(log_weight: float) -> float:
        weight.value = np.exp(log_weight)
        if not solve_program(program):
            return 1e30 * weight.value
        sx, sy = states.repair(x.value), states.repair(y.value)
        repeats = problem.repeats
        if goal.budget is not None:
            shares = spending.dual_value.clip(1e-30)
            repeats = repeats + goal.budget.total * shares / (shares.sum() * goal.budget.cost)
        tilt = 0.0 if goal.level is None else -unit * float(level.dual_value)
        ratio = family.ratio(problem.parameters(sx), problem.parameters(sy))
        if referee(lambda: Proposal(ratio, first * weight.value, sx, sy, repeats, tilt)):
            raise _Stop
        return float(2 * weight.value + program.value)

    with contextlib.suppress(_Stop):
        minimize_scalar(saddle_value, bounds=(-14, 7), method="bounded", options={"xatol": 1e-6})
