"""Bets on a source that drifts: their wealth is below a supermartingale, in any order of scores."""

import itertools

import numpy as np
import pytest
from kernel.parts import close
from kernel.scored import scored

from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rules.betting import (
    BettingProof,
    BettingTest,
    _log_wealth,
    _log_wealth_under_drift,
)
from qtomo_est._kernel.scores import Form

NODES, BETS, MEANS = np.array([0, 0.5, 1]), np.array([[0.1, 0.7], [0.9, 0.3]]), np.array([0.3, 0.6])


@pytest.mark.parametrize("histograms", [[[30, 5, 20], [1, 0, 0]], [[1, 2, 2], [0, 0, 0]]])
def test_the_wealth_is_its_formula(histograms):
    found = _log_wealth_under_drift(np.array(histograms, float), BETS, MEANS)
    for k, histogram in enumerate(histograms):
        scores, b = np.repeat(NODES, histogram), BETS[:, k]
        q = len(scores) * scores.var() if len(scores) else 0
        squares = q + 1 / 4 + min(q, 1 + np.log(1 + q))
        close(found[:, k], b * np.sum(scores - MEANS[k]) - (-np.log(1 - b) - b) * squares)


def test_no_order_of_the_scores_gives_less():
    found = _log_wealth_under_drift(np.array([[2.0, 1, 3]]), np.array([[0.7]]), MEANS[:1])
    for scores in map(np.array, set(itertools.permutations([0, 0, 0.5, 1, 1, 1]))):
        earlier = np.append(0.5, np.cumsum(scores)[:-1] / np.arange(1, 6))
        assert found <= np.sum(0.7 * (scores - 0.3) + (np.log(0.3) + 0.7) * (scores - earlier) ** 2)


def test_only_a_steady_source_gets_the_greater_wealth():
    for drift, wealth in ("none", _log_wealth), ("independent", _log_wealth_under_drift):
        rule = BettingProof().certify(scored(premises={"drift": drift}), Ledger("", 0.4))
        assert {test.log_wealth for test in (*rule.lower, *rule.upper)} == {wealth}
        assert rule.drifts == (drift != "none")  # which is saved
    assert BettingTest(Form(0.0, np.ones(1)), np.ones(1), None).log_wealth is _log_wealth
