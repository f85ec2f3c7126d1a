"""Channels to simulate, from gates, Kraus operators, Choi matrices and other packages' objects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import InputError, show
from ..._kernel.sets.channels import marginal
from ..._physics.gates import check_gate_size, gate_born
from ..._physics.measurements.base import TOLERANCE, Measurement
from ..._physics.measurements.confusion import Confusion
from ..._physics.quantities.linear import Target, choi_of
from ..._types import Array
from ..states.sampling import Source
from ..states.targets import as_array, package_of
from .unitaries import matrix_of_gate, nearest_unitary

_WHAT = "The channel"
_IMPOSSIBLE = 1e-14  # what rounding leaves of a zero


@dataclass(frozen=True, eq=False)
class ChannelSource(Source):
    """Its `matrix` is the Choi state, and its `dimension` that of the system."""

    noun = "channel"

    def probabilities(
        self, settings: Sequence[Measurement], confusion: Confusion | None, target: Target | None
    ) -> list[Array]:
        born = gate_born(settings, confusion)
        p = born.map.apply(born.coordinates(self.matrix))
        return [part / part.sum() for part in born.split(np.where(p > _IMPOSSIBLE, p, 0))]


def depolarized(choi: Array, fidelity: float) -> ChannelSource:
    """A gate, given by its Choi state, with so much white noise that this is its fidelity."""
    rest = (1 - fidelity) / (len(choi) - 1)
    mixed = (fidelity - rest) * choi + rest * np.eye(len(choi))
    return ChannelSource(math.isqrt(len(choi)), mixed=mixed)


def as_channel(value: Any, fidelity: float | None, dimension: int | None) -> ChannelSource:
    choi = _choi_state(value, dimension)
    if fidelity is None:
        return ChannelSource(math.isqrt(len(choi)), mixed=choi)
    if np.vdot(choi, choi).real < 1 - TOLERANCE:
        raise InputError("fidelity adds white noise to a unitary gate, and this channel is noisy.")
    return depolarized(choi, fidelity)


def _choi_state(value: Any, dimension: int | None) -> Array:
    if hasattr(value, "choi"):  # a fit
        return _checked(as_array(_WHAT, value.choi))
    array = _operators(value, dimension)
    if array.ndim == 3 and array.shape[1] == array.shape[2]:
        check_gate_size(array.shape[1])
        return _checked(choi_of(array))
    if array.ndim == 2 and _is_choi(array, dimension):
        return _checked(array / np.trace(array).real)
    return choi_of(nearest_unitary(f"{_WHAT}, if it is no Choi matrix or Kraus list,", array)[None])


def _operators(value: Any, dimension: int | None) -> Array:
    """One matrix, or a stack of Kraus operators."""
    package = package_of(value)
    if package == "qutip" and value.issuper:
        import qutip

        return np.asarray(qutip.to_choi(value).full())
    if package == "qiskit":
        return _qiskit_kraus(value)
    if package == "cirq":
        return _cirq_kraus(value)
    if isinstance(value, list | tuple) and value and package_of(value[0]) == "qutip":
        value = [as_array(_WHAT, operator) for operator in value]
    return matrix_of_gate(_WHAT, value, dimension)


def _qiskit_kraus(value: Any) -> Array:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Kraus, Operator

    check_gate_size(2 ** (getattr(value, "num_qubits", None) or 1))
    try:
        channel = Kraus(value)
        shape = channel.input_dims(), channel.output_dims()
        return np.array([Operator(k, *shape).reverse_qargs().data for k in channel.data])
    except (QiskitError, TypeError) as error:
        raise InputError(f"{_WHAT} cannot be read from this Qiskit object: {error}") from None


def _cirq_kraus(value: Any) -> Array:
    import cirq

    check_gate_size(math.prod(cirq.qid_shape(value, ())))
    whole = cirq.Circuit(value) if isinstance(value, cirq.Operation) else value
    try:
        if isinstance(whole, cirq.AbstractCircuit) and not cirq.has_unitary(whole):
            qubits = sorted(whole.all_qubits())
            steps = [cirq.kraus(moment.expand_to(qubits)) for moment in whole]
            product = np.linalg.multi_dot(
                [np.eye(4 ** len(qubits)), *map(cirq.kraus_to_superoperator, reversed(steps))]
            )
            return np.array(cirq.superoperator_to_kraus(product))
        return np.array(cirq.kraus(whole))
    except (TypeError, ValueError):
        raise InputError(f"{_WHAT} has no Kraus operators: {show(value)}.") from None


def _is_choi(matrix: Array, dimension: int | None) -> bool:
    """No unitary is positive with a trace of 1 or d."""
    levels = math.isqrt(len(matrix))
    if matrix.shape != (levels**2, levels**2) or dimension not in (None, levels):
        return False
    check_gate_size(levels)
    traces = np.abs(np.trace(matrix) - np.array([1, levels]))
    hermitian = np.abs(matrix - matrix.conj().T).max() <= TOLERANCE
    positive = hermitian and np.linalg.eigvalsh(matrix)[0] >= -TOLERANCE
    return bool(positive and traces.min() <= TOLERANCE)


def _checked(choi: Array) -> Array:
    levels = math.isqrt(len(choi))
    excess = np.abs(levels * marginal(choi) - np.eye(levels)).max()
    if not excess <= TOLERANCE * levels:
        raise InputError(
            f"{_WHAT} does not preserve the trace: ΣK†K is off the identity by {excess:.3g}. A "
            "Choi matrix must have the input as its first factor."
        )
    if np.linalg.eigvalsh(choi)[0] < -TOLERANCE:
        raise InputError(f"{_WHAT} is not completely positive.")
    return choi
