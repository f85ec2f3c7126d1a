"""The tests of a free phase share one error probability."""

import numpy as np
import pytest

from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rounding import Range
from qtomo_est._physics.nonlinear.arc import Arc


@pytest.mark.parametrize(
    ("arc", "alternative", "shares"),
    [
        (Arc(0.02, None, False), "two-sided", {"grid": 0.9}),
        (Arc(0.02, None, True), "two-sided", {"quarter turn": 0.2, "grid": 0.7}),
        (Arc(0.02, None, True), "greater", {"quarter turn": 0.4, "grid": 0.5}),
        (Arc(0.02, None, True), "less", {"grid": 0.9}),
        (Arc(0.02, "real", False), "greater", {"quarter turn": 0.9}),
    ],
)
def test_the_tests_that_the_true_phase_meets_spend_epsilon_in_all(arc, alternative, shares):
    """It meets the four of the box, and one of each other stage."""
    given, ledger = {}, Ledger("", 0.4)

    def test(asked, account):
        given.setdefault(asked.stage, []).append(account.spend("strays") / 0.4)
        fidelity = 0.5 + 0.4 * np.cos(2 * np.pi * (asked.turns - 0.12))
        return Range(fidelity - 0.02, fidelity + 0.02)

    low, high = arc.limits(test, alternative, ledger)
    assert low < 0.9 < high
    assert given.pop("box") == pytest.approx([0.025] * 4)
    assert {stage: max(own) for stage, own in given.items()} == pytest.approx(shares)
    assert ledger.spent == pytest.approx(0.4)
