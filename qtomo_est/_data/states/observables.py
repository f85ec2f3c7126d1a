"""Observables, from matrices, files, Pauli sums and other packages' operators."""

import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..._errors import InputError, check_array, check_integer, printable, show
from ..._physics.dimensions import MAX_QUBITS, describe_dimension, qubits_in
from ..._physics.measurements.pauli import is_label
from ..._physics.quantities.linear import Observable, Target
from .targets import as_array, as_target, check_hermitian, is_file, package_of

_TERM = re.compile(
    r"(?P<sign>[+-]?) *(?:(?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:E[+-]?\d+)?) *\*? *)?"
    r"(?P<pauli>(?:[IXYZ]\d{1,9} *\*? *)+|[IXYZ_]+)? *"
)


def as_observable(value: Any, dimension: int | None) -> Observable:
    """`dimension`, if known, gives the number of qubits to terms such as "Z0 Z3"."""
    if isinstance(value, Observable):
        return value
    if package_of(value) == "qiskit" and type(value).__name__ == "QuantumCircuit":
        raise InputError("The observable is a circuit. For its state, use estimate_fidelity.")
    if isinstance(value, Target):
        value = as_target(value, dimension)
        return Observable(f"the projector on {value.name}", value.matrix, value.from_qiskit)
    from_qiskit = package_of(value) == "qiskit"
    terms = None if is_file(value) else _terms(value)
    if terms is None:
        matrix = check_hermitian("The observable", as_array("The observable", value))
        if abs(matrix).max() > 1e100:
            raise InputError("The observable has entries beyond 1e100. Change its units.")
        name = os.path.basename(value) if is_file(value) else None
        name = name or f"a matrix on {describe_dimension(len(matrix))}"
        return Observable(printable(name, 60), matrix, from_qiskit)
    summed = _collect(terms, dimension and qubits_in(dimension))
    if isinstance(value, str):
        return Observable(printable(value.strip(), 60), summed, from_qiskit)
    name = " ".join(f"{c:+g} {label}" for label, c in list(summed.items())[:20]).removeprefix("+")
    name = name if len(name) <= 60 else f"a sum of {len(summed)} Pauli terms"
    return Observable(name, summed, from_qiskit)


