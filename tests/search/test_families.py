"""The families against the laws that they stand for."""

import numpy as np
import pytest
from scipy import integrate, stats

from qtomo_est._search import families


def test_distances_are_minus_the_log_of_the_affinity():
    p, q = np.array([2.0]), np.array([3.5])
    k = np.arange(100)
    poisson = np.sqrt(stats.poisson.pmf(k, p) * stats.poisson.pmf(k, q)).sum()
    normal = integrate.quad(
        lambda z: np.sqrt(stats.norm.pdf(z, 2) * stats.norm.pdf(z, 3.5)), -20, 20
    )[0]
    assert families.PoissonFamily([1]).distance(p, q) == pytest.approx(-np.log(poisson))
    assert families.GaussianFamily([1]).distance(p, q) == pytest.approx(-np.log(normal))
    coin = families.DiscreteFamily([2]).distance(np.array([0.1, 0.9]), np.array([0.4, 0.6]))
    assert coin == pytest.approx(-np.log(0.2 + np.sqrt(0.54)))
