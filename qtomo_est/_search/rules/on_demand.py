"""A ladder whose rungs are solved only when they are asked for.

Nothing here sees the data, and no answer depends on what was asked before. docs/guarantee.md has
the proof that rests on this.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernel.ledger import Ledger
from ..._kernel.rules.cells import Assignment
from ..._kernel.rules.ladder import RungTest, exponent_of, ladder_chances
from ..._kernel.sides import LOWER
from .rungs import LinearRungs, SolvedRung


class Tests(NamedTuple):
    """For the whole range. They number these rungs from zero."""

    rungs: list[SolvedRung]
    tests: list[RungTest]
    assignment: Assignment
    is_guard: bool = False


def _test(number: int, rung: SolvedRung, exponent: float) -> RungTest:
    return RungTest(number, rung.solution.certificate.offsets, exponent)


class _Tail:
    """The rungs beyond the outermost planned one. Each is placed by the one before it."""

    def __init__(self, walk: Iterator[SolvedRung]) -> None:
        self.walk = walk
        self.rungs: list[SolvedRung] = []

    def rung(self, number: int) -> SolvedRung | None:
        while len(self.rungs) <= number:
            if (rung := next(self.walk, None)) is None:
                return None
            self.rungs.append(rung)
        return self.rungs[number]


class RungsOnDemand:
    """Planned rungs are numbered from zero, bottom up. The tails continue those numbers."""

    def __init__(self, search: LinearRungs, root: SolvedRung, *, spread: bool = False) -> None:
        """Its effort has no time limit: the clock would make a rung depend on the work before."""
        assert search.effort.time_limit is None
        self._given = search, root
        below = search.planned_levels(root, search.bounds.low)
        above = search.planned_levels(root, search.bounds.high)
        self.levels = np.array([*reversed(below), root.level, *above])
        self.root_number, self.last = len(below), len(self.levels) - 1
        self.spread = spread  # whether the tests will also use the observed spread
        # A proof pays for the guards of both limits, which differ if their rungs do.
        self.guards = len(self.levels) * (1 if search.problem.likely is None else 2)
        self.chances = ladder_chances(Ledger("", search.epsilon), self.guards, spread=spread)
        self.search = replace(search, epsilon=self.chances.own)
        self.root = self.search.rung(root.solution)
        # The root is for both limits, so the rungs of a single one solve its level again.
        self.planned = {self.root_number: self.root} if search.problem.limit is None else {}
        self._below = _Tail(self._walk(0, search.bounds.low))
        self._above = _Tail(self._walk(self.last, search.bounds.high))
        self._means: dict[int, SolvedRung] = {}

    def for_limit(self, sign: int) -> "RungsOnDemand":
        """Itself, unless each limit has rungs of its own. The planned levels are the same."""
        search, root = self._given
        if search.problem.likely is None:
            return self
        return RungsOnDemand(search.for_limit(sign), root, spread=self.spread)

    def _walk(self, number: int, end: float) -> Iterator[SolvedRung]:
        taken = abs(number - self.root_number)
        yield from self.search.walk(self.planned_rung(number), end, taken)

    def planned_rung(self, number: int) -> SolvedRung:
        if number not in self.planned:
            # Always from the root: a nearer start would depend on what the data had asked for.
            rung = self.search.solve_at(float(self.levels[number]), self.root)
            self.planned[number] = rung if rung.proposal.alpha > 0 else self.root
        return self.planned[number]

    def rung(self, number: int) -> SolvedRung | None:
        if number < 0:
            return self._below.rung(-1 - number)
        if number > self.last:
            return self._above.rung(number - self.last - 1)
        return self.planned_rung(number)

    @property
    def solved(self) -> list[SolvedRung]:
        return [*self.planned.values(), *self._below.rungs, *self._above.rungs]

    def guard(self, number: int) -> Tests:
        """A planned rung's strict test of every value."""
        rung, search = self.planned_rung(number), self.search
        exponent = exponent_of(search.problem, rung.proposal.ratio, self.chances.each_guard)
        everywhere = Assignment(np.array(search.bounds), np.zeros(1, int))
        return Tests([rung], [_test(0, rung, exponent)], everywhere, is_guard=True)

    def own_tests(self, value: float, sign: int) -> Tests:
        """For this value and limit: the rungs whose marks lie on either side, and their mean.

        Ahead means towards the other limit. The search starts at the first level ahead.
        """
        ahead = np.flatnonzero(sign * self.levels > sign * value)[::sign]
        outermost = self.last if sign == LOWER else 0
        number = int(ahead[0]) if len(ahead) else outermost

        def is_ahead(rung: SolvedRung | None) -> bool:
            return rung is not None and sign * rung.mark(sign) > sign * value

        while not is_ahead(self.rung(number)) and self.rung(number + sign) is not None:
            number += sign
        while is_ahead(self.rung(number - sign)):
            number -= sign
        rungs = self._pair(min(number, number - sign))
        tests = [_test(k, rung, rung.exponent) for k, rung in enumerate(rungs)]
        return Tests(rungs, tests, self.search.assignment(rungs, sign))

    def _pair(self, lower: int) -> list[SolvedRung]:
        """This rung, the next above and their mean; or just the one of them that exists."""
        below, above = self.rung(lower), self.rung(lower + 1)
        if below is None or above is None:
            return [rung for rung in (below, above) if rung is not None]
        if lower not in self._means:
            self._means[lower] = self.search.between(below, above)
        return [below, self._means[lower], above]

    def next_change(self, value: float, sign: int) -> float:
        """After `own_tests` for this value: all values short of this one have the same tests.

        That search compares the value with nothing but levels and the marks of solved rungs.
        """
        borders = sign * np.array([*self.levels, *(rung.mark(sign) for rung in self.solved)])
        return float(sign * borders[borders > sign * value].min(initial=np.inf))
