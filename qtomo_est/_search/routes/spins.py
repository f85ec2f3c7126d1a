"""Matrices that commute with all permutations of the qubits, as one small block for each spin.

By Schur and Weyl, such a matrix repeats the same block in every copy of a spin. So one copy of
each holds all of it: 25 rows at 8 qubits, in place of 256.
"""

import numpy as np

from ..._physics.paulis import all_bits, kron
from ..._types import Array
from .orbits import OrbitBasis

_SINGLET = np.array([[0.0], [1.0], [-1.0], [0.0]]) / np.sqrt(2)


class SpinBasis:
    """Orthonormal coordinates on the blocks. A state's block holds the weight of all its copies."""

    def __init__(self, orbits: OrbitBasis) -> None:
        qubits = orbits.full.qubits
        copies = [_one_copy(qubits, singlets) for singlets in range(qubits // 2 + 1)]
        kets = np.hstack(copies)
        self.dimension, self.size = kets.shape[1], orbits.size
        self._elements = _block_elements([copy.shape[1] for copy in copies], real=orbits.real)
        # It takes a state to its orbit coordinates, and its transpose takes an observable back.
        self.to_orbits = np.array(
            [self.to_vector(kets.T @ orbits.to_matrix(unit) @ kets) for unit in np.eye(self.size)]
        )

    def to_matrix(self, x: Array) -> Array:
        return (x @ self._elements).reshape(*x.shape[:-1], self.dimension, self.dimension)

    def to_vector(self, matrix: Array) -> Array:
        flat = matrix.reshape(*matrix.shape[:-2], self.dimension**2)
        return np.ascontiguousarray((flat.conj() @ self._elements.T).real)


def _one_copy(qubits: int, singlets: int) -> Array:
    """As columns: that many singlets, beside each Dicke state of the other qubits."""
    rest = qubits - 2 * singlets
    dicke = np.eye(rest + 1)[all_bits(rest).sum(axis=1)]
    return kron([*[_SINGLET] * singlets, dicke / np.linalg.norm(dicke, axis=0)])


def _block_elements(sizes: list[int], *, real: bool) -> Array:
    """An orthonormal basis of the Hermitian matrices with these diagonal blocks, as flat rows."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    elements = []
    for row, column in np.argwhere(np.triu(block[:, None] == block)):
        for phase in (1,) if real or row == column else (1, 1j):
            element = np.zeros((len(block), len(block)), float if real else complex)
            element[row, column] = phase
            element[column, row] = np.conj(phase)
            elements.append(element.ravel() / np.linalg.norm(element))
    return np.array(elements)
