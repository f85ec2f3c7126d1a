"""Bets on bounded scores: the limit is where their wealth reaches 1/ε."""

import numpy as np
import pytest
from kernel.parts import BIAS, BOUNDS, close, just_above, just_below, spent
from kernel.scored import LOWER_FORMS, REPEATS, UPPER_FORMS, bias, scored
from scipy import optimize

from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rules.betting import BettingProof, BettingTest
from qtomo_est._kernel.scores import Form

NODES = np.array([0, 0.5, 1])
HISTOGRAMS = np.array([[3.0, 11, 36], [9, 12, 4], [20, 5, 9]])
PLANNED = np.array([400.0, 250, 300])


def log_wealth(histogram, bets, mean):
    return np.log1p(np.outer(bets, NODES - mean)) @ histogram


def root(function, high=1.0):
    return optimize.brentq(function, 0, high, xtol=1e-14) if function(0) > 0 else 0.0


def test_the_bets_double_from_timid_to_bold():
    test = BettingTest(Form(0.0, np.array([0.6, 0, -0.2])), PLANNED, Ledger("", 0.1))
    just_above(test.evidence, -np.log(0.09))
    close(test.crude_evidence, -np.log(0.01 / 4))
    units = np.array([0.6 / 400, 0.2 / 300])
    best = np.sqrt(8 * test.evidence / (units @ [0.6, 0.2])) * units
    close(test.bets, np.outer(2.0 ** np.arange(-4, 4), best).clip(max=0.9))
    close(np.exp(test.log_stakes), np.array([1, 1, 1, 1, 4, 4, 4, 4]) / 20)
    close(test.crude_bets, np.outer(0.9 / 3.0 ** np.arange(10), [1, 1]))


def test_one_block_is_limited_by_villes_inequality():
    test = BettingTest(Form(0.25, np.array([0.6, 0, 0])), PLANNED, Ledger("", 0.1))
    stakes, bets = np.exp(test.log_stakes), test.bets[:, 0]
    mean = root(lambda m: stakes @ np.exp(log_wealth(HISTOGRAMS[0], bets, m)) - 10)
    found = test(HISTOGRAMS)
    just_below(found.limit, 0.25 + 0.6 * mean)
    close([found.estimate, stakes.sum()], [0.25 + 0.6 * 41.5 / 50, 1])
    close(test(np.zeros((3, 3))), [0.55, 0.25])
    close(test(np.eye(3)[::-1]).estimate, 0.85)


@pytest.mark.parametrize("weights", [[0.6, -0.2, 0.35], [0.1, 0.9, 0.5]])
def test_several_blocks_are_limited_by_the_worst_fill_of_their_chords(weights):
    test = BettingTest(Form(0.25, np.array(weights)), PLANNED, Ledger("", 0.1))
    own = np.array([h if w > 0 else h[::-1] for h, w in zip(HISTOGRAMS, weights, strict=True)])
    sizes, crude = np.abs(weights), test.crude_bets[:, 0]

    def crude_limit(histogram):
        exact = root(lambda m: np.exp(log_wealth(histogram, crude, m)).mean() - 6 / 0.01)
        return np.floor(exact * 2**14) / 2**14

    low, high = np.transpose([(crude_limit(h), 1 - crude_limit(h[::-1])) for h in own])
    at_low, at_high = (
        np.transpose([log_wealth(*each) for each in zip(own, test.bets.T, ends, strict=True)])
        for ends in (low, high)
    )
    rooms = sizes * (high - low)

    def least_wealth(total):
        logs = at_low.sum(axis=1)
        for k, falls in enumerate(at_high - at_low):
            order = np.argsort(falls / rooms)
            logs[k] += np.interp(
                total, np.cumsum([0, *rooms[order]]), np.cumsum([0, *falls[order]])
            )
        return np.exp(test.log_stakes + logs).sum()

    exact = sizes @ low + root(lambda total: least_wealth(total) - 1 / 0.09, rooms.sum())
    assert exact > sizes @ low + 0.01
    just_below(test(HISTOGRAMS).limit, 0.25 + np.minimum(weights, 0).sum() + exact)


def test_a_form_that_is_not_tested_claims_nothing():
    close(
        BettingTest(Form(0.25, np.array([0, -1.0, 0])), PLANNED, None)(HISTOGRAMS), [-0.15, -0.75]
    )
    ledger = Ledger("", 0.1)
    close(BettingTest(Form(0.25, np.zeros(3)), PLANNED, ledger)(HISTOGRAMS), [0.25, 0.25])
    assert not ledger.entries


def test_each_form_pays_for_its_bets():
    ledger = Ledger("", 0.4)
    rule = BettingProof().certify(scored(), ledger)
    close(spent(ledger), [0.015, 0.135, 0.05, 0.02, 0.18])
    tests = *rule.lower, *rule.upper
    close([np.exp(-test.evidence) for test in tests], [0.135, 0.05, 0.18], 1e-8)
    close([test.given.constant + BIAS for test in tests], [0.3, 0.1, -0.5])
    assert (rule.nodes, rule.bounds, rule.repeats.tolist()) == (3, BOUNDS, REPEATS.tolist())
    close(BettingProof().certify(scored("greater"), Ledger("", 0.4)).epsilon, 0.4)


@pytest.mark.parametrize(
    ("alternative", "shares"), [("two-sided", [0.375, 0.125, 0.5]), ("less", [0, 0, 1])]
)
@pytest.mark.usefixtures("markov")
def test_the_limits_share_the_calibrations_probability(alternative, shares):
    asked, ledger = scored(alternative, calibrated=True), Ledger("", 0.4)
    rule = BettingProof().certify(asked, ledger)
    close(ledger.spent, 0.4)
    close(rule.epsilon, 0.3 * shares[-1])
    tests, forms = (*rule.lower, *rule.upper), (*LOWER_FORMS, *UPPER_FORMS)
    for test, form, own in zip(tests, forms, 0.089 * np.array(shares), strict=True):
        slack = bias(asked, form, [0.955 * own], 0.045 * own)[0] if own else 0
        close(test.given.constant, form.constant - BIAS - slack, 1e-8)


def test_each_blocks_mean_is_over_its_own_repeats():
    test = BettingTest(Form(0.0, np.array([1.0, 0, 2.0])), PLANNED, None)
    close(test(HISTOGRAMS).estimate, 41.5 / 50 + 2 * 11.5 / 34)
