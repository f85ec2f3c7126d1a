"""Outputs of the SDKs that can be read in two ways, on their simulators."""

import json
import re

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset


def notes(counts):
    return " ".join(as_dataset(counts).provenance.notes)


@pytest.fixture
def probe_circuit(qiskit):
    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    circuit.h([1, 2])
    circuit.s(2)
    return circuit


def test_measurement_indices_that_renumber_the_circuit(library, aer, probe_circuit):
    experiment = library.StateTomography(
        probe_circuit, physical_qubits=[2, 0, 1], measurement_indices=[1, 2, 0]
    )
    data = experiment.run(aer, shots=200, analysis=None).block_for_results()
    with pytest.warns(qe.QtomoWarning, match=r"circuit's qubits \[1, 2, 0\].*qubits=\[2, 0, 1\]"):
        assert qe.from_qiskit(data)["XYZ"] == {"001": 200}
    with pytest.warns(qe.QtomoWarning, match=r"circuit's qubits \[1, 0\].*qubits=\[2, 0\]"):
        qe.from_qiskit(data, qubits=[0, 2])
    counts = qe.from_qiskit(data, qubits=[2, 0, 1])
    assert qe.estimate_fidelity(counts, probe_circuit, tol=0.1).low > 0.9
    assert "circuit's qubits [1, 2]" in notes(qe.from_qiskit(data, qubits=[0, 1]))
    assert "k-th of measurement_indices" in notes(qe.from_qiskit(data.data()))


@pytest.mark.parametrize(
    ("prepared", "measured"), [([0, 1], [1, 0]), ([1, 0], [1, 0]), ([1, 2, 0], [2, 0, 1])]
)
def test_the_advice_for_a_renumbered_gate_works(qiskit, library, aer, prepared, measured):
    from qiskit.quantum_info import Operator

    # It permutes the basis states, so each of them has one outcome in Z.
    width = len(prepared)
    gate = qiskit.QuantumCircuit(width)
    gate.cx(0, 1)
    gate.x(width - 1)
    basis_states = [(list(bits), [0] * width) for bits in np.ndindex((2,) * width)]
    experiment = library.ProcessTomography(
        gate, preparation_indices=prepared, measurement_indices=measured, basis_indices=basis_states
    )
    data = experiment.run(aer, shots=5, analysis=None).block_for_results()
    with pytest.warns(qe.QtomoWarning, match="preparation_indices") as caught:
        counts = qe.from_qiskit(data)
    [message] = [str(w.message) for w in caught if w.category is qe.QtomoWarning]
    outputs, inputs = map(json.loads, re.findall(r"apply_permutation\((\[.*?\])", message))
    target = Operator(gate).apply_permutation(outputs).apply_permutation(inputs, front=True)
    names = [name.partition(">")[0] for name in counts]
    expected = qe.simulate(target, ["Z" * width], 5, preparations=names, rng=0)
    assert counts.to_dict() == expected.to_dict()


def test_a_circuit_bound_in_place_and_run_twice(qiskit, aer, tmp_path):
    circuit = qiskit.QuantumCircuit(1)
    circuit.rx(qiskit.circuit.Parameter("t"), 0)
    [(measuring, _, _)] = qe.measurement_circuits({"Z": 5}, circuit)
    measuring.assign_parameters([np.pi], inplace=True)
    result = aer.run([measuring, measuring], shots=5).result()
    with pytest.warns(qe.QtomoWarning, match="If they are points of a sweep"):
        assert qe.from_qiskit(result)["Z"] == {"1": 10}
    (tmp_path / "result.json").write_text(json.dumps(result.to_dict()))
    with pytest.warns(qe.QtomoWarning, match="If they are points of a sweep"):
        assert qe.load_counts(tmp_path / "result.json")["Z"] == {"1": 10}


def test_a_saved_result_of_a_gate_follows_label_order(qiskit, aer, tmp_path):
    circuit = qiskit.QuantumCircuit(2)
    circuit.x(0)
    circuit.measure_all()
    path = tmp_path / "result.json"
    path.write_text(json.dumps({"0,1>IZ": aer.run(circuit, shots=5).result().to_dict()}))
    assert qe.load_counts(path, label_order="q0-right").to_dict() == {"1,0>ZI": {"10": 5}}
    with pytest.warns(qe.QtomoWarning, match="Declare label_order"):
        assert list(qe.load_counts(path)) == ["0,1>IZ"]


