"""Propose the bets of the sequential method, and tune them at each look."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernel.rounding import Range
from ..._kernel.rules.cells import Assignment
from ..._kernel.rules.mixture import Aim, Horizon, Mixture, Tuning
from ..._kernel.sides import LOWER, UPPER
from ..._types import Array
from ..golden import golden_search
from ..problem import Goal, Problem
from ..sets.simple import StateSet
from ..solve import Effort, Solution, solve
from .rungs import LinearRungs, SolvedRung, worst_of

# The share of the stake at the planned repeats, and at other multiples of them. Factors of four
# lose little in between. The last keeps the interval shrinking when the guess was far too low.
STAKES = {1.0: 0.40, 1 / 4: 0.20, 1 / 16: 0.10, 4.0: 0.15, 16.0: 0.08, 64.0: 0.04, 1024.0: 0.03}
_ANY = 0.15  # a further stake on bets for any noise, if the others are tuned to the likely states
_FEWEST_REPEATS = 4.0  # in all blocks together: fewer cannot reject anything
# The ladder places its tests for an exponent about this much below the one that it is given.
_SHARPENING = 1.7
_BOLDNESS = 2.0  # a bet on the very end of the range, over the last rung's
_SLOPE_TOL = 1e-3
_SAME_SHARES = 1e-9  # the spread of repeats over planned repeats that counts as none
_SEARCH_STEPS = 8  # for λ; they leave a fiftieth of its range
_BOLD_MIX = 0.25  # the state that it bets against lies this far from that rung's outer state


def horizon_distance(epsilon: float, stake: float) -> float:
    """The evidence that a bet must gather, if its stake alone is to reach 1/ε."""
    return float(-np.log(epsilon * stake))


class Horizons(NamedTuple):
    horizons: tuple[Horizon, ...]
    first: Solution  # at the planned repeats
    worst: Solution


def solve_horizons(problem: Problem, epsilon: float, effort: Effort, bounds: Range) -> Horizons:
    horizons: list[Horizon] = []
    firsts: list[Solution] = []
    planned: list[SolvedRung] = []
    for factor, stake in STAKES.items():
        scaled = problem.with_repeats(factor * problem.repeats)
        if factor < 1 and scaled.repeats.sum() < _FEWEST_REPEATS:
            continue
        distance = horizon_distance(epsilon, stake)
        firsts.append(solve(scaled, Goal(distance), effort, firsts[0] if firsts else None))
        search = LinearRungs(scaled, np.exp(-distance - _SHARPENING), effort, bounds, distance)
        rungs, assignments = search.assigned(firsts[-1], (LOWER, UPPER))
        horizon = _horizon(search, rungs, assignments, stake)
        if factor < 1:
            for sign, outermost in (LOWER, max), (UPPER, min):
                own = [rung for rung in rungs if rung.limit in (None, sign)]
                horizon = _with_bold_bet(horizon, scaled, outermost(own, key=_level), sign)
        horizons.append(horizon)
        if factor == 1:
            planned = rungs
        if factor == 1 and problem.likely is not None:
            for_any = replace(search, problem=replace(scaled, likely=None))
            horizons.append(_horizon(for_any, *for_any.assigned(firsts[0], (LOWER, UPPER)), _ANY))
    return Horizons(tuple(horizons), firsts[0], worst_of(planned))


def _horizon(
    search: LinearRungs, rungs: list[SolvedRung], assignments: dict[int, Assignment], stake: float
) -> Horizon:
    proposals = [rung.proposal for rung in rungs]
    # A rung without weights has α = 0, and bets nothing.
    alphas = np.array([proposal.alpha or np.inf for proposal in proposals])
    tilts = np.array([proposal.tilt for proposal in proposals])

    def aim(sign: int, states: list[Array]) -> Aim:
        slopes = ((1 - sign * tilts) / alphas).clip(0)
        return Aim(np.array(states), slopes, assignments[sign])

    anchors = search.anchors(rungs)
    units = np.where(np.isfinite(alphas), alphas, 1.0)
    return Horizon(
        repeats=search.problem.repeats,
        stake=stake,
        ratios=np.array([proposal.ratio for proposal in proposals]),
        lower=aim(LOWER, [proposal.y for proposal in proposals]),
        upper=aim(UPPER, [proposal.x for proposal in proposals]),
        anchors=anchors._replace(mean=anchors.mean / units, slope=anchors.slope * units),
    )


def _level(rung: SolvedRung) -> float:
    return rung.level


def _with_bold_bet(horizon: Horizon, problem: Problem, last: SolvedRung, sign: int) -> Horizon:
    """Past the last rung, only a nearly perfect state can be told from a value. Bet on that."""
    from scipy.optimize import minimize_scalar

    proposal = last.proposal
    if not proposal.alpha:
        return horizon
    outer, inner = (proposal.x, proposal.y) if sign == LOWER else (proposal.y, proposal.x)
    state = (1 - _BOLD_MIX) * outer + _BOLD_MIX * inner
    ratio, functional = _BOLDNESS * proposal.ratio, sign * problem.functional
    gradient = problem.family.tangent_at(sign * ratio, problem.parameters(state)).slope
    direction = problem.map.adjoint(problem.family.spread(problem.repeats) * gradient)

    def bound(slope: float) -> float:
        support = problem.states.support(direction - slope * functional)
        return float(support + slope * functional @ state)

    most = _BOLDNESS * max(1 - sign * proposal.tilt, 0) / proposal.alpha
    slope = minimize_scalar(bound, bounds=(0, most), options={"xatol": _SLOPE_TOL * most}).x

    def extended(aim: Aim, side: int) -> Aim:
        states, row = np.vstack([aim.states, state]), len(aim.slopes)
        if side != sign:
            return Aim(states, np.append(aim.slopes, 0.0), aim.assignment)
        return Aim(
            states, np.append(aim.slopes, slope), _beyond(aim.assignment, last.level, sign, row)
        )

    return replace(
        horizon,
        ratios=np.vstack([horizon.ratios, ratio]),
        lower=extended(horizon.lower, LOWER),
        upper=extended(horizon.upper, UPPER),
    )


def _beyond(assignment: Assignment, value: float, sign: int, rung: int) -> Assignment:
    """The same, but with this rung for all values past `value` in the direction `sign`."""
    knots = np.unique(np.append(assignment.knots, np.clip(value, *assignment.knots[[0, -1]])))
    middles = (knots[1:] + knots[:-1]) / 2
    return Assignment(knots, np.where(sign * middles > sign * value, rung, assignment.at(middles)))


def tune(states: StateSet, mixture: Mixture, bets: Array, shares: Array) -> Tuning:
    """A `Tuner`, once it has the states. Unplanned shares change the best λ, so it is searched."""
    if not len(bets):
        return Tuning(bets, np.zeros(0), np.zeros(0))
    directions, levels = mixture.directions(bets, shares), mixture.levels[bets]

    def rows(slopes: Array) -> Array:
        return directions - slopes[:, None] * mixture.functional

    def at_own_level(slopes: Array) -> Array:
        return states.supports(rows(slopes)) + slopes * levels

    factors = shares / mixture.planned_shares
    slopes, most = (f * mixture.planned_slopes[bets] for f in (factors.min(), factors.max()))
    if np.ptp(factors) > _SAME_SHARES:
        slopes = golden_search(at_own_level, slopes, most, _SEARCH_STEPS)
    return Tuning(bets, slopes, states.multipliers(rows(slopes)))
