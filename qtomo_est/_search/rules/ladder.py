"""Propose a whole ladder of tests, each the best for values near its own rung."""

import numpy as np

from ..._kernel.rules.ladder import LadderProof
from ..._kernel.sides import LOWER, UPPER, Sides
from ..._kernel.tails.exponent import sharp_exponent
from ..solve import Solution
from .rungs import LinearRungs, Proposed, worst_of

RUNG_TOL = 5e-3
_TYPICAL_RANGE = 0.2  # β, the range of one shot's term in a rung's statistic
_LEAST_DISTANCE = 0.1  # keeps a rung's two states apart, however low the confidence


def rung_distance(epsilon: float) -> float:
    """The distance at which to place a rung's two states: the exponent of a typical rung."""
    return max(sharp_exponent(epsilon, _TYPICAL_RANGE), _LEAST_DISTANCE)


def whole_ladder(
    search: LinearRungs, first: Solution, sides: Sides, *, spread: bool = False
) -> Proposed:
    """`first` solves the goal at the search's distance, with no level."""
    rungs = search.rungs(first)
    proof = LadderProof(
        weights=np.array([rung.proposal.weights for rung in rungs]),
        rungs=tuple(rung.solution.certificate.rung for rung in rungs),
        lower=search.assignment(rungs, LOWER) if sides.lower else None,
        upper=search.assignment(rungs, UPPER) if sides.upper else None,
        anchors=search.anchors(rungs),
        learns_spread=spread,
    )
    return Proposed(proof, worst_of(rungs))
