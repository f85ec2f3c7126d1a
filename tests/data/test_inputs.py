"""Targets, observables and settings in every accepted form, and the errors for the rest."""

import numpy as np
import pytest
import qutip
import stim
from reference import ASYMMETRIC, bases, effects_of, ghz, pauli, projector, sample, w_state, white

import qtomo_est as qe
from qtomo_est._data.states.observables import as_observable
from qtomo_est._data.states.targets import as_target

PLUS = {"X": {"0": 5000}, "Y": {"0": 2500, "1": 2500}, "Z": {"0": 2500, "1": 2500}}
BELL = {"XX": {"00": 50, "11": 50}, "YY": {"01": 50, "10": 50}, "ZZ": {"00": 50, "11": 50}}
LINE = np.array([1, 1, 1, -1, 1, 1, -1, 1]) / np.sqrt(8)


@pytest.mark.parametrize(
    ("spec", "ket"),
    [
        ("bell", ghz(2)),
        ("Bell:psi-", np.array([0, 1, -1, 0]) / np.sqrt(2)),
        ("ghz:1", ghz(1)),
        ("ghz:4", ghz(4)),
        ("w:3", w_state(3)),
        ("dicke:4:2", np.isin(range(16), [3, 5, 6, 9, 10, 12]) / np.sqrt(6)),
        ("cluster:3", LINE),
        ("graph:0-1,1-2", LINE),
        ("graph:3:0-1", np.kron([1, 1, 1, -1], [1, 1]) / np.sqrt(8)),
        ("product:1,+,+i", ASYMMETRIC),
        ("product:1++i", ASYMMETRIC),
        ("product:-,-i", np.kron([1, -1], [1, -1j]) / 2),
        ("stabilizers:-ZII,IXI,IIY", ASYMMETRIC),
        (["-ZII", "+IXI", "-Z_Y"], ASYMMETRIC),
        (stim.Circuit("X 0\nH 1 2\nS 2"), ASYMMETRIC),
        (ASYMMETRIC.astype(np.complex64), ASYMMETRIC),
        (projector(ASYMMETRIC), ASYMMETRIC),
        (qutip.Qobj(ASYMMETRIC), ASYMMETRIC),
        (qutip.Qobj(ASYMMETRIC).dag(), ASYMMETRIC),
        (qutip.Qobj(projector(ASYMMETRIC)), ASYMMETRIC),
    ],
)
def test_targets(spec, ket):
    assert abs(np.vdot(ket, as_target(spec).ket)) == pytest.approx(1)


def test_fidelity_is_the_squared_overlap(tmp_path):
    np.save(tmp_path / "zero.npy", [1, 0])
    for target in [1, 0], qutip.basis(2, 0), "product:0", tmp_path / "zero.npy":
        assert qe.estimate_fidelity(PLUS, target).value == pytest.approx(0.5, abs=1e-3)


def test_qiskit_objects_need_a_declared_order_and_keep_their_qubit_numbers():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector

    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    circuit.h([1, 2])
    circuit.s(2)
    plain = {"ZXY": {"100": 500}}
    declared = qe.Counts(plain, bit_order="q0-left")
    for target in Statevector(circuit), DensityMatrix(circuit), circuit:
        assert qe.estimate_fidelity(declared, target).low > 0.9
        with pytest.raises(qe.InputError, match="bit_order"):
            qe.estimate_fidelity(plain, target)
    assert qe.estimate_expectation(declared, SparsePauliOp("YIZ", 2)).high < -1.5
    with pytest.raises(qe.InputError, match="bit_order"):
        qe.estimate_expectation(plain, SparsePauliOp("YIZ"))
    plus = qe.Counts(PLUS, bit_order="q0-left")
    assert qe.estimate_fidelity(plus, Statevector([1, 0])).value == pytest.approx(0.5, abs=1e-3)


EXPECTED = 0.5 * pauli("XIY") - pauli("ZZI") + 2 * pauli("III")


