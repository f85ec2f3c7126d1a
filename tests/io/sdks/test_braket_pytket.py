"""Braket on its local simulator, and pytket's own results. The state is |1⟩|+⟩|+i⟩."""

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset

CERTAIN = {"ZXY": {"100": 20}}


@pytest.fixture
def braket():
    return pytest.importorskip("braket.circuits")


@pytest.fixture
def run():
    device = pytest.importorskip("braket.devices").LocalSimulator()
    return lambda circuit, shots=20: device.run(circuit, shots=shots).result()


@pytest.fixture
def preparation(braket):
    return braket.Circuit().x(0).h(1).h(2).s(2)


def test_braket_forms(preparation, run):
    result = run(preparation.h(1).si(2).h(2))
    for form in result, result.measurement_counts, result.measurements:
        assert qe.from_braket({"ZXY": form}).to_dict() == CERTAIN
    assert qe.from_braket({"ZXY": run(preparation.measure([2, 0, 1]))}).to_dict() == CERTAIN


def test_braket_observables_choose_the_basis(braket, preparation, run):
    result = run(preparation.sample(braket.Observable.X() @ braket.Observable.Y(), [1, 2]))
    assert qe.from_braket({"ZXY": result}).to_dict() == CERTAIN
    with pytest.warns(qe.QtomoWarning, match="observable Y on qubit 2, where the label has Z"):
        qe.from_braket({"YXZ": result})


def test_braket_untouched_qubits(braket, run):
    with pytest.raises(qe.InputError, match="at least an identity"):
        qe.from_braket({"ZZZ": run(braket.Circuit().x(0).i(2))})
    assert qe.from_braket({"ZZZ": run(braket.Circuit().x(0).i([1, 2]))})["ZZZ"] == {"100": 20}
    elsewhere = run(braket.Circuit().i([3, 4]))
    with pytest.raises(qe.InputError, match="different qubits"):
        qe.from_braket({"ZZ": elsewhere, "XX": run(braket.Circuit().h([0, 1]))})
    with pytest.warns(qe.QtomoWarning, match="Measure all of them"):
        qe.from_braket({"ZZ": elsewhere, "XI": run(braket.Circuit().h(0))})


def test_braket_results_without_raw_shots(preparation, run):
    from braket.task_result import GateModelTaskResult

    result = run(preparation)

    def returned(**data):
        schema = GateModelTaskResult(
            taskMetadata=result.task_metadata,
            additionalMetadata=result.additional_metadata,
            measuredQubits=[0, 1, 2],
            **data,
        )
        return {"ZZZ": type(result).from_object(schema)}

    exact = returned(measurementProbabilities={"100": 0.35, "110": 0.65})
    assert qe.from_braket(exact)["ZZZ"] == {"100": 7, "110": 13}
    with pytest.warns(qe.QtomoWarning, match="without error mitigation"):
        qe.from_braket(returned(measurementProbabilities={"100": 0.34, "110": 0.66}))
    with pytest.warns(qe.QtomoWarning, match="whether a shot failed"):
        qe.from_braket(returned(measurements=result.measurements[:17].tolist()))
    with pytest.raises(qe.InputError, match="shots above 0"):
        qe.from_braket({"ZZZ": run(preparation.state_vector(), shots=0)})


@pytest.fixture
def pytket():
    return pytest.importorskip("pytket")


@pytest.fixture
def backend_result(pytket):
    """pytket has no simulator of its own, so shots are drawn from a circuit's state vector."""
    from pytket.backends.backendresult import BackendResult
    from pytket.utils.outcomearray import OutcomeArray

    def sample(circuit, bits, shots=20):
        chances = np.abs(circuit.get_statevector()) ** 2
        indices = np.random.default_rng(1).choice(len(chances), shots, p=chances)
        rows = [list(map(int, format(index, f"0{len(bits)}b"))) for index in indices]
        return BackendResult(c_bits=bits, shots=OutcomeArray.from_readouts(rows))

    return sample


def test_pytket_forms(pytket, backend_result):
    from pytket.circuit import BasisOrder

    circuit = pytket.Circuit(3, 3).X(0).H(1).H(2).S(2).H(1).Sdg(2).H(2)
    result = backend_result(circuit, circuit.bits)
    for form in result, result.get_counts(), result.get_shots():
        assert qe.from_pytket({"ZXY": form}).to_dict() == CERTAIN
    for form in result.get_counts(basis=BasisOrder.dlo), result.get_shots(basis=BasisOrder.dlo):
        counts = qe.from_pytket({"ZXY": form}, bit_order="q0-right")
        assert counts.to_dict() == CERTAIN and as_dataset(counts).provenance.bits_reversed
    with pytest.raises(qe.InputError, match="Leave bit_order out"):
        qe.from_pytket({"ZXY": result}, bit_order="q0-right")


def test_pytket_registers(pytket, backend_result):
    bits = [pytket.Bit("c", 0), pytket.Bit("c", 1), pytket.Bit("a", 0)]
    result = backend_result(pytket.Circuit(3).H(2).CX(2, 0), bits, shots=100)
    assert list(qe.from_pytket({"ZZ": result}, postselect={"a": 1})["ZZ"]) == ["10"]
    assert "[a[0], c[0], c[1]]" in as_dataset(qe.from_pytket({"ZZZ": result})).provenance.notes[0]
    other = backend_result(pytket.Circuit(3), pytket.Circuit(3, 3).bits)
    with pytest.warns(qe.QtomoWarning, match="different classical bits"):
        qe.from_pytket({"ZZZ": result, "XXX": other})


def test_pytket_state_is_refused(pytket):
    from pytket.backends.backendresult import BackendResult

    result = BackendResult(state=pytket.Circuit(1).H(0).get_statevector())
    with pytest.raises(qe.InputError, match="holds no shots"):
        qe.from_pytket({"Z": result})
