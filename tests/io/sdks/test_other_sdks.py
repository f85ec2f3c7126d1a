"""Cirq, PennyLane and Stim on their simulators; Braket and pytket by their bare forms.

The state is |1⟩|+⟩|+i⟩.
"""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.setting import as_setting

CERTAIN = {"ZXY": {"100": 20}}


@pytest.fixture
def cirq():
    return pytest.importorskip("cirq")


@pytest.fixture
def preparation(cirq):
    a, b, c = cirq.LineQubit.range(3)
    return cirq.Circuit(cirq.X(a), cirq.H(b), cirq.H(c), cirq.S(c))


def test_cirq_results(cirq, preparation):
    a, b, c = cirq.LineQubit.range(3)
    rotated = preparation + cirq.Circuit(cirq.H(b), cirq.S(c) ** -1, cirq.H(c))
    result = cirq.Simulator().run(rotated + cirq.measure(a, b, c, key="m"), repetitions=20)
    for form in result, [result], result.histogram(key="m"), result.measurements["m"]:
        assert qe.from_cirq({"ZXY": form}).to_dict() == CERTAIN
    apart = cirq.Simulator().run(rotated + cirq.measure_each(c, b, a), repetitions=20)
    assert qe.from_cirq({"ZXY": apart}, key=["q(0)", "q(1)", "q(2)"]).to_dict() == CERTAIN
    with pytest.raises(qe.InputError, match="Say with key"):
        qe.from_cirq({"ZXY": apart})


def test_cirq_sweep_is_not_pooled(cirq):
    import sympy

    a = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.X(a) ** sympy.Symbol("t"), cirq.measure(a))
    with pytest.raises(qe.InputError, match="sweep"):
        qe.from_cirq({"Z": cirq.Simulator().run_sweep(circuit, cirq.Points("t", [0, 1]))})


def test_cirq_planned_circuits(cirq, preparation, labels, probe, inverted_fidelity):
    batch = qe.measurement_circuits(dict.fromkeys(labels, 400), preparation)
    counts = qe.from_cirq(cirq.Simulator(seed=1).run_batch(**batch))
    assert inverted_fidelity(counts, probe) == pytest.approx(1, abs=0.02)


def test_cirq_every_kind_of_setting(cirq, preparation):
    a, b, c = cirq.LineQubit.range(3)
    preparation.append(cirq.rz(np.arctan2(0.8, 0.6)).on(b))
    tilt = qe.Setting.product([(0, -1, 0), (0.6, 0.8, 0), "Z"], name="tilt: 1")
    plan = {tilt: 7, "parity:YIZ": 8, "Y_Z": 9}
    for qubits in [2, 1, 0], [c, b, a]:
        batch = qe.measurement_circuits(plan, preparation.freeze(), qubits=qubits)
        counts = qe.from_cirq(cirq.Simulator().run_batch(**batch))
        assert counts.to_dict() == {
            "tilt: 1": {"101": 7},
            "parity:YIZ": {"-1": 8},
            "Y_Z": {"01": 9},
        }
        assert as_setting(counts.settings[0]).same(as_setting(tilt))
    with pytest.raises(qe.InputError, match="final measurements"):
        qe.measurement_circuits(plan, preparation + cirq.measure(a))


def test_cirq_histogram_without_the_idle_qubit(cirq):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.X(a), cirq.X(c))
    partial = cirq.Simulator().run(circuit + cirq.measure(a, c, key="m"), repetitions=500)
    with pytest.warns(qe.QtomoWarning, match="write _ in place of I"):
        qe.from_cirq({"ZIZ": partial.histogram(key="m")})
    for counts in (
        qe.from_cirq({"Z_Z": partial.histogram(key="m")}),
        qe.from_cirq({"ZIZ": partial}),
    ):
        assert qe.estimate_expectation(counts, "ZIZ").value > 0.98
    whole = cirq.Simulator().run(circuit + cirq.measure(a, b, c, key="m"), repetitions=5)
    assert qe.from_cirq({"ZIZ": whole.histogram(key="m")})["ZIZ"] == {"101": 5}


