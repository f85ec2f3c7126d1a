"""The least value of a form over a ball of likelihood, against its formula and a closed form."""

from dataclasses import replace

import numpy as np
import pytest
from kernel.parts import (
    BLOCKS,
    ERROR,
    LAWS,
    RATIO,
    REPEATS,
    VALUES,
    close,
    just_below,
    log_moments,
    model,
)
from scipy import stats

from qtomo_est import InputError
from qtomo_est._kernel.ball import Ball, Passed, Tangency
from qtomo_est._kernel.families import Categorical
from qtomo_est._kernel.maps import MatrixMap
from qtomo_est._kernel.model import LinearModel
from qtomo_est._kernel.sets.simple import NO_MULTIPLIERS, Probabilities

OBSERVED = np.array([0.0, 1, 6, 1, 3])
X = np.array([0.5, 0.3, 0.2])
AT = Tangency(X, 0.3, NO_MULTIPLIERS)


def passed(exponent=1.2):
    return Passed(model(), RATIO, OBSERVED, exponent)


def least(form):
    log_points = [np.log(LAWS[own] @ X @ np.exp(RATIO[own])) for own in BLOCKS]
    return 0.3 * (RATIO @ OBSERVED - 1.2) - (0.3 * log_moments(RATIO, log_points) - form).max()


def test_the_least_value_is_its_formula():
    just_below(passed().least(VALUES, AT), least(VALUES))
    close((RATIO @ OBSERVED - 1.2 - passed()._surplus) / 1e-12, np.abs(RATIO) @ OBSERVED, 1e-2)
    with pytest.raises(InputError):
        passed().least(VALUES, replace(AT, alpha=-0.1))


@pytest.mark.parametrize(("exponent", "size"), [(0.2, 1.9), (9.0, 0.7)])
def test_a_quotient_takes_the_worse_end_of_its_denominator(exponent, size):
    denominator = np.array([1.0, 1.9, 0.7])
    near = VALUES @ X / (denominator @ X)
    excess = least(VALUES - near * denominator) - 0.3 * (exponent - 1.2)
    just_below(passed(exponent).least_ratio(VALUES, denominator, AT), near + excess / size)


@pytest.mark.parametrize(("near", "excess"), [(-3.0, 0.0), (3.0, 0.0), (0.0, -1.0), (0.0, 1.0)])
def test_a_quotient_is_rounded_down(monkeypatch, near, excess):
    monkeypatch.setattr(Passed, "least", lambda *_: excess)
    denominator = np.full(3, 4.0)
    found = passed().least_ratio(near * denominator, denominator, AT)
    close((near + excess / 4 - found) / 1e-12, abs(near + excess / 4), 1e-2)


@pytest.mark.parametrize("error", [None, ERROR])
def test_a_state_is_refuted_only_if_every_law_near_it_fails(error):
    odds, allowed = np.exp(RATIO), np.zeros(2) if error is None else error
    moments = [LAWS[own] @ X @ odds[own] for own in BLOCKS] + allowed * [
        np.ptp(odds[b]) for b in BLOCKS
    ]
    edge = RATIO @ OBSERVED - REPEATS @ np.log(moments)
    tests = (Passed(model(error=error), RATIO, OBSERVED, edge + step) for step in (-1e-6, 1e-6))
    assert [test.refutes(X) for test in tests] == [True, False]


def coin(tally, threshold):
    parts = {
        "map": MatrixMap(np.eye(2)),
        "family": Categorical([2]),
        "repeats": np.array([sum(tally)]),
    }
    return Ball(
        LinearModel(states=Probabilities(2), functional=np.zeros(2), **parts),
        np.array(tally),
        threshold,
    )


def test_the_test_at_the_edge_of_a_coins_ball_gives_that_edge():
    tally, edge = [30.0, 10.0], np.array([0.6, 0.4])
    threshold = stats.power_divergence(tally, 40 * edge, lambda_="log-likelihood").statistic
    ball = coin(tally, threshold)
    close(ball.deviance(edge), threshold)
    alpha = 1 / (30 / 0.6 - 10 / 0.4)
    just_below(ball.test_at(edge).least(np.eye(2)[0], Tangency(edge, alpha, NO_MULTIPLIERS)), 0.6)


def test_outcomes_that_were_not_seen_or_cannot_be():
    ball = coin([1.0, 0.0], 1.0)
    close(ball.deviance(np.array([0.25, 0.75])), 2 * np.log(4))
    assert ball.deviance(np.array([1.0, 0.0])) == 0
    assert coin([1.0, 2.0], 1.0).deviance(np.array([0.0, 1.0])) == np.inf
    assert coin([1.0, 2.0], 1.0).deviance(np.array([-0.1, 1.1])) == np.inf
    assert ball.ratio_against(np.array([-0.1, 1.1])).tolist() == [12, -36]
