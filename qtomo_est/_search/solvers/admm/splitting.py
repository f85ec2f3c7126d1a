"""One epoch of ADMM: its step at fixed α, repeats and penalties, and how those change after it."""

from dataclasses import replace

import numpy as np

from ...._kernel.families import MAX_RATIO
from ...._kernel.maps import LinearMap
from ...._types import Array
from ...problem import Goal, Problem, Proposal
from ..anderson import balance
from ..normal import solve_normal
from .iterate import Iterate, Penalties, Variables, unpack
from .prox import hellinger_prox

_MAX_DISTANCE = 3  # of one repeat, in the weights; an early iterate may have no affinity at all
_LEAST_REPEATS = 1e-3  # as a share of the mean, so that an unused block keeps a penalty
_RESPONSE_TOL = 1e-9  # it is solved for once and used in every step, so it is solved well
_MAX_ALPHA_CHANGE = 2  # in one epoch
_LEAST_SPREAD = 1e-100  # keeps the shares' sum positive
_LEAST_SHARE = 1e-5  # of an even one; shares are multiplied, so a zero would never recover


class _NormalSystem:
    """The least-squares step for the states' mean, or for half their difference."""

    def __init__(
        self, linear: LinearMap, base: Array, gram: Array, penalty: float, state_penalty: float
    ) -> None:
        """The outcomes weigh penalty·base, and `gram` is the diagonal of Aᵀ diag(base) A."""
        self.linear = linear
        self.weights = penalty * base
        self.shift = 2 * state_penalty
        self.diagonal = self.shift + penalty * gram

    def solve(self, right: Array, guess: Array, tol: float) -> Array:
        return solve_normal(self.linear, self.weights, self.shift, self.diagonal, right, guess, tol)


