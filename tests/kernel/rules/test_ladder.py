"""The tests of a ladder and of a ratio, against their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from kernel.parts import (
    AT_LOWER,
    AT_UPPER,
    BIAS,
    BOUNDS,
    RATIO,
    VALUES,
    bound,
    close,
    just_above,
    no_widening,
    question,
    spent,
)

from qtomo_est import InputError
from qtomo_est._kernel.certificate import Rung
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rules.cells import Assignment
from qtomo_est._kernel.rules.ladder import Knot, LadderProof, RatioProof
from qtomo_est._kernel.sides import LOWER, UPPER
from qtomo_est._kernel.tails.exponent import sharp_exponent

RATIOS = np.array([RATIO, [-0.1, 0.0, 0.2, -0.3, 0.4]])
RANGES = 0.9, 0.7
ALPHAS, TILTS = np.array([0.3, 0.2]), (0.25, -0.4)
WEIGHTS = ALPHAS[:, None] * RATIOS
DENOMINATOR = np.array([1.0, 0.8, 1.1])
LADDER = LadderProof(
    weights=WEIGHTS,
    rungs=tuple(Rung(a, t, AT_LOWER, AT_UPPER) for a, t in zip(ALPHAS, TILTS, strict=True)),
    lower=Assignment(np.array([0.3, 0.5, 1.0, 1.2]), np.array([0, 1, 2])),
    upper=Assignment(np.array([0.0, 0.5, 1.0, 2.0]), np.array([2, 0, 1])),
    anchors=no_widening(2),
    guards=(1,),
    planned_guards=4,
)
KNOTS = Knot(0.5, 0, 0.8, AT_LOWER), Knot(0.6, 1, 1.7, AT_UPPER), Knot(0.9, 0, 1.3, AT_UPPER)
OF_RATIO = RatioProof(
    weights=WEIGHTS,
    alphas=ALPHAS,
    lower=KNOTS,
    upper=KNOTS[1:],
    anchors=no_widening(2),
    quotient=RATIOS,
)


def check_ladder(cells, assignment, sign, chances):
    """sign·S ≤ (sign − tilt) t + its offset + αρ. The test 2 is the guard of the rung 1."""
    assert [*cells.left.value, BOUNDS.high] == [BOUNDS.low, *cells.right.value]
    numbers = assignment.at((cells.left.value + cells.right.value) / 2)
    for ends in cells:
        for (t, rung, scale, threshold), number in zip(
            zip(*ends, strict=True), numbers, strict=True
        ):
            assert (rung, scale) == (min(number, 1), sign)
            slope, alpha = sign - TILTS[rung], ALPHAS[rung]
            certificate = AT_LOWER if sign == LOWER else AT_UPPER
            offset = bound(-slope * VALUES, sign * RATIOS[rung], alpha, certificate)
            exponent = sharp_exponent(chances[number], RANGES[rung])
            just_above(threshold, slope * t + offset + abs(slope) * BIAS + alpha * exponent)


def test_each_value_meets_its_rungs_test_or_a_guard():
    ledger = Ledger("", 0.4)
    rule = LADDER.certify(question(), ledger)
    close(spent(ledger), [0.004, 0.196] * 2)
    check_ladder(rule.lower, LADDER.lower, LOWER, [0.196, 0.196, 0.001])
    check_ladder(rule.upper, LADDER.upper, UPPER, [0.196, 0.196, 0.001])
    assert rule.weights is WEIGHTS and rule.bounds == BOUNDS and rule.quotient is None


def test_one_side_without_guards_spends_all():
    assignment = Assignment(np.array([0.2, 0.6, 1.4]), np.array([1, 0]))
    proof = replace(LADDER, lower=None, upper=assignment, guards=(), planned_guards=0)
    rule = proof.certify(question("less"), Ledger("", 0.4))
    check_ladder(rule.upper, assignment, UPPER, [0.4, 0.4])
    assert rule.lower is None


def test_a_ladder_that_does_not_pay_or_cover_is_refused():
    replace(LADDER, planned_guards=1).certify(question(), Ledger("", 0.4))
    for changes in {"planned_guards": 0}, {"lower": None}, {"weights": WEIGHTS * np.nan}:
        with pytest.raises(InputError):
            replace(LADDER, **changes).certify(question(), Ledger("", 0.4))


@pytest.mark.parametrize(("sign", "values"), [(LOWER, [0.2, 0.6, 1.4]), (UPPER, [0.2, 1.4])])
def test_a_ratios_knots_take_the_exponent_of_the_wider_neighbour(sign, values):
    ledger = Ledger("", 0.4)
    rule = OF_RATIO.certify(question(denominator=DENOMINATOR), ledger)
    close(spent(ledger), [0.2, 0.2])
    cells, knots = (rule.lower, KNOTS) if sign == LOWER else (rule.upper, KNOTS[1:])
    for ends, own in (cells.left, slice(None, -1)), (cells.right, slice(1, None)):
        assert ends.value.tolist() == values[own]
        for (t, rung, scale, threshold), knot in zip(
            zip(*ends, strict=True), knots[own], strict=True
        ):
            c, alpha = -sign * knot.slope * (VALUES - t * DENOMINATOR), ALPHAS[rung]
            offset = bound(c, sign * RATIOS[rung], alpha, knot.certificate)
            assert (rung, scale) == (knot.rung, sign / knot.slope)
            just_above(threshold, (offset + alpha * sharp_exponent(0.2, 0.9)) / knot.slope)
    assert rule.quotient is RATIOS


@pytest.mark.parametrize(
    "changes",
    [
        {"lower": KNOTS[:1]},
        {"lower": (KNOTS[0], replace(KNOTS[1], slope=0.0))},
        {"lower": (KNOTS[0], replace(KNOTS[1], slope=-1.0))},
        {"weights": WEIGHTS * np.nan},
    ],
)
def test_knots_that_do_not_cover_are_refused(changes):
    with pytest.raises(InputError, match=r"do not cover|no finite"):
        replace(OF_RATIO, **changes).certify(question(denominator=DENOMINATOR), Ledger("", 0.4))


def test_each_backstop_tests_every_value_with_its_own_share():
    ledger = Ledger("", 0.4)
    rule = replace(LADDER, backstops=(1, 0)).certify(question(), ledger)
    close(spent(ledger), [0.02, 0.0036, 0.1764] * 2)
    check_ladder(rule.lower, LADDER.lower, LOWER, [0.1764, 0.1764, 0.0009])
    for sign in LOWER, UPPER:
        for rung, cells in zip((1, 0), rule.backstops[sign], strict=True):
            check_ladder(cells, Assignment(np.array(BOUNDS), np.array([rung])), sign, [0.01] * 2)


def test_a_ratios_knots_stay_in_the_range_and_each_cell_has_its_own_exponent():
    knots = [replace(KNOTS[rung], value=value) for rung, value in ((1, 0), (1, 9), (0, 9), (1, 9))]
    proof = replace(OF_RATIO, lower=tuple(knots))
    left, right = proof.certify(question("greater", denominator=DENOMINATOR), Ledger("", 0.2)).lower
    assert right.value.tolist() == [1.4] * 3
    step = ALPHAS[1] * (sharp_exponent(0.2, 0.9) - sharp_exponent(0.2, 0.7)) / 1.7
    close(np.array([left.threshold[1], right.threshold[2]]) - right.threshold[0], step, 1e-6)
