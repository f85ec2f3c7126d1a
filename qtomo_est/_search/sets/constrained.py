"""A simple set cut by linear inequalities: polytopes, and states with prior knowledge."""

from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._kernel.sets.simple import Intersection
from ..._types import Array
from .simple import EMPTY, BarrierSet, BoxSet, Derivatives, SimpleSet, SimplexSet, log_barrier

_LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_MAX_CUTS = 200  # rounds of a search; stopping early only loosens a bound

# Shares of the set's radius.
_CONTRADICTION = 1e-8  # a violation that the linear programs' tolerance does not explain
_LEAST_INTERIOR = 1e-7  # the room that the barrier needs
# Shares of ‖c‖·radius.
_WIDENED_TOLERANCE = 1e-5  # how far the support may move when the set is given that room
_HULL_GAP = 1e-9  # at which a search stops, a little above the linear programs' tolerance
_LINE_GAP = 1e-10  # the same for a search that needs no linear program


class Optimum(NamedTuple):
    """A proposed maximiser of c·x subject to a x ≤ b, and multipliers y ≥ 0 for those rows."""

    x: Array
    multipliers: Array


def linear_program(c: Array, a: Array, b: Array, **others: Any) -> Optimum | None:
    """Maximise c·x subject to a x ≤ b. None if no optimum was found."""
    from scipy.optimize import linprog

    scale = np.abs(c).max() or 1.0
    result = linprog(-c / scale, a, b, options=_LP_OPTIONS, **others)
    if result.status != 0:
        return None
    return Optimum(result.x, (-scale * result.ineqlin.marginals).clip(0))


class Constrained(Intersection, BarrierSet):
    """Linear programs propose the multipliers of its cuts."""

    has_multipliers = True
    base: SimpleSet

    def __init__(self, base: SimpleSet, a: Array, b: Array) -> None:
        super().__init__(base, a, b)
        self.trace = base.trace
        self.degree = base.degree + len(b)
        self.center = self._find_center()

    def _slack(self, x: Array) -> Array:
        return self.b - self.a @ x

    def _find_center(self) -> Array:
        inner = self._search(np.zeros(self.size), self.base.center, widen=True).x
        slack = float(self._slack(inner).min())
        if slack < -_CONTRADICTION * self.radius:
            raise InputError(EMPTY)
        # An equality leaves no interior. A slightly larger set has one, and can only widen.
        wanted = _LEAST_INTERIOR * self.radius
        if slack < wanted:
            self.b = self.b + (wanted - slack)
            self.tolerance = _WIDENED_TOLERANCE
        return self._towards(inner, self.base.center, 0.5)

    def _towards(self, inner: Array, outer: Array, fraction: float) -> Array:
        """Go from `inner` to `outer`, but at most that fraction of the way to the nearest cut."""
        rise = self.a @ (outer - inner)
        ahead = rise > 0
        room = self._slack(inner)[ahead] / rise[ahead]
        return np.asarray(inner + fraction * room.min(initial=1.0) * (outer - inner))

    def _search(self, c: Array, start: Array, *, widen: bool = False) -> Optimum:
        """Maximise c·x; with `widen`, the smallest slack instead."""
        if isinstance(self.base, BoxSet):
            bounds = list(zip(self.base.low, self.base.high, strict=True))
            found = self._master(c, self.a, bounds, widen=widen)
            return Optimum(start, np.zeros(len(self.b))) if found is None else found
        if len(self.b) == 1 and not widen:
            return self._search_line(c)
        return self._search_hull(c, start, widen=widen)

    def _search_hull(self, c: Array, start: Array, *, widen: bool) -> Optimum:
        """Column generation: optimise over the hull of known states, then add the best new one."""
        all_known = isinstance(self.base, SimplexSet)
        points = np.eye(self.size) if all_known else np.array([start, self.base.maximiser(c)])
        steepness = np.linalg.norm(c)
        if widen:
            steepness += 1  # the slack's own coefficient
        close_enough = _HULL_GAP * steepness * self.radius

        state = start
        best_y, best_bound = np.zeros(len(self.b)), np.inf
        for _ in range(_MAX_CUTS):
            bounds = [(0, 1)] * len(points)
            mixture = self._master(points @ c, self.a @ points.T, bounds, widen=widen, mix=True)
            if mixture is None:
                break
            state = mixture.x @ points
            y = mixture.multipliers

            reduced = c - y @ self.a
            new = self.base.maximiser(reduced)
            bound = reduced @ new + self.b @ y
            if bound < best_bound:
                best_y, best_bound = y, bound

            value = self._slack(state).min() if widen else c @ state
            if all_known or best_bound - value <= close_enough:
                break
            points = np.vstack([points, new])
        return Optimum(state, best_y)

    def _search_line(self, c: Array) -> Optimum:
        """With one cut the hull needs only two states, one on each side, and no linear program."""
        (a,), (b,) = self.a, self.b
        inside, outside = self.center, self.base.maximiser(c)
        if not a @ outside > b:
            return Optimum(outside, np.zeros(1))  # the cut does not bind

        close_enough = _LINE_GAP * np.linalg.norm(c) * self.radius
        best_y, best_bound = 0.0, c @ outside
        for _ in range(_MAX_CUTS):
            chord = outside - inside
            rise = a @ chord
            state = inside + (b - a @ inside) / rise * chord
            y = max(c @ chord / rise, 0.0)

            reduced = c - y * a
            new = self.base.maximiser(reduced)
            bound = reduced @ new + b * y
            if bound < best_bound:
                best_y, best_bound = y, bound

            if best_bound - c @ state <= close_enough:
                break
            if a @ new > b:
                outside = new
            else:
                inside = new
        return Optimum(state, np.array([best_y]))

    def _master(
        self, c: Array, a: Array, bounds: list[Any], *, widen: bool, mix: bool = False
    ) -> Optimum | None:
        """One linear program, with a further variable for the slack that all rows share.

        With `mix`, the others are the weights of a mixture, and sum to one.
        """
        slack_gain = 1.0 if widen else 0.0
        slack_bounds = (None, None) if widen else (0, 0)
        found = linear_program(
            np.append(c, slack_gain),
            np.column_stack([a, np.ones(len(a))]),
            self.b,
            bounds=[*bounds, slack_bounds],
            A_eq=np.append(np.ones(len(c)), 0)[None] if mix else None,
            b_eq=[1.0] if mix else None,
        )
        if found is None:
            return None
        return Optimum(found.x[:-1], found.multipliers)

    def multipliers(self, rows: Array) -> Array:
        found = [self._search(c, self.center).multipliers for c in rows]
        return np.reshape(found, (len(rows), len(self.b)))

    def maximiser(self, c: Array) -> Array:
        return self.repair(self._search(c, self.center).x)

    def constraints(self, x: Any) -> list[Any]:
        return [*self.base.constraints(x), self.a @ x <= self.b]

    def repair(self, x: Array) -> Array:
        return self._towards(self.center, self.base.repair(x), 1.0)

    @property
    def hessian_cost(self) -> float:
        return self.base.hessian_cost + 2.0 * len(self.b) * self.size**2

    def barrier(self, x: Array) -> float:
        return self.base.barrier(x) + log_barrier(self._slack(x))

    def derivatives(self, x: Array) -> Derivatives:
        base = self.base.derivatives(x)
        rows = self.a / self._slack(x)[:, None]
        return Derivatives(base.gradient + rows.sum(axis=0), base.hessian + rows.T @ rows)
