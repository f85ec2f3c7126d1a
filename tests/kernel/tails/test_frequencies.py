"""Margins for means under the frequencies, against McDiarmid's and Pinelis's formulas."""

import numpy as np
import pytest
from kernel.parts import close

from qtomo_est._kernel.families import Categorical
from qtomo_est._kernel.tails.frequencies import Frequencies

FAMILY, ERRORS = Categorical([3, 2, 2]), np.array([0.01, 0.03, 0.0])
OBSERVED, REPEATS = np.array([20.0, 30, 50, 10, 30, 1, 0]), np.array([100.0, 40, 1])
DIAMETERS = np.array([[2.0, 0.5, 0.1], [0.0, 3.0, 0.0], [2.0, 3.0, 0.0]])


def mcdiarmid(n, delta):
    return np.sqrt(n / 2) + np.sqrt(n * np.log(1 / delta) / 2)


def pinelis(n, delta):
    return np.sqrt(2 * n * np.log(2 / delta))


def test_fixed_repeats():
    found, radii = (
        Frequencies.of_fixed_repeats(FAMILY, OBSERVED, ERRORS, 0.1),
        mcdiarmid(REPEATS, 0.1) / REPEATS,
    )
    close(found.values, [0.2, 0.3, 0.5, 0.25, 0.75, 1, 0])
    close(found.each_margin(3.0), 3 * (radii + ERRORS))
    close(
        found.margin(DIAMETERS), mcdiarmid(DIAMETERS**2 @ (1 / REPEATS), 0.1) + DIAMETERS @ ERRORS
    )


@pytest.mark.parametrize("drifts", [False, True])
def test_any_look_pays_for_each_doubling(drifts):
    planned, bound = np.array([50.0, 25, 10]), pinelis if drifts else mcdiarmid
    found = Frequencies.at_any_look(FAMILY, OBSERVED, ERRORS, 0.1, planned, drifts=drifts)
    radii = bound(np.array([128, 64, 2]), 0.1 / np.array([7 * 8, 6 * 7, 1 * 2])) / REPEATS
    close(found.values, [0.2, 0.3, 0.5, 0.25, 0.75, 1, 0])
    close(found.each_margin(1.0), radii + ERRORS)
    # The first block is furthest, at twice its plan. The others lack 20% and 95% of that.
    together = pinelis(128 / 50 * DIAMETERS**2 @ (1 / planned), 0.1 / 56) / 2
    together += DIAMETERS @ (radii * [0, 0.2, 0.95])
    close(found.margin(DIAMETERS), np.minimum(together, DIAMETERS @ radii) + DIAMETERS @ ERRORS)
    close(
        [found.in_quadrature, found.added],
        [pinelis(128 / 50 / planned, 0.1 / 56) / 2, radii * [0, 0.2, 0.95]],
    )


def test_a_sum_takes_the_smaller_of_two_margins():
    parts = {"values": OBSERVED, "radii": np.ones(3), "errors": np.zeros(3)}
    found = Frequencies(in_quadrature=np.full(3, 0.9), added=np.array([0, 0.2, 0]), **parts)
    close(found.margin(np.array([[3.0, 4, 0], [0, 1, 0]])), [4.5 + 0.8, 1])


def test_a_block_without_repeats_confines_nothing():
    observed = OBSERVED * [1, 1, 1, 0, 0, 1, 1]
    for found in (
        Frequencies.at_any_look(FAMILY, observed, ERRORS, 0.1, REPEATS, drifts=False),
        Frequencies.of_fixed_repeats(FAMILY, observed, ERRORS, 0.1),
    ):
        assert found.margin(DIAMETERS).tolist() == found.each_margin(1.0).tolist() == [np.inf] * 3
