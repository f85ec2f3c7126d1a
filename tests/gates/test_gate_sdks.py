"""Gates through Qiskit, qiskit-experiments and Cirq, on simulators."""

import json

import numpy as np
import pytest
from gate_reference import damped, process_fidelity, random_unitary

import qtomo_est as qe
from qtomo_est._data.gates.channels import as_channel
from qtomo_est._data.gates.unitaries import as_gate
from qtomo_est._physics.quantities.linear import choi_of

TWO = random_unitary(4, 2)
qiskit = pytest.importorskip("qiskit")
aer = pytest.importorskip("qiskit_aer")


def asymmetric_circuit():
    circuit = qiskit.QuantumCircuit(2)
    circuit.rx(0.7, 0)
    circuit.s(1)
    circuit.cx(0, 1)
    circuit.t(0)
    return circuit


def test_named_gates_are_qiskits():
    from qiskit.circuit.library import XXPlusYYGate, get_standard_gate_name_mapping

    theirs = get_standard_gate_name_mapping()
    for name in "id x y z h s sdg t tdg sx cx cz swap iswap ecr ccx ccz cswap".split():  # noqa: SIM905
        assert as_gate(name).same(as_gate(theirs[name])), name
    for name in "rx", "ry", "rz", "rxx", "ryy", "rzz", "rzx", "cp":
        assert as_gate(f"{name}:-3pi/4").same(as_gate(theirs[name].base_class(-0.75 * np.pi))), name
    assert as_gate("sqrt_iswap").same(as_gate(XXPlusYYGate(-np.pi / 2)))
    assert not as_gate("rx:0.3").same(as_gate("rx:-0.3"))


def test_a_noisy_two_qubit_gate_through_qiskit_experiments():
    library = pytest.importorskip("qiskit_experiments.library")
    from qiskit.quantum_info import Operator, SuperOp
    from qiskit.quantum_info import process_fidelity as exact_fidelity
    from qiskit_aer.noise import amplitude_damping_error

    gate, noisy = asymmetric_circuit(), asymmetric_circuit()
    noisy.append(amplitude_damping_error(0.15).to_instruction(), [1])
    exact = exact_fidelity(SuperOp(noisy), Operator(gate))
    backend = aer.AerSimulator(method="density_matrix")
    experiment = library.ProcessTomography(noisy, backend=backend)
    data = experiment.run(shots=500, analysis=None, seed_simulator=1).block_for_results()
    result = qe.estimate_process_fidelity(qe.from_qiskit(data), gate, tol=0.1)
    assert result.low < exact < result.high < result.low + 0.07
    assert qe.from_qiskit(json.loads(json.dumps(data.data()))) == qe.from_qiskit(data)


def test_a_mitigated_tomography_brings_its_calibration():
    library = pytest.importorskip("qiskit_experiments.library")
    from qiskit_aer.noise import NoiseModel, ReadoutError

    gate, noise = qiskit.QuantumCircuit(1), NoiseModel()
    gate.u(0.3, 1.1, 2.0, 0)
    noise.add_all_qubit_readout_error(ReadoutError([[0.97, 0.03], [0.12, 0.88]]))
    backend = aer.AerSimulator(noise_model=noise)
    experiment = library.MitigatedProcessTomography(gate, backend=backend)
    data = experiment.run(shots=10_000, analysis=None, seed_simulator=1).block_for_results()
    counts, calibration = qe.from_qiskit(data), qe.from_qiskit(data, calibration=True)
    assert qe.estimate_process_fidelity(counts, gate).high < 0.92
    result = qe.estimate_process_fidelity(counts, gate, readout=qe.Readout.calibration(calibration))
    assert result.value > 0.98 and result.high == 1


@pytest.mark.parametrize("own", [False, True])
def test_other_preparation_bases(own):
    library = pytest.importorskip("qiskit_experiments.library")
    from qiskit.circuit.library import UGate
    from qiskit_experiments.library.tomography import basis

    turns = [UGate(0.2, 0, 0), *(UGate(1.9, 2.1 * k, 0) for k in range(3))]
    inputs = basis.LocalPreparationBasis("own", turns) if own else basis.Pauli6PreparationBasis()
    gate = qiskit.QuantumCircuit(1)
    gate.u(0.3, 1.1, 2.0, 0)
    backend = aer.AerSimulator()
    experiment = library.ProcessTomography(gate, backend=backend, preparation_basis=inputs)
    data = experiment.run(shots=2000, analysis=None, seed_simulator=1).block_for_results()
    assert qe.estimate_process_fidelity(qe.from_qiskit(data), gate).low > 0.95


