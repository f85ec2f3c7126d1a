"""What a proof must allow for, and how limits are cut to the range."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from kernel.parts import close, question, spent

from qtomo_est import InputError
from qtomo_est._kernel.ledger import Event, Ledger
from qtomo_est._kernel.rounding import Range
from qtomo_est._kernel.rules.affine import Affine, AffineProof
from qtomo_est._kernel.rules.base import DRIFTS, Limits, RuleProof, within
from qtomo_est._kernel.rules.betting import BettingProof
from qtomo_est._kernel.rules.binomial import BinomialProof
from qtomo_est._kernel.rules.ladder import LadderProof, RatioProof
from qtomo_est._kernel.rules.means import MeansProof
from qtomo_est._kernel.rules.sequential import SequentialProof
from qtomo_est._kernel.sides import SIDES


@dataclass(frozen=True)
class Probe(RuleProof):
    kind = "probe"

    drift: str = "none"
    any_shots: bool = False
    of_a_ratio: bool = False

    def _rule(self, question, ledger):
        return ledger.spend("the rest")


def is_certified(proof, **premises):
    try:
        return proof.certify(question(**premises), Ledger("", 0.4)) == 0.4
    except InputError:
        return False


def test_a_proof_holds_only_for_what_it_allows():
    for allowed, given in itertools.product(range(3), repeat=2):
        assert is_certified(Probe(DRIFTS[allowed]), drift=DRIFTS[given]) == (given <= allowed)
    for allowed, given in itertools.product([False, True], repeat=2):
        assert is_certified(Probe(any_shots=allowed), any_shots=given) == (given <= allowed)
        denominator = np.ones(3) if given else None
        assert is_certified(Probe(of_a_ratio=allowed), denominator=denominator) == (
            given == allowed
        )


@pytest.mark.parametrize(
    ("kind", "drift", "any_shots"),
    [
        (AffineProof, "any", False),
        (BinomialProof, "independent", False),
        (LadderProof, "independent", False),
        (RatioProof, "none", False),
        (MeansProof, "independent", False),
        (BettingProof, "any", True),
        (SequentialProof, "any", True),
    ],
)
def test_what_each_kind_of_proof_allows(kind, drift, any_shots):
    assert (kind.drift, kind.any_shots, kind.of_a_ratio) == (drift, any_shots, kind is RatioProof)


def test_the_models_events_are_paid_first():
    ledger = Ledger("", 0.4)
    close(Probe().certify(question(events=(Event("a", 0.1),)), ledger), 0.3)
    close(spent(ledger), [0.1, 0.3])


def test_only_one_block_with_one_steady_law_is_binomial():
    one_law = np.array([True, False])
    assert question(one_law=one_law).is_binomial(np.array([0]))
    assert not question(one_law=one_law).is_binomial(np.array([1]))
    assert not question(one_law=one_law).is_binomial(np.array([0, 1]))
    assert not question(one_law=one_law, drift="independent").is_binomial(np.array([0]))
    assert not question().is_binomial(np.array([0]))


@pytest.mark.parametrize(
    ("given", "alternative", "risk", "expected"),
    [
        ((4, 2, 7), "two-sided", None, (4, 2, 7, False)),
        ((4, 2, 7, True), "greater", None, (4, 2, 11, True)),
        ((4, 2, 7), "less", None, (4, 1, 7, False)),
        ((0, -2, 15), "two-sided", None, (1, 1, 11, False)),
        ((12, 11, 14), "two-sided", None, (11, 11, 11, False)),
        ((14, 12, 18), "two-sided", None, (11, 8, 11, True)),
        ((14, 12, 18), "two-sided", 2, (11, 9, 11, True)),
        ((-4, -7, -1), "two-sided", None, (1, 1, 4, True)),
    ],
)
def test_limits_are_cut_to_the_range(given, alternative, risk, expected):
    assert within(Limits(*given), Range(1, 11), SIDES[alternative], risk) == expected


def test_which_rows_reject_a_value():
    rule, rows = Affine(np.array([1.0, 0]), 0.0, 1.0), np.array([[5.0, 0], [1, 0], [4, 1], [2, 0]])
    assert rule.rejects(rows, 3.0, above=True).tolist() == [True, False, False, False]
    assert rule.rejects(rows, 3.0, above=False).tolist() == [False, True, False, False]
    assert rule.estimate(rows[0]) == 5
