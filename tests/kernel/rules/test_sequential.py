"""The sequential rule: its limits are where the mixture of bets, written out, reaches 1/ε."""

from dataclasses import replace

import numpy as np
import pytest
from kernel.parts import (
    BIAS,
    BLOCKS,
    BOUNDS,
    LAWS,
    RATIO,
    VALUES,
    close,
    just_below,
    log_moments,
    question,
    spent,
)
from scipy import optimize

from qtomo_est import InputError
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rules.cells import Anchors, Assignment
from qtomo_est._kernel.rules.mixture import Aim, Horizon, Tuning, _log_sum
from qtomo_est._kernel.rules.sequential import SequentialProof
from qtomo_est._kernel.sides import LOWER, UPPER

OBSERVED = np.array([20.0, 22, 28, 21, 19])
STATES = np.array([[0.5, 0.3, 0.2], [0.2, 0.3, 0.5]])


def horizon(factor, stake, size, lower, upper):
    def aim(knot, rungs):
        assignment = Assignment(np.array([0.0, knot, 2.0]), np.array(rungs))
        return Aim(STATES, factor * size * np.array([4.5, 5.0]), assignment)

    ratios, repeats = size * np.array([RATIO, 1.2 * RATIO]), factor * np.array([7.0, 4.0])
    anchors = Anchors(np.array([0.6]), *np.array([[0.1], [0.03], [0.01 * factor], [0.2]]))
    return Horizon(
        repeats=repeats,
        stake=stake,
        ratios=ratios,
        lower=aim(*lower),
        upper=aim(*upper),
        anchors=anchors,
    )


HORIZONS = (
    horizon(10, 3.0, 0.6, (0.4, [0, 1]), (1.1, [1, 0])),
    horizon(3, 1.0, 0.9, (0.3, [1, 0]), (0.5, [1, 1])),
)


def as_planned(mixture, bets, shares):
    return Tuning(bets, mixture.planned_slopes[bets], np.zeros((len(bets), 0)))


def certified(alternative="two-sided", tuner=as_planned, horizons=HORIZONS, **premises):
    proof = SequentialProof(horizons, tuner=tuner)
    return proof.certify(question(alternative, **premises), Ledger("", 0.4))


def evidence(sign, value, observed=OBSERVED, *, pooled=False):
    """Σ stake × exp(ratio·observed − bound − λ·sign·value), over the bets that meet this value."""
    repeats, total = np.array([observed[own].sum() for own in BLOCKS]), 0.0
    for own, stake in zip(HORIZONS, [0.75, 0.25], strict=True):
        aim = own.lower if sign == LOWER else own.upper
        rungs = np.unique(aim.assignment.rungs) if pooled else aim.assignment.at(np.array([value]))
        for rung in rungs:
            ratio, law = sign * own.ratios[rung], LAWS @ STATES[rung]
            slope = aim.slopes[rung] * repeats.sum() / own.repeats.sum()
            log_points = [np.log(law[block] @ np.exp(ratio[block])) for block in BLOCKS]
            bound = (log_moments(ratio, log_points, repeats) - slope * sign * VALUES).max()
            height = ratio @ observed - bound - slope * (sign * value + BIAS)
            total += stake / len(rungs) * np.exp(height)
    return total


def all_bets(monkeypatch):
    monkeypatch.setattr("qtomo_est._kernel.rules.mixture.Mixture._hopeful", lambda *_: np.arange(4))


@pytest.mark.parametrize("drift", ["none", "any"])
def test_each_limit_is_where_the_evidence_ends(monkeypatch, drift):
    all_bets(monkeypatch)
    rule = certified(drift=drift)
    for observed in OBSERVED, 2 * OBSERVED, np.array([25.0, 30, 45, 9, 11]):
        found = rule.limits(observed)
        for sign, limit in (LOWER, found.low), (UPPER, found.high):

            def excess(value, sign=sign, observed=observed):
                return np.log(evidence(sign, value, observed, pooled=drift == "any") * 0.2)

            assert -1e-13 < sign * (optimize.brentq(excess, *BOUNDS, xtol=1e-14) - limit) < 1e-8


def test_the_limits_share_the_probability():
    ledger = Ledger("", 0.4)
    close(SequentialProof(HORIZONS).certify(question(), ledger).epsilon, 0.2)
    close(spent(ledger), [0.2, 0.2])
    assert certified("greater").limits(OBSERVED).high == BOUNDS.high
    assert certified("less").limits(OBSERVED).low == BOUNDS.low
    assert certified().limits(OBSERVED).low < certified("greater").limits(OBSERVED).low


def test_bets_that_are_left_out_only_widen(monkeypatch):
    hopeful = certified().limits(OBSERVED)
    none = certified(tuner=None).limits(OBSERVED)
    all_bets(monkeypatch)
    close(hopeful, certified().limits(OBSERVED), 0.02)
    assert hopeful.low <= certified().limits(OBSERVED).low
    assert none[1:3] == BOUNDS