def _terms(value: Any) -> list[tuple[str, Any]] | None:
    """(Pauli string, coefficient) pairs, or None if the value should be a matrix."""
    package = package_of(value)
    if isinstance(value, str):
        return _parse(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if package == "qiskit" and type(value).__name__ in ("SparsePauliOp", "Pauli"):
        from qiskit.quantum_info import SparsePauliOp

        return [(label[::-1], c) for label, c in SparsePauliOp(value).to_list()]
    if package == "stim" and hasattr(value, "sign"):
        return [(str(value).lstrip("+-i"), value.sign)]
    if package == "cirq":
        import cirq

        if not isinstance(value, cirq.PauliSum | cirq.PauliString):
            raise InputError(f"A Cirq observable must be a PauliSum; got {show(value)}.")
        strings = cirq.PauliSum.wrap(value)
        return [
            (_sparse((getattr(q, "x", q), p) for q, p in s.items()), s.coefficient) for s in strings
        ]
    if package == "pennylane":
        if getattr(value, "pauli_rep", None) is None:
            raise InputError(f"A PennyLane observable must be a sum of Paulis; got {show(value)}.")
        return [(_sparse(word.items()), complex(c)) for word, c in value.pauli_rep.items()]
    if package == "openfermion":
        return _openfermion_terms(value)
    if isinstance(value, list | tuple) and value and all(_is_pair(item) for item in value):
        return [(a, b) if isinstance(a, str) else (b, a) for a, b in value]
    return None


def _openfermion_terms(operator: Any) -> list[tuple[str, Any]]:
    if type(operator).__name__ != "QubitOperator":
        raise InputError(
            f"An OpenFermion {type(operator).__name__} does not say how it is put on qubits. Give "
            "the QubitOperator that your circuit uses, as from jordan_wigner or bravyi_kitaev."
        )
    return [(_sparse(factors), c) for factors, c in operator.terms.items()]


def _is_pair(item: Any) -> bool:
    return (
        isinstance(item, list | tuple) and len(item) == 2 and any(isinstance(x, str) for x in item)
    )


def _sparse(factors: Iterable[tuple[Any, Any]]) -> str:
    text = ""
    for qubit, letter in factors:
        if not isinstance(qubit, numbers.Integral) or int(qubit) < 0:
            raise InputError(
                f"The observable's qubits must be numbered 0, 1, ...; got {show(qubit)}."
            )
        text += f"{letter}{qubit} "
    return text


def _parse(text: str) -> list[tuple[str, Any]]:
    source = " ".join(text.upper().replace("−", "-").split())
    terms: list[tuple[str, Any]] = []
    position = 0
    while position < len(source) or not terms:
        match = _TERM.match(source, position)
        if not match or not (match["number"] or match["pauli"]) or (terms and not match["sign"]):
            raise InputError(
                f"Cannot read the observable at {show(source[position:], 20)}. Write a sum such as "
                "'0.5*XX - ZI' or 'Z0 Z1 + 2 X3', or name a .npy file."
            )
        terms.append((match["pauli"] or "", float(match["sign"] + (match["number"] or "1"))))
        position = match.end()
    return terms


def _collect(terms: list[tuple[str, Any]], qubits: int | None) -> dict[str, float]:
    if not terms:
        raise InputError("The observable has no terms.")
    if not all(isinstance(text, str) for text, _ in terms):
        raise InputError("A Pauli sum must map labels such as 'XZ' to coefficients.")
    texts = [text.strip().upper().replace("_", "I") for text, _ in terms]
    widths = {len(text) for text in texts if is_label(text)}
    if len(widths) > 1:
        raise InputError(f"The observable's Pauli labels differ in length: {sorted(widths)}.")
    width = widths.pop() if widths else qubits or _qubits_named(texts)
    if not width:
        raise InputError("The observable does not say how many qubits there are. Use full labels.")
    coefficients = check_array("The observable's coefficients", [c for _, c in terms], complex)
    if coefficients.ndim != 1 or abs(coefficients).max() > 1e100:
        raise InputError("Each term of the observable needs one coefficient, below 1e100.")
    summed: dict[str, complex] = {}
    for text, coefficient in zip(texts, coefficients.tolist(), strict=True):
        label = text if is_label(text) else _expand(text, width)
        summed[label] = summed.get(label, 0) + coefficient
    for label, coefficient in summed.items():
        if abs(coefficient.imag) > 1e-9 * abs(coefficients).max():
            raise InputError(
                f"The observable is not Hermitian: {show(label)} has the coefficient {coefficient}."
            )
    return {label: coefficient.real for label, coefficient in summed.items()}


def _qubits_named(texts: list[str]) -> int:
    """Terms such as "X0 Z3" reach up to the highest qubit that they name."""
    indices = [int(digits) for text in texts for digits in re.findall(r"\d{1,9}", text)]
    return check_integer("The number of qubits", max(indices, default=-1) + 1, 0, MAX_QUBITS)


def _expand(text: str, width: int) -> str:
    if not re.fullmatch(r"(?:[IXYZ]\d{1,9}[ *]*)*", text):
        raise InputError(f"{show(text)} is not a Pauli string such as 'XZI' or 'X0 Z1'.")
    letters = ["I"] * width
    for letter, qubit in re.findall(r"([IXYZ])(\d+)", text):
        if int(qubit) >= width or letters[int(qubit)] != "I":
            raise InputError(
                f"The term {show(text)} must name each of the qubits 0 to {width - 1} at most once."
            )
        letters[int(qubit)] = letter
    return "".join(letters)
