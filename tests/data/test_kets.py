"""Large kets are simulated without their density matrix."""

import tracemalloc

import numpy as np
import pytest
from reference import random_ket
from scipy import stats

import qtomo_est as qe
from qtomo_est._data.states import sampling

TILTED = qe.Setting.product([(0.6, 0, 0.8), "Y", "_", (0, -0.8, 0.6), "X", "Z"], name="tilted")
SETTINGS = ["XYZYXZ", "Y_XZ_Y", "parity:YIXZIY", TILTED]


@pytest.mark.parametrize("noisy", [False, True])
def test_the_counts_follow_the_law_of_the_density_matrix(noisy, monkeypatch):
    ket = random_ket(64, 3)
    flips = qe.Readout.flips(np.linspace(0.01, 0.1, 6), np.linspace(0.2, 0.02, 6))
    noise = {"fidelity": 0.7, "readout": flips} if noisy else {}
    exact = qe.simulate(ket, SETTINGS, 10**12, rng=0, **noise)
    monkeypatch.setattr(sampling, "_DENSE", 1)
    monkeypatch.setattr(sampling, "_DENSE_KET", 1)
    drawn = qe.simulate(ket, SETTINGS, 50_000, rng=0, **noise)
    for name, law in exact.items():
        seen = [drawn[name].get(outcome, 0) for outcome in law]
        assert stats.chisquare(seen, np.array(list(law.values())) * 5e-8).pvalue > 1e-3


def test_memory_stays_at_a_few_kets():
    ket = random_ket(2**18, 0)
    tracemalloc.start()
    counts = qe.simulate(ket, ["XYZ" * 6], 2000, fidelity=0.9, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts.total_shots == 2000
    assert peak < 6 * ket.nbytes


def test_a_w_state_of_fourteen_qubits():
    counts = qe.simulate("w:14", ["Z" * 14, "X" * 14], 4000, rng=0)
    assert {outcome.count("1") for outcome in counts["Z" * 14]} == {1}
    result = qe.estimate_expectation(counts, "X0 X13")
    assert 0 < result.low < 2 / 14 < result.high


def test_a_stabilizer_state_in_any_product_basis():
    setting = qe.Setting.product([(0.6, 0, 0.8)] + ["Z"] * 11, name="tilted")
    table = qe.simulate("product:" + "0" * 12, [setting], 10_000, rng=0)["tilted"]
    assert len(table) == 2
    assert table["0" * 12] == pytest.approx(9000, abs=120)


def test_true_values_need_no_matrix():
    ket = random_ket(2**11, 1)
    source, other = sampling.as_source(ket, 0.8), sampling.as_source(random_ket(2**11, 2))
    rest = 0.2 / (2**11 - 1)
    overlap = abs(np.vdot(ket, other.target.ket)) ** 2
    assert source.fidelity_with(other.target) == pytest.approx(rest + (0.8 - rest) * overlap)
    halves = ket.reshape(2, -1)
    y = 2 * np.vdot(halves[0], halves[1]).imag
    terms = {"Y" + "I" * 10: 2.0, "I" * 11: 0.5}
    assert source.pauli_sum_value(terms) == pytest.approx(0.5 + 2 * (0.8 - rest) * y)


def test_the_size_limit():
    setting = qe.Setting.product([(0.6, 0, 0.8)] * 25, name="tilted")
    with pytest.raises(qe.InputError, match="up to 24 qubits"):
        qe.simulate("cluster:25", [setting], 10)