def test_cirq_herald_key(cirq, preparation):
    a, b, c, flag = cirq.LineQubit.range(4)
    # Only when the flag is 1 does qubit 0 stay 1.
    preparation.append([cirq.H(flag), cirq.X(a), cirq.CX(flag, a), cirq.measure(flag, key="h")])
    with pytest.raises(qe.InputError, match="list the others in qubits"):
        qe.measurement_circuits({"ZXYZ": 5}, preparation)
    schedule = [("ZXY", 100), ("parity:ZII", 100), ("ZXY", 100)]
    batch = qe.measurement_circuits(schedule, preparation, qubits=[a, b, c])
    assert batch["repetitions"] == [100, 100, 100]
    results = cirq.Simulator(seed=1).run_batch(**batch)
    counts = qe.from_cirq(results, postselect={"h": 1})
    kept = sum(int(result.measurements["h"].sum()) for [result] in results)
    assert [list(table) for table in counts.values()] == [["100"], ["-1"]]
    assert f"given that 'h' reads 1: {kept} of 300 shots" in as_dataset(counts).provenance.notes[0]
    assert "average state" in as_dataset(qe.from_cirq(results)).provenance.notes[0]
    with pytest.raises(qe.InputError, match="has 'h'"):
        qe.from_cirq(results, postselect={"herald": 1})
    own = cirq.Simulator().run(preparation + cirq.measure(a, key="m"), repetitions=100)
    assert list(qe.from_cirq({"Z": own}, postselect={"h": 0})["Z"]) == ["0"]
    with pytest.raises(qe.InputError, match="no keys"):
        qe.from_cirq({"Z": own.histogram(key="m")}, postselect={"h": 0})


def test_cirq_qutrit_readout(cirq):
    a, b = cirq.LineQid.range(2, dimension=3)
    shift = cirq.XPowGate(dimension=3)
    leak = cirq.MatrixGate(np.array([[0.8, 0, -0.6], [0, 1, 0], [0.6, 0, 0.8]]), qid_shape=(3,))
    circuit = cirq.Circuit(shift(a), leak(b), cirq.measure(a, b, key="m"))
    result = cirq.Simulator(seed=1).run(circuit, repetitions=1000)
    leaked = int((result.measurements["m"] == 2).sum())
    with pytest.raises(qe.InputError, match="leakage='fail'"):
        qe.from_cirq({"ZZ": result})
    for form in result, result.measurements["m"], result.histogram(key="m", fold_func=tuple):
        assert qe.from_cirq({"ZZ": form}, leakage="drop")["ZZ"] == {"10": 1000 - leaked}
        assert qe.from_cirq({"ZZ": form}, leakage="fail")["ZZ"]["12"] == leaked
    with pytest.raises(qe.InputError, match="leak cannot be seen"):
        qe.from_cirq({"ZZ": {2: 5}}, leakage="fail")


def test_cirq_keys_and_parameters_are_not_passed_over(cirq):
    import sympy

    a = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.Y(a) ** sympy.Symbol("t"), cirq.measure(a, key="m"))
    z, x = cirq.Simulator().run_sweep(circuit, cirq.Points("t", [0, -0.5]), repetitions=5)
    with pytest.raises(qe.InputError, match=r"measurements\[key\]"):
        qe.from_cirq({"Z": z, "X": x})
    assert qe.from_cirq({"Z": z.measurements["m"], "X": x.measurements["m"]})["Z"] == {"0": 5}
    with pytest.warns(qe.QtomoWarning, match="different parameters"):
        qe.from_cirq({"Z": [z], "X": [x]})
    with pytest.warns(qe.QtomoWarning, match="key was not used"):
        qe.from_cirq({"Z": z.histogram(key="m")}, key="other")


def test_cirq_pauli_strings_as_keys(cirq):
    assert qe.from_cirq({cirq.DensePauliString("ZXY"): {4: 20}}).to_dict() == CERTAIN
    with pytest.raises(qe.InputError, match="sign"):
        qe.from_cirq({-cirq.DensePauliString("ZXY"): {4: 20}})


