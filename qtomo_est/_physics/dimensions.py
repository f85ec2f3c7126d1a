"""Sizes of systems, and the limits on them."""

from .._errors import check_memory

MAX_QUBITS = 10_000
# The solvers keep some sixty vectors of each size, and the Pauli transform its tables.
_BYTES_PER_ENTRY, _BYTES_PER_OUTCOME = 2000, 600


def qubits_in(dimension: int) -> int | None:
    """The number of qubits, if the dimension is a power of two."""
    return dimension.bit_length() - 1 if dimension.bit_count() == 1 else None


def describe_dimension(dimension: int | None) -> str:
    qubits = None if dimension is None else qubits_in(dimension)
    if qubits is None:
        return f"dimension {dimension}"
    return f"{qubits} qubits" if qubits > 1 else f"{qubits} qubit"


def check_dense(dimension: int, outcomes: int, advice: str = "") -> None:
    what = f"A density matrix on {describe_dimension(dimension)} with these settings"
    check_memory(what, _BYTES_PER_ENTRY * dimension**2 + _BYTES_PER_OUTCOME * outcomes, advice)
