"""Propose a run's part of one test of two runs. It sees no counts, only the shots."""

from ..._kernel.sides import SIDES
from ..problem import Goal
from ..routes import Posed
from ..solve import Effort, Solution, solve
from .ladder import RUNG_TOL, rung_distance, whole_ladder
from .rungs import LinearRungs, Proposed, SolvedRung

_SOLVES = 32  # about how many share the time limit
_LEAST_PART = 0.1


class _OneRung(LinearRungs):
    def rungs(self, first: Solution) -> list[SolvedRung]:
        return [self.rung(first)]


def part_of_a_difference(
    posed: Posed, epsilon: float, part: float, effort: Effort, *, adapts: bool
) -> Proposed:
    """`epsilon` is for each limit, and `part` is the run's expected share of the variance.

    Rungs that share out the distance in that proportion have the same α.
    """
    r = max(part, _LEAST_PART) * rung_distance(epsilon)
    effort = effort.at_least(RUNG_TOL).part(1 / _SOLVES)
    kind = LinearRungs if adapts else _OneRung
    search = kind(posed.problem, epsilon, effort, posed.compiled.bounds, r)
    return whole_ladder(search, solve(posed.problem, Goal(r), effort), SIDES["two-sided"])
