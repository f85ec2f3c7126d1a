"""A basis of its own for each qudit. An outcome has a digit for each."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._errors import InputError, as_matrix, check_integer, check_memory, show
from ..._types import Array
from ..paulis import axis_kets, kron
from .base import TOLERANCE
from .povm import EffectMeasurement, Povm, saved_effects
from .product import bloch_axis

_MAX_LEVELS = 10  # so that each qudit has one digit


@dataclass(frozen=True, eq=False)
class QuditDigits(EffectMeasurement):
    sizes: tuple[int, ...]

    kind = "povm"

    @classmethod
    def of(cls, bases: Sequence[Any], name: str) -> Self:
        sizes = tuple(map(levels_of, bases))
        check_integer(f"The number of levels in {show(name)}", max(sizes), 2, _MAX_LEVELS)
        check_memory(f"The setting {show(name)}", 64 * math.prod(sizes) ** 3)
        kets = kron([_unitary(f"Basis {i} of {show(name)}", b) for i, b in enumerate(bases)])
        outcomes = ["".join(map(str, digits)) for digits in itertools.product(*map(range, sizes))]
        povm = Povm.of(kets.T, name=name, outcomes=outcomes)
        return cls(povm.name, povm.names, povm.effects, sizes)

    @property
    def levels(self) -> tuple[int, ...]:
        return self.sizes

    def definition(self) -> dict[str, Any]:
        return super().definition() | {"levels": list(self.sizes)}

    @classmethod
    def fits(cls, entry: Mapping[str, Any]) -> bool:
        return super().fits(entry) and bool(entry.get("levels"))

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> Self:
        povm = Povm.of(saved_effects(name, entry), name=name, outcomes=entry.get("outcomes"))
        sizes = tuple(check_integer("levels", size, 2) for size in entry["levels"])
        return cls(name, povm.names, povm.effects, sizes)


def levels_of(basis: Any) -> int:
    """The size of a square matrix; anything else can only describe a qubit."""
    try:
        shape = getattr(basis, "shape", None) or np.shape(basis)
    except ValueError:  # ragged, which the check of a qubit's basis reports
        return 2
    return int(shape[0]) if len(shape) == 2 and shape[0] == shape[1] else 2


def _unitary(what: str, basis: Any) -> Array:
    """The kets of one qubit's or qudit's outcomes, as columns."""
    if levels_of(basis) > 2:
        matrix = as_matrix(what, basis)
        bounded = np.abs(matrix).max() < 2
        if not bounded or np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max() > TOLERANCE:
            raise InputError(f"{what} is not unitary: its columns must be orthonormal kets.")
        left, _, right = np.linalg.svd(matrix)
        return np.asarray(left @ right)  # the nearest unitary, so that errors do not add up
    axis = bloch_axis(what, basis)
    if not axis.any():
        raise InputError(f"{what} must be read, since the setting has qudits.")
    return axis_kets(axis)
