"""The Born rule as a linear map from a density matrix's coordinates to outcome probabilities."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._errors import InputError, check_memory, show
from .._minimax.families import Discrete
from .._minimax.maps import GatherMap, LinearMap, MatrixMap, stack
from .._minimax.sets import ElementBasis, MatrixBasis
from .._types import Array
from .paulis import OrbitBasis, PauliBasis, all_bits, digits_of, place_values, walsh
from .readout import Readout
from .settings import Setting, normalised


class ProductMap(LinearMap):
    """Products of arbitrary single-qubit bases, contracted one qubit at a time.

    Settings that begin with the same bases share that work. `axes` must be in sorted order.
    """

    def __init__(self, axes: Array, kernel: Array | None) -> None:
        count, qubits, _ = axes.shape
        self.kernel, self.levels = kernel, []
        differs = np.logical_or.accumulate((axes[1:] != axes[:-1]).any(axis=2), axis=1)
        fresh = np.vstack([np.ones(qubits, bool), differs])
        fresh[:, -1] = True  # equal settings stay separate blocks
        node, outcomes = np.zeros(count, np.intp), 1
        for qubit in range(qubits):
            first = np.flatnonzero(fresh[:, qubit])
            axis = axes[first, qubit]
            check_memory("These product bases", 40 * len(first) * outcomes * 4 ** (qubits - qubit))
            # tr(E σ)/√2 for the effects E = (1 ± axis·σ)/2, or for E = 1 on an unread qubit.
            rows = np.stack([np.insert(sign * axis, 0, 1, axis=1) for sign in (1, -1)], axis=1)
            rows = rows / np.sqrt(2) if axis.any() else rows[:, :1] * np.sqrt(2)
            self.levels.append((node[first], rows[:, None], outcomes))
            node, outcomes = np.cumsum(fresh[:, qubit]) - 1, outcomes * rows.shape[1]
        self.count = count
        self.shape = (count * (outcomes if kernel is None else len(kernel)), 4**qubits)

    def apply(self, x: Array) -> Array:
        tensor = x[None]
        for parent, rows, outcomes in self.levels:
            tensor = rows @ tensor[parent].reshape(len(parent), outcomes, 4, -1)
        ideal = tensor.reshape(self.count, -1)
        return np.ravel(ideal if self.kernel is None else ideal @ self.kernel.T)

    def _back(self, w: Array, power: int) -> Array:
        tensor: Array = w.reshape(self.count, -1)
        if self.kernel is not None:
            tensor = tensor @ self.kernel**power
        for parent, rows, outcomes in reversed(self.levels):
            tensor = tensor.reshape(len(parent), outcomes, rows.shape[2], -1)
            tensor = (rows.swapaxes(2, 3) ** power @ tensor).reshape(len(parent), -1)
            if parent[-1] + 1 < len(parent):
                tensor = np.add.reduceat(tensor, np.flatnonzero(np.diff(parent, prepend=-1)))
        return tensor.ravel()

    def adjoint(self, w: Array) -> Array:
        return self._back(w, 1)

    def gram_diagonal(self, w: Array) -> Array:
        """Exact without a kernel; with one, still good enough for a preconditioner."""
        return self._back(w, 2)


@dataclass(frozen=True, eq=False)
class Born:
    """Settings are grouped for speed: setting i is block `blocks[i]` of the map."""

    basis: MatrixBasis
    map: LinearMap
    family: Discrete
    blocks: Array

    def split(self, values: Array) -> list[Array]:
        """One array for each setting, in the settings' order."""
        pieces = np.split(values, self.family.starts[1:])
        return [pieces[block] for block in self.blocks]

    def join(self, pieces: Sequence[Array]) -> Array:
        return np.concatenate([pieces[i] for i in np.argsort(self.blocks)])


def dimension_of(settings: Sequence[Setting]) -> int | None:
    """The dimension that the settings share; None if none of them has one."""
    sized = [setting for setting in settings if setting._dimension is not None]
    for setting in sized:
        if setting._dimension != sized[0]._dimension:
            raise InputError(
                f"Dimension mismatch: {show(sized[0].name)} acts on "
                f"{describe_dimension(sized[0]._dimension)}, but {show(setting.name)} on "
                f"{describe_dimension(setting._dimension)}."
            )
    return sized[0]._dimension if sized else None


def qubits_in(dimension: int) -> int | None:
    return dimension.bit_length() - 1 if dimension & (dimension - 1) == 0 else None


def describe_dimension(dimension: int | None) -> str:
    qubits = qubits_in(dimension or 3)
    if qubits is None:
        return f"dimension {dimension}"
    return f"{qubits} qubit{'s' * (qubits > 1)}"


