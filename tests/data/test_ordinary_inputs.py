"""Targets, counts and detectors as people have them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from reference import ASYMMETRIC, bases, random_ket, white

import qtomo_est as qe
from qtomo_est._cli import main

SAMPLES = Path(__file__).parents[1] / "samples"
PROBE = {"ZXY": {"100": 500}}


def is_the_probe(target, label="ZXY", outcome="100"):
    counts = qe.Counts({label: {outcome: 500}}, bit_order="q0-left")
    return qe.estimate_fidelity(counts, target, method="adaptive").low > 0.98


def test_counts_from_products():
    assert qe.Counts({"Z": [0.285 * 200, 0.715 * 200]})["Z"] == {"0": 57, "1": 143}
    assert qe.Counts({"Z": np.float32([0.285, 0.715]) * 200})["Z"] == {"0": 57, "1": 143}
    with pytest.raises(qe.InputError, match="not an integer"):
        qe.Counts({"Z": [56.9999, 143.0001]})


def test_a_lone_one_can_be_declared_and_is_noted_otherwise():
    data = {"Z": {"1": 100}}
    for outcomes, key in ("bits", "1"), ("eigenvalues", "+1"):
        counts = qe.Counts(data, outcomes=outcomes)
        assert counts["Z"] == {key: 100}
        assert qe.estimate_fidelity(counts, "product:0", check=False).notes == ()
    assert "read as a bit" in qe.estimate_fidelity(data, "product:1").notes[0]
    signed = qe.estimate_fidelity(data | {"X": {"1": 50, "-1": 50}}, "product:0")
    assert "read as the eigenvalue +1" in signed.notes[0]
    with pytest.raises(qe.InputError, match="outcomes says 'bits'"):
        qe.Counts({"Z": {"1": 5, "-1": 5}}, outcomes="bits")


def test_a_calibration_beside_counts_in_qiskits_order():
    detector = qe.Readout.flips([0.04, 0.01], [0.02, 0.15])

    def as_qiskit(state, shots):
        table = qe.simulate(state, ["ZZ"], shots, readout=detector, rng=0)["ZZ"]
        return {key[::-1]: count for key, count in table.items()}

    data = {"ZZ": as_qiskit("product:01", 20_000)}
    tables = {bits: as_qiskit(f"product:{bits}", 20_000) for bits in ("00", "11")}
    declared = qe.Readout.calibration(tables, bit_order="q0-right")
    for counts in (
        qe.Counts(data, bit_order="q0-right", label_order="q0-right"),
        qe.from_qiskit(data),
    ):
        with pytest.warns(qe.QtomoWarning, match="Declare its order: bit_order='q0-right'"):
            qe.estimate_fidelity(counts, "product:01", readout=qe.Readout.calibration(tables))
        assert qe.estimate_fidelity(counts, "product:01", readout=declared).low > 0.97
    with pytest.warns(qe.QtomoWarning, match="Declare their order"):
        qe.estimate_expectation(data, "ZZ", readout=declared)


def test_a_full_confusion_matrix_beside_counts_in_qiskits_order():
    matrix = np.kron([[0.9, 0], [0.1, 1]], np.eye(2))
    counts = qe.from_qiskit({"ZZ": {"00": 900, "10": 100}})
    with pytest.warns(qe.QtomoWarning) as caught:
        qe.estimate_fidelity(counts, "product:00", readout=qe.Readout.confusion(matrix))
    assert "Declare its order" in str(caught[0].message)
    readout = qe.Readout.confusion(matrix, bit_order="q0-right")
    assert qe.estimate_fidelity(counts, "product:00", readout=readout).high == 1


def test_a_bare_observable_beside_counts_in_qiskits_order_is_noted():
    counts = qe.from_qiskit({"ZZ": {"01": 100}})
    assert any(
        "IZ is read with qubit 0 on the left" in n
        for n in qe.estimate_expectation(counts, "IZ").notes
    )
    assert qe.estimate_expectation(counts, "ZZ").notes == ()


def test_the_reference_calibration(shared, tmp_path, capsys):
    folder = shared / "cases" / "faults"
    command = ["fidelity", str(folder / "cal_order_counts.json"), "--target", "product:0,1"]
    command += ["--bit-order", "q0-right", "--label-order", "q0-right", "--json", "--readout"]
    assert main([*command, str(folder / "cal_order_readout.json")]) == 0
    assert '"bit_order" in its file' in capsys.readouterr().err
    entry = json.loads((folder / "cal_order_readout.json").read_text())
    (tmp_path / "r.json").write_text(json.dumps(entry | {"bit_order": "q0-right"}))
    assert main([*command, str(tmp_path / "r.json")]) == 0
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    assert (result["low"], result["high"], printed.err) == (pytest.approx(0.978, abs=2e-3), 1, "")


def test_a_confusion_matrix_rounded_to_three_digits():
    exact = np.kron([[0.9712, 0.0533], [0.0288, 0.9467]], [[0.9855, 0.0711], [0.0145, 0.9289]])
    rounded = exact.round(3)
    assert np.abs(rounded.sum(axis=0) - 1).max() > 5e-4
    counts = qe.simulate("bell", "all", 3000, readout=qe.Readout.confusion(exact), rng=0)
    assert qe.estimate_fidelity(counts, "bell", readout=qe.Readout.confusion(rounded)).high == 1
    with pytest.raises(qe.InputError, match="transpose"):
        qe.Readout.confusion(rounded.T)
    with pytest.raises(qe.InputError, match="sum to 1"):
        qe.Readout.confusion(exact * 1.001)


def test_qutrit_pairs(tmp_path):
    k, omega = np.arange(3), np.exp(2j * np.pi / 3)
    unitaries = [np.eye(3), *(omega ** (a * k[:, None] ** 2 + np.outer(k, k)) / 3**0.5 for a in k)]
    settings = [
        qe.Setting.product([u, v], name=f"{i}{j}")
        for i, u in enumerate(unitaries)
        for j, v in enumerate(unitaries)
    ]
    ket = np.kron([1, 0, 0], unitaries[2][:, 2])
    assert qe.simulate(ket, settings, 50, rng=0)["02"] == {"02": 50}
    target = random_ket(9, 0)
    qe.simulate(white(target, 0.9), settings, 2000, rng=0).save(tmp_path / "c.json")
    counts = qe.load_counts(tmp_path / "c.json")
    result = qe.estimate_fidelity(counts, target)
    assert result.low < 0.9 < result.high < result.low + 0.1
    assert qe.reconstruct(counts).dims == (3, 3)

    mixed = [qe.Setting.product(["Y", np.eye(3)], name="m")]
    assert qe.simulate(np.kron([1, -1j], [0, 0, 1]) / 2**0.5, mixed, 9)["m"] == {"12": 9}
    reversed_keys = qe.Counts({"m": {"21": 4, (0, 1): 5}}, settings=mixed, bit_order="q0-right")
    assert reversed_keys["m"] == {"12": 4, "10": 5}
    with pytest.raises(qe.InputError, match="not unitary"):
        qe.Setting.product([np.ones((3, 3))], name="m")


def _scan(pattern, phases):
    signs = 1 - 2 * np.array(pattern)
    return ["Z" * len(pattern)] + [
        qe.Setting.product([(np.cos(p), s * np.sin(p), 0) for s in signs], name=f"{p:.4f}")
        for p in phases
    ]


@pytest.mark.parametrize("phase", [np.pi, np.pi / 2, -np.pi / 2, 0.7])
@pytest.mark.parametrize("pattern", [(0, 0, 0, 0), (0, 1, 1, 0), (0, 1, 0, 0)])
def test_parity_scans_of_any_ghz_state_agree_with_its_matrix(pattern, phase):
    index, ket = int("".join(map(str, pattern)), 2), np.zeros(16, complex)
    ket[[index, -1 - index]] = np.array([1, np.exp(1j * phase)]) / np.sqrt(2)
    other = 0.9 * ket + 0.4 * random_ket(16, 5)
    other /= np.linalg.norm(other)
    counts = qe.simulate(other, _scan(pattern, np.pi * np.arange(5) / 5), 10**6, rng=0)
    result = qe.estimate_fidelity(counts, ket, model="relaxation", check=False)
    assert result.low < abs(np.vdot(ket, other)) ** 2 < result.high < result.low + 0.01


def test_a_large_ghz_state_with_a_pattern_and_a_phase():
    pattern = [0, 1] * 10
    target = ["-Y" + "X" * 19, *("-" + "I" * q + "ZZ" + "I" * (18 - q) for q in range(19))]
    phases = np.pi * np.arange(21) / 21
    counts = qe.simulate(target, _scan(pattern, phases), 1000, fidelity=0.9, rng=0)
    result = qe.estimate_fidelity(counts, target)
    assert 0.8 < result.low < 0.9 < result.high
    unsuited = qe.simulate(target, _scan([0] * 20, phases), 100, rng=0)
    assert "opposite sign" in " ".join(qe.estimate_fidelity(unsuited, target).notes)


def test_the_reference_ghz_state_with_the_phase_i(shared):
    counts = qe.load_counts(shared / "cases" / "faults" / "ghz14_phase_i.json")
    target = ["Y" + "X" * 13, *("I" * q + "ZZ" + "I" * (12 - q) for q in range(13))]
    result = qe.estimate_fidelity(counts, target)
    assert 0.88 < result.low < 0.95 < result.high


def test_a_plan_for_terms_that_name_their_qubits():
    plan = qe.plan_shots(observable="X0 X1 + Z0 Z1", risk=0.1)
    assert plan.shots == qe.plan_shots(observable="XX + ZZ", risk=0.1).shots


def test_bloch_vectors():
    vector, ket = [0, 0.6, -0.8], np.array([0.1**0.5, 0.9**0.5 * 1j])
    counts = qe.simulate(ket, "all", 5000, rng=0)
    for target in vector, "bloch:0,0.6,-0.8":
        assert qe.estimate_fidelity(counts, target).low > 0.95
        assert qe.plan_shots(target, risk=0.1).estimator.risk <= 0.1
    assert qe.reconstruct(counts).point_estimates(vector)["fidelity"] > 0.99
    assert qe.estimate_expectation(qe.simulate([0, 0.5, 0], "Y", 10**5, rng=0), "Y").exceeds(0.48)
    qutrit = qe.fidelity_estimator(vector, {"N": np.eye(3)}, 10)
    assert "dimension 3" in qutrit.quantity


def qiskit_probe(qubits=3):
    circuit = pytest.importorskip("qiskit").QuantumCircuit(qubits)
    circuit.x(0)
    circuit.h([1, 2])
    circuit.s(2)
    return circuit


@pytest.mark.parametrize("qubits", [3, 20])
def test_a_transpiled_circuit_as_the_target(qubits):
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit_probe(qubits)
    circuit.swap(0, 2)
    circuit.cx(3 % qubits, qubits - 1) if qubits > 3 else None
    line = qiskit.transpiler.CouplingMap.from_line(40)
    transpiled = qiskit.transpile(
        circuit,
        coupling_map=line,
        basis_gates=["rz", "sx", "x", "cx"],
        seed_transpiler=1,
        initial_layout=list(range(qubits + 4, 4, -1)),
    )
    assert is_the_probe(transpiled, "YXZ" + "Z" * (qubits - 3), "001" + "0" * (qubits - 3))


def test_resets_in_a_target_circuit():
    circuit = pytest.importorskip("qiskit").QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.reset(0)
    with pytest.raises(qe.InputError, match="not pure"):
        qe.fidelity_estimator(circuit, "all", 10)
    wrapped = type(circuit)(2)
    wrapped.append(circuit.to_instruction(), [0, 1])
    with pytest.raises(qe.InputError, match="not pure"):
        qe.fidelity_estimator(wrapped, "all", 10)
    circuit.initialize([0.5**0.5, -1j * 0.5**0.5], 1)
    assert is_the_probe(circuit, "ZY", "01")


def test_qiskits_stabilizer_objects():
    info = pytest.importorskip("qiskit.quantum_info")
    assert is_the_probe(info.Clifford(qiskit_probe()))
    assert is_the_probe(info.StabilizerState(qiskit_probe()))
    assert is_the_probe(qiskit_probe(40), "ZXY" + "Z" * 37, "1" + "0" * 39)
    with pytest.raises(qe.InputError, match="label_order"):
        qe.estimate_fidelity(PROBE, info.Clifford(qiskit_probe()))


@pytest.mark.parametrize("qubits", [3, 40])
def test_a_cirq_circuit_as_the_target(qubits):
    cirq = pytest.importorskip("cirq")
    a, b, c, *rest = cirq.LineQubit.range(qubits)
    circuit = cirq.Circuit(cirq.H(c), cirq.S(c), cirq.X(a), cirq.H(b), cirq.Z.on_each(rest))
    assert is_the_probe(circuit, "ZXY" + "Z" * len(rest), "100" + "0" * len(rest))
    with pytest.raises(qe.InputError, match="no measurement"):
        qe.fidelity_estimator(circuit + cirq.measure(a), "Z" * qubits, 10)


def test_unbound_parameters():
    qiskit, cirq = pytest.importorskip("qiskit"), pytest.importorskip("cirq")
    import sympy

    circuit = qiskit.QuantumCircuit(1)
    circuit.rx(qiskit.circuit.Parameter("t"), 0)
    with pytest.raises(qe.InputError, match="assign_parameters"):
        qe.fidelity_estimator(circuit, "all", 10)
    assert is_the_probe(circuit.assign_parameters([np.pi / 2]), "Y", "1")
    turn = cirq.Circuit(cirq.rx(sympy.Symbol("t")).on(cirq.LineQubit(0)))
    with pytest.raises(qe.InputError, match="resolve_parameters"):
        qe.fidelity_estimator(turn, "all", 10)
    assert is_the_probe(cirq.resolve_parameters(turn, {"t": np.pi / 2}), "Y", "1")


def _as_jq_writes(text):
    return re.sub(r"(?<![\w.\"])(-?\d+)\.0(?=[],}\s])", r"\1", text)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*_v1.json")), ids=lambda path: path.stem)
def test_older_files_open_after_their_points_were_dropped(path, tmp_path):
    if "sha256" not in (text := path.read_text()):
        pytest.skip("not a saved file")
    loaders = {"counts": qe.load_counts, "reconstruction": qe.load_reconstruction}
    load = loaders.get(path.stem.split("_")[0], qe.load_estimator)
    (tmp_path / "f.json").write_text(_as_jq_writes(text))
    assert load(tmp_path / "f.json").to_dict() == load(path).to_dict()


def test_a_new_plan_opens_however_its_whole_numbers_are_written(tmp_path):
    plan = qe.plan_shots(-ASYMMETRIC.conj(), bases(3)[:4], total_shots=90)
    plan.save(tmp_path / "p.json")
    text = (tmp_path / "p.json").read_text()
    assert _as_jq_writes(text) == text and "-0," not in text
    document = json.loads(text, parse_int=float) | {"format_version": 3}
    (tmp_path / "p.json").write_text(json.dumps(document, sort_keys=True))
    assert qe.load_plan(tmp_path / "p.json").to_dict() == plan.to_dict()


@pytest.mark.parametrize("form", [list, np.array, lambda rows: np.array(rows, bool)])
def test_single_shots_as_rows(form):
    rows = form([[0, 1], [0, 1], [1, 1]])
    assert qe.Counts({"XZ": rows}).to_dict() == {"XZ": {"01": 2, "11": 1}}
    assert qe.Counts({"XZ": rows}, bit_order="q0-right", label_order="q0-left")["XZ"]["10"] == 2


@pytest.mark.parametrize("rows", [[[5, 0], [0, 7]], [[0, 1], [1]], [[]], [[[0, 1]]], [["a", "b"]]])
def test_rows_that_are_no_shots(rows):
    with pytest.raises(qe.InputError, match="single shots"):
        qe.Counts({"XZ": rows})