class Splitting:
    """The iteration runs on one scaled vector, √penalty·primal + dual/√penalty."""

    def __init__(self, problem: Problem, goal: Goal, at: Iterate, accuracy: float) -> None:
        """`accuracy` is that of the least-squares step, where it is iterative."""
        self.problem, self.goal, self.at, self.accuracy = problem, goal, at, accuracy
        family, linear, penalties = problem.family, problem.map, at.penalties
        size = problem.states.size

        share = np.maximum(at.repeats / at.repeats.mean(), _LEAST_REPEATS)
        base = family.spread(share * family.sizes)  # the curvature, at even outcomes
        gram = linear.gram_diagonal(base)
        self.mean_system = _NormalSystem(linear, base, gram, penalties.mean, penalties.state)
        self.half_system = _NormalSystem(linear, base, gram, penalties.half, penalties.state)
        on_state = np.full(size, penalties.state)
        on_all = Variables(on_state, on_state, self.mean_system.weights, self.half_system.weights)
        self.root = np.sqrt(on_all.packed())

        # 2αR times the distance has the gradient of 2αR/affinity times Σ (m − √(m² − h²)).
        distances = self._distances(at.primal).clip(max=_MAX_DISTANCE)
        weight = family.spread(2 * at.alpha * at.repeats * np.exp(distances))
        self.mean_step = weight / self.mean_system.weights
        self.half_step = weight / self.half_system.weights

        # With m and h the states' mean and half difference, the objective is
        # g_difference·m + g_sum·h, and twice the level is g_sum·m + g_difference·h.
        gx, gy = goal.sides(problem)
        self.g_sum = gx + gy
        self.g_difference = gx - gy
        zero = np.zeros(size)
        if goal.level is not None:  # how m and h move with the level's multiplier
            self.mean_response = self.mean_system.solve(self.g_sum, zero, _RESPONSE_TOL)
            self.half_response = self.half_system.solve(self.g_difference, zero, _RESPONSE_TOL)

        # What each step leaves for the next one, and for a proposal.
        self.mean_guess = self.half_guess = zero
        self.primal = at.primal
        self.tilt = 0.0

    def _distances(self, primal: Array) -> Array:
        parts = unpack(primal, self.problem)
        return self.problem.family.distance(parts.mean + parts.half, parts.mean - parts.half)

    def start(self) -> Array:
        return self.root * self.at.primal + self.at.dual / self.root

    def residual(self, scaled: Array) -> Array:
        """Take one step from this vector, and return how far that moves it."""
        self.point = scaled / self.root
        self.primal = self._proximal_step(unpack(self.point, self.problem)).packed()
        reflected = unpack(2 * self.primal - self.point, self.problem)
        self.mismatch = self._least_squares_step(reflected).packed() - self.primal
        return np.asarray(self.root * self.mismatch)

    def _proximal_step(self, point: Variables) -> Variables:
        """Each part by itself: the states into their set, the outcomes towards each other."""
        states = self.problem.states
        outcomes = hellinger_prox(point.mean, point.half, self.mean_step, self.half_step)
        self.sinh = outcomes.sinh
        return Variables(
            states.repair(point.x), states.repair(point.y), outcomes.mean, outcomes.half
        )

    def _least_squares_step(self, target: Variables) -> Variables:
        """Near the target, the best variables whose outcomes are those of their states."""
        problem, linear, penalty = self.problem, self.problem.map, self.at.penalties.state
        from_outcomes = linear.adjoint(self.mean_system.weights * (target.mean - problem.offset))
        right = self.g_difference + penalty * (target.x + target.y) + from_outcomes
        mean = self.mean_guess = self.mean_system.solve(right, self.mean_guess, self.accuracy)

        from_outcomes = linear.adjoint(self.half_system.weights * target.half)
        right = self.g_sum + penalty * (target.x - target.y) + from_outcomes
        half = self.half_guess = self.half_system.solve(right, self.half_guess, self.accuracy)

        if self.goal.level is not None:
            missing = 2 * self.goal.level - self.g_sum @ mean - self.g_difference @ half
            per_tilt = self.g_sum @ self.mean_response + self.g_difference @ self.half_response
            self.tilt = float(missing / per_tilt)
            mean = mean + self.tilt * self.mean_response
            half = half + self.tilt * self.half_response
        return Variables(
            x=mean + half, y=mean - half, mean=problem.parameters(mean), half=linear.apply(half)
        )

    def iterate(self) -> Iterate:
        dual = self.root**2 * (self.point - self.primal)
        return replace(self.at, primal=self.primal, dual=dual)

    def propose(self) -> Proposal:
        parts = unpack(self.primal, self.problem)
        # The least-squares step's multipliers, unlike the proximal step's, leave no stray bias.
        sinh = self.sinh + unpack(self.mismatch, self.problem).half / self.half_step
        return Proposal(
            ratio=np.arcsinh(sinh).clip(-MAX_RATIO, MAX_RATIO),
            alpha=self.at.alpha,
            x=parts.x,
            y=parts.y,
            repeats=self.at.repeats,
            tilt=self.tilt,
            warm=self.iterate(),
        )

    def retuned(self) -> Iterate:
        """The last iterate, with new α, shares and penalties."""
        last = self.iterate()
        distances = self._distances(last.primal)
        # H goes as α^−2, and should be r.
        change = np.sqrt(last.repeats @ distances / self.goal.r)
        change = np.clip(change, 1 / _MAX_ALPHA_CHANGE, _MAX_ALPHA_CHANGE)
        return replace(
            last,
            alpha=last.alpha * change,
            repeats=self._respent(distances),
            penalties=self._balanced(last),
        )

    def _balanced(self, last: Iterate) -> Penalties:
        first = self.at
        dual = unpack((last.dual - first.dual) / self.root, self.problem)
        primal = unpack((last.primal - first.primal) * self.root, self.problem)
        for_states = balance(np.append(dual.x, dual.y), np.append(primal.x, primal.y))
        return Penalties(
            state=first.penalties.state * for_states,
            mean=first.penalties.mean * balance(dual.mean, primal.mean),
            half=first.penalties.half * balance(dual.half, primal.half),
        )

    def _respent(self, distances: Array) -> Array:
        """For fixed weights, a block's best share of a budget is in proportion to its spread."""
        budget, given = self.goal.budget, self.problem.repeats
        if budget is None:
            return self.at.repeats
        spread = np.sqrt(distances * budget.cost).clip(_LEAST_SPREAD)
        shares = (self.at.repeats - given) * spread
        shares = np.maximum(shares / shares.sum(), _LEAST_SHARE / len(shares))
        return np.asarray(given + budget.total * shares / (shares.sum() * budget.cost))
