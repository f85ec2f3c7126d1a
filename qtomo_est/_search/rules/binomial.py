"""Propose the exact interval, if the minimax weights only count hits whose mean gives the value."""

import numpy as np

from ..._kernel.rules.binomial import BinomialProof, HitRate
from ..._types import Array
from ..families import Family
from ..problem import Problem
from ..solve import Solution

_USED = 0.1  # a block counts if its weights span this share of the widest block's
_NEARLY_WHOLE = 0.25  # how far a weight, scaled to [0, 1], may be from both ends
_LEAST_RISE = 1e-6  # of the rate of hits over the range; dividing by less would magnify rounding
_CONSTANT = 1e-9  # of the slope: how far value − slope·rate may vary


def binomial_proof(problem: Problem, solution: Solution) -> BinomialProof | None:
    hits = _guess_hits(problem.family, solution.proposal.ratio)
    if hits is None:
        return None
    rate = HitRate.of(problem, hits).form
    span = problem.extremes.highest - problem.extremes.lowest
    rise = rate @ span
    if rise < _LEAST_RISE:
        return None
    slope = float(problem.functional @ span / rise)
    rest = problem.functional - slope * rate
    rows = np.array([rest, -rest])
    multipliers = np.vstack([problem.states.multipliers(row[None]) for row in rows])
    if problem.states.upper_bounds(rows, multipliers).sum() > _CONSTANT * slope:
        return None
    return BinomialProof(hits, slope, multipliers)


def _guess_hits(family: Family, ratio: Array) -> Array | None:
    """1 for each outcome that is a hit and 0 for the others, if the weights have two levels."""
    ranges = family.ranges(ratio)
    used = ranges > _USED * ranges.max()
    if not used.any():
        return None
    least = -family.maxima(-ratio)
    height = np.where(family.spread(used), (ratio - family.spread(least)) / ranges.max(), 0.0)
    hits = np.round(height)
    return None if np.abs(height - hits).max() > _NEARLY_WHOLE else hits
