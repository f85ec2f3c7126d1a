"""Build the adaptive rule: a ladder of tests, each the best for values near its own rung.

Every value of the quantity is given one lower and one upper test before the data. The true value
meets only its own two, so the values that pass cover it, and no union bound is paid.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .certificate import moment_bound
from .problem import Goal, Problem
from .rules import Ladder
from .solve import Effort, Solution, solve
from .tails import sharp_exponent

RUNG_TOL = 5e-3
_MAX_RUNGS = 24  # towards each end
_CELLS = 4  # between two neighbouring values of the rungs' states


def rung_distance(epsilon: float) -> float:
    """The distance at which to place a rung's two states: the exponent of a typical rung."""
    return max(sharp_exponent(epsilon, 0.2), 0.1)


@dataclass(frozen=True, eq=False)
class _Rung:
    solution: Solution
    top: float  # the values of its states x and y
    bottom: float
    margin: float  # α times the exponent that its weights allow


class _Builder:
    """With a `denominator`, the value of x is functional·x / denominator·x."""

    def __init__(
        self,
        problem: Problem,
        epsilon: float,
        effort: Effort,
        denominator: Array | None,
        bounds: tuple[float, float],
    ) -> None:
        self.problem, self.epsilon, self.denominator = problem, epsilon, denominator
        self.effort, self.r, self.bounds = effort, rung_distance(epsilon), bounds

    def value(self, x: Array) -> float:
        scale = 1.0 if self.denominator is None else self.denominator @ x
        return float(self.problem.functional @ x / scale)

    def rung(self, solution: Solution) -> _Rung:
        proposal = solution.proposal
        beta = float(self.problem.family.ranges(proposal.ratio).max())
        margin = proposal.alpha * sharp_exponent(self.epsilon, beta)
        return _Rung(solution, self.value(proposal.x), self.value(proposal.y), margin)

    def linearised(self, x: Array, value: float) -> Array:
        """The ratio to first order, near x but at the given value; states have trace one."""
        h, trace = self.denominator, getattr(self.problem.states, "trace", None)
        assert h is not None and trace is not None
        return (self.problem.functional - value * h) / (h @ x) + value * trace

    def solve_at(self, level: float, near: _Rung) -> _Rung:
        if self.denominator is None:
            return self.rung(solve(self.problem, Goal(self.r, level), self.effort, near.solution))
        for _ in range(3):
            room = min(level - self.bounds[0], self.bounds[1] - level)
            half, proposal = min((near.top - near.bottom) / 2, room), near.solution.proposal
            sides = (
                self.linearised(proposal.x, level + half),
                self.linearised(proposal.y, level - half),
            )
            goal = Goal(self.r, level, functionals=sides)
            near = self.rung(solve(self.problem, goal, self.effort, near.solution))
        return near

    def useful(self, rung: _Rung) -> bool:
        """If the two states need not use their distance, α is near 0 and the tests reject nothing."""
        problem, proposal = self.problem, rung.solution.proposal
        p, q = problem.parameters(proposal.x), problem.parameters(proposal.y)
        distance = problem.repeats @ problem.family.distance(p, q)
        return bool(
            proposal.alpha > 0 and distance > 0.6 * self.r and np.isfinite(rung.solution.risk)
        )

    def walk(self, rung: _Rung, end: float) -> list[_Rung]:
        """Rungs towards one end, ever closer together, since the noise may vanish there."""
        rungs, stride = [], 0.15 * (self.bounds[1] - self.bounds[0])
        for taken in range(_MAX_RUNGS):
            level, half = (rung.top + rung.bottom) / 2, (rung.top - rung.bottom) / 2
            left = abs(end - level)
            # If the width goes as the root of what is left, x reaches the end at half²/left.
            last = 1.1 * half**2 / max(left, 1e-300)
            if last > 0.8 * left:
                break
            shrink = min(0.45, (last / left) ** (1 / max(15 - taken, 2)))
            step = max(shrink * left, left - stride, last)
            new = self.solve_at(end + np.sign(level - end) * step, rung)
            if not self.useful(new):
                new = self.solve_at(end + np.sign(level - end) * np.sqrt(step * left), rung)
                return rungs + [new] * self.useful(new)
            rungs.append(rung := new)
        return rungs

    def thresholds(self, rung: _Rung, sign: int, values: Array) -> Array:
        """What S may reach (sign +1) or fall to (sign −1) if the state has one of these values."""
        certificate, proposal = rung.solution.certificate, rung.solution.proposal
        slope = 1 - sign * proposal.tilt
        if self.denominator is None:
            return slope * values + sign * (
                (certificate.b if sign > 0 else certificate.a) + rung.margin
            )
        # A state of value t has (g − t h)·x = 0. The bound is convex in t, so chords are valid.
        problem, h, state = self.problem, self.denominator, proposal.y if sign > 0 else proposal.x
        at, pull = problem.parameters(state), -sign * slope / (h @ state)
        bounds = [
            moment_bound(
                problem,
                pull * (problem.functional - t * h),
                sign * proposal.ratio,
                proposal.alpha,
                at,
            )
            for t in values
        ]
        return sign * (np.array(bounds) + rung.margin)

    def tests(self, rungs: list[_Rung], sign: int, knots: Array) -> Array:
        """Give each cell the rung that tells it from the nearest values on that side."""
        middles, reach = (knots[1:] + knots[:-1]) / 2, []
        for rung in rungs:
            certificate, tilt = rung.solution.certificate, rung.solution.proposal.tilt
            width = certificate.a + certificate.b + rung.margin
            # By the other side's bound, S on average passes the threshold beyond this value.
            reach.append((sign * (1 - sign * tilt) * middles + width) / max(1 + sign * tilt, 1e-9))
        tests = np.zeros((len(middles), 3))
        tests[:, 0] = chosen = np.argmin(reach, axis=0)
        for j in np.unique(chosen):
            cells = np.flatnonzero(chosen == j)
            ends = np.column_stack([knots[cells], knots[cells + 1]])
            tests[cells, 1:] = self.thresholds(rungs[j], sign, ends.ravel()).reshape(-1, 2)
        return tests

    def anchor(self, rung: _Rung) -> tuple[float, float, float]:
        problem, proposal = self.problem, rung.solution.proposal
        weights = problem.family.spread(problem.repeats) * proposal.alpha * proposal.ratio
        high, low = (weights @ problem.parameters(state) for state in (proposal.x, proposal.y))
        # Where the blocks leave the value open, S moves less than the two states' values differ.
        slope = min((rung.top - rung.bottom) / (high - low), 1.0) if high > low else 1.0
        return (rung.top + rung.bottom) / 2, (high + low) / 2, slope


