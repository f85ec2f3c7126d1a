"""Rounding outwards, against exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from kernel.parts import close, just_above, just_below

from qtomo_est import InputError
from qtomo_est._kernel.rounding import Range, add_down, add_up, spectrum, sum_up
from qtomo_est._kernel.shapes import check_count, check_finite, check_shape

NUMBERS = [0.1, 0.2, -0.7, 1.0, 0.5, 1e-20, -1e-20, 3e15 + 0.5]


def test_a_sum_is_the_nearest_float_on_its_side():
    for a, b in itertools.product(NUMBERS, repeat=2):
        exact = Fraction(a) + Fraction(b)
        for up in add_up(a, b), sum_up([a, b]), -add_down(-a, -b):
            assert math.nextafter(up, -math.inf) < exact <= up
    assert (add_up(math.inf, 1.0), add_down(-math.inf, 1.0)) == (math.inf, -math.inf)
    assert sum_up([]) == 0


def test_ranges_move_and_grow_outwards():
    unit, below, above = Range(1.0, 2.0), math.nextafter(1.0, 0), math.nextafter(2.0, 3)
    assert unit.padded(1e-20) == (below, above)
    assert (unit.shifted(1e-20), unit.shifted(-1e-20)) == ((1.0, above), (below, 2.0))
    assert (unit.padded(0.25), unit.shifted(0.25)) == ((0.75, 2.25), (1.25, 2.25))
    assert Range(1.0, 4.0).width == 3


def test_ranges_cut():
    assert Range(0, 2).within(Range(1, 3)) == Range(1, 3).within(Range(0, 2)) == (1, 2)
    assert [Range(1, 3).clip(x) for x in (0, 2, 5)] == [1, 2, 3]


@pytest.mark.parametrize("scale", [1.0, -300.0])
def test_a_spectrum_is_padded_in_proportion_to_its_norm(scale):
    found = spectrum(scale * np.array([[2, 3 - 4j], [3 + 4j, 2]]))
    low, high = sorted([-3 * scale, 7 * scale])
    close(np.array([low - found.low, found.high - high]) / 1e-12, 7 * abs(scale), 1e-2)


def test_a_spectrum_is_exact_only_where_no_rounding_enters():
    assert spectrum(np.diag([0.3, -2.0, 0.7])) == (-2.0, 0.7)
    assert spectrum(np.array([[0, -0.3j], [0.3j, 0]])) == (-0.3, 0.3)
    assert spectrum(np.array([[0, 2, 0], [2, 0, 0], [0, 0, 3.0]])) == (-2, 3)
    for matrix, exact in ([[1, 2], [2, 1]], (-1, 3)), ([[0, 3 + 4j], [3 - 4j, 0]], (-5, 5)):
        found = spectrum(np.array(matrix))
        just_below(found.low, exact[0])
        just_above(found.high, exact[1])
    just_above(spectrum(np.array([[1, 1, 0], [1, 1, 0], [0, 0, 0.5]])).high, 2)


def test_what_a_proof_may_not_hold():
    check_shape("w", np.zeros((2, 3)), 2, 3)
    check_finite(1.0, np.ones(2))
    check_count("rungs", 5, 5)
    for refused in (
        lambda: check_shape("w", np.zeros(1), 2),
        lambda: check_shape("w", np.zeros(2, complex), 2),
        lambda: check_finite(1.0, np.array([1, np.nan])),
        lambda: check_finite(np.inf),
        lambda: check_count("rungs", 6, 5),
    ):
        with pytest.raises(InputError):
            refused()
