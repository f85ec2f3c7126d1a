"""The exact binomial interval, against exact tails."""

import itertools

import numpy as np
import pytest
from scipy import stats

from qtomo_est._kernel.rules.binomial import Binomial


def test_exact_interval_is_clopper_pearson():
    limits = Binomial(np.ones(1), 50.0, 0.0, 1.0, 0.0, 0.025, pooled=False).limits(np.array([1.0]))
    assert limits[1:3] == pytest.approx(tuple(stats.binomtest(1, 50).proportion_ci()))


@pytest.mark.parametrize("epsilon", [0.025, 0.4])
def test_pooled_interval_covers_the_mean_of_unequal_trials(epsilon):
    rule = Binomial(np.ones(1), 6.0, 0.0, 1.0, 0.0, epsilon, pooled=True)
    _, low, high, _ = np.array([rule.limits(np.array([k])) for k in range(7)]).T
    grid = [0, 0.01, 0.02505, 0.2, 0.41, 0.8, 0.99, 1]
    for odds in itertools.combinations_with_replacement(grid, 6):
        pmf = np.ones(1)
        for p in odds:
            pmf = np.convolve(pmf, [1 - p, p])
        mean = np.mean(odds)
        assert max(pmf[low > mean + 1e-12].sum(), pmf[high < mean - 1e-12].sum()) <= epsilon
