"""Targets and states, from names, arrays, files and other packages' objects."""

import math
import os
import re
from typing import Any

import numpy as np

from ..._errors import InputError, as_matrix, check_integer, printable, show
from ..._files import parse_npy, read_bytes
from ..._physics.dimensions import MAX_QUBITS, check_dense, describe_dimension
from ..._physics.paulis import bloch_state
from ..._physics.quantities.dicke import Dicke
from ..._physics.quantities.linear import Target
from ..._physics.quantities.stabilizers import Stabilizer
from ..._types import Array
from .circuits import cirq_state, qiskit_state

NAMES = (
    "bell, bell:psi-, ghz:N, w:N, dicke:N:K, cluster:N, graph:0-1,1-2, product:0,+,-i, "
    "bloch:X,Y,Z, stabilizers:XX,-ZZ, a .npy file, or in Python an array of amplitudes"
)
_NORM_ERROR = 1e-3  # lets amplitudes be typed to three or four digits
_MAX_LISTED_QUBITS = 10  # up to which a Dicke state is held, and saved, as its amplitudes
_BELL = {"phi+": "XX ZZ", "phi-": "-XX ZZ", "psi+": "XX -ZZ", "psi-": "-XX -ZZ"}
_QUBIT_GATES = {"0": "", "1": "X", "+": "H", "-": "X H", "+i": "H S", "-i": "X H S"}
_QUBIT_GATES |= {"h": "", "v": "X", "d": "H", "a": "X H"}


def package_of(value: object) -> str:
    # The class of a standard gate of Qiskit has no module, but its parents do.
    module = next(filter(None, (kind.__module__ for kind in type(value).__mro__)))
    return module.partition(".")[0].removesuffix("_aer")


def is_file(value: object) -> bool:
    return isinstance(value, os.PathLike) or (
        isinstance(value, str) and value.lower().endswith(".npy")
    )


def as_array(what: str, value: Any) -> Array:
    """A complex array, with qubit 0 as the first tensor factor."""
    if is_file(value):
        value = parse_npy(read_bytes(value), os.fspath(value))
    elif package_of(value) == "qiskit":
        if type(value).__name__ == "Clifford" or not hasattr(value, "reverse_qargs"):
            raise InputError(f"{what} cannot be a Qiskit {type(value).__name__}.")
        value = value.reverse_qargs().data
    elif package_of(value) == "qutip" and value.isbra:
        value = value.dag()
    elif package_of(value) == "scipy" and hasattr(value, "toarray"):
        check_dense(max(value.shape), 0)
        value = value.toarray()
    array = as_matrix(what, value)
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array


def check_square(what: str, matrix: Array) -> None:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise InputError(
            f"{what} must be a square matrix, 2×2 or larger; got shape {matrix.shape}."
        )


def check_hermitian(what: str, matrix: Array) -> Array:
    check_square(what, matrix)
    check_dense(len(matrix), 0)
    if np.abs(matrix - matrix.conj().T).max() > 1e-6 * np.abs(matrix).max():
        raise InputError(f"{what} is not Hermitian.")
    return (matrix + matrix.conj().T) / 2