@pytest.fixture
def qml():
    return pytest.importorskip("pennylane")


def run_pennylane(qml, measure, shots=20, rotate=False):
    @qml.set_shots(shots)
    @qml.qnode(qml.device("default.qubit", seed=1))
    def circuit():
        qml.X(0), qml.H(1), qml.H(2), qml.S(2)
        if rotate:
            qml.H(1), qml.adjoint(qml.S(2)), qml.H(2)
        return measure()

    return circuit()


@pytest.mark.parametrize("kind", ["counts", "sample"])
def test_pennylane(qml, kind):
    measure = getattr(qml, kind)
    bits = run_pennylane(qml, lambda: measure(wires=[0, 1, 2]), rotate=True)
    assert qe.from_pennylane({"ZXY": bits}).to_dict() == CERTAIN
    assert qe.from_pennylane({"Z": run_pennylane(qml, lambda: measure(wires=0))})["Z"] == {"1": 20}
    signs = {
        "ZXI": run_pennylane(qml, lambda: measure(qml.Z(0) @ qml.X(1))),
        "IIY": run_pennylane(qml, lambda: measure(qml.Y(2))),
    }
    assert qe.from_pennylane(signs).to_dict() == {"ZXI": {"-1": 20}, "IIY": {"+1": 20}}
    assert qe.from_pennylane({"Y": signs["IIY"]})["Y"] == {"+1": 20}


def test_pennylane_shadow(qml, probe, inverted_fidelity):
    shadow = run_pennylane(qml, lambda: qml.classical_shadow([0, 1, 2], seed=2), shots=8000)
    for form in shadow, tuple(shadow), qml.ClassicalShadow(*shadow):
        counts = qe.from_pennylane(form)
        assert (counts.total_shots, list(counts["ZXY"])) == (8000, ["100"])
    assert inverted_fidelity(counts, probe) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("value", [np.array([0.5, 0.5]), np.array([1.0, 0.0]), [1, 1], {2.0: 5}])
def test_pennylane_values_that_are_neither(value):
    with pytest.raises(qe.InputError, match="eigenvalue"):
        qe.from_pennylane({"Z": value})


def test_pennylane_shadow_with_a_wire_map(qml):
    output = run_pennylane(qml, lambda: qml.classical_shadow([2, 0, 1], seed=2), shots=1000)
    shadow = qml.ClassicalShadow(*output, wire_map=[2, 0, 1])
    counts = qe.from_pennylane(shadow)
    assert list(counts["ZXY"]) == ["100"]
    assert qe.estimate_expectation(counts, "ZII").high < -0.8 and shadow.expval(qml.Z(0)) < -0.8
    named = qe.from_pennylane(qml.ClassicalShadow(*output, wire_map=["c", "a", "b"]))
    assert (
        list(named["YZX"]) == ["010"] and "['c', 'a', 'b']" in as_dataset(named).provenance.notes[0]
    )
    with pytest.warns(qe.QtomoWarning, match="give qubits"):
        apart = qe.from_pennylane(
            qml.ClassicalShadow(*output, wire_map=[7, 3, 5]), qubits=[1, 2, 0]
        )
    assert apart.to_dict() == counts.to_dict()
    with pytest.raises(qe.InputError, match="Leave outcomes"):
        qe.from_pennylane(shadow, outcomes="bits")


@pytest.mark.parametrize("kind", ["counts", "sample"])
def test_pennylane_mid_circuit_measurement(qml, kind):
    measure = getattr(qml, kind)
    ones = run_pennylane(qml, lambda: measure(qml.measure(0)))
    assert qe.from_pennylane({"Z": ones}, outcomes="bits")["Z"] == {"1": 20}
    mixed = run_pennylane(qml, lambda: measure(qml.measure(1)))
    assert set(qe.from_pennylane({"Z": mixed}, outcomes="bits")["Z"]) == {"0", "1"}
    with pytest.raises(qe.InputError, match="eigenvalue"):
        qe.from_pennylane({"Z": mixed}, outcomes="eigenvalues")
    signs = run_pennylane(qml, lambda: measure(qml.Z(0)))
    with pytest.raises(qe.InputError, match="outcomes says 'bits'"):
        qe.from_pennylane({"Z": signs}, outcomes="bits")


