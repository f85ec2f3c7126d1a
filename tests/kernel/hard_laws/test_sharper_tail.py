"""The sharper tail bound, against exact tails."""

import numpy as np
import pytest
from scipy import special, stats

from qtomo_est._kernel.tails.exponent import _bessel_bound, sharp_exponent


@pytest.mark.parametrize("epsilon", [0.3, 0.025, 1e-4])
@pytest.mark.parametrize("beta", [0.01, 0.1, 0.3, 1.0, 3.0])
def test_no_binomial_tail_exceeds_the_bound(epsilon, beta):
    """W = β·Binomial − c, with the least c that the hypothesis E e^W ≤ e^−ρ allows."""
    rho = sharp_exponent(epsilon, beta)
    n = np.unique(np.geomspace(1, 1e8, 400).round())[:, None]
    p = special.expit(np.linspace(-12, 12, 161))
    c = n * np.log1p(p * np.expm1(beta)) + rho
    worst = stats.binom.sf(np.ceil(c / beta) - 1, n, p).max()
    assert worst <= epsilon
    # It is also nearly attained, so a smaller ρ would fail this test.
    assert worst > epsilon * (0.75 if beta <= 0.1 else 0.3)


@pytest.mark.parametrize("seed", range(5))
def test_sums_of_unlike_terms(seed):
    rng, beta, steps = np.random.default_rng(seed), 0.4, 8
    rho = sharp_exponent(0.025, beta)
    pmf, log_moment = np.ones(1), 0.0
    for _ in range(600):
        term = rng.dirichlet(np.full(steps + 1, 0.1))
        pmf = np.convolve(pmf, term)
        log_moment += np.log(term @ np.exp(beta * np.arange(steps + 1) / steps))
        assert pmf[beta * np.arange(len(pmf)) / steps >= log_moment + rho].sum() <= 0.025


def test_exponent_lies_between_the_normal_and_the_chernoff_one():
    exponents = [sharp_exponent(0.025, beta) for beta in (1e-6, 0.1, 0.3, 1, 3, 10)]
    assert exponents == sorted(exponents)
    assert stats.norm.isf(0.025) ** 2 / 2 < exponents[0] < 2.0
    assert exponents[-1] == pytest.approx(np.log(40))


@pytest.mark.parametrize("decay", [0.05, 0.7, 4.0])
def test_the_proofs_band_limited_function_majorises_the_exponential(decay):
    x, n = np.arange(-40, 40, 0.01)[:, None] + 0.003, np.arange(2000)
    terms = np.exp(-decay * n) * (1 / (x - n) ** 2 - decay / (x - n) + decay / x)
    majorant = (np.sin(np.pi * x[:, 0]) / np.pi) ** 2 * terms.sum(axis=1)
    assert (majorant >= np.exp(-decay * x[:, 0].clip(0)) * (x[:, 0] >= 0) - 1e-12).all()
    # The tails beyond ±40 hold less than 0.003.
    expected = (1 - np.exp(-40 * decay)) / (1 - np.exp(-decay))
    assert 0.01 * majorant.sum() == pytest.approx(expected, rel=0.005, abs=0.003)


def test_bessel_bound():
    z = np.geomspace(1e-3, 1e9, 200)
    assert (special.i0e(z) * (1 - 1e-12) <= _bessel_bound(z)).all()
    assert _bessel_bound(z) == pytest.approx(special.i0e(z), rel=1e-3)
