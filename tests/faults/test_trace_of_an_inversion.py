"""Projectors that do not span the identity leave an inversion whose trace is not 1."""

from types import SimpleNamespace

import numpy as np

from qtomo_est._kernel.ledger import Ledger
from qtomo_est._physics.nonlinear.parts import part_of
from qtomo_est._physics.nonlinear.properties import Concurrence
from qtomo_est._physics.nonlinear.upper import _of_concurrence


def test_the_distance_to_an_inversion_includes_its_trace():
    """All 15 Pauli strings are exactly those of a Bell state, whose concurrence is 1."""
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    estimate = SimpleNamespace(
        tau=bell - 0.1 * np.eye(4), errors=lambda *_: np.zeros(15), by_witness=lambda *_: 1.0
    )
    assert (
        _of_concurrence(Concurrence(part_of((2, 2), None, None)), estimate, Ledger("", 0.05)) >= 1
    )