def few_pairs(gate):
    """Every input of one qubit occurs, and one that needs rotations."""
    inputs = {"a": "-i,+", "b": "1,+i", "c": "-,0", "d": np.kron([0.6, 0.8j], [0.8, -0.6])}
    return qe.process_fidelity_estimator(gate, inputs, ["XY", "ZX"], 1000, tol=1)


def assert_follows(counts, estimator, gate):
    expected = qe.simulate(gate, estimator, rng=0)
    assert counts.shots == expected.shots
    for name, table in expected.items():
        assert all(abs(counts[name].get(key, 0) - n) < 100 for key, n in table.items()), name


def test_qiskit_circuits_prepare_each_input():
    from qiskit.primitives import BackendSamplerV2
    from qiskit.providers.fake_provider import GenericBackendV2

    gate = asymmetric_circuit()
    estimator = few_pairs(gate)
    sampler = BackendSamplerV2(backend=aer.AerSimulator(), options={"seed_simulator": 1})
    results = sampler.run(qe.measurement_circuits(estimator, gate)).result()
    assert_follows(qe.from_qiskit(results), estimator, gate)
    assert estimator.estimate(qe.from_qiskit(results)).high == 1

    # The two qubits are not neighbours, so one is moved between the input and the measurement.
    line = GenericBackendV2(3, coupling_map=[[0, 1], [1, 0], [1, 2], [2, 1]], seed=0)
    routed = qiskit.transpile(gate, line, initial_layout=[2, 0], seed_transpiler=0)
    assert routed.layout.final_index_layout() != [2, 0]
    for circuit in routed, gate:
        jobs = qe.measurement_circuits(estimator, circuit, backend=line)
        assert_follows(qe.from_qiskit([sampler.run(job).result() for job in jobs]), estimator, gate)


def test_cirq_circuits_prepare_each_input():
    cirq = pytest.importorskip("cirq")
    gate = cirq.Circuit(cirq.MatrixGate(TWO).on(*cirq.LineQubit.range(2)))
    estimator = few_pairs(gate)
    results = cirq.Simulator(seed=0).run_batch(**qe.measurement_circuits(estimator, gate))
    assert_follows(qe.from_cirq(results), estimator, TWO)
    assert as_gate(cirq.CNOT).same(as_gate("cnot"))


def test_channels_of_other_packages():
    cirq = pytest.importorskip("cirq")
    import qutip
    from qiskit.quantum_info import Kraus, Operator

    kraus, qubits = damped(TWO, 0.3), cirq.LineQubit.range(2)
    operators = [qutip.Qobj(k, dims=[[2, 2], [2, 2]]) for k in kraus]
    channels = [
        operators,
        qutip.kraus_to_super(operators),
        Kraus([Operator(k).reverse_qargs().data for k in kraus]),
        cirq.Circuit(cirq.MatrixGate(TWO).on(*qubits), cirq.amplitude_damp(0.3).on(qubits[0])),
        4 * choi_of(kraus),
    ]
    for channel in channels:
        choi = as_channel(channel, None, 4).matrix
        assert np.allclose(choi, choi_of(kraus))
    assert np.vdot(as_gate(TWO).matrix, choi) == pytest.approx(process_fidelity(kraus, TWO))


def test_what_is_no_gate_or_has_no_circuit():
    measured, free = asymmetric_circuit(), qiskit.QuantumCircuit(1)
    measured.measure_all()
    free.rx(qiskit.circuit.Parameter("angle"), 0)
    for circuit, message in (measured, "no measurement"), (free, "unbound"):
        with pytest.raises(qe.InputError, match=message):
            qe.process_fidelity_estimator(circuit, "all", "all", 5)
    entangled = qe.process_fidelity_estimator("cz", {"a": "bell"}, ["XX"], 5, tol=1)
    with pytest.raises(qe.InputError, match="entangled or mixed"):
        qe.measurement_circuits(entangled, asymmetric_circuit())
    with pytest.raises(qe.InputError, match="Declare it"):
        qe.estimate_process_fidelity({"0,0": {"ZZ": {"00": 5}}}, asymmetric_circuit())
