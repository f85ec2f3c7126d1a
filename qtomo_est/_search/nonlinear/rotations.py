"""The rotations of single qubits that bring a ket nearest to a state. They only propose."""

import math

import numpy as np

from ..._kernel.rounding import UNIT
from ..._physics.nonlinear.rotations import Freedom, applied, ket_of, rotated
from ..._physics.quantities.linear import GateTarget, Quantity
from ..._types import Array

_STARTS = 8
_MAX_SWEEPS = 200
_SETTLED = 1e-9  # the gain in fidelity of a sweep


def best_rotations(freedom: Freedom, ket: Array, rho: Array) -> list[Array]:
    """The best of several ascents, the first from the ket itself. It may be a local optimum."""
    qubits = len(ket).bit_length() - 1
    shapes = np.random.default_rng(0).normal(size=(_STARTS - 1, qubits, 2, 2, 2)) @ [1, 1j]
    starts = [[np.eye(2, dtype=complex)] * qubits]
    starts += [[freedom.nearest(matrix) for matrix in start] for start in shapes]
    ends = [_ascend(freedom, ket, rho, start) for start in starts]
    values = np.array([_fidelity(rotated(ket, end), rho) for end in ends])
    return ends[int(np.argmax(values >= values.max() - _STARTS * _SETTLED))]


def best_value(freedom: Freedom, target: Quantity, state: Array) -> float:
    """The fidelity of a known state or Choi state, at the best rotations that are found."""
    ket, rho = ket_of(target), output_first(state) if isinstance(target, GateTarget) else state
    return UNIT.clip(_fidelity(rotated(ket, best_rotations(freedom, ket, rho)), rho))


def output_first(choi: Array) -> Array:
    """A Choi matrix in the order of `ket_of`."""
    return choi.reshape((math.isqrt(len(choi)),) * 4).transpose(1, 0, 3, 2).reshape(choi.shape)


def _ascend(freedom: Freedom, ket: Array, rho: Array, start: list[Array]) -> list[Array]:
    """The fidelity is convex in each rotation, so the best for its tangent is no worse."""
    unitaries, state, value = list(start), rotated(ket, start), -np.inf
    for _ in range(_MAX_SWEEPS):
        for qubit in range(len(unitaries)):
            gradient, own = (v.reshape(2**qubit, 2, -1) for v in (rho @ state, state))
            step = freedom.nearest(np.einsum("aib,ajb->ij", gradient, own.conj()))
            unitaries[qubit] = step @ unitaries[qubit]
            state = applied(state, qubit, step)
        before, value = value, _fidelity(state, rho)
        if value - before < _SETTLED:
            break
    return unitaries


def _fidelity(ket: Array, rho: Array) -> float:
    return float(np.vdot(ket, rho @ ket).real)
