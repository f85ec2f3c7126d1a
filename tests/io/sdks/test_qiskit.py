"""Qiskit's conventions, on its simulators. The state is |1⟩|+⟩|+i⟩."""

from types import SimpleNamespace

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.setting import as_setting

CERTAIN = {"ZXY": {"100": 20}}


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        ({"XZ": {"01": 100}}, {}, {"ZX": {"10": 100}}),
        ({"ZX": {"01": 100}}, {"label_order": "q0-left"}, {"ZX": {"10": 100}}),
        ({"ZZZ": {"0x1": 5}}, {}, {"ZZZ": {"100": 5}}),
        ({"ZZZ": {"0 01": 5}}, {}, {"ZZZ": {"100": 5}}),
        ({"ZZ": {"01 0": 5}}, {"clbits": [1, 2]}, {"ZZ": {"10": 5}}),
        ({"ZZ": {"0x2": 5}}, {"clbits": [1, 2]}, {"ZZ": {"10": 5}}),
        ({"ZZZ": {"001": 3, "101": 4}}, {"qubits": [0, 1]}, {"ZZ": {"10": 7}}),
        ({"XZ": ["01", "01", "11"]}, {}, {"ZX": {"10": 2, "11": 1}}),
        (
            [{"counts": {"10 1": 5}, "metadata": {"m_idx": [1, 0], "clbits": [1, 2]}}],
            {},
            {"XZ": {"01": 5}},
        ),
    ],
)
def test_keys(data, options, expected):
    counts = qe.from_qiskit(data, **options)
    assert counts.to_dict() == expected
    assert as_dataset(counts).provenance.order_declared


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"ZZZ": {"0x8": 5}}, "does not fit in 3 bits"),
        ({"ZZ": {"01 00": 5}}, "clbits"),
        ({"ZZ": {"01": 0.5}}, "not an integer"),
        ({"01": 5}, "not a setting"),
        ({"Z": [{"0": 1}, {"1": 1}]}, "different states"),
        ([{"counts": {"0": 1}, "metadata": {"m_idx": [0], "p_idx": [4]}}], "p_idx"),
        (5, "does not say"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(qe.InputError, match=message):
        qe.from_qiskit(data)


@pytest.fixture
def sampler(qiskit):
    return qiskit.primitives.StatevectorSampler(default_shots=20, seed=1)


@pytest.fixture
def preparation(qiskit):
    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    circuit.h([1, 2])
    circuit.s(2)
    return circuit


@pytest.fixture
def rotated(preparation):
    circuit = preparation.copy()
    circuit.sdg(2)
    circuit.h([1, 2])
    return circuit


def test_every_form_of_result(rotated, aer, sampler):
    rotated.measure_all()
    result = aer.run(rotated, shots=20, memory=True).result()
    pubs = sampler.run([rotated]).result()
    forms = result, result.get_counts(), result.get_memory(), result.data()["counts"]
    for form in (*forms, pubs, pubs[0], pubs[0].data, pubs[0].data.meas):
        assert qe.from_qiskit({"YXZ": form}).to_dict() == CERTAIN
    with pytest.raises(qe.InputError, match="Declare the order"):
        qe.Counts({"ZXY": result.get_counts()})
    with pytest.raises(qe.InputError, match="does not say"):
        qe.from_qiskit(result)


def test_registers(qiskit, rotated, aer, sampler):
    for size, name in (1, "flag"), (2, "b"), (1, "a"):
        rotated.add_register(qiskit.ClassicalRegister(size, name))
    rotated.measure([0, 0, 1, 2], [0, 3, 1, 2])
    result = aer.run(rotated, shots=20).result()
    for form in result, result.get_counts(), sampler.run([rotated]).result()[0]:
        assert qe.from_qiskit({"YXZ": form}, register=["a", "b"]).to_dict() == CERTAIN
        with pytest.raises(qe.InputError, match="register"):
            qe.from_qiskit({"YXZ": form})


def test_a_sweep_is_not_pooled(qiskit, sampler):
    circuit = qiskit.QuantumCircuit(1)
    circuit.rx(qiskit.circuit.Parameter("t"), 0)
    circuit.measure_all()
    pub = sampler.run([(circuit, [[0], [3.141592653589793]])]).result()[0]
    with pytest.raises(qe.InputError, match="sweep"):
        qe.from_qiskit({"Z": pub})
    assert qe.from_qiskit({"Z": pub.data.meas[1]})["Z"] == {"1": 20}


def test_tomography_experiment(preparation, aer):
    library = pytest.importorskip("qiskit_experiments.library")
    experiment = library.StateTomography(preparation, measurement_indices=[2, 0])
    data = experiment.run(aer, shots=20, analysis=None).block_for_results()
    with pytest.warns(qe.QtomoWarning, match="measurement_indices"):
        counts = qe.from_qiskit(data)
    assert (len(counts), counts["YZ"]) == (9, {"01": 20})
    assert qe.from_qiskit(data.data()) == counts


def test_planned_circuits_give_the_state(preparation, sampler, labels, probe, inverted_fidelity):
    pubs = qe.measurement_circuits(dict.fromkeys(labels, 400), preparation)
    counts = qe.from_qiskit(sampler.run(pubs).result())
    assert inverted_fidelity(counts, probe) == pytest.approx(1, abs=0.02)
    assert preparation.num_clbits == 0


def test_every_kind_of_setting_survives_a_run(qiskit, preparation, aer, sampler):
    preparation.ry(0.6435011087932844, 0)  # to the Bloch vector (-0.6, 0, -0.8)
    preparation.rz(0.9272952180016122, 1)  # to (0.6, 0.8, 0)
    tilt = qe.Setting.product([(0.6, 0, 0.8), (0.6, 0.8, 0), (0, -1, 0)], name="tilt")
    settings = tilt, qe.Setting.parity("IIY"), qe.Setting.pauli("__Y"), qe.Setting.pauli("ZZZ")
    plan = SimpleNamespace(settings=settings, shots={"tilt": 7, "IIY": 8, "__Y": 9, "ZZZ": 0})
    pubs = qe.measurement_circuits(plan, preparation)
    runs = [aer.run(qiskit.transpile(c, aer), shots=n).result() for c, _, n in pubs]
    for results in sampler.run(pubs).result(), runs:
        counts = qe.from_qiskit(results)
        assert counts.to_dict() == {"tilt": {"101": 7}, "IIY": {"+1": 8}, "__Y": {"0": 9}}
        assert all(
            as_setting(a).same(as_setting(b))
            for a, b in zip(counts.settings, settings, strict=False)
        )


def test_chosen_qubits(preparation, sampler):
    for qubits in [2, 0], [preparation.qubits[2], preparation.qubits[0]]:
        result = sampler.run(
            qe.measurement_circuits({"YZ": 5}, preparation, qubits=qubits)
        ).result()
        assert qe.from_qiskit(result).to_dict() == {"YZ": {"01": 5}}
    with pytest.raises(qe.InputError, match="comes from the circuit"):
        qe.from_qiskit({"YZ": result[0]})


def test_circuits_that_cannot_be_made(preparation):
    povm = qe.Setting.povm([[1, 0], [0, 1]], name="povm")
    for plan, message in (
        ({"ZZ": 5}, "2 qubits"),
        ({povm: 5}, "no circuit"),
        ({"random": 5}, "Draw"),
    ):
        with pytest.raises(qe.InputError, match=message):
            qe.measurement_circuits(plan, preparation)
    preparation.measure_all()
    with pytest.raises(qe.InputError, match="final measurements"):
        qe.measurement_circuits({"ZZZ": 5}, preparation)


def test_memory_as_an_array(rotated, aer):
    rotated.measure_all()
    memory = aer.run(rotated, shots=20, memory=True).result().get_memory()
    for form in np.array(memory), np.array(memory, object), np.array(memory, "S"), tuple(memory):
        assert qe.from_qiskit({"YXZ": form}).to_dict() == CERTAIN


def test_pauli_objects_as_keys(preparation, sampler):
    from qiskit.quantum_info import Pauli

    assert qe.from_qiskit({Pauli("YXZ"): {"001": 20}}).to_dict() == CERTAIN
    assert qe.from_cirq({Pauli("YXZ"): {4: 20}}).to_dict() == CERTAIN
    pubs = qe.measurement_circuits({Pauli("YXZ"): 20}, preparation)
    assert qe.from_qiskit(sampler.run(pubs).result()).to_dict() == CERTAIN
    with pytest.raises(qe.InputError, match="sign"):
        qe.from_qiskit({Pauli("-YXZ"): {"001": 20}})
    with pytest.raises(qe.InputError, match="Leave label_order out"):
        qe.from_qiskit({Pauli("YXZ"): {"001": 20}}, label_order="q0-left")


def test_hex_without_the_idle_qubit(qiskit, aer):
    circuit = qiskit.QuantumCircuit(3, 2)
    circuit.x([0, 2])
    circuit.measure([0, 2], [0, 1])
    result = aer.run(circuit, shots=500).result()
    assert result.data()["counts"] == {"0x3": 500}
    with pytest.warns(qe.QtomoWarning, match="write _ in place of I"):
        qe.from_qiskit({"ZIZ": result.data()["counts"]})
    for data in {"Z_Z": result.data()["counts"]}, {"ZIZ": result}:
        assert qe.estimate_expectation(qe.from_qiskit(data), "ZIZ").value > 0.98
    assert qe.from_qiskit({"ZIZ": {"0x5": 1}})["ZIZ"] == {"101": 1}


def test_aer_parameter_binds_are_not_pooled_in_silence(qiskit, aer):
    angle = qiskit.circuit.Parameter("t")
    circuit = qiskit.QuantumCircuit(1)
    circuit.rx(angle, 0)
    circuits = [pub[0] for pub in qe.measurement_circuits({"Z": 5, "X": 5}, circuit)]
    result = aer.run(circuits, parameter_binds=[{angle: [0, np.pi]}] * 2, shots=5).result()
    with pytest.warns(qe.QtomoWarning, match=r"points of a sweep.*result.results\[k::2\]"):
        qe.from_qiskit(result)
    point = qe.from_qiskit(result.results[1::2])
    assert (point["Z"], point.shots) == ({"1": 5}, {"Z": 5, "X": 5})
    bound = [circuits[0].assign_parameters([value]) for value in (0, np.pi)]
    with pytest.warns(qe.QtomoWarning, match="points of a sweep"):
        qe.from_qiskit(aer.run(bound, shots=5).result())
    [(fixed, _, _)] = qe.measurement_circuits({"Z": 5}, circuit.assign_parameters([0]))
    assert qe.from_qiskit(aer.run([fixed, fixed], shots=5).result())["Z"] == {"0": 10}


@pytest.fixture
def heralded(qiskit):
    """The probe, but only if the register "flags" reads 1 in bit 0; its bit 1 is always 0."""
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(5), qiskit.ClassicalRegister(2, "flags"))
    circuit.h([1, 2, 3])
    circuit.s(2)
    circuit.cx(3, 0)
    circuit.measure([3, 4], [0, 1])
    return circuit


