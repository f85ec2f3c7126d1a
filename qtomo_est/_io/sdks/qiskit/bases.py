"""What `m_idx` and `p_idx` mean in a tomography of qiskit-experiments."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._errors import InputError, check_integer, check_memory, show
from ...._kernel.rounding import ROUNDING
from ...._physics.gates import check_gate_size
from ...._physics.measurements.base import Measurement
from ...._physics.measurements.inputs import Preparation, product_input
from ...._physics.measurements.pauli import PauliBits
from ...._physics.measurements.povm import Povm
from ...._physics.measurements.prepared import density_matrix
from ...._physics.measurements.product import qubit_product
from ...._physics.paulis import PAULIS, mirrored
from ...._types import Array
from .records import PAULI_BASES


class Basis:
    """Settings for the indices of a list of one-qubit bases, or of a `LocalMeasurementBasis`."""

    def __init__(self, basis: Any, physical_qubits: Sequence[int] | None) -> None:
        self._basis: Any = PAULI_BASES.get(type(basis).__name__, basis)
        self._physical_qubits = physical_qubits
        self._is_listed = isinstance(self._basis, str | list | tuple | np.ndarray)
        if not (len(self._basis) if self._is_listed else hasattr(basis, "outcome_shape")):
            raise InputError(
                "basis must list what m_idx 0, 1, ... mean, as in 'XYZ' or as Bloch vectors, or "
                f"be a LocalMeasurementBasis; got {show(basis)}."
            )

    def setting(self, m_idx: Sequence[Any]) -> Measurement:
        qubits = tuple(self._physical_qubits or range(len(m_idx)))
        if not m_idx or len(qubits) != len(m_idx):
            raise InputError(
                f"m_idx must have an entry for each measured qubit; got {show(m_idx)}."
            )
        size = len(self._basis) if self._is_listed else self._basis.index_shape(qubits)[0]
        indices = [check_integer("m_idx", k, 0, size - 1) for k in m_idx]
        name = "m_idx " + ",".join(map(str, indices))
        if self._is_listed:
            return _product([self._basis[k] for k in indices], name)
        if set(self._basis.outcome_shape(qubits)) != {2}:
            raise InputError(
                "This basis does not give one bit for each qubit. Pass the counts to Counts, "
                "with settings."
            )
        if len(qubits) > 1 and qubits in getattr(self._basis, "_qubit_povms", ()):
            return self._joint_povm(indices, qubits, name)
        effects = [self._effects(k, qubit) for k, qubit in zip(indices, qubits, strict=True)]
        if all(map(_is_projective, effects)):
            return _product([_bloch_vector(pair[0]) for pair in effects], name)
        _check_povm_size(len(qubits))
        return _povm(functools.reduce(np.kron, effects), name)

    def _effects(self, index: int, qubit: int) -> Array:
        return np.array([self._basis.matrix([index], bit, [qubit]) for bit in (0, 1)], complex)

    def _joint_povm(self, indices: list[int], qubits: tuple[int, ...], name: str) -> Measurement:
        _check_povm_size(len(qubits))
        # Qiskit's outcomes, rows and columns all have the first qubit as their lowest bit.
        mirror = mirrored(len(qubits))
        effects = np.array([self._basis.matrix(indices, int(k), qubits) for k in mirror])
        return _povm(effects[:, mirror][:, :, mirror], name)


def _is_projective(pair: Array) -> bool:
    if pair.shape != (2, 2, 2):
        raise InputError(
            "This basis is not one of qubits. Pass the counts to Counts, with settings."
        )
    is_complete = np.abs(pair.sum(axis=0) - np.eye(2)).max() < ROUNDING
    is_pure = np.abs(np.linalg.eigvalsh(pair[0]) - [0, 1]).max() < ROUNDING
    return bool(is_complete and is_pure)


def _bloch_vector(projector: Array) -> Array:
    axis = np.einsum("kij,ji->k", PAULIS[1:], projector).real
    whole = np.round(axis)
    return whole if np.abs(axis - whole).max() < ROUNDING else axis


def _product(bases: list[Any], name: str) -> Measurement:
    """A basis of Paulis goes by its label, as it does everywhere else."""
    setting = qubit_product(bases, name=name)
    return setting if setting.label is None else PauliBits.of(setting.label)


def _check_povm_size(qubits: int) -> None:
    check_memory(f"A POVM on {qubits} qubits", 64 * 8**qubits, "Describe its noise by a Readout.")


def _povm(effects: Array, name: str) -> Measurement:
    outcomes = PauliBits.of("Z" * (len(effects).bit_length() - 1)).outcomes
    return Povm.of(effects, name=name, outcomes=outcomes)


def input_of(basis: Any, p_idx: object, physical_qubits: Sequence[int] | None) -> Preparation:
    """With no basis, that of a default `ProcessTomography`."""
    if not isinstance(p_idx, list | tuple):
        raise InputError(f"p_idx must be a list; got {show(p_idx)}.")
    check_gate_size(2 ** len(p_idx))
    names = PAULI_BASES.get("PauliPreparationBasis" if basis is None else type(basis).__name__)
    if names is not None:
        advice = "" if basis is not None else ", unless from_qiskit gets the experiment's data,"
        indices = [check_integer(f"p_idx{advice}", k, 0, len(names) - 1) for k in p_idx]
        product = product_input(",".join(names[k] for k in indices))
        assert product is not None
        return product
    qubits = tuple(physical_qubits or range(len(p_idx)))
    sizes = basis.index_shape(qubits)
    indices = [check_integer("p_idx", k, 0, n - 1) for k, n in zip(p_idx, sizes, strict=True)]
    name = "p_idx " + ",".join(map(str, indices))
    matrix = np.asarray(basis.matrix(indices, qubits), complex)
    if len(matrix) != 2 ** len(qubits):
        raise InputError("These inputs are not of qubits. Give them in preparations.")
    mirror = mirrored(len(qubits))
    return Preparation(name, density_matrix(f"The input {name}", matrix[mirror][:, mirror]))
