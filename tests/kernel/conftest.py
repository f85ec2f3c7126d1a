import math

import pytest


@pytest.fixture
def markov(monkeypatch):
    """Markov's exponent in the place of the sharper one, which takes a millisecond for each ε."""
    monkeypatch.setattr(
        "qtomo_est._kernel.tails.bennett.sharp_exponent", lambda epsilon, beta: -math.log(epsilon)
    )
