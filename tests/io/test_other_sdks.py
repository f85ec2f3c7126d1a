"""Cirq, PennyLane and Stim on their simulators; Braket and pytket by their documented forms.

The state is |1⟩|+⟩|+i⟩.
"""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import qtomo_est as qe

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
        assert counts.settings[0]._same(tilt)
    with pytest.raises(qe.InputError, match="final measurements"):
        qe.measurement_circuits(plan, preparation + cirq.measure(a))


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
