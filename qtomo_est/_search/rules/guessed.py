"""Give the values near a guess its own tests. An ordinary rung stays, in case it is wrong."""

from dataclasses import replace

import numpy as np

from ..._kernel.ledger import Ledger
from ..._kernel.rules.cells import Assignment
from ..._kernel.rules.ladder import LadderProof, backstop_chance
from ..._kernel.sides import LOWER, UPPER
from ..._types import Array
from ..guesses.rungs import GuessedTests
from ..problem import Problem
from .rungs import LinearRungs, SolvedRung

_STEPS = np.array([-2, -1, 1, 2])  # from the guess to its other levels, in units of their spacing
_ROOM_PER_STEP = 1 / 3  # of the way to the nearer end of the range, unless the noise is larger


def with_guess(
    proof: LadderProof, search: LinearRungs, root: SolvedRung, state: Array
) -> LadderProof:
    problem, (low, high) = search.problem, search.bounds
    account = Ledger("", search.epsilon)
    backstop_chance(account, 1)
    tests, value = GuessedTests(problem, account.left), search.value(state)
    central = {sign: tests.test(state, sign) for sign in (LOWER, UPPER)}
    width = min(central[UPPER].limit, high) - max(central[LOWER].limit, low)
    spacing = max(width / 2, _ROOM_PER_STEP * min(high - value, value - low))
    if not 0 < spacing < high - low:
        return proof
    levels = [value, *(level for level in value + _STEPS * spacing if low < level < high)]

    margin = min(root.width, (high - low) / 2) / 2
    backstop = search.solve_at(float(np.clip(value, low + margin, high - margin)), root)
    backstop = backstop if search.is_useful(backstop, root) else root
    added = [(backstop.proposal.weights, backstop.solution.certificate.rung)]
    sides = {s: own for s, own in ((LOWER, proof.lower), (UPPER, proof.upper)) if own is not None}
    count, all_added = len(proof.rungs), 1 + len(sides) * len(levels)
    for sign, ordinary in sides.items():
        others = (_moved(problem, state, level) for level in levels[1:])
        own = [central[sign], *(tests.test(other, sign, central[sign]) for other in others)]
        numbers = count + len(added) + np.arange(len(own))
        added += [tests.certified(test, sign) for test in own]
        # The guards are numbered after all rungs.
        renumbered = np.where(ordinary.rungs < count, ordinary.rungs, ordinary.rungs + all_added)
        marks = np.array([test.limit for test in own])
        sides[sign] = _inserted(Assignment(ordinary.knots, renumbered), marks, numbers, spacing)

    anchors = proof.anchors
    narrowest, near = anchors.narrowest.copy(), np.abs(anchors.level[:, None] - levels).argmin(0)
    narrowest[near] = narrowest[near].clip(max=width / 2)
    weights, rungs = zip(*added, strict=True)
    return replace(
        proof,
        weights=np.vstack([proof.weights, *weights]),
        rungs=(*proof.rungs, *rungs),
        lower=sides.get(LOWER),
        upper=sides.get(UPPER),
        anchors=anchors._replace(narrowest=narrowest),
        backstops=(*proof.backstops, count),
    )


def _moved(problem: Problem, state: Array, level: float) -> Array:
    """The guess, mixed with white noise or else with an extreme state until it has this value."""
    value, other = problem.functional @ state, problem.states.center
    if (problem.functional @ other - level) * (level - value) <= 0:
        other = problem.extremes.highest if level > value else problem.extremes.lowest
    reach = problem.functional @ other - value
    return state + np.clip((level - value) / reach, 0, 1) * (other - state) if reach else state


def _inserted(ordinary: Assignment, marks: Array, numbers: Array, spacing: float) -> Assignment:
    """A value among the marks meets the test with the nearest one.

    Close to an end of the range the noise changes quickly, and the ordinary rungs follow it better.
    """
    low, high = ordinary.knots[[0, -1]]
    order = [k for k in np.argsort(marks) if low < marks[k] < high]
    if not order:
        return ordinary
    marks, numbers = marks[order], numbers[order]
    first = marks[0] - min(spacing / 2, _ROOM_PER_STEP * (marks[0] - low))
    last = marks[-1] + min(spacing / 2, _ROOM_PER_STEP * (high - marks[-1]))
    edges = [first, *(marks[1:] + marks[:-1]) / 2, last]
    knots = np.unique([*ordinary.knots, *edges])
    middles = (knots[1:] + knots[:-1]) / 2
    guessed = Assignment(np.array(edges), numbers).at(middles)
    is_near = (edges[0] < middles) & (middles < edges[-1])
    return Assignment(knots, np.where(is_near, guessed, ordinary.at(middles)))
