"""The sharper exponent, against the formula in its module and against exact binomial tails."""

import numpy as np
import pytest
from kernel.parts import close, just_above
from scipy import special, stats

from qtomo_est._kernel.tails import exponent
from qtomo_est._kernel.tails.exponent import sharp_exponent

S = np.append(0, np.geomspace(0.03, 30, 24))[:, None]


@pytest.fixture(autouse=True)
def nothing_is_remembered():
    sharp_exponent.cache_clear()


def spread_factor(variances, beta):
    """The integral over ±π exactly, and the rest by its last value."""
    z, factors = variances * np.exp(-S * beta) / beta**2, []
    for angle in np.pi * np.array([1, 1.3, 1.55, 1.75, 1.9]):
        integral = 2 * np.pi * special.i0e(z) + 2 * (angle - np.pi) * np.exp(
            z * (np.cos(angle) - 1)
        )
        band = angle / beta
        factors.append(integral / beta / (band * (1 - np.exp(-2 * np.pi * (1 + S) / band))))
    return np.min(factors, axis=0).clip(max=1)


@pytest.mark.parametrize(("epsilon", "beta"), [(0.3, 0.3), (0.025, 0.6), (1e-4, 2.5), (0.6, 0.5)])
def test_it_is_its_formula(epsilon, beta):
    def k(s):
        return (np.exp(s * beta) - 1 - s * beta) / beta**2

    edges = np.append(0, np.geomspace(0.02, 4 - 4 * np.log(epsilon), 200))
    factor = spread_factor(edges, beta)
    needed = (np.log(factor[:, :-1] / epsilon) + (S * k(1) + k(S)) * edges[1:]) / (1 + S)
    exact = max(needed.min(axis=0).max(), np.log(factor[0, -1] / epsilon))
    just_above(sharp_exponent(epsilon, beta), exact)


def test_it_is_never_above_markovs_and_has_a_least_range():
    assert sharp_exponent(0.025, 5.01) == -np.log(0.025) >= sharp_exponent(0.025, 4.99)
    assert sharp_exponent(0.025, 0.0) == sharp_exponent(0.025, 1e-3) < 2


def test_the_worst_binomial_tail_is_near_epsilon():
    rho, beta = sharp_exponent(0.025, 0.1), 0.1
    n = np.arange(500, 4000, 7)
    threshold = (n * np.log1p(np.expm1(beta) / 2) + rho) / beta
    assert 0.75 * 0.025 < stats.binom.sf(np.ceil(threshold) - 1, n, 0.5).max() <= 0.025


def test_the_bound_on_the_bessel_function():
    near, far = np.geomspace(1e-3, 500, 20), np.geomspace(600, 1e9, 20)
    close(exponent._bessel_bound(near), special.i0e(near), 1e-12)
    just_above(exponent._bessel_bound(far) / special.i0e(far), np.ones(20), by=1e-3)


def test_the_cells_start_at_no_variance_and_the_last_covers_all_beyond(monkeypatch):
    def large_only_beyond(variances, beta):
        assert variances[0] == 0
        factor = np.full((len(S), len(variances)), 1e-9)
        factor[0, -1] = 0.5
        return factor

    monkeypatch.setattr(exponent, "_spread_factor", large_only_beyond)
    just_above(sharp_exponent.__wrapped__(0.025, 0.3), np.log(20))
