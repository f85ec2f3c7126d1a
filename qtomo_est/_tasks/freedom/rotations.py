"""The rotations of single qubits that bring a ket nearest to a state. They only propose."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..._physics.paulis import PAULIS
from ..._types import Array

_STARTS = 8
_MAX_SWEEPS = 200
_SETTLED = 1e-9  # the gain in fidelity of a sweep
_TURN = 2 * np.pi


class Freedom(ABC):
    words: ClassVar[str]
    is_diagonal: ClassVar[bool] = False

    @abstractmethod
    def nearest(self, matrix: Array) -> Array:
        """The allowed U with the greatest Re tr(U†·matrix)."""

    @abstractmethod
    def note(self, unitaries: list[Array]) -> str: ...

    def phases(self, unitaries: list[Array]) -> tuple[float, ...] | None:
        return None

    def best(self, ket: Array, rho: Array) -> list[Array]:
        """The best of several climbs, the first from the ket itself. It may be a local optimum."""
        qubits = len(ket).bit_length() - 1
        shapes = np.random.default_rng(0).normal(size=(_STARTS - 1, qubits, 2, 2, 2)) @ [1, 1j]
        starts = [[np.eye(2, dtype=complex)] * qubits]
        starts += [[self.nearest(matrix) for matrix in start] for start in shapes]
        climbs = [self._climb(ket, rho, start) for start in starts]
        values = np.array([_fidelity(rotated(ket, climb), rho) for climb in climbs])
        return climbs[int(np.argmax(values >= values.max() - _STARTS * _SETTLED))]

    def _climb(self, ket: Array, rho: Array, start: list[Array]) -> list[Array]:
        """The fidelity is convex in each rotation, so the best for its tangent is no worse."""
        unitaries, state, value = list(start), rotated(ket, start), -np.inf
        for _ in range(_MAX_SWEEPS):
            for qubit in range(len(unitaries)):
                pulled, own = ((v).reshape(2**qubit, 2, -1) for v in (rho @ state, state))
                step = self.nearest(np.einsum("aib,ajb->ij", pulled, own.conj()))
                unitaries[qubit] = step @ unitaries[qubit]
                state = _applied(state, qubit, step)
            before, value = value, _fidelity(state, rho)
            if value - before < _SETTLED:
                break
        return unitaries


class ZRotations(Freedom):
    words = "Z rotations"
    is_diagonal = True

    def nearest(self, matrix: Array) -> Array:
        return np.diag(np.exp(1j * np.angle(matrix.diagonal())))

    def phases(self, unitaries: list[Array]) -> tuple[float, ...]:
        return tuple(float(np.angle(u[1, 1] / u[0, 0])) for u in unitaries)

    def note(self, unitaries: list[Array]) -> str:
        listed = ", ".join(f"{phase:.3f}" for phase in self.phases(unitaries))
        return f"The fitted phases of the qubits' |1⟩ are {listed} rad. They have no guarantee."


class AnyRotations(Freedom):
    words = "local unitaries"

    def nearest(self, matrix: Array) -> Array:
        left, _, right = np.linalg.svd(matrix)
        return np.asarray(left @ right)

    def note(self, unitaries: list[Array]) -> str:
        vectors = (", ".join(f"{c:.3f}" for c in _rotation_vector(u)) for u in unitaries)
        listed = ", ".join(f"({vector})" for vector in vectors)
        return f"The fitted rotations, as axis times angle, are {listed}. They have no guarantee."


FREEDOMS: dict[str, Freedom] = {"phase": ZRotations(), "local": AnyRotations()}


def rotated(ket: Array, unitaries: list[Array]) -> Array:
    for qubit, unitary in enumerate(unitaries):
        ket = _applied(ket, qubit, unitary)
    return np.asarray(ket / np.linalg.norm(ket))


def _applied(ket: Array, qubit: int, unitary: Array) -> Array:
    return np.ravel(unitary @ ket.reshape(2**qubit, 2, -1))


def _fidelity(ket: Array, rho: Array) -> float:
    return float(np.vdot(ket, rho @ ket).real)


def _rotation_vector(unitary: Array) -> Array:
    """v with U = exp(−i v·σ/2), up to a phase."""
    special = unitary / np.sqrt(np.linalg.det(unitary))
    parts = np.einsum("kij,ji->k", PAULIS, special) / 2
    cosine, sines = parts[0].real, -parts[1:].imag
    half = np.arctan2(np.linalg.norm(sines), abs(cosine))
    return np.asarray(2 * np.copysign(1, cosine) * sines / np.sinc(2 * half / _TURN))
