"""The certificate against its defining inequality, for weights that no solver chose."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from search.examples import mixed_problem, seeds

from qtomo_est._search.problem import Goal
from qtomo_est._search.solve import Effort, solve
from qtomo_est._search.solvers.bounds import bound_at, lower_bound


def log_moment(problem, ratio, p):
    parts = [np.log(p[:3] @ np.exp(ratio[:3])), np.log(p[3:5] @ np.exp(ratio[3:5]))]
    parts += [p[5:7] @ np.expm1(ratio[5:7]), p[7:] @ ratio[7:] + ratio[7:] @ ratio[7:] / 2]
    return problem.repeats @ parts


@given(seeds, st.floats(1e-3, 5), st.floats(1e-4, 1))
def test_moment_bound_holds_for_any_weights_and_any_tangent_point(seed, size, alpha):
    rng = np.random.default_rng(seed)
    problem, ratio = mixed_problem(rng), size * rng.normal(size=9)
    bound = bound_at(problem, problem.functional, ratio, alpha, rng.random(4))
    for x in [*np.eye(4), *rng.dirichlet(np.ones(4), 20)]:
        assert (
            problem.functional @ x + alpha * log_moment(problem, ratio, problem.parameters(x))
            <= bound
        )


@given(seeds)
def test_allowance_covers_the_worst_law_within_the_variation(seed):
    rng = np.random.default_rng(seed)
    problem, ratio = mixed_problem(rng, np.array([0.1, 0, 0, 0])), rng.normal(size=9)
    x = rng.dirichlet(np.ones(4))
    bound = bound_at(problem, 0 * x, ratio, 1.0, x)
    for vertex in problem.map.matrix.T.copy():
        moved = min(0.1, vertex[ratio[:3].argmin()])
        vertex[ratio[:3].argmin()] -= moved
        vertex[ratio[:3].argmax()] += moved
        assert log_moment(problem, ratio, vertex) <= bound


@given(seeds)
def test_no_pair_of_states_bounds_the_risk_above_a_certificate(seed):
    rng = np.random.default_rng(seed)
    problem, goal = mixed_problem(rng), Goal(3.0)
    solution = solve(problem, goal, Effort())
    assert solution.gap < 1e-4
    for x, y in rng.dirichlet(np.full(4, 0.3), (20, 2)):
        assert lower_bound(problem, goal, x, y) <= solution.risk


def test_weights_that_are_not_finite_certify_nothing():
    problem = mixed_problem(np.random.default_rng(0))
    assert bound_at(problem, problem.functional, np.full(9, np.nan), 1.0, np.ones(4)) == np.inf
