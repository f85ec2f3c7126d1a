"""Qiskit's conventions, on its simulators. The state is |1⟩|+⟩|+i⟩."""

from types import SimpleNamespace

import pytest

import qtomo_est as qe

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
    assert counts._order_declared


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"ZZZ": {"0x8": 5}}, "does not fit in 3 bits"),
        ({"ZZ": {"01 00": 5}}, "clbits"),
        ({"ZZ": {"01": 0.5}}, "not an integer"),
        ({"01": 5}, "not a setting"),
        ({"Z": [{"0": 1}, {"1": 1}]}, "different states"),
        ([{"counts": {"0": 1}, "metadata": {"m_idx": [0], "p_idx": [1]}}], "process"),
        (5, "does not say"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(qe.InputError, match=message):
        qe.from_qiskit(data)


@pytest.fixture
def qiskit():
    return pytest.importorskip("qiskit")


@pytest.fixture
def aer():
    return pytest.importorskip("qiskit_aer").AerSimulator(seed_simulator=1, max_parallel_threads=1)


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
    for form in data, data.data():
        counts = qe.from_qiskit(form)
        assert (len(counts), counts["YZ"]) == (9, {"01": 20})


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
        assert all(a._same(b) for a, b in zip(counts.settings, settings, strict=False))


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
