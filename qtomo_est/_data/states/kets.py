"""Single qubits of a ket, measured without its density matrix or a list of all outcomes."""

from collections.abc import Mapping

import numpy as np

from ..._errors import InputError
from ..._physics.paulis import PAULIS, axis_kets, kron
from ..._types import Array

MAX_KET_QUBITS = 24  # such a ket takes 256 MiB, and measuring it twice as much again
_GROUP = 4  # qubits that are measured in one pass over the amplitudes


def check_ket_size(qubits: int) -> None:
    if qubits > MAX_KET_QUBITS:
        raise InputError(
            f"A ket can be simulated up to {MAX_KET_QUBITS} qubits, and this one has {qubits}. "
            "Beyond that, only stabilizer states in Pauli settings, GHZ parity scans, and W and "
            "Dicke states with all qubits along one axis can."
        )


def measured_bits(ket: Array, axes: Array, shots: int, rng: np.random.Generator) -> Array:
    """A row of bits for each shot, in no random order. A qubit with no axis is measured in Z.

    A few qubits are measured at a time, and only the outcomes that got any shots are followed.
    """
    branches = ket[None, :]  # for each outcome so far, the other qubits' state, not normalised
    outcomes, counts = np.zeros(1, np.int64), np.array([shots])
    for start in range(0, len(axes), _GROUP):
        bras = kron([axis_kets(axis).conj().T for axis in axes[start : start + _GROUP]])
        branches = bras @ branches.reshape(len(branches), len(bras), -1)
        parts = branches.view(float)
        weights = np.einsum("boi,boi->bo", parts, parts)
        drawn = rng.multinomial(counts, weights / weights.sum(axis=1, keepdims=True))
        branch, outcome = np.nonzero(drawn)
        branches, counts = branches[branch, outcome], drawn[branch, outcome]
        outcomes = outcomes[branch] * len(bras) + outcome
    bits = (outcomes[:, None] >> np.arange(len(axes))[::-1]) & 1
    return np.repeat(bits.astype(np.uint8), counts, axis=0)


def pauli_sum_value(ket: Array, terms: Mapping[str, float]) -> float:
    return float(sum(c * np.vdot(ket, _applied(label, ket)).real for label, c in terms.items()))


def _applied(label: str, ket: Array) -> Array:
    for qubit, letter in enumerate(label):
        if letter != "I":
            ket = PAULIS["IXYZ".index(letter)] @ ket.reshape(2**qubit, 2, -1)
    return ket.ravel()
