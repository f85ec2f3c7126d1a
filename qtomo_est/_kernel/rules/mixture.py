"""All bets for one limit, and the evidence that they have gathered against each value.

A bet multiplies its stake by exp(ratio·ω)/E exp(ratio·ω) at each observation ω. Under the true
state that is a martingale, whichever block comes next. The certificate bounds the divisors, for
the repeats really taken and any slope λ ≥ 0, so that the logarithm of the bet is at least

    ratio·observed − bound − λ·value.

By Ville's inequality, a mixture of bets ever reaches 1/ε with probability at most ε. Leaving a bet
out, or taking a poor λ, only lowers the evidence; so those choices may look at the data.

An upper limit is the lower limit of minus the value. Within this module, values have that sign.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..certificate import linearise, rounding_of
from ..model import LinearModel
from ..rounding import FUNCTION_ROUNDING, Range
from ..shapes import check_count, check_finite, check_shape
from ..sides import LOWER
from .cells import Anchors, Assignment

_REACH = 40.0  # a horizon that is further than this factor from the repeats adds next to nothing
_NEWTON_STEPS = 40
_MAX_HORIZONS = 32


class Aim(NamedTuple):
    """How a horizon's rungs bet for one limit. All but `assignment` has a row for each rung."""

    states: Array  # where the bound on the bet's divisors is tight
    slopes: Array  # λ, if the repeats are the horizon's
    assignment: Assignment


@dataclass(frozen=True, eq=False, kw_only=True)
class Horizon:
    """The bets that suit one number of repeats."""

    repeats: Array
    stake: float
    ratios: Array  # a row for each rung
    lower: Aim
    upper: Aim
    anchors: Anchors  # for the statistics ratios·observed of the first rows


class Tuning(NamedTuple):
    """What certifies some bets for given shares of the repeats. Each field has a row for each."""

    bets: Array
    slopes: Array  # λ, for each repeat in all
    multipliers: Array


# For a mixture, some of its bets and the shares of the repeats. It only proposes.
Tuner = Callable[["Mixture", Array, Array], Tuning]


class Lines(NamedTuple):
    """For each bet: its logarithm is at least ratio·observed − bound − slope·value."""

    bounds: Array
    slopes: Array


