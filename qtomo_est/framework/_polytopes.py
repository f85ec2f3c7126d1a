"""Coordinates in which a user's polytope has an interior and fills the unit box."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._kernel.rounding import ROUNDING
from .._search.sets.constrained import Constrained
from .._search.sets.simple import EMPTY
from .._types import Array
from ._frames import Cuts, enclose, near_cuts
from ._regions import Region, unit_box

# Equalities that are nearer than this to dependent are kept only as pairs of inequalities, since
# solving them would magnify rounding errors.
_INDEPENDENT = 1e-3
_SPENT = ROUNDING / 100  # a cut with no larger coefficient is only rounding
_WALL = 2  # safely outside [−1, 1]


class _Chart(NamedTuple):
    """The polytope is origin + axes @ z, for z within the cuts."""

    origin: Array
    axes: Array
    cuts: Cuts


def polytope_region(cuts: Cuts, equalities: int) -> Region:
    """The cuts begin with that many equalities as inequalities, and then their opposites."""
    size = cuts.a.shape[1]
    chart = _zoomed_in(_Chart(np.zeros(size), np.eye(size), cuts))
    if equalities:
        chart = _on_plane(chart, equalities)
    a, b = near_cuts(*chart.cuts)
    return Region(Constrained(unit_box(a.shape[1]), a, b), chart.origin, chart.axes)


def _zoomed_in(chart: _Chart) -> _Chart:
    """In coordinates in which the set just fits into [−1, 1]."""
    frame = enclose(*chart.cuts)
    return _Chart(
        origin=chart.origin + chart.axes @ frame.origin,
        axes=chart.axes * frame.scale,
        cuts=frame.cuts(*chart.cuts),
    )


def _on_plane(chart: _Chart, count: int) -> _Chart:
    """In coordinates on the plane of the first `count` pairs of cuts."""
    from scipy.linalg import null_space

    a, b = chart.cuts
    left = a[:count]
    right = (b[:count] - b[count : 2 * count]) / 2
    foot, *_ = np.linalg.lstsq(left, right, rcond=_INDEPENDENT)
    directions = null_space(left, rcond=_INDEPENDENT)
    origin = chart.origin + chart.axes @ foot

    # The rounding of each bound moves the plane, so the other cuts make room for that.
    play = np.abs(a @ np.linalg.pinv(left, _INDEPENDENT)) @ (b[:count] - right)
    b = b - a @ foot + play + ROUNDING * np.abs(a).sum(axis=1)
    if not directions.shape[1]:
        if b.min() < 0:
            raise InputError(EMPTY)
        # A single point, as one coordinate that moves nothing and one cut that says nothing.
        return _Chart(origin, np.zeros((len(origin), 1)), Cuts(np.zeros((1, 1)), np.ones(1)))

    a = a @ directions
    spent = np.abs(a).max(axis=1) < _SPENT
    if (b[spent] < 0).any():
        raise InputError(EMPTY)
    # The old box bounds the new coordinates, even if every cut is spent.
    cuts = Cuts(
        a=np.vstack([a[~spent], np.vstack([directions, -directions])]),
        b=np.concatenate([b[~spent], _WALL - foot, _WALL + foot]),
    )
    return _zoomed_in(_Chart(origin, chart.axes @ directions, cuts))
