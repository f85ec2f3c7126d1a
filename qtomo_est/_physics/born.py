"""The Born rule as a linear map from a density matrix's coordinates to outcome probabilities."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import InputError, show
from .._kernel.families import Categorical
from .._kernel.maps import LinearMap, stack
from .._kernel.sets.simple import ElementBasis, MatrixBasis
from .._types import Array
from .dimensions import check_dense, qubits_in
from .measurements.base import Measurement
from .measurements.confusion import Confusion
from .paulis import pauli_basis


@dataclass(frozen=True, eq=False)
class Born:
    """Settings are grouped for speed: setting i is block `blocks[i]` of the map.

    Projectors at an unknown intensity whose sum S is no multiple of the identity measure
    σ ∝ S^½ ρ S^½. The map then acts on σ, and `root` is S^-½.
    """

    basis: MatrixBasis
    map: LinearMap
    family: Categorical
    blocks: Array
    root: Array | None = None

    def split(self, values: Array) -> list[Array]:
        """One array for each setting, in the settings' order."""
        pieces = np.split(values, self.family.starts[1:])
        return [pieces[block] for block in self.blocks]

    def join(self, pieces: Sequence[Array]) -> Array:
        return np.concatenate([pieces[i] for i in np.argsort(self.blocks)])

    def coordinates(self, rho: Array) -> Array:
        """What the map acts on, for this density matrix."""
        if self.root is None:
            return self.basis.to_vector(rho)
        sigma = np.linalg.solve(self.root, np.linalg.solve(self.root, rho).conj().T)
        return self.basis.to_vector(sigma / np.trace(sigma).real)

    def state(self, x: Array) -> Array:
        """The inverse of `coordinates`."""
        matrix = self.basis.to_matrix(x)
        if self.root is not None:
            matrix = self.root @ matrix @ self.root
        matrix = matrix + matrix.conj().T
        return np.asarray(matrix / np.trace(matrix).real)


def born_map(
    settings: Sequence[Measurement], dimension: int, confusion: Confusion | None = None
) -> Born:
    check_dense(dimension, sum(setting.size for setting in settings))
    povms, root = _conditioned(settings)
    basis = _basis(povms, dimension)
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for i, setting in enumerate(povms):
        groups[setting.born_group if confusion is None else setting.born_group_if_misread].append(i)
    parts, order = [], []
    for members in groups.values():
        order += members
        group = [povms[i] for i in members]
        parts.append(group[0].born_map(group, basis, confusion))
    family = Categorical([povms[i].size for i in order])
    return Born(basis, stack(parts), family, np.argsort(order), root)


def _basis(settings: Sequence[Measurement], dimension: int) -> MatrixBasis:
    qubits = qubits_in(dimension)
    if qubits is not None and any(len(setting.axes) for setting in settings):
        return pauli_basis(qubits)
    return ElementBasis(dimension)


def _conditioned(settings: Sequence[Measurement]) -> tuple[list[Measurement], Array | None]:
    found = [setting.conditioned() for setting in settings]
    for measurement, root in found:
        if root is not None and len(found) > 1:
            raise InputError(
                f"The projectors of {show(measurement.name)} do not sum to a multiple of the "
                "identity, so they cannot be combined with other settings."
            )
    return [measurement for measurement, _ in found], found[0].root
