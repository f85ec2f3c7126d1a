"""The squares of tiny scores underflow, which must not pass for a small spread."""

import pytest

import qtomo_est as qe


def test_a_learnt_spread_gives_way_where_its_squares_underflow():
    counts = {"Z": {"0": 900, "1": 100}, "X": {"0": 600, "1": 400}}

    def half_width(unit):
        observable = {"Z": unit, "X": 0.6 * unit}
        result = qe.estimate_expectation(counts, observable, method="adaptive", check=False)
        return (result.high - result.low) / 2 / unit

    assert half_width(1e-160) == pytest.approx(half_width(1.0), rel=0.05)
