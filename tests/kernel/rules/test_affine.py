"""The affine rule and the exact binomial one, against their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from kernel.parts import (
    AT_LOWER,
    AT_UPPER,
    BIAS,
    LAWS,
    RATIO,
    VALUES,
    bound,
    close,
    just_above,
    just_below,
    model,
    question,
    spent,
)
from scipy import stats

from qtomo_est import InputError
from qtomo_est._kernel.certificate import Certificate, Rung
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rules.affine import AffineProof
from qtomo_est._kernel.rules.binomial import Binomial, BinomialProof

OBSERVED = np.array([1.0, 2, 4, 1, 3])
HITS = np.array([0, 1.0, 1, 0, 0])


@pytest.mark.parametrize(("alternative", "each"), [("two-sided", 0.2), ("less", 0.4)])
def test_the_limits_are_markovs(alternative, each):
    proof, ledger = AffineProof(0.3 * RATIO, 0.3, AT_LOWER, AT_UPPER), Ledger("", 0.4)
    value, low, high, refuted = proof.certify(question(alternative), ledger).limits(OBSERVED)
    statistic, margin = 0.3 * RATIO @ OBSERVED, BIAS - 0.3 * np.log(each)
    just_below(low, statistic - bound(-VALUES, RATIO, 0.3, AT_LOWER) - margin)
    just_above(high, statistic + bound(VALUES, -RATIO, 0.3, AT_UPPER) + margin)
    close([value, ledger.spent], [(low + high) / 2, 0.4])
    assert not refuted


def test_weights_without_a_finite_bound_are_refused():
    with pytest.raises(InputError, match="no finite bound"):
        AffineProof(RATIO * np.nan, 1.0, AT_LOWER, AT_UPPER).certify(question(), Ledger("", 0.4))


def counting(hits=HITS, slope=1.5, **premises):
    given = {"whole_repeats": True, "one_law": np.ones(2, bool)} | premises
    ledger = Ledger("", 0.4)
    rule = BinomialProof(hits, slope, np.zeros((2, 0))).certify(question(**given), ledger)
    close(spent(ledger), [0.2, 0.2])
    return rule


@pytest.mark.parametrize(
    ("hits", "shares", "error", "count"),
    [
        (HITS, [0, 1, 1, 0, 0], 0.02, (6, 7)),
        (np.array([0, 1.0, 1, 0, 1]), np.array([0, 7, 7, 0, 4]) / 11, 0.34 / 11, (9, 11)),
    ],
)
def test_a_count_has_clopper_and_pearsons_limits(hits, shares, error, count):
    rule, rest = counting(hits), VALUES - 1.5 * (shares @ LAWS)
    low, high = stats.binomtest(*count).proportion_ci(0.6)
    found, allowance = rule.limits(OBSERVED), BIAS + 1.5 * error
    assert rule.estimate(OBSERVED) == found.value
    assert rule.pooled == (count[1] == 11)
    just_below(found.low, rest.min() + 1.5 * low - allowance)
    just_above(found.high, rest.max() + 1.5 * high + allowance)
    close(found.value, (rest.min() + rest.max()) / 2 + 1.5 * count[0] / count[1])
    exact = counting(hits, model=model(error=None, bias=0.0))
    close((exact.slack - np.ptp(rest) / 2) / 1e-12, 1.5 + abs(rest.min()) + abs(rest.max()), 1e-2)


def test_unequal_trials_keep_one_count_of_room():
    rule = Binomial(np.ones(1), 6.0, 0.0, 1.0, 0.0, 0.45, pooled=True)
    assert rule.limits(np.ones(1)).low == 0 < replace(rule, pooled=False).limits(np.ones(1)).low
    assert counting(drift="independent").pooled


@pytest.mark.parametrize(
    "changes",
    [
        {"whole_repeats": False},
        {"hits": 2 * HITS},
        {"hits": np.array([0, 0.5, 1, 0, 0])},
        {"hits": np.zeros(5)},
        {"hits": np.ones(1)},
        {"slope": 0.0},
        {"slope": -1.0},
    ],
)
def test_only_whole_shots_are_counted(changes):
    counting(slope=0.5)
    with pytest.raises(InputError):
        counting(**changes)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_rounding_of_both_offsets_is_added(sign):
    """All weights are shifted far, which the offsets undo."""
    ratio = RATIO + 30 * sign
    lower, upper = (Certificate(np.full(2, 30.0 * sign * side), np.zeros(0)) for side in (1, -1))
    rule = AffineProof(ratio, 1.0, lower, upper).certify(question(), Ledger("", 0.4))
    offsets = Rung(1.0, 0.0, lower, upper).offsets(model(), ratio)
    excess = rule.risk - offsets.risk(-np.log(0.2))
    close(excess / 1e-12, abs(offsets.a) + abs(offsets.b), 1e-3)


def test_a_count_far_below_its_value_is_rounded_outwards():
    rest = VALUES - 30 - 1.5 * (HITS @ LAWS)
    rule = counting(model=model(functional=VALUES - 30, error=None, bias=0.0))
    close((rule.slack - np.ptp(rest) / 2) / 1e-12, 1.5 - rest.min() - rest.max(), 1e-2)
