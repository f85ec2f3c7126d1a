"""The primal-dual method's linear algebra against whole matrices, and its answers by themselves."""

from dataclasses import replace

import numpy as np
import pytest
from reference import bases, random_ket

import qtomo_est as qe
from qtomo_est._kernel.sets.simple import ElementBasis
from qtomo_est._physics.born import born_map
from qtomo_est._physics.measurements.confusion import Confusion
from qtomo_est._physics.measurements.pauli import PauliBits, PauliParity
from qtomo_est._physics.measurements.product import qubit_product
from qtomo_est._physics.paulis import PauliBasis
from qtomo_est._search.families import DiscreteFamily
from qtomo_est._search.kets import ket_form
from qtomo_est._search.problem import Goal, Problem
from qtomo_est._search.routes.orbits import OrbitBasis
from qtomo_est._search.routes.spins import SpinBasis
from qtomo_est._search.sets.simple import Spectraplex, dagger
from qtomo_est._search.solve import Effort, solve
from qtomo_est._search.solvers.newton import primal_dual
from qtomo_est._search.solvers.newton.primal_dual.direct import direct_inverse
from qtomo_est._search.solvers.newton.primal_dual.hessian import Hessian
from qtomo_est._search.solvers.newton.primal_dual.preconditioners import woodbury_inverse
from qtomo_est._search.solvers.newton.primal_dual.scaling import Scaling, congruence
from qtomo_est._search.solvers.referee import Referee

FLIPS = Confusion(np.array([[[0.98, 0.05], [0.02, 0.95]]]))


def positive_pair(dimension, rng):
    factors = rng.normal(size=(2, dimension, 2 * dimension, 2)) @ [1, 1j]
    return factors @ dagger(factors) / dimension


def hessian_of(born, rng):
    dimension = born.basis.dimension
    scaling = Scaling(positive_pair(dimension, rng), positive_pair(dimension, rng))
    return Hessian(born.map, born.basis, *rng.uniform(1, 9, (2, born.family.size)), scaling)


def problem_of(labels, confusion=None):
    dimension = 2 ** len(labels[0])
    born, ket = (
        born_map(list(map(PauliBits.of, labels)), dimension, confusion),
        random_ket(dimension, 0),
    )
    return Problem(
        states=Spectraplex(born.basis),
        functional=born.basis.to_vector(np.outer(ket, ket.conj())),
        map=born.map,
        family=DiscreteFamily(born.family.sizes),
        repeats=np.linspace(50, 150, len(labels)),
        ket_form=ket_form(born, list(map(PauliBits.of, labels)), confusion),
    )


def test_the_scaling_takes_a_state_to_its_dual():
    rng = np.random.default_rng(0)
    states, duals = positive_pair(5, rng), positive_pair(5, rng)
    scaling = Scaling(states, duals)
    assert congruence(scaling.weight, states) == pytest.approx(duals)
    assert scaling.scaled_state(states) == pytest.approx(scaling.diagonal)


@pytest.mark.parametrize("basis", [PauliBasis(1), PauliBasis(3), ElementBasis(3)])
def test_the_sandwich_is_the_trace_of_the_product(basis):
    weight = positive_pair(basis.dimension, np.random.default_rng(0))[0]
    products = basis.to_matrix(np.eye(basis.size)) @ weight
    expected = np.einsum("iab,jba->ij", products, products).real
    assert Spectraplex(basis).sandwich(weight) == pytest.approx(expected)


def test_the_direct_inverse_undoes_the_hessian():
    rng = np.random.default_rng(0)
    born = born_map(list(map(PauliBits.of, bases(3)[::2])), 8, FLIPS)
    hessian, move = hessian_of(born, rng), rng.normal(size=128)
    inverse = direct_inverse(Spectraplex(born.basis), hessian)
    assert inverse(hessian.times(move)[None])[0] == pytest.approx(move)


@pytest.mark.parametrize("confusion", [None, FLIPS])
def test_woodburys_inverse_undoes_the_hessian_for_every_kind_of_qubit_setting(confusion):
    rng = np.random.default_rng(0)
    settings = [
        PauliBits.of("XYZZY"),
        PauliParity.of("YIXZI"),
        qubit_product([[0.6, 0.8, 0], "_", "Y", [0, -0.6, 0.8], "Z"], "tilted"),
        PauliBits.of("X_Y_Z"),
    ]
    born = born_map(settings, 32, confusion)
    hessian, move = hessian_of(born, rng), rng.normal(size=2048)
    inverse = woodbury_inverse(ket_form(born, settings, confusion), hessian)
    assert inverse(hessian.times(move)[None])[0] == pytest.approx(move)


@pytest.mark.parametrize("level", [None, 0.9])
@pytest.mark.parametrize(
    ("labels", "confusion", "direct"),
    [
        (bases(3), None, True),
        (bases(3)[::3], None, True),
        (bases(4), None, False),
        (bases(4), FLIPS, False),
        (["XXXXX", "ZZZZZ", "XYZYX"], FLIPS, False),
    ],
)
def test_it_closes_the_gap_in_a_few_steps_with_no_help(labels, confusion, direct, level):
    problem, goal = problem_of(labels, confusion), Goal(3.0, level)
    referee = Referee(problem, goal, aim=1e-3, max_iter=15, time_limit=None, tick=lambda: None)
    primal_dual.run(problem, goal, referee, None, direct=direct)
    assert referee.converged
    assert referee.lower <= referee.upper


@pytest.mark.parametrize("labels", [bases(2), bases(5)])
def test_another_method_takes_over_if_it_gives_up(monkeypatch, labels):
    problem, effort = problem_of(labels), Effort(tol=0.02)
    alone = solve(problem, Goal(3.0), effort)
    monkeypatch.setattr(primal_dual, "_MAX_STEPS", 1)
    helped = solve(problem, Goal(3.0), effort)
    assert helped.gap <= effort.tol
    assert helped.risk == pytest.approx(alone.risk, rel=effort.tol)
    again = solve(replace(problem, repeats=2 * problem.repeats), Goal(3.0), effort, helped)
    assert again.gap <= effort.tol


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("qubits", [4, 5])
def test_spin_blocks_keep_a_symmetric_matrixs_eigenvalues(qubits, real):
    orbits = OrbitBasis(qubits, real=real, permuted=True)
    spins = SpinBasis(orbits)
    observable = np.random.default_rng(0).normal(size=orbits.size)
    whole = np.linalg.eigvalsh(orbits.to_matrix(observable))
    blocks = np.linalg.eigvalsh(spins.to_matrix(observable @ spins.to_orbits))
    distinct = whole[np.append(True, np.diff(whole) > 1e-9)]
    assert blocks == pytest.approx(distinct)


def test_a_symmetric_target_with_uneven_flips_gets_the_risk_of_the_plain_problem():
    alike = qe.Readout.flips(0.01, 0.03)
    unlike = qe.Readout.flips([0.01, 0.01, 0.01, 0.010001], 0.03)
    risks = [
        qe.fidelity_estimator("ghz:4", "two-setting", 500, readout=readout).risk
        for readout in (alike, unlike)
    ]
    assert risks[0] == pytest.approx(risks[1], rel=1e-3)
