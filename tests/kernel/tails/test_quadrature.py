"""Pairs of tail probabilities, against areas of the unit square."""

import numpy as np
import pytest
from kernel.parts import close
from scipy import stats

from qtomo_est._kernel.tails.quadrature import TailPair, beyond, tail_pairs


def test_what_no_pair_holds():
    """A pair holds the uniform numbers (u, v) if u ≥ first and v ≥ second."""
    close(beyond((TailPair(0.1, 0.4), TailPair(0.3, 0.2))), 1 - (0.2 * 0.6 + 0.7 * 0.8))


@pytest.mark.parametrize("epsilon", [0.4, 0.025, 1e-12])
def test_the_pairs_lie_on_the_least_circle(epsilon):
    tail_pairs.cache_clear()
    pairs = tail_pairs(epsilon)
    assert epsilon * (1 - 1e-8) < beyond(pairs) <= epsilon
    first, second = stats.norm.isf(pairs).T
    close(np.degrees(np.arctan2(second, first)), np.linspace(10, 80, 8))
