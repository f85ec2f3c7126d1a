"""Newton's objective against finite differences."""

import numpy as np
import pytest
from search.examples import differences, mixed_problem

from qtomo_est._search.problem import Budget, Goal
from qtomo_est._search.solvers.newton.objective import Objective, PathPoint


@pytest.mark.parametrize("budget", [None, Budget(30.0, np.array([1.0, 2, 3, 4]))])
def test_newton_derivatives(budget):
    rng = np.random.default_rng(1)
    objective = Objective(mixed_problem(rng), Goal(3.0, budget=budget))
    pair = np.array([[0.2, 0.3, 0.1, 0.4], [0.22, 0.27, 0.12, 0.39]])
    # Directions that keep both traces, which is all that the method moves along.
    moves = np.kron(np.eye(2), np.eye(4)[:3] - np.eye(4)[3])

    def at(z):
        point = PathPoint(pair + (z @ moves).reshape(2, 4), 0.05, 1e-3, 1.0)
        value = objective.value(point)
        return value.total, objective.expand(point, value, value.shares)

    expansion = at(np.zeros(6))[1]
    assert moves @ expansion.gradient == pytest.approx(
        differences(lambda z: at(z)[0], np.zeros(6)), abs=1e-6
    )
    curvature = differences(lambda z: moves @ at(z)[1].gradient, np.zeros(6))
    assert moves @ expansion.hessian @ moves.T == pytest.approx(curvature, rel=2e-3, abs=2e-3)
