"""Targets and states, from names, arrays, files and other packages' objects."""

import os
import re
from typing import Any

import numpy as np

from .._errors import InputError, check_integer, check_memory, printable, show
from .._files import parse_npy, read_bytes
from .._types import Array
from .born import check_dense, describe_dimension
from .quantities import Target
from .settings import MAX_QUBITS, as_matrix
from .stabilizers import Stabilizer

NAMES = (
    "bell, bell:psi-, ghz:N, w:N, dicke:N:K, cluster:N, graph:0-1,1-2, product:0,+,-i, "
    "stabilizers:XX,-ZZ, or a .npy file"
)
_BELL = {"phi+": "XX ZZ", "phi-": "-XX ZZ", "psi+": "XX -ZZ", "psi-": "-XX -ZZ"}
_QUBIT_GATES = {"0": "", "1": "X", "+": "H", "-": "X H", "+i": "H S", "-i": "X H S"}
_QUBIT_GATES |= {"h": "", "v": "X", "d": "H", "a": "X H"}


def package_of(value: object) -> str:
    return type(value).__module__.partition(".")[0].removesuffix("_aer")


def is_file(value: object) -> bool:
    return isinstance(value, os.PathLike) or (
        isinstance(value, str) and value.lower().endswith(".npy")
    )


def as_array(what: str, value: Any) -> Array:
    """A complex array, with qubit 0 as the first tensor factor."""
    if is_file(value):
        value = parse_npy(read_bytes(value), os.fspath(value))
    elif package_of(value) == "qiskit":
        from qiskit import QuantumCircuit
        from qiskit.exceptions import QiskitError
        from qiskit.quantum_info import Statevector

        if isinstance(value, QuantumCircuit):
            check_memory(f"The ket of {value.num_qubits} qubits", 64 * 2**value.num_qubits)
            try:
                value = Statevector(value)
            except QiskitError as error:
                raise InputError(f"{what} is a circuit that makes no one state: {error}") from None
        if not hasattr(value, "reverse_qargs"):
            raise InputError(f"{what} cannot be a Qiskit {type(value).__name__}.")
        value = value.reverse_qargs().data
    elif package_of(value) == "qutip" and value.isbra:
        value = value.dag()
    elif package_of(value) == "scipy" and hasattr(value, "toarray"):
        check_dense(max(value.shape), 0)
        value = value.toarray()
    array = as_matrix(what, value)
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array


def check_hermitian(what: str, matrix: Array) -> Array:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise InputError(
            f"{what} must be a square matrix, 2×2 or larger; got shape {matrix.shape}."
        )
    check_dense(len(matrix), 0)
    if np.abs(matrix - matrix.conj().T).max() > 1e-6 * np.abs(matrix).max():
        raise InputError(f"{what} is not Hermitian.")
    return (matrix + matrix.conj().T) / 2


def as_state(value: Any, what: str = "The state") -> Target | Array:
    """A pure state as a Target, or a mixed one as its density matrix."""
    if isinstance(value, Target):
        return value
    if isinstance(value, str) and not is_file(value):
        return Target(printable(value.strip(), 60), _named(value))
    if (stabilizer := _stabilizer(value)) is not None:
        return Target(
            f"a stabilizer state of {describe_dimension(2**stabilizer.qubits)}", stabilizer
        )
    array = as_array(what, value)
    if array.ndim != 1 or len(array) < 2:
        matrix = check_hermitian(f"{what}, if it is not a ket,", array)
        values, vectors = np.linalg.eigh(matrix)
        if abs(values.sum() - 1) > 1e-5:
            raise InputError(f"{what} is not a state: its trace is {values.sum():.6g}, not 1.")
        if values[0] < -1e-6:
            raise InputError(f"{what} is not a state: it has the eigenvalue {values[0]:.3g}.")
        if values[-2] > 1e-6:
            return np.asarray(matrix / values.sum())
        array = vectors[:, -1]
    with np.errstate(over="ignore"):
        norm = np.linalg.norm(array)
    if not abs(norm - 1) <= 1e-3:
        raise InputError(f"{what} is not normalised: its norm is {norm:.6g}. Divide by it.")
    name = (
        os.path.basename(value) if is_file(value) else f"a ket of {describe_dimension(len(array))}"
    )
    return Target(printable(name, 60), array / norm, package_of(value) == "qiskit")