@pytest.mark.parametrize(
    "observable",
    [
        "0.5*XIY - ZZI + 2",
        "5e-1 X0 Y2 − z0*z1 + 2 III",
        {"XIY": 0.5, "Z0 Z1": -1, "___": 2},
        [("XIY", 0.25), (0.25, "XIY"), ("ZZI", -1), ("III", 2)],
        EXPECTED,
        qutip.Qobj(EXPECTED),
    ],
)
def test_observables(observable):
    assert as_observable(observable, 8).matrix == pytest.approx(EXPECTED)


def test_observables_of_cirq_pennylane_and_stim():
    cirq, qml = pytest.importorskip("cirq"), pytest.importorskip("pennylane")
    a, b, c = cirq.LineQubit.range(3)
    for operator in (
        0.5 * cirq.X(a) * cirq.Y(c) - cirq.Z(a) * cirq.Z(b) + 2,
        0.5 * qml.X(0) @ qml.Y(2) - qml.Z(0) @ qml.Z(1) + 2 * qml.I(0),
    ):
        assert as_observable(operator, 8).matrix == pytest.approx(EXPECTED)
    assert as_observable(stim.PauliString("-X_Y"), 8).matrix == pytest.approx(-pauli("XIY"))


def test_letter_i_takes_full_marginal_and_eigenvalue_outcomes():
    forms = {"10": 60, "11": 10, "00": 20, "01": 10}, {"1": 70, "0": 30}, {-1: 70, 1: 30}
    results = [qe.estimate_expectation({"XI": table}, "XI") for table in forms]
    assert [r.value for r in results] == pytest.approx([-0.39] * 3, abs=0.01)
    assert [r.risk for r in results] == pytest.approx([results[0].risk] * 3, rel=1e-3)
    # Only the full outcomes say something about Z on the second qubit.
    assert [qe.estimate_expectation({"XI": t}, "IZ").floor > 0.9 for t in forms] == [
        False,
        True,
        True,
    ]
    with pytest.raises(qe.InputError, match="marginal=True"):
        qe.expectation_estimator("XI", ["XI"], 100).estimate({"XI": forms[1]})
    marginal = qe.expectation_estimator("XI", [qe.Setting.pauli("XI", marginal=True)], 100)
    assert marginal.estimate({"XI": forms[0]}).value == marginal.estimate({"XI": forms[1]}).value


def test_settings_are_matched_by_name_not_position():
    counts = sample(effects_of(bases(3)), white(ASYMMETRIC, 0.8), 200, 0)
    estimator = qe.fidelity_estimator(ASYMMETRIC, bases(3), 200)
    assert estimator.estimate(dict(reversed(counts.items()))) == estimator.estimate(counts)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"ZZ": {"00": -1}}, "negative"),
        ({"ZZ": {"00": 0.5}}, "not an integer"),
        ({"ZZ": {"00": float("nan")}}, "NaN"),
        ({"ZZ": {"00": "5"}}, "not a number"),
        ({}, "empty"),
        ({"ZZ": {"00": 0}}, "empty"),
        ({"ZZ": {"000": 5}}, "wrong width"),
        ({"ZZZ": {"000": 5}}, "Dimension mismatch"),
        ({"ZZ": {"00": 5}, "X": {"0": 5}}, "Dimension mismatch"),
        ({"ZZ": {"00": 5}, "AB": {"00": 5}}, "no definition"),
        ("run.json", "load_counts"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(qe.InputError, match=message):
        qe.estimate_fidelity(counts, "bell")


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (np.eye(4) / 4, "mixed.*estimate_expectation"),
        (np.diag([2, 0]), "trace is 2"),
        (np.diag([1.5, -0.5]), "eigenvalue"),
        ([1, 0, 0, 1], "not normalised"),
        ([np.nan, 1], "NaN"),
        ([[1, 1], [0, 0]], "not Hermitian"),
        ("ghz", "number"),
        ("ghz:99999999", "number"),
        ("dicke:3:4", "number"),
        ("graph:0-0", "loop"),
        ("product:R", "circular"),
        ("cat:3", "Unknown state"),
        ("missing.npy", "Cannot read"),
        (["XX"], "2 independent"),
        (["XI", "ZI"], "anticommute"),
        (["XX", "-XX"], "contradict"),
        (["XX", "XX"], "independent"),
        (["XX", "iZZ"], "generator"),
        (None, "array"),
    ],
)
def test_bad_targets(target, message):
    with pytest.raises(qe.InputError, match=message):
        qe.estimate_fidelity(BELL, target)


