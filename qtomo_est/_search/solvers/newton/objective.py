"""The objective gy·y − gx·x + 2α H(x, y) + μ (B(x) + B(y)), and its derivatives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ...problem import Goal, Problem
from ...sets.simple import BarrierSet

_MAX_SHARE_STEPS = 100  # far more than quadratic convergence needs
_SHARE_TOL = 1e-13  # the rounding of the shares' sum


@dataclass(frozen=True, eq=False)
class PathPoint:
    """Two states, and the α and μ of the minimum that they are to approach."""

    pair: Array  # x and y, as rows
    alpha: float
    mu: float
    shots: float  # the problem's, to rescale α for another


class Evaluation(NamedTuple):
    total: float
    p: Array  # the parameters of x
    q: Array  # and of y
    distances: Array  # for each block
    repeats: Array  # with the budget spent
    shares: Array  # of the budget


class Expansion(NamedTuple):
    """Derivatives in x and y, end to end."""

    gradient: Array
    penalty_gradient: Array  # its part from 2αH
    hessian: Array
    drift: Array  # the derivative of the shares


class Equalities(NamedTuple):
    """rows @ (x, y) = right. The level, if there is one, is the last."""

    rows: Array
    right: Array


class Objective:
    def __init__(self, problem: Problem, goal: Goal) -> None:
        assert isinstance(problem.states, BarrierSet)
        self.problem, self.goal, self.states = problem, goal, problem.states
        self.gx, self.gy = goal.sides(problem)
        # The shares of a budget have a barrier too, as heavy in all as the two states' are.
        self.share_weight = 2 * self.states.degree / len(problem.repeats)

    def value(self, point: PathPoint) -> Evaluation | None:
        """None outside the set."""
        problem, budget = self.problem, self.goal.budget
        x, y = point.pair
        barrier = self.states.barrier(x)
        if barrier < np.inf:
            barrier += self.states.barrier(y)
        if barrier == np.inf:
            return None

        p, q = problem.parameters(x), problem.parameters(y)
        distances = problem.family.distance(p, q)
        shares = np.ones(1)
        if budget is not None:
            # The shares maximise 2αH plus their barrier: a smooth maximum over the blocks.
            gains = 2 * point.alpha * budget.total * distances / budget.cost
            shares = _centred_shares(gains / (point.mu * self.share_weight))
            barrier += self.share_weight * np.log(shares).sum()
        repeats = self.repeats(shares)
        penalty = (2 * point.alpha * repeats) @ distances
        total = self.gy @ y - self.gx @ x + penalty + point.mu * barrier
        return Evaluation(float(total), p, q, distances, repeats, shares)

    def repeats(self, shares: Array) -> Array:
        budget = self.goal.budget
        if budget is None:
            return self.problem.repeats
        return self.problem.repeats + budget.total * shares / budget.cost

    def expand(
        self, point: PathPoint, value: Evaluation, duals: Array, stiffness: float = 1.0
    ) -> Expansion:
        """`stiffness` scales the barrier's Hessian, and `duals` stand for the shares in it.

        Off the path, the shares that the states imply swing wildly; the duals that the last step
        predicted do not. With them this is a primal-dual step.
        """
        family, linear, size = self.problem.family, self.problem.map, self.states.size
        x, y = point.pair
        barrier_x = self.states.derivatives(x)
        barrier_y = self.states.derivatives(y)

        # Twice the distance's gradient is minus the slope of the certificate's tangent.
        ratio = family.ratio(value.p, value.q)
        slope_x = family.tangent_at(-ratio, value.p).slope
        slope_y = family.tangent_at(ratio, value.q).slope
        weights = family.spread(point.alpha * value.repeats)
        of_penalty = -np.concatenate([linear.adjoint(weights * s) for s in (slope_x, slope_y)])
        rest_x = point.mu * barrier_x.gradient - self.gx
        rest_y = point.mu * barrier_y.gradient + self.gy
        gradient = of_penalty + np.concatenate([rest_x, rest_y])

        in_p, in_q = family.curvature(value.p, value.q)
        weights = family.spread(2 * point.alpha * self.repeats(duals))
        stiff_mu = stiffness * point.mu
        hessian = np.empty((2 * size, 2 * size))
        hessian[:size, :size] = linear.gram(weights * in_p * in_p) + stiff_mu * barrier_x.hessian
        hessian[size:, size:] = linear.gram(weights * in_q * in_q) + stiff_mu * barrier_y.hessian
        hessian[:size, size:] = hessian[size:, :size] = linear.gram(-weights * in_p * in_q)

        budget = self.goal.budget
        if budget is None:
            return Expansion(gradient, of_penalty, hessian, drift=np.zeros((1, 2 * size)))

        # The gradient of each block's gain, less their weighted mean, as the shares sum to one.
        blocks_x = linear.block_adjoints(slope_x, family.starts)
        blocks_y = linear.block_adjoints(slope_y, family.starts)
        gains = np.hstack([blocks_x, blocks_y])
        gains *= -(point.alpha * budget.total / budget.cost)[:, None]
        sensitivity = duals * value.shares / (point.mu * self.share_weight)
        gains -= sensitivity @ gains / sensitivity.sum()
        drift = gains * sensitivity[:, None]
        hessian += gains.T @ drift
        return Expansion(gradient, of_penalty, hessian, drift)

    def equalities(self) -> Equalities:
        size, trace = self.states.size, self.states.trace
        rows, right = [], []
        if trace is not None:
            rows += [np.append(trace, np.zeros(size)), np.append(np.zeros(size), trace)]
            right += [1.0, 1.0]
        if self.goal.level is not None:
            rows.append(np.append(self.gx, self.gy))
            right.append(2 * self.goal.level)
        return Equalities(np.reshape(rows, (len(rows), 2 * size)), np.array(right))


def _centred_shares(gains: Array) -> Array:
    """The shares 1/(τ − gain), with τ such that they sum to one.

    Every line search calls this, so it does without the overhead of a library's root finder.
    """
    behind = gains.max() - gains
    tau = 1.0  # above the largest gain; the root is no smaller
    for _ in range(_MAX_SHARE_STEPS):
        shares = 1 / (tau + behind)
        total = shares.sum()
        if total < 1 + _SHARE_TOL:
            break
        tau += total * (total - 1) / (shares @ shares)  # Newton on 1/total, which is concave
    return np.asarray(shares / total)