def as_state(
    value: Any, what: str = "The state", dimension: int | None = None, *, tail: float = 1e-6
) -> Target | Array:
    """A pure state as a Target, or a mixed one as its density matrix.

    Three real numbers are a qutrit's ket, or a Bloch vector if the `dimension` is known to be 2.
    A matrix is taken as pure if its second eigenvalue is at most `tail`.
    """
    if isinstance(value, Target):
        if dimension != 2 or value.dimension != 3:
            return value
        value = value.ket
    if isinstance(value, str) and not is_file(value):
        return Target(printable(value.strip(), 60), _named(value))
    from_qiskit = package_of(value) == "qiskit"
    given = _prepared(what, value)
    if isinstance(given, Stabilizer):
        name = f"a stabilizer state of {describe_dimension(2**given.qubits)}"
        return Target(name, given, from_qiskit)
    array = as_array(what, value) if given is None else given
    if dimension == 2 and array.shape == (3,) and not array.imag.any():
        array = _bloch_matrix(array.real)
    if array.ndim != 1 or len(array) < 2:
        matrix = check_hermitian(f"{what}, if it is not a ket,", array)
        values, vectors = np.linalg.eigh(matrix)
        if abs(values.sum() - 1) > 1e-5:
            raise InputError(f"{what} is not a state: its trace is {values.sum():.6g}, not 1.")
        if values[0] < -1e-6:
            raise InputError(f"{what} is not a state: it has the eigenvalue {values[0]:.3g}.")
        if values[-2] > tail:
            return np.asarray(matrix / values.sum())
        array = vectors[:, -1]
    with np.errstate(over="ignore"):
        norm = np.linalg.norm(array)
    if not abs(norm - 1) <= _NORM_ERROR:
        raise InputError(f"{what} is not normalised: its norm is {norm:.6g}. Divide by it.")
    name = (
        os.path.basename(value) if is_file(value) else f"a ket of {describe_dimension(len(array))}"
    )
    return Target(printable(name, 60), array / norm, from_qiskit)


def as_target(value: Any, dimension: int | None = None) -> Target:
    state = as_state(value, "The target", dimension)
    if isinstance(state, Target):
        return state
    raise InputError(
        f"The target is mixed (purity {np.vdot(state, state).real:.6g}). The fidelity with a mixed "
        "state is not linear in the measured state, so it has no interval here. For the overlap "
        "tr(ρσ), which is not a fidelity, pass σ to estimate_expectation (qtomo expect). For "
        "the fidelity, ask the region of reconstruct(counts, confidence_level=0.95)."
    )


def _prepared(what: str, value: Any) -> Array | Stabilizer | None:
    """The state of a circuit or of stabilizers; None for anything else."""
    if package_of(value) == "qiskit":
        return qiskit_state(what, value)
    if package_of(value) == "cirq":
        return cirq_state(what, value)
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


def _named(spec: str) -> Array | Stabilizer | Dicke:
    name, _, rest = spec.lower().replace(" ", "").partition(":")

    def number(text: str, low: int = 1, high: int = MAX_QUBITS) -> int:
        given = int(text) if re.fullmatch(r"[0-9]{1,18}", text) else text
        return check_integer(f"Each number in the target {show(spec)}", given, low, high)

    if name == "bell" and (rest or "phi+") in _BELL:
        return Stabilizer.from_generators(_BELL[rest or "phi+"].split())
    if name == "stabilizers":
        return Stabilizer.from_generators(rest.split(","))
    if name == "bloch":
        return _bloch_ket(spec, rest)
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


def _bloch_ket(spec: str, text: str) -> Array:
    try:
        vector = np.array([float(part) for part in text.split(",")])
    except ValueError:
        vector = np.zeros(0)
    if len(vector) != 3 or not abs(math.hypot(*vector) - 1) <= _NORM_ERROR:
        raise InputError(f"{show(spec)} must have the three coordinates of a unit vector.")
    return np.linalg.eigh(_bloch_matrix(vector))[1][:, -1]


def _bloch_matrix(vector: Array) -> Array:
    length = math.hypot(*vector)
    if length > 1 + _NORM_ERROR:
        raise InputError(f"A Bloch vector cannot be longer than 1; got the length {length:.6g}.")
    if length >= 1 - _NORM_ERROR:
        vector = vector / length
    return bloch_state(vector)


def _graph(qubits: int, edges: list[tuple[int, int]]) -> Stabilizer:
    return Stabilizer.from_gates(qubits, [("H", range(qubits)), *(("CZ", edge) for edge in edges)])


def _dicke(qubits: int, ones: int) -> Array | Stabilizer | Dicke:
    if qubits <= _MAX_LISTED_QUBITS:
        return Dicke(qubits, ones).ket()
    if ones in (0, qubits):
        return Stabilizer.from_gates(qubits, [("X", range(ones))])
    return Dicke(qubits, ones)