def test_a_qiskit_result_with_memory_that_is_given_twice(aer, probe_circuit):
    [(circuit, _, _)] = qe.measurement_circuits({"ZZZ": 100}, probe_circuit)
    first, second = (aer.run(circuit, memory=True, seed_simulator=k).result() for k in (1, 10**6))
    assert qe.from_qiskit([first, second]).total_shots == 2048
    with pytest.warns(qe.QtomoWarning, match="agree shot by shot"):
        qe.from_qiskit([first, first])


def test_the_label_order_of_a_gates_pairs():
    data = {"1,+>ZX": {"01": 5}}
    with pytest.warns(qe.QtomoWarning, match="Declare label_order"):
        assumed = qe.from_qiskit(data)
    assert "read as Qiskit's" not in notes(assumed)
    for order, name in ("q0-left", "1,+>ZX"), ("q0-right", "+,1>XZ"):
        assert qe.from_qiskit(data, label_order=order).to_dict() == {name: {"10": 5}}
    assert list(assumed) == ["1,+>ZX"]


@pytest.mark.parametrize("adapter", [qe.from_qiskit, qe.from_cirq, qe.from_braket, qe.from_pytket])
@pytest.mark.parametrize("name", ["0", "H->V"])
def test_a_defined_name_is_not_read_by_its_spelling(adapter, name):
    counts = adapter({name: {"11": 5}}, settings={name: "XZ"})
    assert qe.estimate_expectation(counts, "XI", check=False).raw_value < 0


def test_a_defined_name_in_a_pair_is_not_read_as_a_label():
    with pytest.raises(qe.InputError, match="definition of its own"):
        qe.from_cirq({"0>x": {"1": 5}}, settings={"x": "Y"})


@pytest.fixture
def cirq():
    return pytest.importorskip("cirq")


def test_cirq_data_are_read_by_their_keys(cirq):
    qubits = [cirq.LineQubit(k) for k in (-1, 2, 10)]
    circuit = cirq.Circuit(cirq.X(qubits[0]), cirq.measure_each(*qubits))
    frame = cirq.Simulator().run(circuit, repetitions=5).data
    keys, expected = list(map(str, qubits)), {"100": 5}
    assert list(frame) != keys
    with pytest.warns(qe.QtomoWarning, match="list those of the qubits in key"):
        assert qe.from_cirq({"ZZZ": frame})["ZZZ"] == expected
    assert qe.from_cirq({"ZZZ": frame}, key=keys)["ZZZ"] == expected
    assert qe.from_cirq({"ZZZ": frame[keys]})["ZZZ"] == expected
    assert qe.from_cirq({"ZZ": frame}, key=keys[:2], postselect={"q(10)": 0})["ZZ"] == {"10": 5}
    named = frame[keys].set_axis(["signal", "idler", "pump"], axis=1)
    with pytest.warns(qe.QtomoWarning, match=r"columns \['signal', 'idler', 'pump'\]"):
        assert qe.from_cirq({"ZZZ": named})["ZZZ"] == expected
    with pytest.warns(qe.QtomoWarning, match="key was not used"):
        assert qe.from_cirq({"ZZZ": named}, key="m")["ZZZ"] == expected
    assert qe.from_cirq({"ZZZ": named.set_axis(["m"] * 3, axis=1)})["ZZZ"] == expected


def test_cirq_data_that_pack_qubits_or_a_sweep(cirq):
    import sympy

    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(b), cirq.measure(a, b, key="m"))
    frame = cirq.Simulator().run(circuit, repetitions=5).data
    with pytest.raises(qe.InputError, match="Give the result itself"):
        qe.from_cirq({"ZZ": frame})
    with pytest.warns(qe.QtomoWarning, match="write _ in place of I"):
        qe.from_cirq({"ZI": frame})
    swept = cirq.Circuit(cirq.X(a) ** sympy.Symbol("t"), cirq.measure(a, key="m"))
    frame = cirq.Simulator().sample(swept, repetitions=5, params=cirq.Points("t", [0, 1]))
    with pytest.raises(qe.InputError, match="sweep"):
        qe.from_cirq({"Z": frame}, key="m")
    assert qe.from_cirq({"Z": frame[frame.t == 1]}, key="m")["Z"] == {"1": 5}


