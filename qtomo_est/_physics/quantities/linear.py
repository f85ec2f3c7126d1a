"""What is estimated: a fidelity with a pure target or with a gate, or an expectation."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._errors import InputError, check_integer, check_number
from ..._json import complex_from_json, complex_to_json
from ..._kernel.rounding import FUNCTION_ROUNDING, ROUNDING, UNIT, Range, spectrum, sum_up
from ..._types import Array
from ..dimensions import MAX_QUBITS, check_dense, qubits_in
from ..paulis import PauliBasis, digits_of, place_values
from .dicke import Dicke
from .stabilizers import Stabilizer


@dataclass(frozen=True, eq=False)
class Target:
    """Given as a ket, a stabilizer state or a Dicke state; other forms are derived from that."""

    name: str
    given: Array | Stabilizer | Dicke
    from_qiskit: bool = False

    noun = "fidelity"
    role = "target"
    constant = 0.0
    outer_range = UNIT
    varying_range = UNIT

    @property
    def description(self) -> str:
        return f"Fidelity with {self.name}"

    @property
    def dimension(self) -> int:
        return len(self.given) if isinstance(self.given, np.ndarray) else 2**self.given.qubits

    @cached_property
    def ket(self) -> Array:
        return self.given if isinstance(self.given, np.ndarray) else self.given.ket()

    @cached_property
    def stabilizer(self) -> Stabilizer | None:
        if isinstance(self.given, np.ndarray):
            return Stabilizer.from_ket(self.given)
        return self.given if isinstance(self.given, Stabilizer) else None

    @cached_property
    def dicke(self) -> Dicke | None:
        if isinstance(self.given, np.ndarray):
            return Dicke.from_ket(self.given)
        return self.given if isinstance(self.given, Dicke) else None

    @property
    def matrix(self) -> Array:
        check_dense(self.dimension, 0)
        return np.outer(self.ket, self.ket.conj())

    @property
    def varying(self) -> Array:
        return self.matrix

    @cached_property
    def pauli_expectations(self) -> Array:
        matrix = self.matrix
        values = PauliBasis(qubits_in(self.dimension) or 0).to_vector(matrix) * self.dimension**0.5
        return np.where(np.abs(values) < 1e-14, 0, values)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for targets whose randomized schemes are the same, if they were given alike."""
        import hashlib

        if self.stabilizer is not None:
            content = "".join(label[1:] for label in self.stabilizer.generators).encode()
        else:
            content = np.round(np.abs(self.pauli_expectations), 10).tobytes()
        return hashlib.sha256(content).hexdigest()[:16]

    def same(self, other: object) -> bool:
        if not isinstance(other, Target) or other.dimension != self.dimension:
            return False
        if other is self:
            return True
        if isinstance(self.given, Dicke) or isinstance(other.given, Dicke):
            return self.dicke == other.dicke
        if (mine := self.stabilizer) is not None and (theirs := other.stabilizer) is not None:
            signs = {"+": 1.0, "-": -1.0}
            return all(mine.expectation(g[1:]) == signs[g[0]] for g in theirs.generators)
        return bool(np.linalg.norm(self.ket - other.ket * np.vdot(other.ket, self.ket)) < 1e-12)

    def to_json(self) -> dict[str, Any]:
        if isinstance(self.given, Stabilizer):
            return _heading(self) | {"stabilizers": self.given.generators}
        if isinstance(self.given, Dicke):
            return _heading(self) | {"dicke": [self.given.qubits, self.given.ones]}
        return _heading(self) | {"ket": complex_to_json(self.given)}


@dataclass(frozen=True, eq=False)
class Observable:
    """Given as a Hermitian matrix, or as real coefficients by Pauli label."""

    name: str
    given: Array | dict[str, float]
    from_qiskit: bool = False
    title: str | None = field(default=None, kw_only=True)  # in the place of the usual description

    noun = "expectation"
    role = "observable"

    @property
    def description(self) -> str:
        return self.title or f"Expectation of {self.name}"

    @property
    def dimension(self) -> int:
        return 2 ** len(next(iter(self.given))) if isinstance(self.given, dict) else len(self.given)

    @cached_property
    def matrix(self) -> Array:
        return _pauli_matrix(self.given) if isinstance(self.given, dict) else self.given

    @cached_property
    def constant(self) -> float:
        """The multiple of the identity in it. A large one would drown the rest in rounding."""
        if isinstance(self.given, dict):
            return sum((c for label, c in self.given.items() if not label.strip("I")), 0.0)
        return float(np.trace(self.given).real / self.dimension)

    @cached_property
    def varying(self) -> Array:
        """The matrix without its `constant`."""
        if isinstance(self.given, dict):
            terms = {label: c if label.strip("I") else 0.0 for label, c in self.given.items()}
            return _pauli_matrix(terms)
        return self.given - self.constant * np.eye(self.dimension)

    @cached_property
    def varying_range(self) -> Range:
        computed = spectrum(self.varying)
        return computed.padded(ROUNDING * computed.width)  # the matrix is rounded too

    @cached_property
    def outer_range(self) -> Range:
        """Limits that hold at any size, and are exact for a single Pauli string."""
        if not isinstance(self.given, dict):
            return spectrum(self.given)
        reach = sum_up(abs(c) for label, c in self.given.items() if label.strip("I"))
        return Range(-reach, reach).shifted(self.constant)

    def same(self, other: object) -> bool:
        if not isinstance(other, Observable) or other.dimension != self.dimension:
            return False
        if isinstance(self.given, dict) and isinstance(other.given, dict):
            return self.given == other.given
        return bool(np.abs(self.matrix - other.matrix).max() <= 1e-12 * np.abs(self.matrix).max())

    def to_json(self) -> dict[str, Any]:
        if isinstance(self.given, dict):
            return _heading(self) | {"pauli_sum": self.given}
        return _heading(self) | {"matrix": complex_to_json(self.given)}


