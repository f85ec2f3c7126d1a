"""Place a ladder's rungs, and choose the rung that tests each value. That decides only width."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._kernel.rounding import Range
from ..._kernel.rules.base import RuleProof
from ..._kernel.rules.cells import Anchors, Assignment
from ..._kernel.rules.ladder import exponent_of
from ..._kernel.sides import LOWER
from ..._types import Array
from ..problem import Goal, Problem, Proposal
from ..solve import Effort, Solution, solve
from ..solvers.bounds import certify

_MAX_RUNGS = 24  # towards each end
_PLANNED_RUNGS = 15  # in which the steps towards an end should get there
_STRIDE = 0.15  # the longest step, as a share of the range
_MOST_KEPT = 0.45  # of the way to the end, after a step that the stride does not limit
_CLEARANCE = 1.1  # the last rung stays this factor short of where a state would reach the end
_BLUR = 5e-6  # in strides: within a millionth of the range, rounding blurs the two states
_ARRIVED = 0.8  # a step that would keep more of the way than this is not worth a solve
_IN_STEP = 0.25  # the least α per width of a useful rung, relative to its neighbour's
_DISTANCE_USED = 0.6  # the least share of their distance that a useful rung's states use
_MAX_REFINED = 100_000  # outcomes, beyond which twice the rungs would take too much memory
_CELLS_PER_RUNG = 4  # the best rung changes somewhere between two rungs, not at one
_TINY = 1e-300
_LEAST_SLOPE = 1e-9  # a rung whose mean does not move with the value comes last in the choice


class Linearisation(NamedTuple):
    """Where a ratio was replaced by a linear form."""

    value: float
    denominator: float


class Linearisations(NamedTuple):
    """One for each of a rung's states."""

    x: Linearisation
    y: Linearisation


