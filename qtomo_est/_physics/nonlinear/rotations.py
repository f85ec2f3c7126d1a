"""The rotations of single qubits that a fidelity may be taken up to."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..dimensions import qubits_in
from ..quantities.linear import GateTarget, Quantity, Target

UpTo = Literal["phase", "local"]


class Freedom(ABC):
    words: ClassVar[str]
    is_diagonal: ClassVar[bool] = False

    @abstractmethod
    def nearest(self, matrix: Array) -> Array:
        """The allowed U with the greatest Re tr(U†·matrix). Every 2×2 matrix has one."""

    def describe(self, quantity: Quantity) -> str:
        when = " before and after" if isinstance(quantity, GateTarget) else ""
        return f"{quantity.description}, up to {self.words}{when}"

    def turned(self, quantity: Quantity, matrices: Array) -> Quantity:
        """Its fidelity is at most the best. There is a matrix for each qubit of `ket_of` it."""
        ket = ket_of(quantity)
        if matrices.shape != (qubits_in(len(ket)), 2, 2):
            raise InputError("it needs one rotation for each qubit")
        ket = rotated(ket, [self.nearest(matrix) for matrix in matrices])
        if not isinstance(quantity, GateTarget):
            return replace(quantity, given=ket)
        unitary = np.sqrt(quantity.dimension) * ket.reshape(quantity.unitary.shape)
        return GateTarget.of(quantity.name, unitary, quantity.from_qiskit, quantity.input_error)


class ZRotations(Freedom):
    words = "Z rotations"
    is_diagonal = True

    def nearest(self, matrix: Array) -> Array:
        return np.diag(np.exp(1j * np.angle(matrix.diagonal())))


class AnyRotations(Freedom):
    words = "local unitaries"

    def nearest(self, matrix: Array) -> Array:
        left, _, right = np.linalg.svd(matrix)
        return np.asarray(left @ right)


FREEDOMS: dict[str, Freedom] = {"phase": ZRotations(), "local": AnyRotations()}


def ket_of(quantity: Quantity) -> Array:
    """A gate's is its Choi state, with the output's qubits first."""
    if isinstance(quantity, GateTarget):
        return np.asarray(quantity.unitary.ravel() / np.sqrt(quantity.dimension))
    if not isinstance(quantity, Target):
        raise InputError("only a fidelity can be taken up to rotations")
    return quantity.ket


def rotated(ket: Array, unitaries: Sequence[Array]) -> Array:
    for qubit, unitary in enumerate(unitaries):
        ket = applied(ket, qubit, unitary)
    return np.asarray(ket / np.linalg.norm(ket))


def applied(ket: Array, qubit: int, unitary: Array) -> Array:
    return np.ravel(unitary @ ket.reshape(2**qubit, 2, -1))