def test_herald_register_of_planned_circuits(qiskit, heralded, aer):
    pubs = qe.measurement_circuits({"ZXY": 200, "parity:ZIY": 200}, heralded, qubits=[0, 1, 2])
    sampled = qiskit.primitives.BackendSamplerV2(backend=aer).run(pubs).result()
    for result in sampled, aer.run([pub[0] for pub in pubs], shots=200).result():
        counts = qe.from_qiskit(result, postselect={"flags": [1, 0]})
        assert [list(table) for table in counts.values()] == [["100"], ["-1"]]
        assert 150 < counts.total_shots < 250
        assert (
            f"'flags' reads 1, 0: {counts.total_shots} of 400 shots"
            in as_dataset(counts).provenance.notes[0]
        )
        assert "average state" in as_dataset(qe.from_qiskit(result)).provenance.notes[0]
    for postselect, message in (
        ({"flags": [0, 1]}, "no shot in which 'flags' reads 0, 1"),
        ({"flags": 1}, "has 2 bits"),
        ({"flags": "01"}, "starts with its bit 0"),
        ({"herald": 1}, "has 'flags'"),
        ({"qtomo_est": [1, 0, 0]}, "has 'flags'"),
    ):
        with pytest.raises(qe.InputError, match=message):
            qe.from_qiskit(sampled, postselect=postselect)