def test_cirq_qubits_measured_out_of_order(cirq):
    a, b = cirq.LineQubit.range(2)
    result = cirq.Simulator().run(cirq.Circuit(cirq.X(a), cirq.measure(b, a)), repetitions=5)
    with pytest.warns(qe.QtomoWarning, match="sorted order"):
        assert qe.from_cirq({"ZZ": result})["ZZ"] == {"01": 5}
    assert qe.from_cirq({"ZZ": result}, key="q(1),q(0)", qubits=[1, 0])["ZZ"] == {"10": 5}


def test_cirq_runs_with_the_same_seed(cirq):
    batch = qe.measurement_circuits({"Z": 100}, cirq.Circuit(cirq.H(cirq.LineQubit(0))))
    first, again, other = (cirq.Simulator(seed=k).run_batch(**batch) for k in (1, 1, 2))
    assert qe.from_cirq([first, other]).total_shots == 200
    with pytest.warns(qe.QtomoWarning, match="agree shot by shot"):
        qe.from_cirq([first, again])


def test_a_cirq_herald_in_a_subcircuit(cirq):
    a, flag = cirq.LineQubit.range(2)
    inner = cirq.CircuitOperation(
        cirq.FrozenCircuit(cirq.H(flag), cirq.CX(flag, a), cirq.measure(flag, key="h"))
    )
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(inner.with_tags("own")))
    swapped = inner.with_qubit_mapping({a: flag, flag: a})
    for operation, state, herald in (inner, a, flag), (nested, a, flag), (swapped, flag, a):
        batch = qe.measurement_circuits({"Z": 50}, cirq.Circuit(operation), qubits=[state])
        results = cirq.Simulator(seed=1).run_batch(**batch)
        assert list(qe.from_cirq(results, postselect={"h": 1})["Z"]) == ["1"]
        with pytest.raises(qe.InputError, match="final measurements"):
            qe.measurement_circuits({"Z": 50}, cirq.Circuit(operation), qubits=[herald])


def test_pennylane_eigenvalues_of_each_qubit():
    qml = pytest.importorskip("pennylane")

    @qml.set_shots(200)
    @qml.qnode(qml.device("default.qubit", seed=1))
    def outputs(second):
        qml.H(0), qml.H(1), qml.S(1)
        return qml.sample(qml.X(0)), qml.sample(second(1))

    certain, mixed = (np.column_stack(outputs(second)) for second in (qml.Y, qml.Z))
    declared = qe.from_pennylane({"XY": certain}, outcomes="eigenvalues")
    assert declared["XY"] == {"00": 200} and "Every sample" not in notes(declared)
    assert qe.estimate_expectation(declared, "XI").high == 1
    with pytest.warns(qe.QtomoWarning, match="read as the bit 1"):
        assert qe.from_pennylane({"XY": certain})["XY"] == {"11": 200}
    assert qe.from_pennylane({"XY": certain}, outcomes="bits")["XY"] == {"11": 200}
    for data in {"XY": certain, "XZ": mixed}, {"XZ": mixed, "XY": certain}:
        counts = qe.from_pennylane(data)
        assert (counts["XY"], set(counts["XZ"])) == ({"00": 200}, {"00", "01"})
        assert "since other samples are -1" in notes(counts)
    with pytest.raises(qe.InputError, match="column_stack"):
        qe.from_pennylane({"XY": outputs(qml.Y)}, outcomes="eigenvalues")


@pytest.mark.parametrize("name", ["0>ZZ", "0,0>ZZ"])
@pytest.mark.parametrize("reader", [qe.Counts, qe.from_cirq])
def test_a_gate_with_a_herald(reader, name):
    with pytest.raises(qe.InputError, match=r"succeeds only sometimes.*follow no channel"):
        reader({name: {"01": 5, "00": 3}}, postselect={1: 1})