@pytest.mark.parametrize("sign", [LOWER, UPPER])
def test_the_evidence_against_one_value(sign):
    rule, rows = certified(), np.array([OBSERVED, [5.0, 15, 50, 8, 32], [45.0, 15, 10, 33, 7]])
    for value in 0.25, 0.35, 0.8, 1.3:
        exact = np.log([evidence(sign, value, row) for row in rows])
        just_below(rule.mixtures[sign].evidence(rows, sign * value), exact, by=1e-7)
        assert (rule.rejects(rows, value, above=sign == LOWER) == (exact > np.log(5))).all()
    assert not certified("greater").rejects(rows, 1.3, above=False).any()


def test_a_negative_slope_counts_as_zero(monkeypatch):
    all_bets(monkeypatch)

    def with_slopes(slope):
        tuning = Tuning(np.arange(4), np.full(4, slope), np.zeros((4, 0)))
        return certified(tuner=lambda *_: tuning).mixtures[LOWER].evidence(OBSERVED[None], 0.5)

    assert with_slopes(-1.0) == with_slopes(0.0) != with_slopes(0.1)


def test_a_proof_for_one_look_gives_its_limits_without_a_tuner():
    proof = SequentialProof(HORIZONS, tuner=as_planned)
    rule = proof.certify(question(), Ledger("", 0.4))
    recorded = proof.for_observed(rule, OBSERVED)
    assert recorded.tuner is None
    assert recorded.certify(question(), Ledger("", 0.4)).limits(OBSERVED) == rule.limits(OBSERVED)


def test_no_data_and_impossible_data():
    close(certified().limits(np.zeros(5)), (0.8, 0.2, 1.4, False))
    found = certified().limits(np.array([0, 0, 140.0, 0, 80]))
    close(found[1:], (1.3, 1.5, True))


def test_the_estimate_takes_the_centre_for_a_block_without_repeats():
    frequencies = np.array([0.2, 0.3, 0.5, *LAWS[3:].mean(axis=1)])
    statistic = 0.6 * RATIO @ (frequencies * [70, 70, 70, 40, 40])
    close(certified().estimate(np.array([2.0, 3, 5, 0, 0])), 0.6 + 0.03 * (statistic - 0.1))


@pytest.mark.parametrize("stake", [0.0, -1.0])
def test_stakes_are_positive(stake):
    with pytest.raises(InputError, match="stakes"):
        certified(horizons=(HORIZONS[0], replace(HORIZONS[1], stake=stake))).limits(OBSERVED)


def test_a_value_is_rejected_only_beyond_its_limit(monkeypatch):
    all_bets(monkeypatch)
    rule, rows = certified(), OBSERVED[None]
    _, low, high, _ = rule.limits(OBSERVED)
    assert [rule.rejects(rows, low + step, above=True)[0] for step in (-1e-6, 1e-6)] == [
        True,
        False,
    ]
    assert [rule.rejects(rows, high + step, above=False)[0] for step in (-1e-6, 1e-6)] == [
        False,
        True,
    ]


def test_the_ends_of_the_range_meet_the_bets_of_their_own_cells():
    mixture = certified().mixtures[LOWER]
    for value in 0.2, 1.5:
        close(mixture.evidence(OBSERVED[None], value), np.log(evidence(LOWER, value)), 1e-7)


def test_each_side_reads_its_own_record():
    def by_side(mixture, bets, shares):
        close(shares, [7 / 11, 4 / 11])
        tuning = as_planned(mixture, bets, shares)
        return tuning._replace(slopes=tuning.slopes * (1 + mixture.sign / 10))

    proof = SequentialProof(HORIZONS, tuner=by_side)
    rule = proof.certify(question(), Ledger("", 0.4))
    again = proof.for_observed(rule, OBSERVED).certify(question(), Ledger("", 0.4))
    assert again.limits(OBSERVED) == rule.limits(OBSERVED)


def test_a_bets_bound_allows_for_the_rounding_of_its_value():
    tuning, shares = Tuning(np.zeros(1), np.array([1e6]), np.zeros((1, 0))), np.array([0.5, 0.5])
    mixture, law = certified().mixtures[LOWER], LAWS @ STATES[0]
    ratio = HORIZONS[0].ratios[0]
    log_points = [np.log(law[block] @ np.exp(ratio[block])) for block in BLOCKS]
    exact = (log_moments(ratio, log_points, shares) - 1e6 * (VALUES - BIAS)).max()
    excess = mixture._certified(tuning, shares).bounds[0] - exact
    close(excess / 1e-5, np.linalg.norm(VALUES), 1e-3)


def test_evidence_is_summed_without_overflow():
    terms = np.array([[2000.0, 0.0], [-np.inf, -np.inf], [0.0, -np.inf]])
    assert _log_sum(terms).tolist() == [2000, -np.inf, 0]


def test_a_value_meets_the_same_bets_on_either_side_of_other_knots():
    mixture = certified().mixtures[LOWER]
    assert mixture.knots.tolist() == [0.2, 0.3, 0.4, 1.4]
    assert mixture.members.tolist() == [[0, 3], [0, 2], [1, 2]]
