"""Tomography of qiskit-experiments, simulated. The state is |1⟩|+⟩|+i⟩, or part of it."""

import json

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.readout import as_confusion


def records(shared, name):
    return json.loads((shared / "cases" / "faults" / f"{name}_records.json").read_text())


def test_bare_records_state_their_basis(shared):
    data = records(shared, "custom_basis")
    assumed = qe.estimate_fidelity(qe.from_qiskit(data), "bell", check=False)
    assert any("read as Z, X, Y" in note for note in assumed.notes)
    for basis in "XYZ", np.eye(3):
        declared = qe.estimate_fidelity(qe.from_qiskit(data, basis=basis), "bell")
        assert declared.low > 0.96 and declared.high == 1
        assert not any("m_idx" in note for note in declared.notes)
    for basis, message in ("XY", "m_idx"), (5, "basis must list"), ("XYQ", "must be a"):
        with pytest.raises(qe.InputError, match=message):
            qe.from_qiskit(data, basis=basis)


def test_conditional_records(shared):
    data = records(shared, "conditional")
    with pytest.warns(qe.QtomoWarning, match="branch from 0 to 1"):
        assert qe.from_qiskit(data).total_shots == 18000
    first, second = (qe.estimate_fidelity(qe.from_qiskit(data, branch=k), "bell") for k in (0, 1))
    assert first.low > 0.96 and first.high == 1 and second.high < 0.04
    assert any("given that the conditional bits read 0" in note for note in first.notes)
    with pytest.raises(qe.InputError, match="from 0 to 1"):
        qe.from_qiskit(data, branch=2)
    with pytest.raises(qe.InputError, match="conditional_circuit_clbits"):
        qe.from_qiskit(records(shared, "custom_basis"), branch=0)


@pytest.fixture
def qiskit(library):
    return pytest.importorskip("qiskit")


@pytest.fixture
def run():
    aer = pytest.importorskip("qiskit_aer")

    def run(experiment, shots=20, **options):
        backend = aer.AerSimulator(seed_simulator=1, max_parallel_threads=1, **options)
        return experiment.run(backend, shots=shots, analysis=None).block_for_results()

    return run


@pytest.fixture
def pair(qiskit):
    """|1⟩|+i⟩."""
    circuit = qiskit.QuantumCircuit(2)
    circuit.x(0)
    circuit.h(1)
    circuit.s(1)
    return circuit


def local_basis(library, **definition):
    return library.tomography.basis.LocalMeasurementBasis("own", **definition)


def turns(qiskit, *gates):
    circuits = [qiskit.QuantumCircuit(1) for _ in gates]
    for circuit, steps in zip(circuits, gates, strict=True):
        for name, *angles in steps:
            getattr(circuit, name)(*angles, 0)
    return circuits


def test_paulis_in_another_order(qiskit, library, pair, run):
    basis = local_basis(library, instructions=turns(qiskit, [["h"]], [["sdg"], ["h"]], [["id"]]))
    data = run(library.StateTomography(pair, measurement_basis=basis))
    counts = qe.from_qiskit(data)
    assert (len(counts), counts["ZY"], as_dataset(counts).provenance.notes) == (9, {"10": 20}, ())
    for declared in basis, "XYZ":
        assert qe.from_qiskit(data.data(), basis=declared).to_dict() == counts.to_dict()
    with pytest.raises(qe.InputError, match="knows its own basis"):
        qe.from_qiskit(data, basis="XYZ")


def test_tilted_bases(qiskit, library, pair, run, inverted_fidelity):
    gates = [["rx", 0.4]], [["ry", 1.2]], [["rx", 1.9], ["ry", 0.2]]
    basis = local_basis(library, instructions=turns(qiskit, *gates))
    counts = qe.from_qiskit(run(library.StateTomography(pair, measurement_basis=basis), 4000))
    assert inverted_fidelity(counts, [0, 0, 1, 1j]) == pytest.approx(1, abs=0.03)


@pytest.fixture
def noise():
    """Qubit 0 reads 1 as 0 in a fifth of the shots, and the others are perfect."""
    noise = pytest.importorskip("qiskit_aer.noise")
    model = noise.NoiseModel()
    model.add_readout_error(noise.ReadoutError([[1, 0], [0.2, 0.8]]), [0])
    return model


@pytest.mark.parametrize("joint", [False, True])
def test_bases_with_noisy_effects(qiskit, library, pair, run, noise, inverted_fidelity, joint):
    noisy, ideal = [np.diag([1, 0.2]), np.diag([0, 0.8])], [np.diag([1.0, 0]), np.diag([0, 1.0])]
    povms = {(0,): {(0,): noisy}}
    if joint:
        povms = {(0, 1): {(0, 0): [np.kron(b, a) for b in ideal for a in noisy]}}
    gates = turns(qiskit, [["id"]], [["h"]], [["sdg"], ["h"]])
    basis = local_basis(library, instructions=gates, qubit_povms=povms)
    data = run(library.StateTomography(pair, measurement_basis=basis), 4000, noise_model=noise)
    assert inverted_fidelity(qe.from_qiskit(data), [0, 0, 1, 1j]) == pytest.approx(1, abs=0.03)


