"""The rules for bounded scores, on laws that are chosen to be hard."""

import numpy as np
import pytest
from scipy import stats

from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rounding import Range
from qtomo_est._kernel.rules.betting import Betting, BettingTest
from qtomo_est._kernel.rules.means import Allowed, Means, MeanTest
from qtomo_est._kernel.scores import Form
from qtomo_est._kernel.tails.bennett import bernoulli_lines, deviations, tilts
from qtomo_est._kernel.tails.nested import Nested, nested_steps
from qtomo_est._kernel.tails.quadrature import tail_pairs
from qtomo_est._kernel.tails.variance import variance_limit

NODES = 9
GRID = np.linspace(0, 1, NODES)
WEIGHTS = np.array([1.0, -0.6])
EPSILON = 0.1


def law(**masses):
    p = np.zeros(NODES)
    p[[int(name[1:]) for name in masses]] = list(masses.values())
    return p


HARD = {
    "rare and large": ([law(n1=0.99, n8=0.01), law(n7=0.985, n0=0.015)], [200, 150]),
    "rare against a spread": ([law(n0=0.996, n8=0.004), law(n3=0.5, n5=0.5)], [500, 500]),
    "fair coins": ([law(n0=0.5, n8=0.5)] * 2, [300, 80]),
    "few shots": ([law(n2=0.7, n8=0.3), law(n0=0.2, n6=0.8)], [5, 1]),
    "narrow": ([law(n4=0.5, n5=0.5)] * 2, [20_000, 20_000]),
}


def draws(name, runs, seed=0):
    (laws, repeats), rng = HARD[name], np.random.default_rng(seed)
    histograms = [rng.multinomial(n, p, runs) for p, n in zip(laws, repeats, strict=True)]
    return np.stack(histograms, axis=1).astype(float), WEIGHTS @ (np.array(laws) @ GRID)


def shape(name):
    return {"repeats": np.array(HARD[name][1], float), "nodes": NODES, "bounds": Range(-0.6, 1.0)}


@pytest.mark.parametrize("name", HARD)
def test_each_limit_of_the_means_holds(name):
    def tests(sign):
        allowed = Allowed(Form(0.0, sign * WEIGHTS), np.array([0.09]), np.zeros(1), 0.01, False)
        return [MeanTest(allowed, shape(name)["repeats"], None, bernoulli=False)]

    rule = Means(lower=tests(1), upper=tests(-1), nested=None, bernoulli=False, **shape(name))
    histograms, truth = draws(name, 1000)
    _, low, high, _ = np.transpose([rule.limits(each.ravel()) for each in histograms])
    misses = max(np.mean(low > truth), np.mean(high < truth))
    assert misses <= EPSILON + 0.02
    assert misses > 0.04 or name not in ("fair coins", "narrow")  # and little is wasted


@pytest.mark.parametrize("name", ["rare and large", "fair coins", "few shots"])
def test_the_bets_hold_at_every_look(name):
    def tests(sign):
        return [BettingTest(Form(0.0, sign * WEIGHTS), shape(name)["repeats"], Ledger("", EPSILON))]

    rule = Betting(epsilon=EPSILON, lower=tests(1), upper=tests(-1), **shape(name))
    missed = np.zeros(40, bool)
    so_far = 0
    for look in range(4):
        new, truth = draws(name, 40, look)
        so_far = so_far + new * np.array([1, look % 2])[:, None]
        _, low, high, _ = np.transpose([rule.limits(each.ravel()) for each in so_far])
        missed |= (low > truth) | (high < truth)
    assert missed.mean() <= 2 * EPSILON
    assert np.median(high - low) < 0.3 or name == "few shots"


@pytest.mark.parametrize("name", HARD)
def test_the_limit_on_the_variance(name):
    laws, repeats = map(np.array, HARD[name])
    truth = (WEIGHTS**2 / repeats) @ (laws @ GRID**2 - (laws @ GRID) ** 2)
    limits = [variance_limit(abs(WEIGHTS), repeats, each, 0.1) for each in draws(name, 500)[0]]
    assert np.mean(limits < truth) <= 0.1
    assert np.median(limits) < 1.1 * truth or name != "narrow"


@pytest.mark.parametrize("shots", [3, 40, 2000])
def test_both_bounds_on_the_quantile_against_the_exact_binomial(shots):
    tests = tilts(1 / shots, 0.25 / shots, [0.025])
    lines = bernoulli_lines(np.ones(1), np.array([float(shots)]), tests)
    hits = np.arange(shots + 1)
    limits = np.array([lines.limits(k / shots)[0] for k in hits])
    for rate in np.linspace(0.001, 0.999, 97):
        odds = stats.binom.pmf(hits, shots, rate)
        assert odds[limits > rate].sum() <= 0.025
        assert (
            odds[hits / shots - rate > deviations(tests, rate * (1 - rate) / shots)].sum() <= 0.025
        )
    assert limits[-1] == pytest.approx(0.025 ** (1 / shots), abs=0.1 / shots)


def test_the_pairs_of_tails_hold_two_normal_errors_of_any_sizes():
    first, second = np.random.default_rng(0).uniform(size=(2, 400_000, 1))
    steps = np.transpose(tail_pairs(0.025))
    outside = ~((first >= steps[0]) & (second >= steps[1])).any(axis=1)
    assert outside.mean() == pytest.approx(0.025, abs=0.001)
    assert np.hypot(*stats.norm.isf(steps)).max() < 2.5


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("u", [0.01, 0.3])
def test_draws_with_several_trials_at_the_extreme_rates(turned, u):
    nested, rng = Nested(trials=50, share=0.5, base=0.1, slack=0.002), np.random.default_rng(0)
    rates = rng.choice([0.098, 0.102 + u], (4000, 20))
    means = rng.binomial(50, rates).mean(axis=1) / 50
    truth, steps = 0.1 + u / 2, nested_steps(nested, 20, EPSILON, turned=turned)
    if turned:
        means, truth = 1 - means, 1 - truth
    assert 0.005 < np.mean([steps.limit(mean) > truth for mean in means]) <= EPSILON


@pytest.mark.parametrize("rates", [(0.5, 0.5), (0.02, 0.02), (0.0, 0.3), (1.0, 0.05), (0.9, 0.97)])
def test_a_count_with_unequal_rates_exactly(rates):
    allowed = Allowed(Form(0.0, np.ones(2)), np.array([EPSILON]), np.zeros(1), 0.0, False)
    repeats = np.array([20.0, 20.0])
    lower = [MeanTest(allowed, repeats, None, bernoulli=True)]
    rule = Means(
        repeats=repeats,
        nodes=2,
        bounds=Range(0, 2),
        lower=lower,
        upper=(),
        nested=None,
        bernoulli=True,
    )
    odds = np.outer(*(stats.binom.pmf(np.arange(21), 20, rate) for rate in rates))
    lows = [
        [rule.limits(np.array([20 - a, a, 20 - b, b])).low for b in range(21)] for a in range(21)
    ]
    assert odds[np.array(lows) > sum(rates)].sum() <= EPSILON
    assert lows[20][19] == pytest.approx(2 * stats.beta.ppf(EPSILON, 39, 2))
