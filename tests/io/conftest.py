import functools
import itertools

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.setting import as_setting

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@pytest.fixture
def load(tmp_path):
    """Write text or bytes to a file of the given name, and read it."""

    def load(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return qe.load_counts(path, **options)

    return load


def effect(setting, outcome):
    if as_setting(setting).qubits is None:
        return as_setting(setting).effects[setting.outcomes.index(outcome)]
    factors = [np.tensordot(axis, PAULIS[1:], 1) for axis in as_setting(setting).axes]
    if as_setting(setting).records_parity:
        string = functools.reduce(np.kron, [f if f.any() else PAULIS[0] for f in factors])
        return (np.eye(len(string)) + int(outcome) * string) / 2
    signs = iter(1 - 2 * int(bit) for bit in outcome)
    projectors = [(PAULIS[0] + next(signs) * f) / 2 if f.any() else PAULIS[0] for f in factors]
    return functools.reduce(np.kron, projectors)


@pytest.fixture
def inverted_fidelity():
    """The fidelity of the least-squares linear inversion, normalised to trace 1."""

    def fidelity(counts, ket):
        rows, values = [], []
        for setting in counts.settings:
            for outcome in setting.outcomes:
                rows.append(effect(setting, outcome).T.ravel())
                values.append(counts[setting.name].get(outcome, 0) / counts.shots[setting.name])
        ket = np.asarray(ket) / np.linalg.norm(ket)
        rho = np.linalg.lstsq(np.array(rows), np.array(values))[0].reshape(len(ket), -1)
        return (ket.conj() @ rho @ ket / np.trace(rho)).real

    return fidelity


@pytest.fixture
def probe():
    """|1⟩|+⟩|+i⟩, which shows a reversed order and a conjugation."""
    return np.kron(np.kron([0, 1], [1, 1]), [1, 1j]) / 2


@pytest.fixture
def labels():
    return ["".join(letters) for letters in itertools.product("XYZ", repeat=3)]


@pytest.fixture
def qiskit():
    return pytest.importorskip("qiskit")


@pytest.fixture
def aer():
    return pytest.importorskip("qiskit_aer").AerSimulator(seed_simulator=1, max_parallel_threads=1)


@pytest.fixture
def library():
    return pytest.importorskip("qiskit_experiments.library")