@dataclass(frozen=True, eq=False)
class SolvedRung:
    solution: Solution
    top: float  # the value of its state x
    bottom: float  # the value of its state y
    exponent: float  # what its weights' range allows in place of Markov's ln(1/ε)
    lines: Linearisations | None = None  # only for a ratio
    limit: int | None = None  # if it suits the tests of only that one

    @property
    def level(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def width(self) -> float:
        return self.top - self.bottom

    @property
    def proposal(self) -> Proposal:
        return self.solution.proposal

    def mark(self, sign: int) -> float:
        """The value that it tests best, for the limit `LOWER` or `UPPER`."""
        return self.bottom if sign == LOWER else self.top


class Assigned(NamedTuple):
    rungs: list[SolvedRung]
    assignments: dict[int, Assignment]  # by the sign of their limit


class Proposed(NamedTuple):
    proof: RuleProof
    worst: Solution  # of all the solves behind it


def worst_of(rungs: list[SolvedRung]) -> Solution:
    return max((rung.solution for rung in rungs), key=lambda solution: solution.gap)


@dataclass(frozen=True, eq=False)
class RungSearch(ABC):
    """Finds the parts of a ladder, for one form of quantity."""

    problem: Problem
    epsilon: float
    effort: Effort
    bounds: Range
    r: float  # the distance between a rung's two states

    @abstractmethod
    def value(self, x: Array) -> float:
        """The quantity in this state."""

    @abstractmethod
    def solve_at(self, level: float, near: SolvedRung) -> SolvedRung:
        """The rung for values around `level`, solved from a neighbour."""

    def rung(self, solution: Solution) -> SolvedRung:
        proposal = solution.proposal
        return SolvedRung(
            solution,
            top=self.value(proposal.x),
            bottom=self.value(proposal.y),
            exponent=exponent_of(self.problem, proposal.ratio, self.epsilon),
            limit=self.problem.limit,
        )

    def around(self, start: SolvedRung) -> list[SolvedRung]:
        """Rungs on both sides of this one, from the bottom up."""
        if not self.is_useful(start, start):
            return [start]
        below = list(self.walk(start, self.bounds.low))
        above = self.walk(start, self.bounds.high)
        return [*reversed(below), start, *above]

    def is_useful(self, rung: SolvedRung, near: SolvedRung) -> bool:
        """If the states need not use their distance, α is near 0 and the tests reject nothing."""
        problem, proposal = self.problem, rung.proposal
        p = problem.parameters(proposal.x)
        q = problem.parameters(proposal.y)
        distance = problem.repeats @ problem.family.distance(p, q)
        # α normally keeps in step with the width. One far below that is on its way to 0.
        in_step = proposal.alpha * near.width > _IN_STEP * near.proposal.alpha * rung.width
        return bool(in_step and distance > _DISTANCE_USED * self.r and rung.width > 0)

    def walk(self, rung: SolvedRung, end: float, already: int = 0) -> Iterator[SolvedRung]:
        """Rungs towards one end, ever closer together, since the noise may vanish there."""
        for taken in range(already, _MAX_RUNGS):
            left = abs(end - rung.level)
            side = np.sign(rung.level - end)
            kept = self._left_after_step(rung, left, taken)
            if kept is None:
                break
            new = self.solve_at(end + side * kept, rung)
            if not self.is_useful(new, rung):
                # The step went too far. One last try, at half of it on a logarithmic scale.
                new = self.solve_at(end + side * np.sqrt(kept * left), rung)
                if self.is_useful(new, rung):
                    yield new
                break
            if abs(end - new.level) >= left:
                break  # a solver that was cut short
            yield new
            rung = new

    def planned_levels(self, widest: SolvedRung, end: float) -> list[float]:
        """Those towards one end at which not even the widest rung would reach it."""
        left, side = abs(end - widest.level), np.sign(widest.level - end)
        levels: list[float] = []
        for taken in range(_MAX_RUNGS):
            kept = self._left_after_step(widest, left, taken)
            if kept is None or kept < _CLEARANCE * widest.width / 2:
                break
            levels.append(float(end + side * kept))
            left = kept
        return levels

    def _left_after_step(self, rung: SolvedRung, left: float, taken: int) -> float | None:
        """How far from the end the next rung lies, if this one is `left` away. None means stop."""
        stride = _STRIDE * self.bounds.width
        # If the width goes as the root of what is left, a state reaches the end about here.
        closest = _CLEARANCE * (rung.width / 2) ** 2 / max(left, _TINY)
        closest = max(closest, _BLUR * stride)
        if closest > _ARRIVED * left:
            return None
        # The steps to come shrink what is left by equal factors.
        steps = max(_PLANNED_RUNGS - taken, 2)
        shrink = min(_MOST_KEPT, (closest / left) ** (1 / steps))
        return max(shrink * left, left - stride, closest)

    def anchors(self, rungs: list[SolvedRung]) -> Anchors:
        repeats = self.problem.family.spread(self.problem.repeats)
        means, slopes, noises = [], [], []
        for rung in rungs:
            proposal = rung.proposal
            weights = repeats * proposal.alpha * proposal.ratio
            mean_at_x = float(weights @ self.problem.parameters(proposal.x))
            mean_at_y = float(weights @ self.problem.parameters(proposal.y))
            means.append((mean_at_x + mean_at_y) / 2)

            # Where the blocks leave the value open, S moves less than the states' values differ.
            rise = mean_at_x - mean_at_y
            slopes.append(min(rung.width / rise, 1.0) if rise > 0 else 1.0)

            noise = 2 * proposal.alpha * rung.exponent / (1 + abs(proposal.tilt))
            noises.append(min(noise, self.bounds.width))
        narrowest = np.array(noises)
        return Anchors(
            level=np.array([rung.level for rung in rungs]),
            mean=np.array(means),
            slope=np.array(slopes),
            narrowest=narrowest,
            fallback=np.maximum([rung.width for rung in rungs], 2 * narrowest),
        )


class LinearRungs(RungSearch):
    """For the value functional·x, where one certificate gives a rung's test of every value."""

    def value(self, x: Array) -> float:
        return float(self.problem.functional @ x)

    def solve_at(self, level: float, near: SolvedRung) -> SolvedRung:
        return self.rung(solve(self.problem, Goal(self.r, level), self.effort, near.solution))

    def for_limit(self, sign: int) -> "LinearRungs":
        return replace(self, problem=self.problem.for_limit(sign))

    def assigned(self, first: Solution, signs: Iterable[int]) -> Assigned:
        """All rungs, and those that test each value for these limits."""
        if self.problem.likely is None:
            rungs = self.rungs(first)
            return Assigned(rungs, {sign: self.assignment(rungs, sign) for sign in signs})
        found = Assigned([], {})
        for sign in signs:
            own = self.for_limit(sign).rungs(first)
            knots, chosen = self.assignment(own, sign)
            found.assignments[sign] = Assignment(knots, len(found.rungs) + chosen)
            found.rungs.extend(own)
        return found

    def rungs(self, first: Solution) -> list[SolvedRung]:
        root = self.rung(first)
        solved = self.around(
            root if self.problem.limit is None else self.solve_at(root.level, root)
        )
        if self.problem.family.size > _MAX_REFINED:
            return solved
        return solved + [self.between(below, above) for below, above in pairwise(solved)]

    def between(self, below: SolvedRung, above: SolvedRung) -> SolvedRung:
        """A rung for the price of a certificate: the mean of two neighbours' proposals."""
        first, second = below.proposal, above.proposal
        alpha = (first.alpha + second.alpha) / 2
        mean = Proposal(
            ratio=(first.weights + second.weights) / (2 * alpha),
            alpha=alpha,
            x=(first.x + second.x) / 2,
            y=(first.y + second.y) / 2,
            repeats=first.repeats,
            tilt=(first.tilt + second.tilt) / 2,
        )
        certificate = certify(self.problem, Goal(self.r), mean)
        return self.rung(replace(below.solution, proposal=mean, certificate=certificate))

    def assignment(self, rungs: list[SolvedRung], sign: int) -> Assignment:
        """Give each cell the rung that tells it from the nearest values on that side."""
        a, b, alpha, tilt = np.transpose([rung.solution.certificate.offsets for rung in rungs])
        margin = alpha * [rung.exponent for rung in rungs]
        # By the other side's bound, S on average passes the threshold beyond this value.
        knots = self._knots(rungs, sign)
        middles = (knots[1:, None] + knots[:-1, None]) / 2
        other_slope = (1 + sign * tilt).clip(_LEAST_SLOPE)
        reach = ((sign - tilt) * middles + a + b + margin) / other_slope
        return Assignment(knots, reach.argmin(axis=1))

    def _knots(self, rungs: list[SolvedRung], sign: int) -> Array:
        """The cells' borders: the bounds, the value that each rung tests best, and some between."""
        best_tested = [rung.mark(sign) for rung in rungs]
        low, high = self.bounds
        marks = np.unique(np.clip([low, high, *best_tested], low, high))
        cells = _CELLS_PER_RUNG * (len(marks) - 1)
        positions = np.arange(cells + 1) / _CELLS_PER_RUNG
        return np.asarray(np.interp(positions, np.arange(len(marks)), marks))
