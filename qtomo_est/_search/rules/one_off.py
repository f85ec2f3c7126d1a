"""Propose a ladder for one data set, from only the rungs near its answer.

Before the data, every value has its own test, and a strict guard from each planned rung. Together
they spend ε. Whichever of these tests is used for a value, the true one passes unless one of its
tests fails. So the data may choose among them, and a guard saves solving a far value's own rungs.
"""

from typing import NamedTuple

import numpy as np

from ..._kernel.rounding import Range
from ..._kernel.rules.cells import Assignment
from ..._kernel.rules.ladder import LadderProof, linear_cells
from ..._kernel.sides import LOWER, UPPER, Sides
from ..._types import Array
from .on_demand import RungsOnDemand, Tests
from .rungs import Proposed, SolvedRung, worst_of

_SHORT = 1e-9  # of the range: a guard is used only this far short of the first value it passes


class _Piece(NamedTuple):
    tests: Tests
    stretch: Range  # of the values that meet them

    @property
    def assignment(self) -> Assignment:
        return self.tests.assignment.over(self.stretch)


def one_off_ladder(planned: RungsOnDemand, sides: Sides, observed: Array) -> Proposed:
    """It is narrow only for these observations."""
    search, root = planned.search, planned.root
    # The rung nearest to a rough estimate has the sharpest guard, and is needed anyway.
    rough = search.anchors([root]).estimate(_statistics([root], observed), root.level)
    ladders = {sign: planned.for_limit(sign) for sign in sides.signs}
    for ladder in ladders.values():
        ladder.planned_rung(int(np.abs(planned.levels - rough).argmin()))

    pieces = {sign: _pieces(ladder, sign, observed) for sign, ladder in ladders.items()}
    solved = [rung for ladder in ladders.values() for rung in ladder.solved]
    used = [piece.tests for own in pieces.values() for piece in own]
    rungs = list(dict.fromkeys(solved + [rung for tests in used for rung in tests.rungs]))
    guards = list(dict.fromkeys(tests.rungs[0] for tests in used if tests.is_guard))
    joined = {sign: _joined(own, rungs, guards) for sign, own in pieces.items()}
    proof = LadderProof(
        weights=np.array([rung.proposal.weights for rung in rungs]),
        rungs=tuple(rung.solution.certificate.rung for rung in rungs),
        lower=joined.get(LOWER),
        upper=joined.get(UPPER),
        anchors=search.anchors(rungs),
        guards=tuple(map(rungs.index, guards)),
        planned_guards=planned.guards,
        learns_spread=planned.spread,
    )
    return Proposed(proof, worst_of(solved))


def _pieces(planned: RungsOnDemand, sign: int, observed: Array) -> list[_Piece]:
    """Tests that cover the range, from this limit's end inwards.

    Positions are sign·value, so that they rise for either limit.
    """
    bounds = planned.search.bounds
    position, end = sorted([sign * bounds.low, sign * bounds.high])
    pieces: list[_Piece] = []

    def use(tests: Tests, start: float, stop: float) -> None:
        pieces.append(_Piece(tests, Range(*sorted([sign * start, sign * min(stop, end)]))))

    def first_passing(piece: _Piece) -> float:
        cells = linear_cells(piece.tests.tests, piece.assignment, sign)
        passing = cells.passing(_statistics(piece.tests.rungs, observed))
        return float((sign * passing).min(initial=np.inf))

    while position < end:
        guards = [_Piece(planned.guard(number), bounds) for number in planned.planned]
        guard = max(guards, key=first_passing)
        rejected_to = first_passing(guard) - _SHORT * bounds.width
        if rejected_to > position:
            use(guard.tests, position, rejected_to)
            position = rejected_to
            continue

        own = planned.own_tests(sign * position, sign)
        stop = sign * planned.next_change(sign * position, sign)
        use(own, position, stop)
        position = stop
        if first_passing(pieces[-1]) < np.inf and position < end:
            use(guard.tests, position, end)  # the limit is found, so any test will do
            break
    return pieces


def _statistics(rungs: list[SolvedRung], observed: Array) -> Array:
    return np.array([rung.proposal.alpha * (rung.proposal.ratio @ observed) for rung in rungs])


def _joined(pieces: list[_Piece], rungs: list[SolvedRung], guards: list[SolvedRung]) -> Assignment:
    """With the tests numbered as in the proof: each rung's own, and then the guards."""
    pieces = sorted(pieces, key=lambda piece: piece.stretch)
    knots, chosen = [pieces[0].stretch.low], []
    for piece in pieces:
        tests, own = piece.tests, piece.assignment
        numbers = [rungs.index(rung) for rung in tests.rungs]
        if tests.is_guard:
            numbers = [len(rungs) + guards.index(tests.rungs[0])]
        knots += own.knots[1:].tolist()
        chosen += [numbers[k] for k in own.rungs]
    return Assignment(np.array(knots), np.array(chosen))
