"""One affine estimator, whose width is set by the two states that are hardest to tell apart."""

import numpy as np

from ..._kernel.ledger import Ledger
from ..._kernel.rules.affine import Affine, AffineProof
from ..._kernel.rules.base import Question
from ..._kernel.sides import Sides
from ..problem import Goal, Problem
from ..routes import Posed
from ..solve import Effort, Solution, solve
from .base import Method, Solved, Task


class Minimax(Method):
    name = "minimax"
    has_fixed_width = True
    drift = AffineProof.drift

    def solve(self, task: Task) -> Solved:
        goal = self.goal(task.posed, task.epsilon, None)
        solution = solve(task.problem, goal, task.effort, task.start)
        return Solved(affine_proof(solution), solution, solution, task.effort)

    def goal(self, posed: Posed, epsilon: float, expected: float | None) -> Goal:
        return Goal(-np.log(epsilon))


def affine_proof(solution: Solution) -> AffineProof:
    rung = solution.certificate.rung
    return AffineProof(solution.proposal.weights, rung.alpha, rung.lower, rung.upper)


def affine_rule(
    problem: Problem, sides: Sides, ledger: Ledger, effort: Effort
) -> tuple[Affine, Solution]:
    """For a problem that no route has compiled."""
    epsilon = sides.spend(Ledger("", ledger.left), "a limit")
    solution = solve(problem, Goal(-np.log(epsilon)), effort)
    question = Question(model=problem, bounds=problem.bounds, sides=sides)
    rule = affine_proof(solution).certify(question, ledger)
    assert isinstance(rule, Affine)
    return rule, solution


def optimality_factor(epsilon: float) -> float | None:
    """The paper's ϑ(ε): no estimator at all has a risk below the optimal certificate's over ϑ.

    The theorem holds only for ε < 1/4.
    """
    if epsilon >= 0.25:
        return None
    return float(2 + np.log(64) / np.log(0.25 / epsilon))
