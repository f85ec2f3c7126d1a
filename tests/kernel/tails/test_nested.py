"""Draws of several trials, against Chernoff's bound for the two extreme rates."""

import numpy as np
import pytest
from kernel.parts import close

from qtomo_est._kernel.tails.nested import Nested, Steps, nested_steps


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(("base", "slack"), [(0.1, 0.03), (0.01, 0.03)])
def test_each_threshold_is_its_formula(turned, base, slack):
    steps = nested_steps(Nested(7, 0.4, base, slack), 11, 0.05, turned=turned)
    least = max(base - slack, 0)
    means = 1 - steps.means if turned else steps.means
    close(means, least + (1 - least) * np.sin(np.pi * np.arange(1, 1501) / 3000) ** 2)
    theta = np.geomspace(0.1 / (7 * np.sqrt(11)), 15, 150)
    for k in 3, 200, 700, 1400:
        greatest = min(base + slack + (means[k] - base + slack) / 0.4, 1)
        chance = (means[k] - least) / (greatest - least)
        rates = np.array([[least], [greatest]])
        hits = 1 - rates if turned else rates
        moment = [1 - chance, chance] @ (1 + hits * np.expm1(theta)) ** 7
        exact = ((np.log(moment) + np.log(20) / 11) / (7 * theta)).min()
        assert 3e-15 < steps.thresholds[k] - exact < 1e-8


def test_the_limit_is_the_greatest_mean_that_is_rejected():
    steps = Steps(np.array([0.1, 0.2, 0.3]), np.array([0.25, 0.5, 0.75]))
    assert [steps.limit(statistic) for statistic in (0.2, 0.5, 0.6)] == [0, 0.1, 0.2]