class Mixture:
    def __init__(
        self,
        model: LinearModel,
        horizons: Sequence[Horizon],
        sign: int,
        bounds: Range,
        tuner: Tuner,
        *,
        pooled: bool,
    ) -> None:
        """With `pooled`, every value meets the same mixture, so that the true one may move."""
        check_count("horizons", len(horizons), _MAX_HORIZONS)
        aims = [horizon.lower if sign == LOWER else horizon.upper for horizon in horizons]
        sizes = [len(aim.slopes) for aim in aims]
        self.model, self.sign, self.tuner = model, sign, tuner
        self.functional = sign * model.functional
        self.ratios = sign * np.vstack([horizon.ratios for horizon in horizons])
        states = np.vstack([aim.states for aim in aims])
        self.levels = states @ self.functional  # the value that each bet suits best
        tangents = [
            linearise(model, ratio, model.family.log_points(ratio, model.parameters(state)))
            for ratio, state in zip(self.ratios, states, strict=True)
        ]
        self.gradients, self.constants = map(np.array, zip(*tangents, strict=True))
        self.totals = np.repeat([horizon.repeats.sum() for horizon in horizons], sizes)
        self.planned_slopes = np.concatenate([aim.slopes for aim in aims]) / self.totals
        self.planned_shares = horizons[0].repeats / horizons[0].repeats.sum()
        self._known: tuple[Array, Lines] | None = None  # for these shares; NaN where not yet known

        # Each cell between two knots has a row of `members`, whose stakes add up to at most 1.
        ends = np.sort(sign * np.array(bounds))
        marks = np.concatenate([ends, *(sign * aim.assignment.knots for aim in aims)])
        self.knots = np.unique(marks.clip(*ends))
        middles = (self.knots[1:] + self.knots[:-1]) / 2
        firsts = np.cumsum(sizes) - sizes
        pairs = zip(firsts, aims, strict=True)
        columns = [first + aim.assignment.at(sign * middles) for first, aim in pairs]
        self.members = np.column_stack(columns)
        stakes = np.array([horizon.stake for horizon in horizons])
        if not stakes.min() > 0:
            raise InputError("its stakes are not positive")
        self.log_stakes = np.log(stakes / stakes.sum())
        self.lowest = self.levels.copy()  # the least value that each bet is meant for
        np.minimum.at(self.lowest, self.members, self.knots[:-1, None])
        if pooled:
            used = [np.unique(column) for column in columns]
            counts = [len(bets) for bets in used]
            self.knots, self.members = ends, np.concatenate(used)[None]
            self.log_stakes = np.repeat(self.log_stakes - np.log(counts), counts)

    def limit(self, observed: Array, epsilon: float) -> float:
        """The least value whose evidence is below 1/ε; infinite if there is none."""
        lines = self._lines(self._hopeful(observed), self.model.family.sums(observed))
        heights = (self.ratios @ observed - lines.bounds)[self.members]
        heights += self.log_stakes + np.log(epsilon)
        slopes = lines.slopes[self.members]

        # Evidence falls with the value, so a cell is rejected if its right end is.
        rejected = _log_sum(heights - slopes * self.knots[1:, None]) >= 0
        if rejected.all():
            return np.inf
        cell = int(np.argmin(rejected))
        return _crossing(heights[cell], slopes[cell], self.knots[cell])

    def evidence(self, rows: Array, value: float) -> Array:
        """Its logarithm against one value, for rows of observations that share their repeats."""
        repeats = self.model.family.sums(rows[0])
        cell = np.clip(np.searchsorted(self.knots, value) - 1, 0, len(self.members) - 1)
        members = self.members[cell]
        lines = self._lines(members[self._in_reach(repeats)[members]], repeats)
        heights = rows @ self.ratios[members].T - lines.bounds[members] + self.log_stakes
        return _log_sum(heights - lines.slopes[members] * value)

    def tuning(self, observed: Array) -> Tuning:
        """Of the bets that `limit` uses for these observations."""
        repeats = self.model.family.sums(observed)
        return self.tuner(self, self._hopeful(observed), repeats / repeats.sum())

    def directions(self, bets: Array, shares: Array) -> Array:
        """For each bet, the part of its bound on one mean repeat that is linear in the state."""
        return self.model.map.adjoints(self.gradients[bets] * self.model.family.spread(shares))

    def _hopeful(self, observed: Array) -> Array:
        """The bets that are worth an eigenvalue."""
        repeats = self.model.family.sums(observed)
        margin = repeats.sum() * self.planned_slopes * (self.levels - self.lowest)
        has_gained = self.ratios @ observed - self.constants @ repeats + margin > 0
        return np.flatnonzero(has_gained & self._in_reach(repeats))

    def _in_reach(self, repeats: Array) -> Array:
        distances = np.abs(np.log(self.totals / repeats.sum()))
        return np.asarray(distances <= distances.min() + np.log(_REACH))

    def _lines(self, chosen: Array, repeats: Array) -> Lines:
        """Of every bet. One that is not chosen, or not tuned, has an infinite bound."""
        total, count = repeats.sum(), len(self.ratios)
        shares = repeats / total
        # Both are in proportion to the repeats, so the same shares need no new certificate.
        if self._known is None or not np.array_equal(self._known[0], shares):
            self._known = shares, Lines(np.full(count, np.nan), np.zeros(count))
        known = self._known[1]
        if len(new := chosen[np.isnan(known.bounds[chosen])]):
            known.bounds[new] = np.inf
            tuning = self.tuner(self, new, shares)
            if len(bets := tuning.bets.astype(int)):
                known.bounds[bets], known.slopes[bets] = self._certified(tuning, shares)
        lines = Lines(np.full(count, np.inf), np.zeros(count))
        lines.bounds[chosen] = total * known.bounds[chosen]
        lines.slopes[chosen] = total * known.slopes[chosen]
        return lines

    def _certified(self, tuning: Tuning, shares: Array) -> Lines:
        """Σ share × ln E_x exp(ratio·ω) ≤ bound + λ·value, for every state x."""
        model, bets, slopes = self.model, tuning.bets.astype(int), tuning.slopes.clip(0)
        check_count("tuned bets", len(bets), len(self.ratios))
        check_shape("tuned bets", bets, len(bets))
        check_shape("slopes", slopes, len(bets))
        rows = self.directions(bets, shares) - slopes[:, None] * self.functional
        check_finite(rows)
        allowance = slopes * (model.bias + rounding_of(model, self.functional))
        supports = model.states.upper_bounds(rows, tuning.multipliers)
        check_shape("multipliers", supports, len(bets))
        return Lines(self.constants[bets] @ shares + supports + allowance, slopes)


def _log_sum(terms: Array) -> Array:
    top = terms.max(axis=-1, keepdims=True).clip(np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return np.asarray(top[..., 0] + np.log(np.exp(terms - top).sum(axis=-1)))


def _crossing(heights: Array, slopes: Array, start: float) -> float:
    """Where ln Σ exp(height − slope·value) falls to 0, from the left.

    It is convex, so each of Newton's steps stops short of that point, and is a valid limit.
    """
    value = float(start)
    for _ in range(_NEWTON_STEPS):
        terms = heights - slopes * value
        excess = float(_log_sum(terms))
        if not excess > FUNCTION_ROUNDING:
            break
        value += excess / float(np.exp(terms - excess) @ slopes)
    return value