def test_heralds_of_own_circuits(qiskit, heralded, aer):
    heralded.sdg(2)
    heralded.h([1, 2])
    heralded.add_register(state := qiskit.ClassicalRegister(3, "state"))
    heralded.measure([0, 1, 2], state)
    result = aer.run(heralded, shots=200).result()
    pub = qiskit.primitives.BackendSamplerV2(backend=aer).run([heralded]).result()
    flags = {"flags": [1, 0]}
    for form in result, result.get_counts(), pub:
        for options in {}, {"register": "state"}:
            assert list(qe.from_qiskit({"YXZ": form}, postselect=flags, **options)["ZXY"]) == [
                "100"
            ]
    assert list(qe.from_qiskit({"XZ": result}, clbits=[2, 3], postselect=flags)["ZX"]) == ["10"]
    assert list(qe.from_qiskit({"YXZZZ": result}, postselect={0: 1, 1: 0})["ZXY"]) == ["100"]


def test_leaked_outcomes():
    data = {"XZ": {"01": 9, "21": 1}}
    assert qe.from_qiskit(data, leakage="fail")["ZX"] == {"10": 9, "12": 1}
    assert qe.from_qiskit(data, leakage="drop")["ZX"] == {"10": 9}
    with pytest.raises(qe.InputError, match="leakage='fail'"):
        qe.from_qiskit(data)
    with pytest.raises(qe.InputError, match="leak cannot be seen"):
        qe.from_qiskit({"XZ": {"0x1": 9}}, leakage="drop")