def test_npy_files_are_never_unpickled_or_overallocated(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(qe.InputError, match="pickled"):
        as_target(tmp_path / "a.npy")
    with open(tmp_path / "a.npy", "wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    with pytest.raises(qe.InputError, match="cut short"):
        as_target(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("observable", "message"),
    [
        (np.triu(np.ones((4, 4))), "not Hermitian"),
        ({"XX": 1j}, "not Hermitian"),
        ("XX + Z", "differ in length"),
        ("XX ZZ", "Cannot read"),
        ("__import__('os')", "Cannot read"),
        ("Z0 Z0", "at most once"),
        ("Z2", "at most once"),
        ("XXX", "Dimension mismatch"),
        ("1e999 XX", "infinity"),
    ],
)
def test_bad_observables(observable, message):
    with pytest.raises(qe.InputError, match=message):
        qe.estimate_expectation(BELL, observable)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: qe.Setting.povm([np.diag([1.2, 0]), np.diag([-0.2, 1])], name="a"),
            "not positive",
        ),
        (
            lambda: qe.Setting.povm([np.diag([1, 0]), np.diag([0, 0.9])], name="a"),
            "sum to the identity",
        ),
        (lambda: qe.Setting.product([(1, 1, 0)], name="a"), "unit Bloch"),
        (lambda: qe.Setting.product([np.ones((2, 2))], name="a"), "not unitary"),
        (lambda: qe.fidelity_estimator("bell", ["XX", "XX"], 5), "more than once"),
        (lambda: qe.fidelity_estimator("bell", ["XX", "ZZ"], [5]), "1 entries for 2"),
        (lambda: qe.fidelity_estimator("bell", ["XX"], {"ZZ": 5}), "name each setting"),
        (lambda: qe.fidelity_estimator("bell", ["XX"], 0), "whole number"),
        (lambda: qe.fidelity_estimator("bell", ["XX"], 2.5), "whole number"),
        (lambda: qe.fidelity_estimator("ghz:21", "all", 100), "21 qubits.*GiB"),
        (lambda: qe.fidelity_estimator("w:14", ["ZX" * 7], 100), "14 qubits.*GiB"),
        (lambda: qe.reconstruct({"Z" * 21: {"0" * 21: 5}}), "21 qubits.*GiB"),
        (lambda: qe.estimate_fidelity(BELL, "bell", confidence_level=95), "write 0.95"),
        (lambda: qe.estimate_fidelity(BELL, "bell", confidence_level=1), "between 0 and 1"),
        (
            lambda: qe.estimate_fidelity(BELL, "bell", confidence_level=float("nan")),
            "between 0 and 1",
        ),
        (lambda: qe.estimate_fidelity(BELL, "bell", method="adaptve"), "Did you mean"),
        (lambda: qe.estimate_fidelity(BELL, "bell", tol=0), "tol"),
        (lambda: qe.estimate_fidelity(BELL, [0.6, 0.8, 0, 0], model="twirl"), "does not apply"),
    ],
)
def test_other_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_parity_given_as_one_bit_survives_a_new_order_of_qubits_with_leaks():
    counts = qe.Counts({"parity:ZX": {"0": 10, "1": 90}}, leakage="fail", qubits=[1, 0])
    in_order = qe.Counts({"parity:XZ": {"0": 10, "1": 90}}, leakage="fail")
    found = qe.estimate_expectation(counts, "XZ")
    expected = qe.estimate_expectation(in_order, "XZ")
    assert (found.low, found.high) == (expected.low, expected.high)
    assert found.low < -0.8 < found.high < 0
