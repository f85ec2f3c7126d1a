"""A box around a polytope, at any scale. Linear programs only propose; multipliers prove.

On {z : a z ≤ b}, every y ≥ 0 gives c·z ≤ b·y + (c − aᵀy)·z. The last term is tiny if y is good.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._kernel.rounding import LAST_DIGITS, ROUNDING
from .._search.sets.constrained import linear_program
from .._search.sets.simple import EMPTY
from .._types import Array

_UNBOUNDED = "The set of states is unbounded. Add limits, however wide."

_NARROW = 1e-3  # a coordinate that fills less of its frame is bounded again in a smaller one
_THINNEST = 1e-100  # the least half-width of a frame; squares of anything smaller are at risk
_PADDING = 1.2  # keeps the box's faces off the polytope, which suits the barrier
_FAR = 1e6  # in widths of the frame: a cut this far away can be moved no nearer, only dropped
_MAX_LEFTOVER = 0.5  # a bound on ‖z‖∞ needs less than 1, and this much at most doubles it


class Cuts(NamedTuple):
    """The inequalities a z ≤ b."""

    a: Array
    b: Array


class _Corners(NamedTuple):
    """The box low ≤ z ≤ high."""

    low: Array
    high: Array


class _ProvedBound(NamedTuple):
    """c·z ≤ value + leftover·‖z‖∞ on the polytope."""

    value: float
    leftover: float


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates z with x = origin + scale * z."""

    origin: Array
    scale: Array

    def cuts(self, a: Array, b: Array) -> Cuts:
        """The inequalities a x ≤ b in these coordinates, rounded outwards and of unit size."""
        rows = a * self.scale
        rounding = LAST_DIGITS * (np.abs(b) + np.abs(a) @ np.abs(self.origin))
        sizes = np.abs(rows).max(axis=1)
        sizes[sizes == 0] = 1
        return Cuts(rows / sizes[:, None], (b - a @ self.origin + rounding) / sizes)

    def around(self, low: Array, high: Array) -> "Frame":
        """The frame in which the box from `low` to `high` lies inside [−1, 1]."""
        origin = self.origin + self.scale * (low + high) / 2
        half = _PADDING * self.scale * (high - low) / 2
        return Frame(origin, half + LAST_DIGITS * np.abs(origin) + _THINNEST)


def enclose(a: Array, b: Array) -> Frame:
    """A frame in which {x : a x ≤ b} lies inside [−1, 1], and fills it well."""
    if not a.any():
        raise InputError(_UNBOUNDED if b.min() >= 0 else EMPTY)
    frame = _balanced(a, b)
    box = _first_box(*frame.cuts(a, b))
    while True:
        if (box.low > box.high).any():
            raise InputError(EMPTY)
        smaller = frame.around(box.low, box.high)
        narrow = smaller.scale < _NARROW * frame.scale
        frame = smaller
        if not narrow.any():
            return frame
        box = _tighter_box(*near_cuts(*frame.cuts(a, b)), narrow)


def near_cuts(a: Array, b: Array) -> Cuts:
    """Replace each cut that lies far outside [−1, 1] by one that says nothing."""
    far = b > _FAR * a.shape[1]
    return Cuts(np.where(far[:, None], 0.0, a), np.where(far, 1.0, b))


def _balanced(a: Array, b: Array) -> Frame:
    """A frame that does not depend on the user's units, with the largest right side at one.

    Each entry's logarithm is fitted as that of a row's factor plus that of a column's.
    """
    from scipy import sparse
    from scipy.sparse.linalg import lsqr

    rows, columns = np.nonzero(a)
    entries = np.tile(np.arange(len(rows)), 2)
    factors = np.concatenate([columns, a.shape[1] + rows])
    shape = len(rows), sum(a.shape)
    fit = sparse.csr_array((np.ones(len(entries)), (entries, factors)), shape=shape)
    logarithms = lsqr(fit, np.log(np.abs(a[rows, columns])))[0]
    scale = np.exp(-logarithms[: a.shape[1]])
    origin = np.zeros(a.shape[1])
    reach = np.abs(Frame(origin, scale).cuts(a, b).b).max()
    return Frame(origin, scale * (reach or 1.0))


def _proved(c: Array, a: Array, b: Array, y: Array) -> _ProvedBound:
    value = b @ y + ROUNDING * np.abs(b) @ y
    leftover = np.abs(c - y @ a).sum() + ROUNDING * (y @ np.abs(a)).sum()
    return _ProvedBound(float(value), float(leftover))


def _first_box(a: Array, b: Array) -> _Corners:
    size = a.shape[1]
    proved = []
    for direction in np.vstack([np.eye(size), -np.eye(size)]):
        optimum = linear_program(direction, a, b, bounds=(None, None))
        if optimum is None:
            any_point = linear_program(np.zeros(size), a, b, bounds=(None, None))
            raise InputError(EMPTY if any_point is None else _UNBOUNDED)
        proved.append(_proved(direction, a, b, optimum.multipliers))
    values = np.array([bound.value for bound in proved])
    leftovers = np.array([bound.leftover for bound in proved])
    if not leftovers.max() < _MAX_LEFTOVER:
        raise InputError(_UNBOUNDED)
    # Together, these inequalities bound ‖z‖∞ by itself.
    largest = max(values.max(), 0.0) / (1 - leftovers.max())
    reach = values + leftovers * largest
    return _Corners(low=-reach[size:], high=reach[:size])


def _tighter_box(a: Array, b: Array, chosen: Array) -> _Corners:
    """New limits for the chosen coordinates of a polytope that lies inside [−1, 1]."""
    return _Corners(low=-_reach(a, b, chosen, -1), high=_reach(a, b, chosen, 1))


def _reach(a: Array, b: Array, chosen: Array, sign: int) -> Array:
    """An upper bound on sign·z for each coordinate."""
    size = a.shape[1]
    reach = np.full(size, 1 / _PADDING)  # which `Frame.around` leaves as it is
    for k in np.flatnonzero(chosen):
        direction = np.zeros(size)
        direction[k] = sign
        optimum = linear_program(direction, a, b, bounds=(-1, 1))
        if optimum is not None:
            bound = _proved(direction, a, b, optimum.multipliers)
            reach[k] = min(bound.value + bound.leftover, 1.0)
    return reach
