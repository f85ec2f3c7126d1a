"""Exact binomial limits, against the tail as a sum."""

import math

import numpy as np
import pytest
from kernel.parts import close, just_below
from scipy import special

from qtomo_est._kernel.tails import binomial
from qtomo_est._kernel.tails.binomial import binomial_limit, pooled_limit


def tail(hits, trials, p):
    terms = (math.comb(trials, k) * p**k * (1 - p) ** (trials - k) for k in range(hits, trials + 1))
    return math.fsum(terms)


def check_tails(epsilon):
    limits = binomial_limit(np.arange(13), 12, epsilon)
    assert limits[0] == 0
    shares = [tail(hits, 12, limits[hits]) / epsilon for hits in range(1, 13)]
    just_below(shares, np.ones(12))


@pytest.mark.parametrize("epsilon", [0.4, 0.025, 1e-9])
def test_the_tail_at_the_limit_is_just_below_epsilon(epsilon):
    check_tails(epsilon)
    just_below(binomial_limit(12, 12, epsilon), epsilon ** (1 / 12))


@pytest.mark.parametrize("factor", [1.0001, 0.95, np.nan])
def test_a_wrong_quantile_is_not_believed(monkeypatch, factor):
    right = special.betaincinv
    monkeypatch.setattr(special, "betaincinv", lambda *given: factor * right(*given))
    check_tails(0.025)
    check_tails(0.9)


def test_a_limit_below_all_floats_is_zero(monkeypatch):
    monkeypatch.setattr(special, "betaincinv", lambda a, b, epsilon: np.full(len(a), np.nan))
    assert binomial_limit(1, 1000, 1e-300) == 0


def test_a_pooled_limit_stays_one_count_below_the_mean():
    close(pooled_limit([0, 1, 2, 5], 6, 0.7), [0, 0, 1 / 6, 4 / 6])
    assert pooled_limit(4, 6, 0.1) == binomial_limit(4, 6, 0.1)


def test_one_wrong_quantile_among_right_ones(monkeypatch):
    right = special.betaincinv
    monkeypatch.setattr(special, "betaincinv", lambda a, *rest: right(a, *rest) + 0.01 * (a == 5))
    check_tails(0.025)


def test_a_right_quantile_is_taken_with_its_margin(monkeypatch):
    monkeypatch.setattr(binomial, "_bisected", None)
    check_tails(0.025)
