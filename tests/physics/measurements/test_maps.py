"""The structured forms of the Born rule, against effects written out in full."""

from functools import reduce

import numpy as np
import pytest
from baselines import pauli_effects
from reference import PAULI, law, pauli, random_ket, white
from scipy.stats import unitary_group

import qtomo_est as qe
from qtomo_est._data.readout import as_confusion
from qtomo_est._data.setting import as_settings
from qtomo_est._physics.born import born_map
from qtomo_est._physics.paulis import PauliBasis
from qtomo_est._search.routes.orbits import OrbitBasis

RHO = white(random_ket(8, 1), 0.7)
UNITARIES = unitary_group.rvs(2, size=4, random_state=0)
UP, DOWN = np.array([0.02, 0.05, 0.1]), np.array([0.07, 0.01, 0.2])


def one_qubit(basis, qubit, noisy):
    if isinstance(basis, str) and basis == "_":
        return np.eye(2)[None]
    ideal = (
        pauli_effects(basis)
        if isinstance(basis, str)
        else np.einsum("ik,jk->kij", basis, basis.conj())
    )
    up, down = noisy * UP[qubit], noisy * DOWN[qubit]
    return np.tensordot([[1 - up, down], [up, 1 - down]], ideal, 1)


def product(bases, noisy):
    return reduce(np.kron, [one_qubit(basis, qubit, noisy) for qubit, basis in enumerate(bases)])


@pytest.mark.parametrize("noisy", [False, True])
def test_every_kind_of_setting_mixed(noisy):
    u = UNITARIES
    lists = [
        "XYZ",
        [u[0], "Y", u[1]],
        "Y_X",
        [u[0], "Y", u[2]],
        [u[3], "_", "X"],
        "__Y",
        [u[0], "Y", u[1]],
    ]
    settings = [qe.Setting.product(bases, name=str(i)) for i, bases in enumerate(lists)]
    expected = [product(bases, noisy) for bases in lists]
    settings.insert(2, qe.Setting.parity("YIX"))
    both = product("Y_X", noisy)
    expected.insert(2, np.array([both[0] + both[3], both[1] + both[2]]))
    if not noisy:
        settings.append(qe.Setting.povm([RHO, np.eye(8) - RHO], name="povm"))
        expected.append(np.array([RHO, np.eye(8) - RHO]))
    born = born_map(
        as_settings(settings), 8, as_confusion(qe.Readout.flips(UP, DOWN) if noisy else None)
    )
    found = born.split(born.map.apply(born.basis.to_vector(RHO)))
    for p, effects in zip(found, expected, strict=True):
        assert p == pytest.approx(law(effects, RHO))

    linear, w = born.map, np.random.default_rng(0).random(born.family.size)
    matrix = np.array([linear.apply(unit) for unit in np.eye(64)]).T
    assert linear.matrix == pytest.approx(matrix)
    assert linear.adjoint(w) == pytest.approx(w @ matrix)
    assert linear.gram(w) == pytest.approx(matrix.T * w @ matrix)
    assert linear.block_adjoints(w, born.family.starts) == pytest.approx(
        born.family.sums(matrix * w[:, None])
    )
    if not noisy:
        assert linear.gram_diagonal(w) == pytest.approx(w @ matrix**2)


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_many_unrelated_product_bases(qubits):
    unitaries = unitary_group.rvs(2, size=12 * qubits, random_state=1).reshape(12, qubits, 2, 2)
    rho = white(random_ket(2**qubits, 0), 0.8)
    born = born_map(
        as_settings([qe.Setting.product(u, name=str(i)) for i, u in enumerate(unitaries)]), len(rho)
    )
    expected = np.concatenate([law(product(u, False), rho) for u in unitaries])
    assert born.map.apply(born.basis.to_vector(rho)) == pytest.approx(expected)
    assert born.map.adjoint(expected) == pytest.approx(expected @ born.map.matrix)


def test_pauli_coordinates_are_expectations():
    labels = [a + b + c for a in PAULI for b in PAULI for c in PAULI]
    basis = PauliBasis(3)
    vector = basis.to_vector(RHO)
    assert vector * np.sqrt(8) == pytest.approx([np.trace(pauli(p) @ RHO).real for p in labels])
    assert basis.to_matrix(vector) == pytest.approx(RHO)


@pytest.mark.parametrize(
    ("real", "permuted", "size"), [(True, False, 36), (False, True, 20), (True, True, 13)]
)
def test_orbit_bases_are_orthonormal_subalgebras(real, permuted, size):
    basis = OrbitBasis(3, real=real, permuted=permuted)
    assert basis.to_vector(basis.to_matrix(np.eye(size))) == pytest.approx(np.eye(size))
    matrix = basis.to_matrix(np.sin(np.arange(size)))
    assert basis.to_matrix(basis.to_vector(matrix @ matrix)) == pytest.approx(matrix @ matrix)
