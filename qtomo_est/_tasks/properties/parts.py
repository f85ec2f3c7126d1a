"""Which subsystems a property is about, and where it cuts them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._data.subsets import keep_qubits
from ..._errors import InputError, check_indices, check_integer, show, warn
from ..._physics.counts.dataset import Dataset
from ..._physics.detector import Detector
from ..._physics.dimensions import qubits_in
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.confusion import Confusion
from ..._types import Array


@dataclass(frozen=True)
class Subsystems:
    dims: tuple[int, ...]  # of every subsystem that the counts are about
    kept: tuple[int, ...]  # in increasing order
    cut: tuple[int, ...] | None  # those on one side, as the user numbers them; None for the first
    labels: tuple[int, ...]  # the user's number of each kept one
    is_whole: bool

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(self.dims[k] for k in self.kept)

    @property
    def size(self) -> int:
        return math.prod(self.sizes)

    @property
    def _side(self) -> list[int]:
        """The places of one side of the cut among the kept subsystems."""
        return [self.labels.index(label) for label in self.cut or self.labels[:1]]

    @property
    def halves(self) -> tuple[int, int]:
        first = math.prod(self.sizes[place] for place in self._side)
        return first, self.size // first

    def describe(self, *, with_cut: bool) -> str:
        noun = "qubit" if set(self.sizes) == {2} else "subsystem"

        def named(labels: list[int]) -> str:
            return f"{noun}{'s' if len(labels) > 1 else ''} {', '.join(map(str, labels))}"

        if not with_cut:
            return "" if self.is_whole else f" of {named(list(self.labels))}"
        side = [self.labels[place] for place in self._side]
        others = [label for label in self.labels if label not in side]
        return f" between {named(side)} and {named(others)}"

    def transposed(self, matrix: Array) -> Array:
        """The partial transpose of a matrix on the kept subsystems."""
        tensor = matrix.reshape(self.sizes * 2)
        for place in self._side:
            tensor = tensor.swapaxes(place, place + len(self.kept))
        return tensor.reshape(matrix.shape)

    @property
    def _order(self) -> list[int]:
        return [*self.kept, *(k for k in range(len(self.dims)) if k not in self.kept)]

    def reduced(self, rho: Array) -> Array:
        """The partial trace over the other subsystems."""
        order, rest = self._order, len(rho) // self.size
        tensor = rho.reshape(self.dims * 2).transpose([*order, *(k + len(order) for k in order)])
        return np.asarray(np.einsum("arbr->ab", tensor.reshape(self.size, rest, self.size, rest)))

    def lifted(self, matrix: Array) -> Array:
        """The same observable on the whole system."""
        order, whole = self._order, math.prod(self.dims)
        shape = [self.dims[k] for k in order] * 2
        tensor = np.kron(matrix, np.eye(whole // self.size)).reshape(shape)
        back = np.argsort(order)
        return tensor.transpose([*back, *(back + len(order))]).reshape(whole, whole)


def subsystems(dims: Any, dimension: int) -> tuple[int, ...]:
    if dims is None:
        return (2,) * qubits if (qubits := qubits_in(dimension)) else (dimension,)
    sizes = tuple(check_integer("Each of dims", size, 2) for size in np.atleast_1d(dims))
    if math.prod(sizes) != dimension:
        raise InputError(f"dims must multiply to {dimension}; got {show(dims)}.")
    return sizes


def measured_subsystems(
    dims: Any, settings: Sequence[Measurement], dimension: int
) -> tuple[int, ...]:
    """As the user divides the system, if the settings allow that; by default, as they do."""
    known = {s.levels or (2,) * (s.qubits or 0) for s in settings} - {()}
    if dims is None:
        if not all(_can_be_one_system(*pair) for pair in itertools.combinations(known, 2)):
            return (dimension,)
        return subsystems(max(sorted(known), key=len, default=None), dimension)
    sizes = subsystems(dims, dimension)
    agreeing = sorted(own for own in known if _can_be_one_system(own, sizes))
    if known and not agreeing:
        raise InputError(
            f"dims={list(sizes)} contradicts the settings, which measure subsystems of the "
            f"dimensions {list(min(known))}, in that order. Leave dims out."
        )
    if known and not any(_cuts(own) <= _cuts(sizes) or _cuts(own) > _cuts(sizes) for own in known):
        warn(
            f"dims={list(sizes)} cuts through a subsystem of the settings, which have the "
            f"dimensions {list(agreeing[0])}. Check its order."
        )
    return sizes


def _cuts(sizes: Sequence[int]) -> set[int]:
    """The dimension to the left of each boundary between subsystems."""
    return {math.prod(sizes[:k]) for k in range(1, len(sizes))}


def _can_be_one_system(first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether both are groupings of the same subsystems, in the same order."""
    cuts = sorted(_cuts(first) | _cuts(second))
    return all(later % earlier == 0 for earlier, later in itertools.pairwise(cuts))


def part_of(dims: tuple[int, ...], subsystem: object, cut: object) -> Subsystems:
    count = len(dims)
    listed = range(count) if subsystem is None else check_indices("subsystem", subsystem, count)
    kept = tuple(sorted(listed))
    side = None if cut is None else tuple(sorted(check_indices("cut", cut, count)))
    if side is not None and not set(side) < set(kept):
        raise InputError(
            f"cut must list the qubits on one side: some of {list(kept)}, and not all of them; "
            f"got {show(cut)}."
        )
    return Subsystems(dims, kept, side, labels=kept, is_whole=len(kept) == count)


def narrowed(
    data: Dataset, detector: Detector, part: Subsystems, *, pooled: bool = True
) -> tuple[Dataset, Detector, Subsystems]:
    """The counts of only the kept qubits, if each is read by itself. Then any size will do."""
    confusion, kept = detector.confusion, list(part.kept)
    separate = all(s.qubits == len(part.dims) and s.records_bits for s in data.settings)
    if part.is_whole or not separate or (confusion is not None and confusion.joint):
        return data, detector, part
    if confusion is not None and confusion.qubits > 1:
        shots = None if confusion.shots is None else confusion.shots[kept]
        own = Confusion(confusion.matrices[kept], shots=shots, bit_order=confusion.bit_order)
        detector = replace(detector, confusion=own)
    alone = replace(part, dims=part.sizes, kept=tuple(range(len(kept))))
    # Under an allowance, settings that agree on these qubits need not have the same law.
    narrow = keep_qubits if pooled and not detector.error else _unpooled
    return narrow(data, kept), detector, alone


def _unpooled(data: Dataset, kept: list[int]) -> Dataset:
    tables, defined = {}, {}
    reading = [s for s in data.settings if set(kept).intersection(s.read.tolist())]
    for setting in reading or data.settings:
        name = setting.name
        own = keep_qubits(Dataset({name: data[name]}, {name: setting}), kept)
        (reduced,) = own.settings
        tables[name], defined[name] = own[reduced.name], replace(reduced, name=name)
    return Dataset(tables, defined, provenance=data.provenance)
