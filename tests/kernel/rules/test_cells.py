"""Test inversion, on tests that are written by hand."""

import numpy as np
import pytest
from kernel.parts import close

from qtomo_est import InputError
from qtomo_est._kernel.rounding import Range
from qtomo_est._kernel.rules.cells import Anchors, Assignment, CellEnds, Cells, Ladder
from qtomo_est._kernel.sides import LOWER, UPPER

BOUNDS = Range(1.0, 9.0)
ANCHORS = Anchors(
    level=np.array([8.0, 2.0, 5.0, 3.0]),
    mean=np.array([1.0, 2.0, 3.0, 4.0]),
    slope=np.array([0.5, 2.0, 0.25, 4.0]),
    narrowest=np.array([0.4, 0.6, 0.8, 1.0]),
    fallback=np.array([1.1, 1.2, 1.3, 1.4]),
)


def cells(scale, left, right):
    """On [1, 4] by the statistic 1, and on [4, 9] by the statistic 0."""
    rungs, scales = np.array([1, 0]), np.full(2, scale)
    return Cells(
        CellEnds(np.array([1.0, 4.0]), rungs, scales, np.array(left)),
        CellEnds(np.array([4.0, 9.0]), rungs, scales, np.array(right)),
    )


def test_an_assignment_leaves_no_value_out():
    assignment = Assignment(np.array([2.0, 3, 5, 20]), np.array([7.0, 8, 9]))
    assert assignment.at(np.array([0, 2.5, 3, 4, 6, 30])).tolist() == [7, 7, 7, 8, 9, 9]
    knots, rungs = assignment.over(BOUNDS)
    assert (knots.tolist(), rungs.tolist()) == ([1, 2, 3, 5, 9], [7, 7, 8, 9])


@pytest.mark.parametrize(
    ("statistics", "expected"),
    [
        ((0, 0), [1, 4, 4, 9]),
        ((0, 1), [1, 4, 4, 9]),  # a margin of zero passes
        ((0, 2), [2, 4, 4, 9]),
        ((0, 0.75), [1, 4, 4, 9]),
        ((4, 9), [4, 4]),
        ((0, 4), [4, 4, 4, 9]),
        ((3, 5), [4, 6.5]),
        ((9, 5), []),
    ],
)
def test_the_ends_of_the_stretches_that_pass(statistics, expected):
    rising_then_falling = cells(2.0, [2.0, 8.0], [8.0, 4.0])
    close(np.sort(rising_then_falling.passing(np.array(statistics, float))), expected)


def test_a_margin_that_is_no_number_rejects_nothing():
    with pytest.raises(InputError):
        cells(2.0, [2.0, 8.0], [8.0, 4.0]).passing(np.array([np.nan, 0]))


@pytest.mark.parametrize(
    ("above", "near", "expected"),
    [
        ((-1, 3, 2, 1), 0, 7),
        ((0.5, 3, 2, 1), 0, 8.5),
        ((0, 3, 2, 1), 0, 8),
        ((-3, -0.5, -2, -1), 0, 1.5),
        ((-3, 1, 1, -3), 3, 2.25),
        ((-3, 1, 1, -3), 5, 5.75),
        ((-3, 1, -1, 0), 5, 3),
    ],
)
def test_the_estimate_is_where_the_rungs_turn(above, near, expected):
    close(ANCHORS.estimate(ANCHORS.mean + np.array(above) / ANCHORS.slope, near), expected)


@pytest.mark.parametrize(
    ("given", "scale", "expected"),
    [
        ((5, 4, 7), 1, (5, 4, 7, False)),
        ((5, 4.9, 5.1), 1, (5, 4.6, 5.4, False)),
        ((5, 5, 5), 0.5, (5, 4.8, 5.2, False)),
        ((1, 1, 1.1), 1, (1, 1, 1.6, False)),
        ((9, 8.9, 9), 1, (9, 8.6, 9, False)),
        ((12, np.inf, 3), 0.5, (12, 8.45, 9.55, True)),
    ],
)
def test_few_values_are_widened(given, scale, expected):
    close(ANCHORS.finished(*given, BOUNDS, scale), expected)


def ladder(lower=True, upper=True, **others):
    anchors = Anchors(np.array([6.0, 2.0]), *np.outer([0, 1, 0.1, 0.7], np.ones(2)))
    return Ladder(
        weights=np.array([[1.0, 1.0], [1.0, 0.0]]),
        bounds=BOUNDS,
        lower=cells(1.0, [2.0, 5.0], [5.0, 10.0]) if lower else None,  # S ≤ t + 1
        upper=cells(-1.0, [1.0, -2.0], [-2.0, -7.0]) if upper else None,  # S ≥ t − 2
        anchors=anchors._replace(mean=anchors.level),
        **others,
    )


def test_a_ladder_spans_the_values_that_pass():
    observed = np.array([3.0, 2.0])
    assert ladder().limits(observed) == (4, 2, 7, False)
    assert ladder(lower=False).limits(observed) == (4, 1, 7, False)
    assert ladder(upper=False).limits(observed) == (4, 2, 9, False)
    assert ladder().limits(np.array([20.0, 0])) == (20, 8.3, 9.7, True)
    close(ladder().limits(np.array([-20.0, 0])), (-20, 0.3, 1.7, True))


def test_a_ratios_estimate_is_its_quotient():
    quotient = np.array([[1.0, 0.0], [0.0, 0.25]])
    assert ladder(quotient=quotient).limits(np.array([3.0, 2.0])).value == 6
    assert ladder(quotient=quotient).limits(np.array([3.0, 0.0])).value == 3


def test_every_value_must_pass_the_backstops_too():
    strict = {
        LOWER: [cells(1.0, [0.0, 3.0], [3.0, 8.0])],
        UPPER: [cells(-1.0, [0.0, -3], [-3.0, -8])],
    }
    assert ladder(backstops=strict).limits(np.array([3.0, 2.0]))[1:3] == (4, 6)
    lax = {LOWER: [cells(1.0, [9.0, 9.0], [9.0, 9.0])], UPPER: [cells(-1.0, [9.0, 9], [9.0, 9])]}
    assert ladder(backstops=lax).limits(np.array([3.0, 2.0]))[1:3] == (2, 7)


def test_the_estimate_alone_is_that_of_the_limits():
    observed = np.array([3.0, 2.0])
    for rule in ladder(), ladder(quotient=np.array([[1.0, 0.0], [0.0, 0.25]])):
        assert rule.estimate(observed) == rule.limits(observed).value


def test_margins_whose_difference_overflows_are_refused():
    with np.errstate(over="ignore"), pytest.raises(InputError):
        cells(2.0, [1e308, 0.0], [-1e308, 0.0]).passing(np.zeros(2))
