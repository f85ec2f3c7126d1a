"""What a guess says of Pauli strings, against matrices; and the split, against least squares."""

import numpy as np
import pytest
import stim
from scipy.optimize import minimize

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.readout import as_confusion
from qtomo_est._physics.paulis import PAULIS, digits_of, kron
from qtomo_est._physics.quantities.stabilizers import Stabilizer
from qtomo_est._search.guesses.moments import KetSigns, PilotSigns, StabilizerSigns
from qtomo_est._search.guesses.split import Splitter, TermCovariances

BASIS = digits_of(["YXZYX"])[0]
TERMS = np.random.default_rng(0).integers(0, 2, (12, 5), np.uint8) * BASIS
KET = np.random.default_rng(1).normal(size=(32, 2)) @ [1, 1j]
KET /= np.linalg.norm(KET)


def by_matrices(ket):
    images = np.array([kron(list(PAULIS[term])) @ ket for term in TERMS])
    return (images @ ket.conj()).real, (images.conj() @ images.T).real


def test_a_ket_has_the_moments_of_its_matrices():
    for found, exact in zip(KetSigns(KET[None]).ideal(BASIS, TERMS), by_matrices(KET), strict=True):
        np.testing.assert_allclose(found, exact, atol=1e-12)


@pytest.mark.parametrize(
    "gates",
    ["H 0 1 3 4\nS 0 3\nZ 1\nX 2", "H 0 4\nCX 0 3 4 1\nS 3 0\nY 2 3", "H 0\nCY 0 1 1 4\nS 0"],
)
def test_a_stabilizer_state_has_the_moments_of_its_ket(gates):
    state = Stabilizer(stim.Circuit(gates).to_tableau())
    found = StabilizerSigns(state).ideal(BASIS, TERMS)
    for own, exact in zip(found, by_matrices(state.ket()), strict=True):
        np.testing.assert_allclose(own, exact, atol=1e-12)


def test_a_long_pilot_agrees_with_its_state_under_unequal_flips():
    detector = qe.Readout.flips(0.02, 0.1)
    product = kron([own[:, None] / np.linalg.norm(own) for own in KET[:10].reshape(5, 2)]).T
    pilot = as_dataset(qe.simulate(product[0], ["YXZYX"], 10**10, readout=detector, rng=0))
    seen = PilotSigns(pilot).moments(BASIS, TERMS, as_confusion(detector))
    exact = KetSigns(product).moments(BASIS, TERMS, as_confusion(detector))
    assert exact.second.diagonal().max() > 2
    np.testing.assert_allclose(seen.covariance, exact.covariance, atol=3e-4)


def test_the_split_has_the_least_variance():
    terms = digits_of(["ZIIII", "IZIII", "ZZIII", "ZIXII", "IZYII"])
    coefficients, shots = np.array([1.0, -0.4, 0.7, 0.3, 0.9]), np.array([3.0, 1.0])
    covariances = TermCovariances(KetSigns(KET[None]), terms, None)
    blocks = [covariances.block(basis) for basis in digits_of(["ZZXZZ", "ZZYZZ"])]
    first, second = (np.linalg.inv(block.precision) for block in blocks)

    def variance(shared):
        a, b = np.append(shared, 0.3), np.append(coefficients[:3] - shared, 0.9)
        return a @ first @ a / shots[0] + b @ second @ b / shots[1]

    best, split = minimize(variance, np.zeros(3)), Splitter(blocks, coefficients).split(shots)
    np.testing.assert_allclose(split.parts[:3], best.x, atol=3e-3)
    assert split.deviations**2 @ (1 / shots) == pytest.approx(best.fun, rel=3e-3)