def test_options_are_never_passed_over(preparation, sampler):
    result = sampler.run(qe.measurement_circuits({"ZXY": 20}, preparation)).result()
    for data in result, {"Z": {"0": 1}}:
        for option in {"branch": 0}, {"basis": "XYZ"}, {"component": 0}:
            with pytest.raises(qe.InputError, match="does not apply"):
                qe.from_qiskit(data, **option)
    with pytest.raises(qe.InputError, match="leak cannot be seen"):
        qe.from_qiskit(result, leakage="fail")
    with pytest.raises(qe.InputError, match="calibration_shots"):
        qe.from_qiskit(result, calibration=True)
    with pytest.warns(qe.QtomoWarning, match="register was not used"):
        counts = qe.from_qiskit({"YXZ": result[0].data.qtomo_est}, register="other")
    assert counts.to_dict() == CERTAIN and as_dataset(counts).provenance.bits_reversed


def test_repeated_and_filtered_shots(preparation, sampler, aer):
    pubs = qe.measurement_circuits([("ZZZ", 50), ("ZXY", 50), ("ZZZ", 50)], preparation)
    with pytest.warns(qe.QtomoWarning, match="agree shot by shot"):
        qe.from_qiskit(sampler.run(pubs).result())
    unseeded = type(sampler)().run([*pubs, pubs[1]]).result()
    assert qe.from_qiskit(unseeded).shots == {"ZZZ": 100, "ZXY": 100}
    result = aer.run(pubs[0][0], shots=50).result()
    result.results[0].data.counts.popitem()
    with pytest.warns(qe.QtomoWarning, match="do not add up"):
        qe.from_qiskit(result)