def test_a_mitigator_is_not_passed_over(library, pair, run):
    from qiskit_experiments.data_processing import LocalReadoutMitigator

    mitigator = LocalReadoutMitigator([np.array([[1, 0.2], [0, 0.8]]), np.eye(2)])
    basis = library.tomography.basis.PauliMeasurementBasis(mitigator=mitigator)
    with pytest.warns(qe.QtomoWarning, match="Readout.confusion"):
        counts = qe.from_qiskit(run(library.StateTomography(pair, measurement_basis=basis)))
    assert counts["ZY"] == {"10": 20}
    readout = qe.Readout.confusion([mitigator.assignment_matrix(qubit) for qubit in (0, 1)])
    assert as_confusion(readout).to_json() == as_confusion(qe.Readout.flips(0, [0.2, 0])).to_json()


def test_branches_are_numbered_as_by_the_experiment(qiskit, library):
    aer = pytest.importorskip("qiskit_aer").AerSimulator(seed_simulator=1, max_parallel_threads=1)
    circuit = qiskit.QuantumCircuit(3, 2)
    circuit.h([1, 2])
    circuit.cx(1, 0)
    circuit.measure([1, 2], [0, 1])
    experiment = library.StateTomography(
        circuit, measurement_indices=[0], conditional_circuit_clbits=[1, 0]
    )
    data = experiment.run(aer, shots=400).block_for_results()
    states = data.analysis_results("state", dataframe=True)
    assert len(states) == 4
    for branch, state in zip(states.conditional_circuit_outcome, states.value, strict=True):
        [bit] = qe.from_qiskit(data, branch=branch)["Z"]
        assert state.probabilities()[int(bit)] > 0.9


def test_mitigated_tomography(qiskit, library, run, noise):
    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    circuit.h([1, 2])
    circuit.s(2)
    experiment = library.MitigatedStateTomography(circuit, measurement_indices=[2, 0])
    data = run(experiment, 4000, noise_model=noise)
    with pytest.warns(qe.QtomoWarning, match="measurement_indices"):
        counts = qe.from_qiskit(data)
    calibration = qe.from_qiskit(data, calibration=True)
    assert calibration["00"] == {"00": 4000} and set(calibration["11"]) == {"11", "10"}
    assert qe.estimate_fidelity(counts, "product:+i,1", check=False).high < 0.9
    result = qe.estimate_fidelity(
        counts, "product:+i,1", readout=qe.Readout.calibration(calibration)
    )
    assert result.low > 0.88 and result.high == 1
    assert set(qe.from_qiskit(data, calibration=True, qubits=[1])["1"]) == {"0", "1"}
    assert qe.from_qiskit(json.loads(json.dumps(data.data()))).to_dict() == counts.to_dict()
    with pytest.raises(qe.InputError, match="in place of its records"):
        qe.from_qiskit(data.data(), calibration=True)


def test_a_readout_experiment_alone(library, pair, run, noise):
    data = run(library.CorrelatedReadoutError([0, 1]), 200, noise_model=noise)
    calibration = qe.from_qiskit(data, calibration=True)
    assert (set(calibration["10"]), set(calibration["01"])) == ({"10", "00"}, {"01"})
    with pytest.raises(qe.InputError, match="calibration=True"):
        qe.from_qiskit(data)
    with pytest.raises(qe.InputError, match="no readout calibration"):
        qe.from_qiskit(run(library.StateTomography(pair)), calibration=True)


def test_batch_and_parallel_experiments(qiskit, library, pair, run):
    from qiskit_experiments.framework import BatchExperiment, ParallelExperiment

    zeros = library.StateTomography(qiskit.QuantumCircuit(2), physical_qubits=[0, 1])
    probe = library.StateTomography(pair, physical_qubits=[3, 2])
    assert qe.from_qiskit(run(BatchExperiment([probe])))["ZY"] == {"10": 20}
    for kind in BatchExperiment, ParallelExperiment:
        data = run(kind([zeros, probe]))
        with pytest.raises(qe.InputError, match=r"components 0, 1 .*component=0"):
            qe.from_qiskit(data)
        for form in data, data.data():
            assert qe.from_qiskit(form, component=0)["ZZ"] == {"00": 20}
            assert qe.from_qiskit(form, component=1)["ZY"] == {"10": 20}
    nested = run(BatchExperiment([ParallelExperiment([zeros, probe])]))
    assert qe.from_qiskit(nested, component=(0, 1))["ZY"] == {"10": 20}
    with pytest.raises(qe.InputError, match="only to a batch"):
        qe.from_qiskit(run(probe), component=0)
