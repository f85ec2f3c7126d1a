"""The table of solvers, and what a solution says about its solver."""

from typing import get_args

import numpy as np
import pytest

from qtomo_est import QtomoWarning
from qtomo_est._kernel.maps import MatrixMap
from qtomo_est._search import families
from qtomo_est._search.problem import Goal, Problem
from qtomo_est._search.sets.simple import SimplexSet
from qtomo_est._search.solve import SOLVERS, Effort, Shortfall, SolverName, solve


def test_the_type_names_every_solver():
    assert get_args(SolverName) == SOLVERS


# The solver for spin blocks takes no other set, and is tested with its route.
@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "blocks"])
def test_every_solver_finds_the_risk_of_a_coin(name):
    coin = Problem(
        states=SimplexSet(2),
        functional=np.array([0.0, 1.0]),
        map=MatrixMap(np.eye(2)),
        family=families.DiscreteFamily([2]),
        repeats=np.array([100.0]),
    )
    solution = solve(coin, Goal(3.0), Effort(name))
    assert solution.risk == pytest.approx(np.sqrt(1 - np.exp(-2 * 3 / 100)) / 2, rel=1e-3)
    assert solution.first_order == (name == "admm")


def test_only_a_missed_tolerance_warns():
    Shortfall(1e-3, "converged", 1e-3).warn()
    with pytest.warns(QtomoWarning, match="reached max_iter .* up to 5.00% wider"):
        Shortfall(0.05, "max_iter", 1e-3).warn()
    with pytest.warns(QtomoWarning, match="stopped improving .* may be wider"):
        Shortfall(np.inf, "stalled", 1e-3).warn()