def check_dense(dimension: int, outcomes: int, advice: str = "") -> None:
    what = f"A density matrix on {describe_dimension(dimension)} with these settings"
    # The solvers keep some sixty vectors of each size, and the Pauli transform its tables.
    check_memory(what, 2000 * dimension**2 + 600 * outcomes, advice)


def conditioned(settings: Sequence[Setting]) -> tuple[tuple[Setting, ...], Array | None]:
    """Turn projectors at an unknown intensity into a POVM, by conditioning on their total count.

    With S their sum, that POVM measures σ ∝ S^½ ρ S^½. The second result is S^-½, or None if S
    is a multiple of the identity, so that σ is ρ.
    """
    result, skew = list(settings), None
    for i, setting in enumerate(settings):
        if setting._kind != "projectors" or setting._effects is None:
            continue
        values = np.linalg.eigvalsh(setting._effects.sum(axis=0))
        if values[0] <= 1e-9 * values[-1]:
            raise InputError(
                "Some states trigger none of these projectors. At an unknown intensity any part of "
                "the light may be in them, so nothing can be estimated. Add a complete basis."
            )
        effects, root = normalised(setting._effects / values.mean())
        result[i] = replace(setting, _kind="povm", _effects=effects)
        if values[0] < (1 - 1e-13) * values[-1]:
            if len(settings) > 1:
                raise InputError(
                    f"The projectors of {show(setting.name)} do not sum to a multiple of the "
                    "identity, so they cannot be combined with other settings."
                )
            skew = root
    return tuple(result), skew


def skewed(rho: Array, root: Array | None) -> Array:
    """The σ that `conditioned` measures in place of ρ."""
    if root is None:
        return rho
    sigma = np.linalg.solve(root, np.linalg.solve(root, rho).conj().T)
    return np.asarray(sigma / np.trace(sigma).real)


def born_map(
    settings: Sequence[Setting],
    dimension: int,
    readout: Readout | None = None,
    orbits: OrbitBasis | None = None,
) -> Born:
    """With `orbits`, which needs Pauli settings, the map acts on that smaller basis."""
    check_dense(dimension, sum(setting._size for setting in settings))
    qubits = qubits_in(dimension)
    on_qubits = qubits is not None and (
        readout is not None or any(setting._effects is None for setting in settings)
    )
    basis = orbits or (PauliBasis(qubits or 0) if on_qubits else ElementBasis(dimension))

    groups: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for i, setting in enumerate(settings):
        if setting._effects is not None:
            groups["effects",].append(i)
        elif setting._label is None or readout is not None:
            groups[setting._kind, setting._label is None, setting._read.tobytes()].append(i)
        else:
            groups[("ideal", setting._size)].append(i)

    parts, order = [], []
    for members in groups.values():
        first = settings[members[0]]
        if first._effects is None and first._label is None:
            members.sort(key=lambda i: settings[i]._bloch.ravel().tolist())
        order += members
        parts.append(_group_map([settings[i] for i in members], basis, readout))
    family = Discrete([settings[i]._size for i in order])
    return Born(basis, stack(parts), family, np.argsort(order))


def _group_map(group: list[Setting], basis: MatrixBasis, readout: Readout | None) -> LinearMap:
    first = group[0]
    if first._effects is not None:
        if readout is not None:
            raise InputError(
                f"readout applies to measurements of single qubits, not to {show(first.name)}. "
                "Put the detector's errors into its effects, or use measurement_error."
            )
        check_memory("These POVMs", 64 * sum(s._size for s in group) * basis.size)
        return MatrixMap(np.vstack([basis.to_vector(np.asarray(s._effects)) for s in group]))

    kernel = None if readout is None else readout._confusion(first._read)
    if first._label is None:
        return ProductMap(np.array([setting._bloch for setting in group]), kernel)

    digits = digits_of([setting._label or "" for setting in group])
    terms = digits * place_values(digits.shape[1])
    if kernel is None and first._size == 2:
        index, kernel = np.outer(terms.sum(axis=1), [0, 1]), walsh(1)
    else:
        width = len(first._read)
        index = terms[digits > 0].reshape(len(group), width) @ all_bits(width).T
        kernel = walsh(width) if kernel is None else kernel @ walsh(width)
        if first._kind == "parity":
            odd = all_bits(width).sum(axis=1) % 2
            kernel = np.array([1 - odd, odd]) @ kernel
    scale = np.full(index.shape, np.sqrt(basis.dimension))
    if isinstance(basis, OrbitBasis):
        index, scale = basis.coordinates[index], scale * basis.scale[index]
    return GatherMap(index, scale, kernel, basis.size)
