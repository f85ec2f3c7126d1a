"""Target gates, from names, matrices, files and other packages' circuits."""

import math
import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import InputError, check_number, printable, show
from ..._physics.dimensions import describe_dimension
from ..._physics.gates import check_gate_size
from ..._physics.measurements.inputs import MAX_GATE_QUBITS
from ..._physics.paulis import PAULIS, kron
from ..._physics.quantities.linear import GateTarget
from ..._types import Array
from ..states.circuits import check_bound
from ..states.targets import as_array, check_square, is_file, package_of

GATE_NAMES = (
    "identity, x, y, z, h, s, sdg, t, tdg, sx, cnot, cz, swap, iswap, sqrt-iswap, ecr, toffoli, "
    "ccz, fredkin; rx, ry, rz, rxx, ryy, rzz, rzx or cphase with an angle, as in rx:pi/2; "
    "or a .npy file"
)
_TYPED = 1e-3  # lets entries be typed to four digits
_ANGLE = re.compile(r"([+-]?)(\d+\.?\d*|\.\d+)?\*?(?:pi|π)(?:/([1-9]\d{0,8}))?")
_I, _X, _Y, _Z = PAULIS
_LETTERS = dict(zip("xyz", PAULIS[1:], strict=True))


def _controlled(unitary: Array) -> Array:
    """Qubit 0 is the control."""
    return kron([np.diag([1, 0]), np.eye(len(unitary))]) + kron([np.diag([0, 1]), unitary])


def _phase(angle: float) -> Array:
    return np.diag([1, np.exp(1j * angle)])


def _rotation(letters: str) -> Callable[[float], Array]:
    string = kron([_LETTERS[letter] for letter in letters])
    return lambda angle: np.cos(angle / 2) * np.eye(len(string)) - 1j * np.sin(angle / 2) * string


def _exchange(angle: float) -> Array:
    return _rotation("xx")(-angle) @ _rotation("yy")(-angle)


_SWAP = np.eye(4)[[0, 2, 1, 3]]
_FIXED = {
    **_LETTERS,
    "h": (_X + _Z) / np.sqrt(2),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "t": _phase(np.pi / 4),
    "tdg": _phase(-np.pi / 4),
    "sx": _rotation("x")(np.pi / 2),
    "cnot": _controlled(_X),
    "cz": _controlled(_Z),
    "swap": _SWAP,
    "iswap": _exchange(np.pi / 2),
    "sqrtiswap": _exchange(np.pi / 4),
    "ecr": (kron([_X, _I]) - kron([_Y, _X])) / np.sqrt(2),
    "toffoli": _controlled(_controlled(_X)),
    "ccz": _controlled(_controlled(_Z)),
    "fredkin": _controlled(_SWAP),
}
_ALIASES = {"i": "identity", "id": "identity", "idle": "identity", "hadamard": "h"}
_ALIASES |= {"cx": "cnot", "ccx": "toffoli", "cswap": "fredkin", "cp": "cphase"}
_TURNED = {f"r{axes}": _rotation(axes) for axes in ("x", "y", "z", "xx", "yy", "zz", "zx")}
_TURNED["cphase"] = lambda angle: _controlled(_phase(angle))


def as_gate(value: Any, dimension: int | None = None, input_error: float = 0.0) -> GateTarget:
    """`dimension` is that of "identity", if the name has no number of qubits."""
    error = check_number("preparation_error", input_error, 0, 1, closed=True)
    unitary = nearest_unitary("The gate", matrix_of_gate("The gate", value, dimension))
    if is_file(value):
        name = os.path.basename(value)
    elif isinstance(value, str):
        name = value.strip()
    else:
        name = f"a gate on {describe_dimension(len(unitary))}"
    return GateTarget.of(printable(name, 60), unitary, package_of(value) == "qiskit", error)


def matrix_of_gate(what: str, value: Any, dimension: int | None) -> Array:
    """With qubit 0 as the first tensor factor. It is not yet known to be unitary."""
    if isinstance(value, str) and not is_file(value):
        return _named(value, dimension)
    if package_of(value) == "qiskit":
        return _of_qiskit(what, value)
    if package_of(value) == "cirq":
        return _of_cirq(what, value)
    if package_of(value) == "qutip" and value.issuper:
        raise InputError(f"{what} must be a unitary operator, not a superoperator.")
    return as_array(what, value)


def nearest_unitary(what: str, matrix: Array) -> Array:
    check_square(what, matrix)
    check_gate_size(len(matrix))
    left, sizes, right = np.linalg.svd(matrix)
    if not np.abs(sizes - 1).max() <= _TYPED:
        raise InputError(
            f"{what} is not unitary: its singular values run from {sizes[-1]:.6g} to "
            f"{sizes[0]:.6g}. The fidelity is linear in the channel only for a unitary target."
        )
    return np.asarray(left @ right)


def _named(spec: str, dimension: int | None) -> Array:
    word, _, rest = spec.lower().replace(" ", "").partition(":")
    word = re.sub("[-_]", "", word)
    word = _ALIASES.get(word, word)
    if word == "identity" and not rest:
        return np.eye(dimension or 2)
    if word == "identity" and rest in map(str, range(1, MAX_GATE_QUBITS + 1)):
        return np.eye(2 ** int(rest))
    if word in _FIXED and not rest:
        return _FIXED[word]
    if word in _TURNED:
        return _TURNED[word](_angle(spec, rest))
    raise InputError(f"Unknown gate {show(spec)}. Use {GATE_NAMES}.")


def _angle(spec: str, text: str) -> float:
    try:
        if match := _ANGLE.fullmatch(text):
            sign, factor, divisor = match.groups()
            angle = float(sign + (factor or "1")) * math.pi / int(divisor or 1)
        else:
            angle = float(text)
    except ValueError:
        raise InputError(
            f"The gate {show(spec)} needs an angle in radians, as in rx:0.3 or rx:pi/2."
        ) from None
    return check_number(f"The angle of {show(spec)}", angle)


def _of_qiskit(what: str, value: Any) -> Array:
    from qiskit import QuantumCircuit
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    if getattr(value, "layout", None) is not None:
        raise InputError(f"{what} is a transpiled circuit. Give the circuit as it was before.")
    if isinstance(value, QuantumCircuit):
        check_bound(what, value.parameters, "assign_parameters")
    check_gate_size(2 ** (getattr(value, "num_qubits", None) or 1))
    try:
        return np.asarray(Operator(value).reverse_qargs().data)
    except (QiskitError, TypeError) as error:
        raise InputError(
            f"{what} must be made of gates, with no measurement, reset or noise: {error}"
        ) from None


def _of_cirq(what: str, value: Any) -> Array:
    """A circuit's qubits are taken in sorted order."""
    import cirq

    check_bound(what, sorted(cirq.parameter_names(value)), "resolve_parameters")
    check_gate_size(math.prod(cirq.qid_shape(value, ())))
    if cirq.is_measurement(value) or not cirq.has_unitary(value):
        raise InputError(f"{what} must be made of gates, with no measurement, reset or noise.")
    whole = cirq.Circuit(value) if isinstance(value, cirq.Operation) else value
    return np.asarray(cirq.unitary(whole))
