"""The limit on the variance, against sums over all pairs of scores."""

import itertools

import numpy as np
import pytest
from kernel.parts import close

from qtomo_est._kernel.tails import variance
from qtomo_est._kernel.tails.variance import variance_limit


def test_it_is_its_formula():
    variance._penalties.cache_clear()
    weights = np.array([0.6, 1.3, 0.4, 2.0])
    for size, delta in (1, 0.05), (9, 0.4), (40, 0.9):
        histograms = np.array([[2, 0, 1, 2], [0, 1, 1, 0], [0, 0, 1, 0], [1, 0, 0, 2]])
        histograms[[0, 1, 3]] *= size
        repeats = histograms.sum(axis=1)
        units = [weights[k] ** 2 / (repeats[k] * (repeats[k] // 2)) for k in (0, 1, 3)]
        limits = []
        for boldness in 0.9, 0.25, 0.05:
            penalty = 0.0
            for k in 0, 1, 3:
                scores = np.repeat(np.arange(4) / 3, histograms[k])
                gaps = np.diff(list(itertools.combinations(scores, 2)))
                penalty -= weights[k] ** 2 / repeats[k] * np.log(1 - boldness * gaps**2).mean()
            for power in variance._POWERS.ravel():
                total = np.log(3 / delta) * max(units) + power * penalty
                limits.append(total / (2 - 2 * (1 - boldness) ** power))
        found = variance_limit(weights, repeats.astype(float), histograms.astype(float), delta)
        close(found, min(limits) + 0.4**2 / 4)


def test_single_scores_count_as_fair_coins():
    close(variance_limit(np.array([0.6, 3.0]), np.array([1.0, 1.5]), np.eye(2), 0.1), 6.36 / 4)


@pytest.mark.parametrize(
    ("repeats", "kappa"), [([2.0, 1, 1], 1), ([8.0, 3, 1, 5, 1], 1.5), ([1.0, 1], 0)]
)
def test_the_limit_from_sample_variances_solves_its_inequality(repeats, kappa):
    """V − s² ≤ √(2κV ln(1/δ)), and each single score counts as a fair coin."""
    sample = np.array([0.3, 7.0])
    limit = variance.variance_from_sample(sample, np.array(repeats), 0.1) - 2 / 4
    close(limit - sample, np.sqrt(2 * kappa * limit * np.log(10)))


def test_squares_that_underflow_leave_a_positive_limit():
    assert variance_limit(np.array([1e-200]), np.ones(1), np.eye(2)[:1], 0.1) > 0
