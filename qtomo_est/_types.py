"""Type aliases shared by every layer."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from concurrent.futures import Executor

Array = NDArray[Any]
PathLike = str | os.PathLike[str]
# The metadata of a dataclass's field that is no part of its saved form.
UNSAVED = {"saved": False}
Seed = int | np.random.Generator | None

# An object of another package, such as a circuit or a result. None is imported for its type.
SdkObject: TypeAlias = Any
# Bits as text or as a tuple, an index, an eigenvalue, or a POVM's outcome. The keys of a mapping
# are invariant, so a union of these would turn away a plain dict[str, int].
Outcome: TypeAlias = Any


class Default(str):
    """A default that can be told from the same text, given on purpose."""


class Qobj(Protocol):
    """qutip's states and operators."""

    def full(self) -> Array: ...


class HasQubits(Protocol):
    """The states, circuits and operators of Qiskit, and Stim's circuits."""

    @property
    def num_qubits(self) -> int | None: ...


class CirqCircuit(Protocol):
    def all_qubits(self) -> Any: ...


class CirqOperator(Protocol):
    @property
    def qubits(self) -> Any: ...


class PennyLaneOperator(Protocol):
    @property
    def pauli_rep(self) -> Any: ...


class StimObject(Protocol):
    """Stim's tableaus and Pauli strings."""

    def to_unitary_matrix(self, *, endian: Any) -> Any: ...


class FrameLike(Protocol):
    """The frames and series of pandas, and the datasets and arrays of xarray."""

    @property
    def attrs(self) -> Any: ...


class OpenFermionOperator(Protocol):
    terms: Any


class DaskClient(Protocol):
    def get_executor(self, **options: Any) -> "Executor": ...


MatrixLike: TypeAlias = ArrayLike | Qobj
# A name such as "ghz:3", a .npy file, a ket or matrix, stabilizer generators, or a circuit.
StateLike: TypeAlias = (
    PathLike | MatrixLike | Sequence[str | StimObject] | HasQubits | CirqCircuit | StimObject
)
# A name such as "cnot", a .npy file, a unitary, or a circuit or gate.
GateLike: TypeAlias = PathLike | MatrixLike | HasQubits | CirqCircuit | CirqOperator
# A Pauli sum as text, a mapping or pairs; a .npy file; a matrix; or another package's operator.
ObservableLike: TypeAlias = (
    PathLike
    | MatrixLike
    | Mapping[str, complex]
    | Sequence[tuple[str, complex] | tuple[complex, str]]
    | HasQubits
    | CirqOperator
    | PennyLaneOperator
    | OpenFermionOperator
    | StimObject
)
# One number for every setting, or one for each: in their order, or by name.
PerSetting: TypeAlias = float | Sequence[float] | Array | Mapping[str, float]
Shots: TypeAlias = PerSetting
ExecutorLike: TypeAlias = "Executor | DaskClient"