def ladder_rule(
    problem: Problem,
    first: Solution,
    epsilon: float,
    alternative: str,
    effort: Effort,
    bounds: tuple[float, float],
    denominator: Array | None = None,
) -> tuple[Ladder, Solution]:
    """The ladder over `bounds`, and its worst-solved rung. `first` solves Goal(rung_distance)."""
    builder = _Builder(problem, epsilon, effort, denominator, bounds)
    start = builder.rung(first)
    if denominator is not None:
        start = builder.solve_at(sum(bounds) / 2, start)
    rungs = [start]
    if builder.useful(start):
        rungs += builder.walk(start, bounds[1]) + builder.walk(start, bounds[0])

    marks = np.unique(np.clip([*bounds, *(v for r in rungs for v in (r.top, r.bottom))], *bounds))
    knots = np.interp(np.arange((len(marks) - 1) * _CELLS + 1) / _CELLS, range(len(marks)), marks)
    proposals = [rung.solution.proposal for rung in rungs]
    margins = [rung.margin / (1 + abs(p.tilt)) for rung, p in zip(rungs, proposals, strict=True)]
    ladder = Ladder(
        np.array([proposal.alpha * proposal.ratio for proposal in proposals]),
        knots,
        builder.tests(rungs, 1, knots) if alternative != "less" else np.zeros(0),
        builder.tests(rungs, -1, knots) if alternative != "greater" else np.zeros(0),
        np.array([builder.anchor(rung) for rung in rungs]),
        max(rung.solution.risk for rung in rungs),
        min(*margins, bounds[1] - bounds[0]),
    )
    return ladder, max((rung.solution for rung in rungs), key=lambda solution: solution.gap)
