"""Drawn settings that are analysed as given ones do not average over a randomized plan's rounds."""

import pytest

import qtomo_est as qe


def counts_of(shots_per_draw):
    plan = qe.plan_shots(
        "bell",
        "random",
        total_shots=8 * shots_per_draw,
        shots_per_draw=shots_per_draw,
        rounds=8,
        rng=0,
    )
    return qe.simulate("bell", plan, fidelity=0.9, rng=0)


def test_shots_that_no_equal_rounds_give_are_refused():
    counts = counts_of(101)
    assert qe.estimate_fidelity(counts, "bell", rounds=8).drift == "any"
    with pytest.raises(qe.InputError, match="needs the same shots of a setting"):
        qe.estimate_expectation(counts, "XX", rounds=8)


def test_shots_that_equal_rounds_may_give_get_a_warning():
    with pytest.warns(qe.QtomoWarning, match="schedule of a randomized plan"):
        result = qe.estimate_expectation(counts_of(80), "XX", rounds=8)
    assert len(result.warnings) == 1
