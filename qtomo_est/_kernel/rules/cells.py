"""Test inversion: every value is given one test for each limit, before the data.

The true value meets only its own two tests, so the values that pass cover it, and no union bound
is paid. Each test looks at one statistic S = weights[rung]·observed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..rounding import Range
from ..shapes import check_finite
from ..sides import LOWER, UPPER
from .base import Limits, Rule


class Assignment(NamedTuple):
    """Which rung tests each value: `rungs[i]` between `knots[i]` and `knots[i + 1]`."""

    knots: Array
    rungs: Array

    def at(self, values: Array) -> Array:
        cells = np.searchsorted(self.knots, values) - 1
        return self.rungs[cells.clip(0, len(self.rungs) - 1)].astype(int)

    def over(self, bounds: Range) -> "Assignment":
        """For exactly these values, with none left out."""
        knots = np.unique(np.clip([*bounds, *self.knots], *bounds))
        return Assignment(knots, self.at((knots[1:] + knots[:-1]) / 2))


class CellEnds(NamedTuple):
    """The test at one end of each cell: `value` passes if threshold − scale·S[rung] ≥ 0.

    Each field has an entry for each cell. Saved files keep the fields in this order.
    """

    value: Array
    rung: Array  # integers
    scale: Array
    threshold: Array

    def margins(self, statistics: Array) -> Array:
        return self.threshold - self.scale * statistics[self.rung]


class Cells(NamedTuple):
    """The tests for one limit. Within a cell, the margin is linear between those of its ends."""

    left: CellEnds
    right: CellEnds

    def passing(self, statistics: Array) -> Array:
        """The ends of every stretch of values that pass."""
        left, right = self.left.value, self.right.value
        left_margin = self.left.margins(statistics)
        right_margin = self.right.margins(statistics)
        check_finite(left_margin - right_margin)
        left_passes = left_margin >= 0
        right_passes = right_margin >= 0

        # Where only one end passes, the stretch goes as far as the margin's zero.
        cut = left_passes != right_passes
        share = left_margin[cut] / (left_margin[cut] - right_margin[cut])
        zeros = left[cut] + share * (right[cut] - left[cut])
        return np.concatenate([left[left_passes], right[right_passes], zeros])


class Anchors(NamedTuple):
    """What gives the point estimate and the least width. Nothing here can narrow an interval.

    Each field has an entry for each rung. Saved files keep the fields in this order.
    """

    level: Array  # the value that the rung is tuned to
    mean: Array  # of S, at that value
    slope: Array  # of the value, in S
    narrowest: Array  # the least width of an interval near that value
    fallback: Array  # the half-width to give there, if no value passes

    def estimate(self, statistics: Array, near: float) -> float:
        roots = self.candidates(statistics)
        return float(roots[np.abs(roots - near).argmin()])

    def candidates(self, statistics: Array) -> Array:
        """Where the rungs turn from finding the value above their own to finding it below."""
        order = np.argsort(self.level, kind="stable")
        levels = self.level[order]
        above = self.slope[order] * (statistics[order] - self.mean[order])
        turns = np.flatnonzero((above[:-1] >= 0) & (above[1:] < 0))
        if not len(turns):
            outermost = -1 if above[-1] >= 0 else 0
            return np.array([levels[outermost] + above[outermost]])
        spacing = levels[turns + 1] - levels[turns]
        return np.asarray(
            levels[turns] + spacing * above[turns] / (above[turns] - above[turns + 1])
        )

    def finished(
        self, value: float, low: float, high: float, bounds: Range, scale: float = 1.0
    ) -> Limits:
        """The values that passed, widened if they are few or none. `scale` is for the noise."""
        rung = int(np.abs(self.level - value).argmin())
        if low > high:
            middle = bounds.clip(value)
            half_width = scale * self.fallback[rung]
            return Limits(value, middle - half_width, middle + half_width, refuted=True)

        # Data that barely pass would leave a sliver. It is valid, but it would mislead.
        narrowest = scale * self.narrowest[rung]
        missing = narrowest - (high - low)
        if missing > 0:
            low = min(max(low - missing / 2, bounds.low), bounds.high - narrowest)
            high = max(high, low + narrowest)
        return Limits(value, float(low), float(high))


@dataclass(frozen=True, eq=False, kw_only=True)
class Ladder(Rule):
    """The interval spans the values that pass."""

    weights: Array  # a row for each rung
    bounds: Range
    lower: Cells | None  # None for no limit on this side
    upper: Cells | None
    anchors: Anchors
    # For a ratio: two rows of weights, which estimate its numerator and denominator without bias.
    quotient: Array | None = None
    # For each limit, further tests that every value must pass.
    backstops: Mapping[int, Sequence[Cells]] = field(default_factory=dict)

    def limits(self, observed: Array) -> Limits:
        statistics = self.weights @ observed
        low, high = self.bounds
        tested = []
        if self.lower is not None:
            tests = self.lower, *self.backstops.get(LOWER, ())
            low = max(cells.passing(statistics).min(initial=np.inf) for cells in tests)
            tested.append(low)
        if self.upper is not None:
            tests = self.upper, *self.backstops.get(UPPER, ())
            high = min(cells.passing(statistics).max(initial=-np.inf) for cells in tests)
            tested.append(high)

        near = np.clip(tested, self.bounds.low, self.bounds.high).mean()
        return self._finished(self._estimate(observed, statistics, near), low, high, observed)

    def estimate(self, observed: Array) -> float:
        """The limits are needed only to choose among several candidates."""
        found = self.anchors.candidates(self.weights @ observed)
        is_plain = len(found) == 1 and self.quotient is None
        return float(found[0]) if is_plain else self.limits(observed).value

    def _finished(self, value: float, low: float, high: float, observed: Array) -> Limits:
        return self.anchors.finished(value, low, high, self.bounds)

    def _estimate(self, observed: Array, statistics: Array, near: float) -> float:
        if self.quotient is not None:
            numerator, denominator = self.quotient @ observed
            if denominator > 0:
                return float(numerator / denominator)
        return self.anchors.estimate(statistics, near)