def as_target(value: Any) -> Target:
    state = as_state(value, "The target")
    if isinstance(state, Target):
        return state
    raise InputError(
        f"The target is mixed (purity {np.vdot(state, state).real:.6g}). The fidelity with a mixed "
        "state is not linear in the measured state, so it has no interval here. For the overlap "
        "tr(ρσ), which is not a fidelity, pass σ to estimate_expectation (qtomo expect)."
    )


def _stabilizer(value: Any) -> Stabilizer | None:
    kind = type(value).__name__
    if package_of(value) == "stim" and kind in ("Tableau", "Circuit"):
        try:
            tableau = value if kind == "Tableau" else value.to_tableau()
        except ValueError:
            raise InputError("A Stim circuit as a target must have only unitary gates.") from None
        check_integer("The number of qubits", len(tableau), 1, MAX_QUBITS)
        return Stabilizer(tableau)
    if not isinstance(value, list | tuple) or not value:
        return None
    if all(isinstance(item, str) or package_of(item) == "stim" for item in value):
        return Stabilizer.from_generators(value)
    return None


def _named(spec: str) -> Array | Stabilizer:
    name, _, rest = spec.lower().replace(" ", "").partition(":")

    def number(text: str, low: int = 1, high: int = MAX_QUBITS) -> int:
        given = int(text) if re.fullmatch(r"[0-9]{1,18}", text) else text
        return check_integer(f"Each number in the target {show(spec)}", given, low, high)

    if name == "bell" and (rest or "phi+") in _BELL:
        return Stabilizer.from_generators(_BELL[rest or "phi+"].split())
    if name == "stabilizers":
        return Stabilizer.from_generators(rest.split(","))
    if name == "ghz":
        n = number(rest)
        return Stabilizer.from_gates(n, [("H", [0]), *(("CX", (q, q + 1)) for q in range(n - 1))])
    if name == "w":
        return _dicke(number(rest), 1)
    if name == "dicke":
        size, _, ones = rest.partition(":")
        return _dicke(number(size), number(ones, 0, number(size)))
    if name == "cluster":
        return _graph(number(rest), [(q, q + 1) for q in range(number(rest) - 1)])
    if name == "graph" and re.fullmatch(r"(\d+:)?\d+-\d+(,\d+-\d+)*", rest):
        size, _, listed = rest.rpartition(":")
        last = number(size) - 1 if size else MAX_QUBITS - 1
        ends = [number(end, 0, last) for end in re.split("[-,]", listed)]
        edges = list(zip(ends[::2], ends[1::2], strict=True))
        if len({frozenset(edge) for edge in edges if edge[0] != edge[1]}) < len(edges):
            raise InputError(f"The target {show(spec)} has a loop, or an edge twice.")
        return _graph(last + 1 if size else max(ends) + 1, edges)
    if name == "product":
        factors = re.findall(r"[+-]i|[^,]", rest)
        if not factors or set(factors) - set(_QUBIT_GATES):
            raise InputError(
                f"The factors of {show(spec)} must be 0, 1, +, -, +i, -i, H, V, D or A. "
                "For circular light, write +i for (H + iV)/√2 and -i for (H − iV)/√2."
            )
        gates = [(gate, [q]) for q, f in enumerate(factors) for gate in _QUBIT_GATES[f].split()]
        return Stabilizer.from_gates(number(str(len(factors))), gates)
    raise InputError(f"Unknown state {show(spec)}. Use {NAMES}.")


def _graph(qubits: int, edges: list[tuple[int, int]]) -> Stabilizer:
    return Stabilizer.from_gates(qubits, [("H", range(qubits)), *(("CZ", edge) for edge in edges)])


def _dicke(qubits: int, ones: int) -> Array:
    check_memory(f"The ket of {qubits} qubits", 256 * 2**qubits)
    chosen = np.bitwise_count(np.arange(2**qubits)) == ones
    return np.asarray(chosen / np.sqrt(chosen.sum()), dtype=complex)
