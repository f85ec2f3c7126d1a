"""The sets' barriers against finite differences."""

import numpy as np
import pytest
from search.examples import differences

from qtomo_est._kernel.sets.simple import ElementBasis
from qtomo_est._search.sets.constrained import Constrained
from qtomo_est._search.sets.simple import BoxSet, SimplexSet, Spectraplex


@pytest.mark.parametrize(
    "states",
    [
        SimplexSet(3),
        BoxSet(np.array([-1.0, 2]), np.array([0.5, 7])),
        Spectraplex(ElementBasis(3)),
        Constrained(Spectraplex(ElementBasis(2)), np.array([[1.0, 0.3, -0.2, 0]]), np.array([0.3])),
    ],
)
def test_barrier_derivatives(states):
    x = 0.7 * states.center + 0.3 * states.maximiser(np.sin(np.arange(states.size) + 1.0))
    gradient, hessian = states.derivatives(x)
    assert gradient == pytest.approx(differences(states.barrier, x), rel=1e-5, abs=1e-6)
    assert hessian == pytest.approx(
        differences(lambda z: states.derivatives(z)[0], x), rel=1e-5, abs=1e-5
    )
