"""ADMM's proximal step against its definition."""

import numpy as np
from hypothesis import given
from search.examples import seeds

from qtomo_est._search.solvers.admm.prox import hellinger_prox


@given(seeds)
def test_hellinger_prox_is_the_minimum(seed):
    rng = np.random.default_rng(seed)
    a, b, (ka, kb) = rng.normal(size=50), rng.normal(size=50), 10 ** rng.uniform(-2, 2, (2, 50))

    def cost(m, h):
        return (
            m - np.sqrt((m * m - h * h).clip(0)) + (m - a) ** 2 / (2 * ka) + (h - b) ** 2 / (2 * kb)
        )

    m, h, _ = hellinger_prox(a, b, ka, kb)
    assert (m >= np.abs(h) - 1e-7).all()
    for _ in range(20):
        other = h + 0.05 * rng.normal(size=50)
        assert (
            cost(m, h)
            <= cost(np.maximum(m + 0.05 * rng.normal(size=50), np.abs(other)), other) + 1e-6
        ).all()
