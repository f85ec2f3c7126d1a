"""The collective scheme: Z, cones about it and the equator, with all qubits along each axis."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.product import qubit_product
from ..._physics.quantities.dicke import Dicke
from ..._physics.quantities.linear import Quantity, Target
from ..._types import Array

# These were chosen by comparing widths at 10 to 30 qubits. Any others give valid intervals.
_AZIMUTHS = 6  # opposite axes on the equator too, since a detector may misread 0 and 1 unequally
_MORE_AZIMUTHS = 12  # with more ones, the worst state has coherences that six would alias
_WIDEST_CONE = 55.0  # degrees, if there is only one
_SHARE_OF_Z = 0.17
_MAX_OUTCOMES = 800  # of all polar angles together, which keeps a solve within seconds


class Scheme(NamedTuple):
    settings: tuple[Measurement, ...]
    shares: Array


def collective_scheme(
    target: Quantity | None, *, for_any_state: bool = False, max_settings: int | None = None
) -> Scheme:
    """One cone suits a state near the target. `for_any_state` adds as many as there is room for."""
    if not isinstance(target, Target) or (dicke := target.dicke) is None:
        raise InputError("The collective scheme needs a W or Dicke target, such as 'w:30'.")
    rings = max(_MAX_OUTCOMES // (dicke.qubits + 1) - 1, 2) if for_any_state else 2
    if max_settings is not None:
        rings = min(rings, (max_settings - 1) // _AZIMUTHS)
    if rings < 2:
        raise InputError(
            f"The collective scheme needs {1 + 2 * _AZIMUTHS} settings. Raise max_settings, or "
            "list settings of your own, such as all qubits in X, Y and Z."
        )
    polars = [*_cones(dicke, rings - 1), 90.0]
    has_room = max_settings is None or max_settings > _MORE_AZIMUTHS * len(polars)
    is_w = dicke.ones in (1, dicke.qubits - 1)
    azimuths = _MORE_AZIMUTHS if for_any_state and has_room and not is_w else _AZIMUTHS
    angles = itertools.product(polars, range(0, 360, 360 // azimuths))
    around = [_along(polar, azimuth, dicke.qubits) for polar, azimuth in angles]
    shares = np.append(_SHARE_OF_Z, np.full(len(around), (1 - _SHARE_OF_Z) / len(around)))
    return Scheme((_along(0.0, 0.0, dicke.qubits), *around), shares)


def _cones(dicke: Dicke, most: int) -> list[float]:
    """Their polar angles, in degrees. The state itself is a ring at the `latitude`."""
    fewer = min(dicke.ones, dicke.qubits - dicke.ones)
    latitude = math.degrees(math.acos(1 - 2 * fewer / dicke.qubits))
    if most == 1:
        return [min(latitude, _WIDEST_CONE)]
    count = min(2 * fewer + 1, dicke.qubits // 2, most)
    widest = min(2 * latitude, 90 * count / (count + 1))
    return [widest * (i + 1) / count for i in range(count)]


def _along(polar: float, azimuth: float, qubits: int) -> Measurement:
    """The angles are rounded, so that the name states them exactly."""
    polar = round(polar, 2)
    theta, phi = math.radians(polar), math.radians(azimuth)
    axis = math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)
    return qubit_product([axis] * qubits, f"polar {polar:g} azimuth {azimuth:g}")