@dataclass(frozen=True, eq=False)
class ChoiObservable(Observable):
    """A linear figure of a channel: `given` acts on its Choi state, with the input first."""

    input_error: float = 0.0  # how far each input may be from the stated one, in trace distance

    role = "gate"

    @property
    def description(self) -> str:
        return self.name

    @property
    def dimension(self) -> int:
        """That of the system, and not of the Choi state."""
        return math.isqrt(super().dimension)

    @property
    def constant(self) -> float:
        return 0.0

    @property
    def varying(self) -> Array:
        return self.matrix

    def same(self, other: object) -> bool:
        return isinstance(other, ChoiObservable) and super().same(other)

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"preparation_error": self.input_error}


@dataclass(frozen=True, eq=False, kw_only=True)
class GateTarget(ChoiObservable):
    """The process fidelity, which is the fidelity of the Choi state with the gate's own."""

    unitary: Array

    noun = "process fidelity"

    @classmethod
    def of(cls, name: str, unitary: Array, from_qiskit: bool, input_error: float) -> Self:
        return cls(name, choi_of(unitary[None]), from_qiskit, input_error, unitary=unitary)

    @property
    def description(self) -> str:
        return f"Process fidelity with {self.name}"

    @property
    def varying_range(self) -> Range:
        return UNIT

    @property
    def outer_range(self) -> Range:
        return UNIT

    def to_json(self) -> dict[str, Any]:
        gate = {"unitary": complex_to_json(self.unitary), "preparation_error": self.input_error}
        return _heading(self) | gate


def choi_of(kraus: Array) -> Array:
    """Σ |i⟩⟨j| ⊗ Λ(|i⟩⟨j|) / d, for the channel Λ with these Kraus operators."""
    kets = kraus.swapaxes(1, 2).reshape(len(kraus), -1).astype(complex)
    return np.asarray(kets.T @ kets.conj() / kraus.shape[1])


Quantity = Target | Observable


def _pauli_matrix(terms: dict[str, float]) -> Array:
    digits = digits_of(list(terms))
    check_dense(2 ** digits.shape[1], 0)
    basis = PauliBasis(digits.shape[1])
    vector = np.zeros(basis.size)
    vector[digits @ place_values(basis.qubits)] = list(terms.values())
    return basis.to_matrix(vector * basis.dimension**0.5)


def _heading(quantity: Quantity) -> dict[str, Any]:
    heading = {"name": quantity.name, "from_qiskit": quantity.from_qiskit}
    has_title = isinstance(quantity, Observable) and quantity.title is not None
    return heading | {"title": quantity.description} if has_title else heading


def quantity_from_json(entry: dict[str, Any]) -> Quantity:
    name, from_qiskit = str(entry["name"]), bool(entry["from_qiskit"])
    if "stabilizers" in entry:
        return Target(name, Stabilizer.from_generators(entry["stabilizers"]), from_qiskit)
    if "dicke" in entry:
        qubits, ones = entry["dicke"]
        qubits = check_integer("The number of qubits", qubits, 2, MAX_QUBITS)
        return Target(name, Dicke(qubits, check_integer("The ones", ones, 1, qubits - 1)))
    if "ket" in entry:
        ket = complex_from_json("ket", entry["ket"])
        if ket.ndim != 1 or abs(np.linalg.norm(ket) - 1) > ROUNDING:
            raise InputError("its target is not a ket of norm 1")
        return Target(name, ket, from_qiskit)
    error = check_number("preparation_error", entry.get("preparation_error", 0), 0, 1, closed=True)
    if "unitary" in entry:
        unitary = _square("unitary", entry)
        check_dense(unitary.size, 0)
        if np.abs(unitary @ unitary.conj().T - np.eye(len(unitary))).max() > FUNCTION_ROUNDING:
            raise InputError("its gate is not unitary")
        return GateTarget.of(name, unitary, from_qiskit, error)
    given = _saved_terms(entry["pauli_sum"]) if "pauli_sum" in entry else _square("matrix", entry)
    if not isinstance(given, dict) and not np.array_equal(given, given.conj().T):
        given = (given + given.conj().T) / 2
    if "preparation_error" in entry:
        return ChoiObservable(name, given, from_qiskit, error)
    return Observable(name, given, from_qiskit, title=entry.get("title") and str(entry["title"]))


def _square(key: str, entry: dict[str, Any]) -> Array:
    matrix = complex_from_json(key, entry[key])
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise InputError(f"its {key} is not square")
    return matrix


def _saved_terms(terms: dict[str, Any]) -> dict[str, float]:
    if len(set(map(len, terms))) != 1 or any(not label or label.strip("IXYZ") for label in terms):
        raise InputError("its Pauli sum does not have labels of one length")
    return {label: check_number("a coefficient", value) for label, value in terms.items()}
