"""The Born rule for a channel's Choi state J: an input σ and an effect E give d tr((σᵀ ⊗ E) J)."""

import itertools
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._errors import InputError, check_memory, show
from .._kernel.families import Categorical
from .._kernel.maps import LinearMap
from .._kernel.sets.channels import ChoiBasis, realigned
from .._types import Array
from .born import Born, born_map
from .detector import Detector
from .dimensions import describe_dimension, qubits_in
from .measurements.base import Measurement, dimension_of
from .measurements.confusion import Confusion
from .measurements.inputs import MAX_GATE_QUBITS
from .measurements.prepared import Prepared
from .paulis import PauliBasis

MAX_LEVELS = 2**MAX_GATE_QUBITS
_BYTES_PER_OUTCOME = 600


def check_gate_size(dimension: int) -> None:
    if dimension > MAX_LEVELS:
        raise InputError(
            f"A gate may have up to {MAX_GATE_QUBITS} qubits, or dimension {MAX_LEVELS}; this one "
            f"is on {describe_dimension(dimension)}."
        )


@cache
def choi_basis(levels: int) -> ChoiBasis:
    """From the Pauli strings, or for a qudit from Gell-Mann's matrices."""
    check_gate_size(levels)
    if (qubits := qubits_in(levels)) is None:
        return ChoiBasis(_gell_mann(levels))
    return ChoiBasis(PauliBasis(qubits).to_matrix(np.eye(levels**2)))


def _gell_mann(levels: int) -> Array:
    """The identity; an X and a Y for each pair of levels; then the diagonal ones."""
    units = np.eye(levels)
    operators: list[Array] = [units]
    for low, high in itertools.combinations(units, 2):
        raising = np.outer(high, low)
        operators += [raising + raising.T, 1j * (raising - raising.T)]
    operators += [np.diag(units[:k].sum(axis=0) - k * units[k]) for k in range(1, levels)]
    return np.array([operator / np.linalg.norm(operator) for operator in operators])


class PairMap(LinearMap):
    """Chosen entries of inputs @ t @ effectsᵀ, where t is the table of a Choi state."""

    def __init__(self, basis: ChoiBasis, inputs: Array, effects: Array, entries: Array) -> None:
        self.basis, self.inputs, self.effects, self.entries = basis, inputs, effects, entries
        self.shape = (len(entries), basis.size)

    def apply(self, x: Array) -> Array:
        return np.asarray((self.inputs @ self.basis.table(x) @ self.effects.T).take(self.entries))

    def _grid(self, w: Array) -> Array:
        size = len(self.inputs) * len(self.effects)
        return np.bincount(self.entries, w, size).reshape(len(self.inputs), -1)

    def adjoint(self, w: Array) -> Array:
        return self.basis.from_table(self.inputs.T @ self._grid(w) @ self.effects)

    def gram_diagonal(self, w: Array) -> Array:
        return self.basis.from_table(self.inputs.T**2 @ self._grid(w) @ self.effects**2)

    @cached_property
    def matrix(self) -> Array:
        check_memory("The measurement's matrix", 24 * self.shape[0] * self.shape[1])
        rows, columns = np.divmod(self.entries, len(self.effects))
        return self.basis.from_table(self.inputs[rows, :, None] * self.effects[columns, None, :])

    @property
    def gram_cost(self) -> float:
        return (2.0 * len(self.inputs) + 30) * self.shape[1] ** 2

    def gram(self, w: Array) -> Array:
        pairs = _outer(self.inputs).T @ (self._grid(w) @ _outer(self.effects))
        return realigned(pairs).take(self.basis.kept, axis=0).take(self.basis.kept, axis=1)


def _outer(rows: Array) -> Array:
    return np.asarray((rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1))


def pairs_of(settings: Sequence[Measurement]) -> list[Prepared]:
    pairs = [setting for setting in settings if isinstance(setting, Prepared)]
    if len(pairs) < len(settings):
        raise no_input(next(setting.name for setting in settings if not setting.prepares))
    return pairs


def no_input(name: str) -> InputError:
    return InputError(
        f"The setting {show(name)} has no input, which a gate needs. Give the counts by input, as "
        "in {'0,+i': {'XZ': {'01': 5}}}, or name a file's column with columns={'input': ...}."
    )


class _Members(NamedTuple):
    first: list[int]  # the position of one of each kind
    kinds: list[int]  # of every one


def _members(keys: Sequence[object]) -> _Members:
    numbers: dict[object, int] = {}
    kinds = [numbers.setdefault(key, len(numbers)) for key in keys]
    return _Members(np.unique(kinds, return_index=True)[1].tolist(), kinds)


def gate_born(settings: Sequence[Measurement], confusion: Confusion | None) -> Born:
    """Each setting is one block, in their own order."""
    pairs = pairs_of(settings)
    levels = dimension_of(pairs) or 0
    basis = choi_basis(levels)
    Detector(confusion).check_fits(levels)

    inputs = _members([pair.preparation.matrix.astype(complex).tobytes() for pair in pairs])
    states = np.array([pairs[k].preparation.matrix for k in inputs.first])
    coordinates = levels * np.einsum("aij,nji->na", basis.operators, states).real

    # A measurement that follows many inputs has its effects worked out once.
    measured = _members([_identity_of(pair.measurement) for pair in pairs])
    output = born_map([pairs[k].measurement for k in measured.first], levels, confusion)
    width = output.family.size
    check_memory("These inputs and settings", _BYTES_PER_OUTCOME * len(states) * width)
    columns = [output.map.apply(x) for x in output.basis.to_vector(basis.operators)]
    places = output.split(np.arange(width))

    entries = [i * width + places[m] for i, m in zip(inputs.kinds, measured.kinds, strict=True)]
    linear = PairMap(basis, coordinates, np.transpose(columns), np.concatenate(entries))
    family = Categorical([len(block) for block in entries])
    return Born(basis, linear, family, np.arange(len(pairs)))


def _identity_of(measurement: Measurement) -> object:
    return type(measurement), repr(measurement.definition())
