"""The set of channels: its support is a true bound whatever is proposed, and it is tight."""

import cvxpy as cp
import numpy as np
import pytest
from gate_reference import probabilities, product_ket, random_kraus, random_unitary

import qtomo_est as qe
from qtomo_est._kernel.sets.channels import marginal
from qtomo_est._physics.gates import choi_basis, gate_born
from qtomo_est._physics.measurements import from_text
from qtomo_est._physics.quantities.linear import choi_of
from qtomo_est._search.sets import choi
from qtomo_est._search.sets.choi import ChoiSet
from qtomo_est._search.sets.choi.multipliers import PrimalDual


def is_channel(matrix, slack=1e-12):
    levels = round(len(matrix) ** 0.5)
    preserves = np.allclose(marginal(matrix), np.eye(levels) / levels, rtol=0, atol=slack)
    return preserves and np.linalg.eigvalsh(matrix)[0] > -slack


@pytest.mark.parametrize("levels", [2, 3])
def test_the_support_is_that_of_a_semidefinite_program(levels):
    states = ChoiSet(choi_basis(levels))
    rows = np.random.default_rng(levels).normal(size=(3, states.size))
    x = cp.Variable((levels**2, levels**2), hermitian=True)
    members = [x >> 0, cp.partial_trace(x, [levels, levels], 1) == np.eye(levels) / levels]
    for row, batched in zip(rows, states.supports(rows), strict=True):
        gain = cp.real(cp.trace(states.basis.to_matrix(row) @ x))
        best = cp.Problem(cp.Maximize(gain), members).solve(cp.CLARABEL)
        assert states.support(row) == pytest.approx(best, abs=1e-6)
        assert batched == pytest.approx(best, abs=1e-5)
        assert states.positive.support(row) > best + 0.01  # the bound for states is not enough


@pytest.mark.parametrize("levels", [2, 3, 4, 8])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_channel_attains_the_support(levels, scale):
    states = ChoiSet(choi_basis(levels))
    row = scale * np.random.default_rng(0).normal(size=states.size)
    best = states.maximiser(row)
    assert is_channel(states.basis.to_matrix(best))
    assert 0 <= states.support(row) - row @ best <= 1e-8 * np.linalg.norm(row)


def test_any_multiplier_gives_a_bound():
    states, rng = ChoiSet(choi_basis(2)), np.random.default_rng(0)
    rows = rng.normal(size=(50, states.size))
    attained = [row @ states.maximiser(row) for row in rows]
    assert (states.upper_bounds(rows, 0.2 * rng.normal(size=(50, 4))) >= attained).all()
    assert states.support(np.zeros(states.size)) == 0


def test_a_search_that_breaks_down_still_gives_a_bound(monkeypatch):
    states = ChoiSet(choi_basis(2))
    row = np.random.default_rng(0).normal(size=states.size)
    attained = row @ states.maximiser(row)
    broken = PrimalDual(np.full((1, 4, 4), np.nan), np.full((1, 2, 2), np.nan))
    monkeypatch.setattr(choi, "best_multipliers", lambda matrices, gap: broken)
    assert attained <= states.support(row) < np.inf


def test_a_wrong_multiplier_only_widens_the_risk(monkeypatch):
    right = qe.process_fidelity_estimator("h", "minimal", "all", 1000).risk
    search = choi.best_multipliers

    def spoiled(matrices, gap):
        found = search(matrices, gap)
        return PrimalDual(found.states, found.multipliers + np.diag([0.01, -0.01]))

    monkeypatch.setattr(choi, "best_multipliers", spoiled)
    with pytest.warns(qe.QtomoWarning, match="still guaranteed"):
        wide = qe.process_fidelity_estimator("h", "minimal", "all", 1000, max_iter=30).risk
    assert right + 0.001 < wide < right + 0.02


@pytest.mark.parametrize("levels", [2, 3, 4])
@pytest.mark.parametrize("distance", [0.01, 0.3, 30])
def test_repair_is_the_projection(levels, distance):
    """No channel lies beyond the plane through the nearest one."""
    states = ChoiSet(choi_basis(levels))
    start = states.basis.to_vector(choi_of(random_unitary(levels)[None]))
    outside = start + distance * np.random.default_rng(1).normal(size=states.size) / levels**2
    nearest = states.repair(outside)
    assert is_channel(states.basis.to_matrix(nearest))
    normal = (outside - nearest) / np.linalg.norm(outside - nearest)
    assert states.support(normal) == pytest.approx(normal @ nearest, abs=1e-7)
    assert states.repair(start) == pytest.approx(start, abs=1e-9)


def test_the_map_is_the_born_rule_of_the_kraus_operators():
    kraus, rng = random_kraus(4, 3), np.random.default_rng(0)
    pairs = [("0,+i", "YZ"), ("-i,+", "XY"), ("0,+i", "XY"), ("1,-", "YZ")]
    born = gate_born([from_text(f"{state}>{label}") for state, label in pairs], None)
    x, w = born.coordinates(choi_of(kraus)), rng.random(16)
    expected = [probabilities(kraus, product_ket(s.split(",")), label) for s, label in pairs]
    linear, matrix = born.map, born.map.matrix
    assert linear.apply(x) == pytest.approx(np.concatenate(expected))
    assert matrix @ x == pytest.approx(linear.apply(x))
    assert linear.adjoint(w) == pytest.approx(w @ matrix)
    assert np.allclose(linear.gram(w), (matrix.T * w) @ matrix)
    assert linear.gram_diagonal(w) == pytest.approx(w @ matrix**2)
