"""Scores with a measured detector undone: what each test pays for, and what it takes off."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from kernel.misread import flips, misreading
from kernel.parts import BOUNDS, close, model, no_widening, question, spent

from qtomo_est import InputError
from qtomo_est._kernel.families import Categorical
from qtomo_est._kernel.ledger import Event, Ledger, Share
from qtomo_est._kernel.maps import MatrixMap
from qtomo_est._kernel.readout.base import Effect
from qtomo_est._kernel.readout.flips import LimitedFlips
from qtomo_est._kernel.readout.matrix import LimitedMatrix
from qtomo_est._kernel.rules import undone
from qtomo_est._kernel.rules.base import Limits, RuleProof
from qtomo_est._kernel.rules.betting import BettingTest
from qtomo_est._kernel.rules.cells import Assignment
from qtomo_est._kernel.rules.spread import Binned, MeanBound
from qtomo_est._kernel.rules.undone import (
    BetScoreTest,
    Calibrated,
    FixedScoreTest,
    RowsOfSide,
    UndoneProof,
)
from qtomo_est._kernel.scores import Form
from qtomo_est._kernel.sides import LOWER, UPPER
from qtomo_est._kernel.tails.ball import ball_threshold
from qtomo_est._kernel.tails.bennett import deviation
from qtomo_est._kernel.tails.frequencies import Frequencies
from qtomo_est._kernel.tails.variance import variance_limit

pytestmark = pytest.mark.usefixtures("markov")

MATRICES, SHOTS = flips([(0.02, 0.06), (0.1, 0.04)]), np.array([[1e4, 2e4], [3e4, 1e4]])
FAMILY, REPEATS, ERRORS = Categorical([2, 2]), np.array([700.0, 400]), np.array([0.002, 0.005])
TRUE_LAWS = np.array([[0.9, 0.5, 0.1], [0.1, 0.5, 0.9], [0.8, 0.6, 0.1], [0.2, 0.4, 0.9]])
READ_LAWS = np.vstack([MATRICES[0] @ TRUE_LAWS[:2], MATRICES[1] @ TRUE_LAWS[2:]])
MODEL = model(map=MatrixMap(READ_LAWS), offset=0.0, family=FAMILY, repeats=REPEATS)
OBSERVED = np.array([340.0, 360, 220, 180])
SCORES, WIDTHS = np.array([-0.9, -0.1, 0.2, 0.9]), np.array([0.8, 0.7])
MEAN = SCORES @ (OBSERVED / np.repeat(REPEATS, 2))
HISTOGRAMS = Binned.of(FAMILY, SCORES, OBSERVED).histograms
EFFECT = Effect(deviation=0.02, step=0.003, rest=0.004, worst=0.5, shifts=np.array([0.05, 0.03]))
ALLOWANCE = WIDTHS @ ERRORS + 1.8e-9
IN_THE_MODEL, OTHER = Event("rates", 0.04), Event("selection", 0.01)


def detector(**others):
    given = {"errors": ERRORS, "in_the_model": (IN_THE_MODEL,)} | others
    return misreading(MATRICES, SHOTS, [(0,), (1,)], **given)


def asked(alternative="two-sided", **premises):
    return question(alternative, **{"model": MODEL, "misreading": detector()} | premises)


class Known:
    """Limits on a detector, with an effect that is simply given."""

    uses, uses_if_fixed, is_usable = 5, 2, True

    def __init__(self, effect=EFFECT, **others):
        self.misreading, self.given = detector(**others), effect

    def effect(self, scores, seen, if_fixed):
        self.seen, self.if_fixed = seen, if_fixed
        return self.given


def made(kind, limited, divergence=None, **premises):
    account = Ledger("", 0.1)
    test = kind(asked(**premises), Calibrated(limited, divergence), SCORES, account)
    close(account.spent, 0.1)
    return test, spent(account)


def for_any_scores(divergence):
    return np.sqrt(2 * divergence) * 0.02 + divergence * 0.003 / 3 + 0.004


def same_margins(found, expected):
    close(np.concatenate(list(vars(found).values())), np.concatenate(list(vars(expected).values())))


@pytest.mark.parametrize(("step", "widest"), [(0.003, 0.003), (0.0001, 0.76 / 400)])
def test_the_run_and_the_calibration_are_one_sum(step, widest):
    limited = Known(EFFECT._replace(step=step))
    test, (laws, fixed, for_variance, shifts, rest) = made(FixedScoreTest, limited)
    shift = np.sqrt(0.05**2 / 700 + 0.03**2 / 400)
    spread = np.sqrt(variance_limit(WIDTHS, REPEATS, HISTOGRAMS, for_variance)) + shift
    noise = deviation(widest, spread**2 + 0.02**2, rest) + shift * np.sqrt(2 * np.log(1 / shifts))
    close(test(OBSERVED), MEAN - noise - 0.004 - ALLOWANCE, 1e-11)
    close(limited.if_fixed, fixed / 2)
    same_margins(limited.seen, Frequencies.of_fixed_repeats(FAMILY, OBSERVED, ERRORS, laws / 5))


def test_scores_that_follow_the_calibration_pay_its_divergence():
    limited = Known()
    test, (_, for_variance, rest) = made(FixedScoreTest, limited, 7.0)
    noise = deviation(0.7 / 400, variance_limit(WIDTHS, REPEATS, HISTOGRAMS, for_variance), rest)
    close(test(OBSERVED), MEAN - noise - for_any_scores(7.0) - ALLOWANCE)
    assert limited.if_fixed is None
    assert Calibrated(limited, 7.0).for_any_scores(EFFECT._replace(worst=0.01)) == 0.01


@pytest.mark.parametrize(("divergence", "drift"), [(None, "none"), (7.0, "any")])
def test_bets_take_off_the_bias(divergence, drift):
    limited, drifts = Known(), drift != "none"
    test, paid = made(BetScoreTest, limited, divergence, any_shots=True, drift=drift)
    bias = deviation(0.003, 0.02**2, paid[2]) + 0.004 if divergence is None else for_any_scores(7.0)
    account = Ledger("", 0.1)
    account.set_aside("", sum(paid[:-2]))
    bets = BettingTest(Form(-0.7, WIDTHS), REPEATS, account, drifts=drifts)
    close(test(OBSERVED), bets(HISTOGRAMS).limit - bias - ALLOWANCE)
    expected = Frequencies.at_any_look(
        FAMILY, OBSERVED, ERRORS, paid[0] / 15, REPEATS, drifts=drifts
    )
    same_margins(limited.seen, expected)


def test_leaks_confine_nothing_and_a_poor_calibration_rejects_nothing():
    limited = Known(leaks=True)
    test, _ = made(FixedScoreTest, limited)
    assert np.isfinite(test(OBSERVED)) and np.isinf(limited.seen.radii).all()
    limited.is_usable = False
    assert test(OBSERVED) == -np.inf


def test_only_a_detector_that_is_reacted_to_pays_for_its_divergence():
    undone._divergence.cache_clear()
    fixed = Calibrated.paid_from(Ledger("", 0.4), detector())
    assert type(fixed.limited) is LimitedFlips and fixed.divergence is None
    found = Calibrated.paid_from(Ledger("", 0.4), detector(reacts=True))
    tally = np.array([9800, 200, 1200, 18800, 27000, 3000, 400, 9600])
    threshold = ball_threshold(Categorical([2] * 4), tally, Ledger("", 0.4 * Share.ANY_SCORES))
    close(found.divergence, threshold / 2)
    full = misreading(np.eye(3)[None], np.full((1, 3), 100.0), [(0,)])
    assert type(Calibrated.paid_from(Ledger("", 0.4), full).limited) is LimitedMatrix


IDEAL = np.array([[0.0, 0.8, 0.0, 0.7], [0.1, 0.5, -0.1, 1.1]])
PROOF = UndoneProof(
    scores=IDEAL,
    lower=RowsOfSide(
        Assignment(np.array([0.2, 0.3, 1.4]), np.array([0, 1])),
        np.array([1.0, 0.9]),
        np.zeros((2, 0)),
    ),
    upper=RowsOfSide(
        Assignment(np.array([0.3, 0.4, 0.5]), np.array([1, 0])),
        np.array([1.1, 0.8]),
        np.zeros((2, 0)),
    ),
    anchors=no_widening(2),
)


@pytest.mark.parametrize("any_shots", [False, True])
def test_each_value_meets_its_own_row_of_scores(any_shots):
    ledger, given = Ledger("", 0.4), asked(events=(IN_THE_MODEL, OTHER), any_shots=any_shots)
    rule = PROOF.certify(given, ledger)
    close(ledger.spent, 0.4)
    assert ledger.entries[0] == OTHER and IN_THE_MODEL not in ledger.events()

    account = Ledger("", 0.39)
    calibrated, limits = Calibrated.paid_from(account, given.misreading), []
    for sign, row, slope in (LOWER, 1, 0.9), (UPPER, 0, 1.1):
        scores = (
            sign * np.linalg.solve(MATRICES.swapaxes(1, 2), IDEAL[row].reshape(2, 2, 1)).ravel()
        )
        kind = BetScoreTest if any_shots else FixedScoreTest
        mean = kind(given, calibrated, scores, Ledger("", account.left / 2))(OBSERVED)
        limits.append(sign * MeanBound.of(MODEL, scores, sign, slope, np.zeros(0)).least(mean))
    close(rule.limits(OBSERVED)[1:], (*limits, False), 1e-7)
    assert PROOF.certify(asked("greater"), Ledger("", 0.4)).limits(OBSERVED).high == BOUNDS.high
    assert PROOF.certify(asked("less"), Ledger("", 0.4)).limits(OBSERVED).low == BOUNDS.low


@dataclass(frozen=True)
class Given(RuleProof):
    kind = "given"

    found: Limits | None = None
    of_histograms: bool = False
    any_shots: bool = False

    def _rule(self, question, ledger):
        ledger.spend("the other proof fails")
        return self

    def limits(self, observed):
        return self.found


def test_another_proof_has_its_own_share_and_both_hold():
    def limits(*found):
        ledger, proof = (
            Ledger("", 0.4),
            replace(PROOF, allowing=Given(found=Limits(0, *found)), its_share=0.2),
        )
        rule = proof.certify(asked(events=(IN_THE_MODEL, OTHER)), ledger)
        close([*spent(ledger)[:3], ledger.spent], [0.04, 0.01, 0.07, 0.4])
        return rule.limits(OBSERVED)[1:]

    low, high, refuted = limits(0, 9)
    assert low < 0.75 < 0.76 < high and not refuted
    assert limits(0.75, 9) == (0.75, high, False)
    assert limits(0.75, 0.75) == (0.75, 0.75, False)
    assert limits(0.75, 0.76, True) == (low, high, True)
    assert limits(5, 9) == (low, 9, True)


def test_what_it_does_not_hold_for_is_refused():
    everywhere = RowsOfSide(
        Assignment(np.array(BOUNDS), np.zeros(1, int)), np.ones(1), np.zeros((1, 0))
    )
    single = replace(PROOF, scores=IDEAL[:1], lower=everywhere, upper=everywhere)
    single.certify(asked(drift="any", any_shots=True), Ledger("", 0.4))
    for proof, given in (
        (single, asked(drift="any")),
        (PROOF, asked(drift="any", any_shots=True)),
        (PROOF, asked(drift="independent", any_shots=True)),
        (PROOF, asked(misreading=None)),
        (replace(PROOF, scores=IDEAL * np.nan), asked()),
        (replace(PROOF, allowing=Given(any_shots=True), its_share=0.2), asked()),
        (replace(PROOF, allowing=Given(of_histograms=True), its_share=0.2), asked()),
    ):
        with pytest.raises(InputError):
            proof.certify(given, Ledger("", 0.4))


def test_scores_that_may_follow_the_calibration_are_paid_as_such():
    for any_scores, reacts in (False, False), (True, False), (False, True):
        given = asked(misreading=detector(reacts=reacts))
        rule = replace(PROOF, any_scores=any_scores).certify(given, Ledger("", 0.4))
        assert (rule.sides[LOWER].tests[0].if_fixed is None) == (any_scores or reacts)


def test_a_value_is_rejected_only_beyond_its_limit():
    rule, rows = PROOF.certify(asked(), Ledger("", 0.4)), OBSERVED[None]
    _, low, high, _ = rule.limits(OBSERVED)
    for limit, sign in (low, LOWER), (high, UPPER):
        shown = [
            rule.rejects(rows, limit + sign * s, above=sign == LOWER)[0] for s in (-1e-6, 1e-6)
        ]
        assert shown == [True, False]
    assert not PROOF.certify(asked("less"), Ledger("", 0.4)).rejects(rows, 0.2, above=True).any()
