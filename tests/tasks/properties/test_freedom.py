import numpy as np
import pytest
from nonlinear import BELL, in_another_basis, local_unitary, phased_ghz
from reference import projector, random_ket, white

import qtomo_est as qe
from qtomo_est._kernel.rounding import Range
from qtomo_est._physics.nonlinear.arc import _CoherenceBox, _Grids, _nearest_quarters
from qtomo_est._tasks.freedom.piloted import _rotation_vector


def scan(qubits, pattern=0):
    signs = np.where(np.resize(pattern, qubits), -1, 1)
    angles = np.pi * np.arange(qubits + 1) / (qubits + 1)
    axes = [[[np.cos(a), sign * np.sin(a), 0] for sign in signs] for a in angles]
    return ["Z" * qubits, *(qe.Setting.product(a, name=f"scan{k}") for k, a in enumerate(axes))]


def test_every_coherence_in_a_box_is_tested_at_one_of_its_phases():
    rng = np.random.default_rng(0)
    for _ in range(300):
        noise = 10 ** rng.uniform(-4, -0.5)
        coherence = 0.5 * rng.random() ** 3 * np.exp(2j * np.pi * rng.random())
        parts = (coherence.real, coherence.imag)
        box = _CoherenceBox(
            *(Range(p - noise * rng.random(), p + noise * rng.random()) for p in parts)
        )
        grids, turns = _Grids(noise), np.angle(coherence) / (2 * np.pi)
        step = grids.step(abs(coherence))
        tested = round(turns / step) * step
        assert tested % 1 in grids.phases(box)
        assert abs(coherence) * (1 - np.cos(2 * np.pi * (tested - turns))) <= grids.loss(box.sizes)
        assert round(4 * turns) / 4 % 1 in _nearest_quarters(box)


@pytest.mark.parametrize(
    ("pattern", "phase", "method"),
    [("00", 0, "adaptive"), ("01", 3.1, "minimax"), ("010", -2.2, "minimax")],
)
def test_a_free_phase_costs_little(pattern, phase, method):
    ket = phased_ghz(pattern, phase)
    counts = qe.simulate(ket, "all", 1000, fidelity=0.95, rng=2)
    known = qe.estimate_fidelity(counts, ket, method=method)
    free = qe.estimate_fidelity(counts, phased_ghz(pattern, 0.4), up_to="phase", method=method)
    assert free.low < 0.95 < free.high
    assert known.half_width < free.half_width < 1.4 * known.half_width
    assert free.phases == pytest.approx([phase - 0.4] + [0] * (len(pattern) - 1), abs=0.08)
    assert (free.risk, free.seed, free.confidence_level) == (None, None, 0.95)


def test_coverage_where_every_phase_is_the_best():
    rho = np.diag([0.45, 0.1, 0, 0.45])
    result = qe.estimate_fidelity(qe.simulate(rho, "all", 300, rng=0), "bell", up_to="phase")
    assert 0.3 < result.low < 0.45 < result.high < 0.6


def test_a_parity_scan_of_another_pattern_finds_the_sign_of_the_phase():
    pattern = "001011010"
    settings = scan(9, list(map(int, pattern)))
    counts = qe.simulate(phased_ghz(pattern, 1.1), settings, 3000, fidelity=0.8, rng=0)
    result = qe.estimate_fidelity(counts, phased_ghz(pattern, 0), up_to="phase")
    assert 0.76 < result.low < 0.8 < result.high < 0.84
    assert result.phases[0] == pytest.approx(1.1, abs=0.04)


def test_a_scan_too_large_for_a_ket():
    # Analysing at other angles than were set is the same as a phase of 40 times the offset.
    settings, offset = scan(40), 0.02
    angles = np.pi * np.arange(41) / 41 - offset
    axes = [[[np.cos(a), np.sin(a), 0]] * 40 for a in angles]
    really = ["Z" * 40, *(qe.Setting.product(a, name=f"scan{k}") for k, a in enumerate(axes))]
    tables = qe.simulate("ghz:40", really, 100, fidelity=0.8, rng=0).to_dict()
    result = qe.estimate_fidelity(tables, "ghz:40", settings=settings, up_to="phase")
    assert 0.65 < result.low < 0.8 < result.high < 0.95
    assert result.phases[0] == pytest.approx(40 * offset, abs=0.1)


