"""The Born rule written with the kets of its outcomes, from which a solver can take a shortcut."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._physics.born import Born
from .._physics.measurements.base import Measurement
from .._physics.measurements.confusion import Confusion
from .._physics.paulis import all_bits, axis_kets, kron
from .._types import Array

_LARGE = 32  # the least dimension at which a solver asks for the effects
_MAX_KETS = 2048  # a solver factorises a matrix of this size at every step


class KetForm(NamedTuple):
    """A map of matrices X, written as mixing @ diag(kets† X kets)."""

    kets: Array  # as columns
    mixing: Array


def ket_form(
    born: Born, settings: Sequence[Measurement], confusion: Confusion | None
) -> KetForm | None:
    """For a few settings of many qubits, whose outcomes are far fewer than a state's entries."""
    dimension = born.basis.dimension
    if dimension < _LARGE or len(settings) * dimension > min(_MAX_KETS, dimension**2 / 2):
        return None
    if not all(setting.records_bits or setting.records_parity for setting in settings):
        return None
    settings = [settings[i] for i in np.argsort(born.blocks)]
    kets = np.hstack([kron([axis_kets(axis) for axis in s.axes]) for s in settings])
    mixing = np.zeros((sum(setting.size for setting in settings), kets.shape[1]))
    row = 0
    for i, setting in enumerate(settings):
        columns = slice(i * dimension, (i + 1) * dimension)
        mixing[row : row + setting.size, columns] = _recorded(setting, confusion)
        row += setting.size
    return KetForm(kets if kets.imag.any() else kets.real.copy(), mixing)


def _recorded(setting: Measurement, confusion: Confusion | None) -> Array:
    """The law of what is recorded, with a column for each true outcome of all qubits."""
    width = len(setting.read)
    law = np.eye(2**width) if confusion is None else confusion.of(setting.read)
    if setting.records_parity:
        odd = all_bits(width).sum(axis=1) % 2
        law = np.array([1 - odd, odd]) @ law
    bits = all_bits(len(setting.axes))[:, setting.read]
    return np.asarray(law[:, bits @ (1 << np.arange(width)[::-1])])
