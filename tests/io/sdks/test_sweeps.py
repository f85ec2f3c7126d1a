"""Parameter sweeps of the SDKs. Qubit 0 turns from |0⟩ to |1⟩, and qubit 1 stays in |+⟩."""

import numpy as np
import pytest

import qtomo_est as qe

EXPECTED = {0.0: {"ZX": {"00": 20}}, np.pi: {"ZX": {"10": 20}}}


def plain(sweep):
    return {point: counts.to_dict() for point, counts in sweep.items()}


def test_qiskit():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.primitives import StatevectorSampler

    circuit = qiskit.QuantumCircuit(2)
    circuit.rx(qiskit.circuit.Parameter("theta"), 0)
    circuit.h(1)
    plan = qe.plan_shots(observable="ZX", settings=["ZX"], total_shots=10)
    ((measured, _, shots),) = qe.measurement_circuits(plan, circuit)
    angles = np.array([np.pi, 0, 0, np.pi])
    result = StatevectorSampler(seed=0).run([(measured, angles, shots)]).result()
    assert plain(qe.from_qiskit(result, by={"theta": angles})) == EXPECTED
    (bits,) = result[0].data.values()
    assert plain(qe.from_qiskit({"XZ": bits}, by={"theta": angles})) == EXPECTED
    grid = qe.from_qiskit({"XZ": bits.reshape(2, 2)}, by={"a": [[1], [2]], "b": [3, 4]})
    assert [list(counts["ZX"]) for counts in grid.values()] == [["10"], ["00"], ["00"], ["10"]]
    assert list(grid) == [(1, 3), (1, 4), (2, 3), (2, 4)]
    with pytest.raises(qe.InputError, match="shape"):
        qe.from_qiskit(result, by={"theta": angles[:3]})
    with pytest.raises(qe.InputError, match="Give the values"):
        qe.from_qiskit(result, by="theta")


def test_cirq():
    cirq = pytest.importorskip("cirq")
    import sympy

    a, b = cirq.LineQubit.range(2)
    turn = cirq.rx(sympy.Symbol("theta"))(a)
    circuit = cirq.Circuit(turn, cirq.I(b), cirq.measure(a, b, key="m"))
    results = cirq.Simulator(seed=0).run_sweep(circuit, cirq.Points("theta", [np.pi, 0.0]), 20)
    assert plain(qe.from_cirq({"ZX": results}, by="theta")) == EXPECTED
    with pytest.raises(qe.InputError, match="'theta'"):
        qe.from_cirq({"ZX": results}, by="phi")
