"""Seshadri and Becker's algorithm: a line search on α around one convex program in (x, y)."""

import contextlib
from typing import Any

import numpy as np

from ..._errors import check_memory
from ..problem import Goal, Problem, Proposal
from .referee import Referee

_SMALL = 300  # coordinates, up to which memory is no concern
_BYTES_PER_PAIR = 2000  # of coordinates, in cvxpy's and Clarabel's matrices
_PROGRAM_TOL = 1e-12  # the weights come from the small difference of two states
_LOG_WEIGHTS = (-14, 7)  # ln(α / first α); α goes to 0 where the blocks are blind
_LOG_WEIGHT_TOL = 1e-6  # so small that the referee ends the search
_FAILED = 1e30  # times the weight, which turns the search towards smaller α
_LEAST_SHARE = 1e-30  # a multiplier may come out slightly negative


class _Stop(Exception):
    pass


def solve_program(program: Any) -> bool:
    """Whether Clarabel found a point. How good it is, the certificate decides."""
    import cvxpy as cp

    options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _PROGRAM_TOL)
    # The steps of `program.solve`, less its warning of an inaccurate point.
    with contextlib.suppress(cp.SolverError):
        data, chain, inverse = program.get_problem_data(cp.CLARABEL, solver_opts=options)
        found = chain.solve_via_data(program, data, warm_start=True, solver_opts=options)
        solution = chain.invert(found, inverse)
        if solution.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            program.unpack(solution)
            return True
    return False


class _PairProgram:
    """Maximise gx·x − gy·y − 2α H(x, y), with α = weight · first_alpha."""

    def __init__(self, problem: Problem, goal: Goal) -> None:
        import cvxpy as cp
        from scipy import sparse

        self.problem, self.goal = problem, goal
        self.first_alpha = goal.first_alpha(problem)
        # About half the risk, so that the objective is of order one.
        self.unit = self.first_alpha * goal.r
        self.x = cp.Variable(problem.states.size)
        self.y = cp.Variable(problem.states.size)
        self.weight = cp.Parameter(nonneg=True)

        scale = goal.r / goal.even_repeats(problem).sum()  # the distance of one repeat
        matrix = sparse.csr_array(problem.map.matrix)
        p = matrix @ self.x + problem.offset
        q = matrix @ self.y + problem.offset
        distances, constraints = problem.family.conic_distance(p, q, scale)
        constraints += problem.states.constraints(self.x)
        constraints += problem.states.constraints(self.y)
        total = (problem.repeats * scale / goal.r) @ distances  # H / r
        if goal.budget is not None:
            largest = cp.Variable()
            per_cost = goal.budget.total * scale / goal.r / goal.budget.cost
            self.spending = cp.multiply(per_cost, distances) <= largest
            constraints.append(self.spending)
            total += largest

        gx, gy = goal.sides(problem)
        if goal.level is not None:
            self.level = gx @ self.x + gy @ self.y == 2 * goal.level
            constraints.append(self.level)
        gain = (gx @ self.x - gy @ self.y) / self.unit
        self.program = cp.Problem(cp.Maximize(gain - 2 * self.weight * total), constraints)

    def propose(self) -> Proposal:
        """From the last solution, whose multipliers give the budget's shares and the tilt."""
        problem, budget = self.problem, self.goal.budget
        x = problem.states.repair(self.x.value)
        y = problem.states.repair(self.y.value)
        repeats = problem.repeats
        if budget is not None:
            shares = self.spending.dual_value.clip(_LEAST_SHARE)
            repeats = repeats + budget.total * shares / (shares.sum() * budget.cost)
        return Proposal(
            ratio=problem.family.ratio(problem.parameters(x), problem.parameters(y)),
            alpha=self.first_alpha * self.weight.value,
            x=x,
            y=y,
            repeats=repeats,
            tilt=0.0 if self.goal.level is None else -self.unit * float(self.level.dual_value),
        )


def run(problem: Problem, goal: Goal, referee: Referee, warm: Any = None) -> None:
    from scipy.optimize import minimize_scalar

    if problem.states.size > _SMALL:
        check_memory(
            "This problem, for solver='cvxpy',",
            _BYTES_PER_PAIR * problem.states.size**2,
            "Use solver='auto'.",
        )
    pair = _PairProgram(problem, goal)

    def saddle_value(log_weight: float) -> float:
        pair.weight.value = np.exp(log_weight)
        if not solve_program(pair.program):
            return _FAILED * pair.weight.value
        if referee(pair.propose):
            raise _Stop
        return float(2 * pair.weight.value + pair.program.value)

    with contextlib.suppress(_Stop):
        minimize_scalar(
            saddle_value, bounds=_LOG_WEIGHTS, method="bounded", options={"xatol": _LOG_WEIGHT_TOL}
        )
