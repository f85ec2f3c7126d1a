"""Bennett's bound and the bound for coins, against their formulas."""

import numpy as np
import pytest
from kernel.parts import close, just_above, just_below

from qtomo_est._kernel.tails.bennett import (
    BernoulliLines,
    Tilts,
    bernoulli_lines,
    deviations,
    tilts,
)
from qtomo_est._kernel.tails.exponent import sharp_exponent


@pytest.mark.parametrize(("widest", "variance", "least"), [(0.01, 0.09, -34), (2.0, 0.01, 0)])
def test_each_exponent_is_for_at_least_its_range(widest, variance, least):
    found, powers = tilts(widest, variance, [0.1, 0.01]), range(least, 19)
    close(found.ranges, [1.15**power for power in powers])
    close(found.multipliers * widest, found.ranges)
    larger = [1.15 ** max(power + power % 2, -28) for power in powers]
    close(found.exponents, [[sharp_exponent(e, beta) for beta in larger] for e in (0.1, 0.01)])


def test_a_deviation_is_the_least_of_bennetts_bounds():
    betas, exponents = np.array([0.3, 1.7]), np.array([[0.5, 0.6], [9.0, 11.0]])
    lambdas = betas / 0.2
    bounds = lambdas * 0.7 * (np.exp(betas) - 1 - betas) / betas**2 + exponents / lambdas
    found = deviations(Tilts(betas, lambdas, exponents), 0.7)
    just_above(found, bounds.min(axis=1))


def test_each_line_pays_for_the_worst_means():
    weights, repeats = np.array([0.6, 0.2, 0.9]), np.array([4.0, 5.0, 6.0])
    lambdas, exponents = np.array([2.0, 9.0]), np.array([[1.1, 1.3], [2.0, 2.4]])
    slopes, intercepts = bernoulli_lines(
        weights, repeats, Tilts(0.15 * lambdas, lambdas, exponents)
    )
    q = np.linspace(0, 1, 4001)[:, None]
    for k, each in enumerate(lambdas):
        nu = each / slopes[k]
        pairs = zip(weights, repeats, strict=True)
        worst = sum(
            (n * np.log1p(q * np.expm1(each * w / n)) - nu * w * q).max(0) for w, n in pairs
        )
        just_above(intercepts[:, k] * nu, worst + exponents[:, k, None], by=1e-6)
        # Some line is tight near any mean of the widest block, and one is Hoeffding's.
        gain = np.expm1(each * 0.15)
        logits = np.log(30) - 0.25 * np.arange(len(nu) - 1)
        close(1 / (0.15 * nu[:-1]) - 1 / gain, 1 / (1 + np.exp(-logits)), 1e-7)
        assert logits[-1] <= -np.log(30) < logits[-2] and nu[-1] == each


def test_the_limit_is_the_best_line_and_not_negative():
    slopes = np.array([[1.0, 0.5], [2.0, 0.7]])
    lines = BernoulliLines(slopes, np.array([[[0.3, 0.1], [0.9, 0.12]], np.full((2, 2), 5.0)]))
    close(lines.limits(0.5), [0.23, 0])


def test_for_one_coin_the_lines_give_chernoffs_limit():
    found = bernoulli_lines(np.ones(1), np.array([20.0]), tilts(1 / 20, 1 / 80, [0.05]))
    just_below(found.limits(1.0), 0.05 ** (1 / 20), by=2e-3)


def test_the_allowances_for_rounding():
    one, beta = np.ones(1), np.array([3.0])
    exact = (np.expm1(3) - 3) / 9
    close((deviations(Tilts(beta, one, np.zeros((1, 1))), 1.0) - exact) / 1e-12, 1 / 3, 1e-2)
    slopes, intercepts = bernoulli_lines(one, one, Tilts(beta, beta, np.zeros((1, 1))))
    assert slopes[0, -1] == 1
    q = 1 / 3 - 1 / np.expm1(3)
    earned, paid = np.log1p(q * np.expm1(3)), 3 * q
    close((3 * intercepts[0, 0, -1] - earned + paid) / 1e-12, earned + paid, 1e-2)
