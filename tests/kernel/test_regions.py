import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy import special, stats

from qtomo_est._kernel.ball import Ball, Tangency
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.maps import MatrixMap
from qtomo_est._kernel.tails.ball import ball_threshold
from qtomo_est._kernel.tails.deviance import deviance_threshold
from qtomo_est._search.families import DiscreteFamily
from qtomo_est._search.nonlinear.inside import InnerBall, _Path, _SoftMaximum, hedged_fit, lowest
from qtomo_est._search.problem import Problem
from qtomo_est._search.sets.simple import SimplexSet


@pytest.mark.parametrize(("size", "trials"), [(2, 60), (3, 9)])
def test_the_threshold_covers_by_enumeration(size, trials):
    heads = itertools.product(range(trials + 1), repeat=size - 1)
    tallies = np.array([(*h, trials - sum(h)) for h in heads if sum(h) <= trials], dtype=float)
    thresholds = np.array(
        [ball_threshold(DiscreteFamily([size]), t, Ledger("", 0.2)) for t in tallies]
    )
    misses = []
    for law in np.random.default_rng(0).dirichlet(np.full(size, 0.5), 300):
        deviances = 2 * special.rel_entr(tallies, trials * law).sum(axis=1)
        misses.append(stats.multinomial.pmf(tallies, trials, law) @ (deviances > thresholds))
    assert 0.01 < max(misses) <= 0.2


def test_with_many_counts_the_threshold_is_near_the_chi_square_quantile():
    threshold = ball_threshold(DiscreteFamily([4] * 9), np.full(36, 1e6), Ledger("", 0.05))
    assert stats.chi2.isf(0.05, 27) < threshold < 1.2 * stats.chi2.isf(0.05, 27)
    assert threshold < 0.6 * deviance_threshold(27, 0.05)


def simplex_ball():
    kernel = np.random.default_rng(1).dirichlet(np.ones(5), 4).T
    tally = np.array([30.0, 0, 11, 50, 9])
    problem = Problem(
        states=SimplexSet(4),
        functional=np.zeros(4),
        map=MatrixMap(kernel),
        family=DiscreteFamily([5]),
        repeats=np.array([100.0]),
    )
    inside = hedged_fit(problem, tally, 0.1)
    return InnerBall(problem, tally, Ball(problem, tally, 0).deviance(inside) + 6, inside)


def test_the_certified_least_value_against_a_conic_program():
    ball, form = simplex_ball(), np.array([0.3, -1, 0.5, 0])
    x, seen = cp.Variable(4, nonneg=True), ball.tally > 0
    logs = np.log((ball.tally / ball.model.family.spread(ball.model.repeats))[seen]) - cp.log(
        ball.model.map.matrix[seen] @ x
    )
    within = [cp.sum(x) == 1, 2 * ball.tally[seen] @ logs <= ball.threshold]
    least = cp.Problem(cp.Minimize(form @ x), within).solve(solver=cp.CLARABEL)
    found = lowest(ball, lambda _: form)
    assert (
        least - 1e-3
        < ball.test_at(found.x).least(form, Tangency(found.x, found.alpha, np.zeros(0)))
        <= least + 1e-7
    )
    for poor in np.random.default_rng(0).dirichlet(np.ones(4), 10):
        assert ball.test_at(poor).least(form, Tangency(poor, 0.1, np.zeros(0))) <= least + 1e-7


def test_the_derivatives_of_the_path():
    ball, rng = simplex_ball(), np.random.default_rng(2)
    path = _Path(ball, ball.model.states, _SoftMaximum(rng.normal(size=(3, 4))))
    x, step = ball.inside, 1e-8 * rng.normal(size=4)
    gradient, hessian = path.derivatives(x)
    assert (path.value(x + step) - path.value(x - step)) / 2 == pytest.approx(gradient @ step, 1e-4)
    change = (path.derivatives(x + step).gradient - path.derivatives(x - step).gradient) / 2
    assert change == pytest.approx(hessian @ step, rel=1e-4)