def test_pennylane_lone_one():
    assumed = qe.from_pennylane({"Z": {1.0: 3000}})
    assert (
        assumed["Z"] == {"+1": 3000}
        and "outcomes='bits'" in as_dataset(assumed).provenance.notes[0]
    )
    for value in {1.0: 2}, {1: 2}, [1, 1]:
        declared = qe.from_pennylane({"Z": value}, outcomes="eigenvalues")
        assert (declared["Z"], as_dataset(declared).provenance.notes) == ({"+1": 2}, ())
        assert qe.from_pennylane({"Z": value}, outcomes="bits")["Z"] == {"1": 2}


@pytest.mark.parametrize("kind", ["counts", "sample"])
def test_pennylane_qutrits(qml, kind):
    @qml.set_shots(100)
    @qml.qnode(qml.device("default.qutrit", wires=2))
    def circuit():
        qml.TShift(0), qml.TRY(1.5, wires=1, subspace=(0, 2))
        return getattr(qml, kind)()

    output = circuit()
    assert set(qe.from_pennylane({"ZZ": output}, leakage="fail")["ZZ"]) == {"10", "12"}
    assert set(qe.from_pennylane({"ZZ": output}, leakage="drop")["ZZ"]) == {"10"}


@pytest.mark.parametrize(
    "adapter", [qe.from_cirq, qe.from_pennylane, qe.from_stim, qe.from_braket, qe.from_pytket]
)
def test_every_adapter_postselects(adapter):
    shots = np.array([[1, 1, 0, 0]] * 20 + [[0, 0, 1, 1]] * 5)
    counts = adapter({"ZZXY": shots}, postselect={0: 1})
    assert counts.to_dict() == CERTAIN
    assert "qubit 0 reads 1: 20 of 25 shots" in as_dataset(counts).provenance.notes[0]
    with pytest.raises(qe.InputError, match="by its position"):
        adapter({"ZZXY": shots}, postselect={"herald": 1})


def test_stim():
    stim = pytest.importorskip("stim")
    preparation = "X 0\nH 1 2\nS 2\n"
    sampler = stim.Circuit(preparation + "MZ 0\nMX 1\nMY 2").compile_sampler()
    assert qe.from_stim({"ZXY": sampler.sample(20)}).to_dict() == CERTAIN
    assert qe.from_stim({"ZXY": sampler.sample(20)}, qubits=[2, 0])["YZ"] == {"01": 20}
    product = stim.Circuit(preparation + "MPP Z0*Y2").compile_sampler().sample(20)
    assert qe.from_stim({"parity:ZIY": product})["parity:ZIY"] == {"1": 20}
    with pytest.raises(qe.InputError, match="bit-packed"):
        qe.from_stim({"ZXY": sampler.sample(20, bit_packed=True)})


def test_braket():
    result = SimpleNamespace(measurement_counts=Counter({"010": 20}), measured_qubits=[2, 0, 1])
    assert qe.from_braket({"ZXY": result}).to_dict() == CERTAIN
    assert qe.from_braket({"ZXY": Counter({"100": 20})}).to_dict() == CERTAIN
    part = SimpleNamespace(measurement_counts=Counter({"10": 20}), measured_qubits=[0, 2])
    assert qe.from_braket({"ZIY": part}, qubits=[2])["Y"] == {"0": 20}
    with pytest.raises(qe.InputError, match="measured qubits"):
        qe.from_braket({"ZXI": part})


def test_pytket():
    table = Counter({tuple(np.uint8([1, 0, 0])): 20})
    for form in table, SimpleNamespace(get_counts=lambda: table), np.uint8([[1, 0, 0]] * 20):
        assert qe.from_pytket({"ZXY": form}).to_dict() == CERTAIN
    assert qe.from_pytket({"ZXY": {(0, 0, 1): 20}}, bit_order="q0-right").to_dict() == CERTAIN