def test_the_owners_fidelity_of_twelve_qubits(shared):
    counts = qe.load_counts(shared / "data/ibm_ghz_parity/ghz12_witness_marrakesh_phase13.json")
    result = qe.estimate_fidelity(counts, "ghz:12", up_to="phase")
    assert 0.5 < result.low < 0.559 < result.high < 0.58
    assert (result.value, abs(result.phases[0])) == pytest.approx((0.559, 0.25), abs=4e-3)


def test_settings_that_miss_a_quadrature_keep_their_lower_limit():
    counts = qe.simulate("bell:phi-", ["XX", "YY", "ZZ"], 1000, fidelity=0.9, rng=0)
    result = qe.estimate_fidelity(counts, "bell", up_to="phase", method="adaptive")
    assert 0.87 < result.low < 0.9 < result.high
    assert abs(result.phases[0]) == pytest.approx(np.pi)
    assert "one quadrature" in repr(result)


def test_readout_error_leaks_and_one_side():
    readout = qe.Readout.flips(0.02, 0.06)
    tables = qe.simulate(phased_ghz("00", 2), "all", 4500, readout=readout, rng=0).to_dict()
    counts = qe.Counts({n: t | {"lost": 500} for n, t in tables.items()}, leakage="fail")
    upper = qe.estimate_fidelity(counts, "bell", up_to="phase", readout=readout, alternative="less")
    assert upper.low == 0 and 0.9 < upper.high < 0.94
    assert (
        0.85 < qe.estimate_fidelity(counts, "bell", up_to="local", readout=readout, rng=0).low < 0.9
    )


def test_the_phases_of_another_target():
    target, phases = random_ket(8, 3), np.array([0.5, -1.2, 2.5])
    bits = (np.arange(8)[:, None] >> np.array([2, 1, 0])) & 1
    counts = qe.simulate(target * np.exp(1j * bits @ phases), "all", 2000, fidelity=0.9, rng=0)
    result = qe.estimate_fidelity(counts, target, up_to="phase", rng=0)
    assert 0.86 < result.low < 0.9 and (result.high, result.alternative) == (1, "greater")
    assert result.phases == pytest.approx(phases, abs=0.1)
    assert result.total_shots == 54_000
    assert result == qe.estimate_fidelity(counts, target, up_to="phase", rng=result.seed)


def test_local_unitaries_are_found_and_cannot_add_entanglement():
    target = random_ket(8, 4)
    counts = qe.simulate(local_unitary(3, 0) @ target, "all", 2000, fidelity=0.9, rng=0)
    assert 0.86 < qe.estimate_fidelity(counts, target, up_to="local", rng=0).low < 0.9
    # A product state has the fidelity 1/2 with a whole family of Bell states.
    product = in_another_basis(projector([1, 0, 0, 0]), 1)
    data = (qe.simulate(product, "all", 500, rng=seed) for seed in range(8))
    assert all(0.35 < qe.estimate_fidelity(c, "bell", up_to="local", rng=0).low < 0.5 for c in data)


def test_a_rotation_vector():
    unitary = np.exp(0.3j) * np.array([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])
    assert _rotation_vector(unitary) == pytest.approx([0, 2, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"up_to": "global"}, "up_to must be one of"),
        ({"up_to": "phase", "method": "sequential"}, "not proved"),
        ({"up_to": "local", "rounds": 10}, "each round's own counts"),
        ({"up_to": "local", "alternative": "less"}, "only a lower limit"),
        ({"up_to": "phase", "settings": "random"}, "randomized scheme"),
        ({"rng": 1}, "nothing is random"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(qe.InputError, match=message):
        qe.estimate_fidelity(qe.simulate(white(BELL, 0.9), "all", 100, rng=0), "bell", **options)


@pytest.mark.parametrize("up_to", ["phase", "local"])
def test_a_target_of_another_size(up_to):
    with pytest.raises(qe.InputError, match="Dimension mismatch"):
        qe.estimate_fidelity(qe.simulate("bell", "all", 100, rng=0), "ghz:3", up_to=up_to)
