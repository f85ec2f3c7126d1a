"""Thresholds of the deviance, against their formulas and by enumeration."""

import numpy as np
import pytest
from kernel.parts import close, just_above, spent
from scipy import special, stats

from qtomo_est._kernel.families import Categorical
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.tails import ball
from qtomo_est._kernel.tails.ball import ball_threshold
from qtomo_est._kernel.tails.deviance import deviance_threshold, pooled_deviance


@pytest.mark.parametrize(("freedom", "epsilon"), [(1, 0.3), (7, 0.01), (400, 1e-6)])
def test_chernoffs_bound_for_a_gamma_law(freedom, epsilon):
    x = deviance_threshold(freedom, epsilon) / 2
    log_tail = freedom - x + freedom * np.log(x / freedom)
    assert x > freedom and -1e-4 < log_tail - np.log(epsilon) < 1e-12


def test_the_pooled_deviance():
    table = np.array([[5, 0, 1], [2, 7, 9]])
    close(pooled_deviance(table), stats.chi2_contingency(table, lambda_="log-likelihood")[0])


def from_tails(binomials, freedom, epsilon, cells=96):
    hits, trials = np.transpose(binomials)
    z = 8 * np.linspace(0, 1, cells + 1)[:, None] ** 2
    tail = stats.norm.sf(z[1:])
    low = np.nan_to_num(stats.beta.ppf(tail, hits, trials - hits + 1))
    rest = np.nan_to_num(stats.beta.ppf(tail, trials - hits, hits + 1))
    at_ends = [
        special.rel_entr(hits, trials * p) + special.rel_entr(trials - hits, trials * q)
        for p, q in ((low, 1 - low), (1 - rest, rest))
    ]
    worst, quantile = 2 * np.max(at_ends, axis=0), stats.chi2.isf(epsilon, freedom)
    multipliers = np.geomspace(1.1, 4, 40)
    return min(m * quantile + (worst - m * z[:-1] ** 2).max(axis=0).sum() for m in multipliers)


def test_many_counts_take_the_exact_tails(monkeypatch):
    family, ledger = Categorical([5, 2]), Ledger("", 0.1)
    tally = np.array([0, 0, 300, 100, 250, 900, 40])
    binomials = [(0, 650), (900, 940), (300, 650), (100, 350)]
    just_above(ball_threshold(family, tally, ledger), from_tails(binomials, 5, 0.09), by=1e-6)
    close(spent(ledger), [0.01, 0.09])
    monkeypatch.setattr(ball, "_MANY_BINOMIALS", 3)
    found = ball_threshold(family, tally, Ledger("", 0.1))
    just_above(found, from_tails(binomials, 5, 0.09, cells=32), by=1e-6)


def test_the_smaller_threshold_is_taken(monkeypatch):
    found = ball_threshold(Categorical([2]), np.array([9, 9]), Ledger("", 0.5))
    assert found < deviance_threshold(1, 0.05)
    monkeypatch.setattr(ball, "_from_tails", lambda *_: np.inf)
    found = ball_threshold(Categorical([2] * 3), np.full(6, 10**6), Ledger("", 0.5))
    close((found - deviance_threshold(3, 0.05) * (1 + 1e-9)) / 1e-6, 6, 1e-4)


def test_no_counts_have_no_deviance():
    assert ball_threshold(Categorical([3]), np.zeros(3), Ledger("", 0.1)) == 0


def test_drift_leaves_only_the_moments():
    ledger = Ledger("", 0.3)
    found = ball.threshold_with_drift(Categorical([2, 4]), np.full(6, 10**6), ledger)
    close((found - deviance_threshold(4, 0.3) * (1 + 1e-9)) / 1e-6, 6, 1e-4)
    assert spent(ledger) == [0.3]
