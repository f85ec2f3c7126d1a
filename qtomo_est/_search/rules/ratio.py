"""The ladder for a ratio g·x / h·x, on states of trace one.

Having the value t means (g − t h)·x = 0, which is linear, so the usual certificate tests it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._kernel.rules.ladder import Knot, RatioProof
from ..._kernel.sides import LOWER, UPPER, Sides
from ..._types import Array
from ..problem import Functionals, Goal
from ..solve import Solution, solve
from ..solvers.bounds import bound_at, certificate_at
from .rungs import Linearisation, Linearisations, Proposed, RungSearch, SolvedRung, worst_of

_MAX_LINEARISATIONS = 3  # for one rung; a poor one only widens
_SETTLED = 0.1  # in half-widths: a rung this near to the width it was linearised for is kept
_OUTER_CELLS = 4  # between the outermost rung and the end of the range
_LEAST_SLOPE = 1e-3  # a test is divided by its slope, which must stay positive
_SLOPE_FACTORS = (0.4, 2.5)
_SLOPE_ACCURACY = 1e-4
_LEAST_PROBABILITY = 1e-12  # keeps an outcome that cannot occur from an infinite weight


@dataclass(frozen=True, eq=False)
class RatioRungs(RungSearch):
    denominator: Array  # h; the problem's functional is g

    def value(self, x: Array) -> float:
        return float(self.problem.functional @ x / (self.denominator @ x))

    def ladder(self, first: Solution, sides: Sides) -> Proposed:
        middle = (self.bounds.low + self.bounds.high) / 2
        rungs = self.around(self.solve_at(middle, self.rung(first)))
        proof = RatioProof(
            weights=np.array([rung.proposal.weights for rung in rungs]),
            alphas=np.array([rung.proposal.alpha for rung in rungs]),
            lower=self._knots(rungs, LOWER) if sides.lower else (),
            upper=self._knots(rungs, UPPER) if sides.upper else (),
            anchors=self.anchors(rungs),
            quotient=self._quotient(),
        )
        return Proposed(proof, worst_of(rungs))

    def solve_at(self, level: float, near: SolvedRung) -> SolvedRung:
        for _ in range(_MAX_LINEARISATIONS):
            half = min(near.width / 2, level - self.bounds.low, self.bounds.high - level)
            lines = Linearisations(
                x=Linearisation(level + half, float(self.denominator @ near.proposal.x)),
                y=Linearisation(level - half, float(self.denominator @ near.proposal.y)),
            )
            functionals = Functionals(x=self._linear_form(lines.x), y=self._linear_form(lines.y))
            goal = Goal(self.r, level, functionals=functionals)
            near = self.rung(solve(self.problem, goal, self.effort, near.solution))
            if abs(near.width - 2 * half) < _SETTLED * half:
                break
        return replace(near, lines=lines)

    def _linear_form(self, line: Linearisation) -> Array:
        """The ratio to first order around the value t: t + (g − t h)·x / denominator."""
        trace = getattr(self.problem.states, "trace", 0.0)
        return self._excess(line.value) / line.denominator + line.value * trace

    def _excess(self, value: float) -> Array:
        """g − t h, which is zero on the states with this value t."""
        return self.problem.functional - value * self.denominator

    def _knots(self, rungs: list[SolvedRung], sign: int) -> tuple[Knot, ...]:
        """Each rung at its own value, and the outermost two on to the ends of the range."""
        own = sorted((_tested_line(rung, sign).value, k) for k, rung in enumerate(rungs))
        (least, lowest), (greatest, highest) = own[0], own[-1]
        below = np.linspace(self.bounds.low, least, _OUTER_CELLS, endpoint=False)
        above = np.linspace(greatest, self.bounds.high, _OUTER_CELLS + 1)[1:]
        places = [*((t, lowest) for t in below), *own, *((t, highest) for t in above)]
        return tuple(self._knot(rungs[k], k, float(value), sign) for value, k in places)

    def _knot(self, rung: SolvedRung, number: int, value: float, sign: int) -> Knot:
        """Any slope is valid. A solver's suits only the states that it was shown."""
        from scipy.optimize import minimize_scalar

        proposal, form = rung.proposal, -sign * self._excess(value)
        slope = max(1 - sign * proposal.tilt, _LEAST_SLOPE) / _tested_line(rung, sign).denominator
        test = sign * proposal.ratio, proposal.alpha, proposal.y if sign == LOWER else proposal.x

        def bound(factor: float) -> float:
            return bound_at(self.problem, factor * slope * form, *test)

        if self.problem.shown_states is not None:
            best = minimize_scalar(bound, bounds=_SLOPE_FACTORS, options={"xatol": _SLOPE_ACCURACY})
            slope *= float(best.x) if best.fun < bound(1.0) else 1.0
        return Knot(value, number, slope, certificate_at(self.problem, slope * form, *test))

    def _quotient(self) -> Array:
        """Least squares. The rungs trade bias for width on the states that are not the hardest."""
        problem = self.problem
        repeats = problem.family.spread(problem.repeats)
        probabilities = problem.parameters(problem.states.center).clip(_LEAST_PROBABILITY)
        precision = np.sqrt(repeats / probabilities)
        forms = np.transpose([problem.functional, self.denominator])
        whitened, *_ = np.linalg.lstsq(problem.map.matrix.T * precision, forms)
        return np.ascontiguousarray(whitened.T * precision / repeats)


def _tested_line(rung: SolvedRung, sign: int) -> Linearisation:
    """The lower limit rejects values like that of y, and the upper values like that of x."""
    assert rung.lines is not None
    return rung.lines.y if sign == LOWER else rung.lines.x
