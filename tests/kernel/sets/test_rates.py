"""States with a background and uncertain rates, against points that are written out."""

import numpy as np
import pytest
from kernel.parts import close

from qtomo_est._kernel.rounding import Range
from qtomo_est._kernel.sets.rates import Background, UncertainRates
from qtomo_est._kernel.sets.simple import ElementBasis

BASIS = ElementBasis(2)
KETS = np.array([[1, np.exp(2j * np.pi * k / 3)] for k in range(3)]) / np.sqrt(3)
EFFECTS = np.einsum("ki,kj->kij", KETS, KETS.conj())
SHAPE, SHARE = np.array([0.5, 0.2, 0.3]), Range(0.1, 0.2)
CASES = [(0.2, True), (0.2, False), (0.0, True)]


def rates(error, background):
    given = Background(SHAPE, SHARE) if background else None
    return UncertainRates(BASIS, BASIS.to_vector(EFFECTS), error, given)


@pytest.mark.parametrize(("error", "background"), CASES)
def test_each_source_is_a_point_with_its_probabilities(error, background):
    states, rho = rates(error, background), np.array([[0.5, 0.5j], [-0.5j, 0.5]])
    share = [0.19] if background else []
    described = np.einsum("kij,ji->k", EFFECTS, rho).real + sum(share) * SHAPE
    shifts = -error * described
    total = (described + shifts).sum()
    natural = np.concatenate([BASIS.to_vector(rho), share, shifts if error else []]) / total
    x = states.inverse @ natural
    close(np.concatenate([part @ x for part in states.parts]), natural)
    close(states.probabilities @ x, (described + shifts) / total)
    close(states.described @ x, described / total)
    assert np.linalg.norm(x) <= states.radius

    signal = 0.85 if background else 1
    most, beta = 1 / (1 - error) / signal, 0.2 if background else 0
    close(states.radius, most + 1e4 * (beta * (1 + most) + error * most))
    close(states.probabilities @ states.center, signal / 3 + (1 - signal) * SHAPE)


@pytest.mark.parametrize("level", [-0.4, 0.3, 3.0])
@pytest.mark.parametrize(("error", "background"), CASES)
def test_the_bound_is_its_lagrangian(error, background, level):
    states, matrix = rates(error, background), np.array([[0.4, 0.3 - 0.2j], [0.3 + 0.2j, -0.1]])
    gain, weights = 0.7, np.array([0.9, -0.6, 0.1])
    natural = [
        *BASIS.to_vector(matrix),
        *([gain] if background else []),
        *(weights if error else []),
    ]
    c = np.array(natural) @ np.vstack(states.parts)

    worst = error * np.abs(weights - level)
    top = np.linalg.eigvalsh(matrix + np.tensordot(worst, EFFECTS, 1)).max()
    exact = level + max(top - level, 0) / (1 - error)
    if background:
        exact += max(share * (gain - level + worst @ SHAPE) for share in SHARE)
    close((states.upper_bound(c, np.array([level])) - exact) / 1e-12, abs(level), 1e-2)


def test_a_qutrit_takes_its_largest_eigenvalue():
    basis = ElementBasis(3)
    states = UncertainRates(basis, basis.to_vector(np.eye(3)[None]), 0.0, None)
    close(states.upper_bound(basis.to_vector(np.diag([1.0, 5, 2])), np.zeros(1)), 5)
