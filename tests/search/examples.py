"""What the tests of the method's parts share."""

import numpy as np
from hypothesis import strategies as st

from qtomo_est._kernel.maps import MatrixMap
from qtomo_est._search import families
from qtomo_est._search.problem import Problem
from qtomo_est._search.sets.simple import SimplexSet

seeds = st.integers(0, 2**32)


def mixed_problem(rng, error=None):
    """Two discrete blocks, a Poisson and a Gaussian one, on a simplex."""
    blocks = [rng.dirichlet(np.ones(k), 4).T for k in (3, 2)]
    matrix = np.vstack([*blocks, 5 * rng.random((2, 4)), rng.normal(size=(2, 4))])
    family = families.ProductFamily(
        [families.DiscreteFamily([3, 2]), families.PoissonFamily([2]), families.GaussianFamily([2])]
    )
    repeats = rng.integers(5, 50, 4).astype(float)
    return Problem(
        states=SimplexSet(4),
        functional=rng.normal(size=4),
        map=MatrixMap(matrix),
        family=family,
        repeats=repeats,
        magnitude=20.0,
        error=error,
    )


def differences(function, x, step=1e-6):
    return np.array(
        [(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))]
    )
