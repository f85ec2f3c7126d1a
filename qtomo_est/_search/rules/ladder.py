"""Propose a whole ladder of tests, each the best for values near its own rung."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._kernel.ledger import Ledger
from ..._kernel.rules.cells import Assignment
from ..._kernel.rules.ladder import LadderProof, backstop_chance
from ..._kernel.sides import LOWER, UPPER, Sides
from ..._kernel.tails.exponent import sharp_exponent
from ..problem import Goal
from ..solve import Solution, solve
from .rungs import LinearRungs, Proposed, worst_of

RUNG_TOL = 5e-3
FIRST_ORDER_TOL = 4 * RUNG_TOL  # the last percent costs such a solver much of its time
_TYPICAL_RANGE = 0.2  # β, the range of one shot's term in a rung's statistic
_BACKSTOPS = 2  # the widest rung, and one near the top
_HIGH = 0.9  # its place in the range
_LEAST_DISTANCE = 0.1  # keeps a rung's two states apart, however low the confidence


def rung_distance(epsilon: float) -> float:
    """The distance at which to place a rung's two states: the exponent of a typical rung."""
    return max(sharp_exponent(epsilon, _TYPICAL_RANGE), _LEAST_DISTANCE)


def whole_ladder(
    search: LinearRungs, first: Solution, sides: Sides, *, spread: bool = False
) -> Proposed:
    """`first` solves the goal at the search's distance, with no level."""
    rungs, assignments = search.assigned(first, sides.signs)
    proof = LadderProof(
        weights=np.array([rung.proposal.weights for rung in rungs]),
        rungs=tuple(rung.solution.certificate.rung for rung in rungs),
        lower=assignments.get(LOWER),
        upper=assignments.get(UPPER),
        anchors=search.anchors(rungs),
        learns_spread=spread,
    )
    return Proposed(proof, worst_of(rungs))


def with_backstops(
    ladder: Callable[[LinearRungs], Proposed], search: LinearRungs, first: Solution
) -> Proposed:
    """A ladder that is tuned to the likely states, with two rungs that suit the worst ones."""
    account = Ledger("", search.epsilon)
    strict = backstop_chance(account, _BACKSTOPS)
    proof, worst = ladder(replace(search, epsilon=account.left))
    assert isinstance(proof, LadderProof)
    level = search.bounds.low + _HIGH * search.bounds.width
    high = solve(search.problem, Goal(rung_distance(strict), level), search.effort)
    count = len(proof.rungs)

    def renumbered(assignment: Assignment | None) -> Assignment | None:
        """The guards come after all rungs."""
        if assignment is None:
            return None
        knots, tests = assignment
        return Assignment(knots, np.where(tests < count, tests, tests + _BACKSTOPS))

    extended = replace(
        proof,
        weights=np.vstack([proof.weights, first.proposal.weights, high.proposal.weights]),
        rungs=(*proof.rungs, first.certificate.rung, high.certificate.rung),
        lower=renumbered(proof.lower),
        upper=renumbered(proof.upper),
        backstops=tuple(range(count, count + _BACKSTOPS)),
    )
    return Proposed(extended, worst)
