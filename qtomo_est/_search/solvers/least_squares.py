"""The least-squares estimator, as if all outcomes were equally likely. Solvers start from it."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..problem import Goal, Problem
from .normal import conjugate_gradients, solve_normal

_UNSEEN = 1e-9  # a coordinate with a smaller share of the most information has none
_RAREST = 1e-6  # the least probability that an outcome is weighted by
_MAX_DIRECT = 100  # coordinates, up to which the Gram matrix is quicker to factorise
_RESIDUAL = 1e-9  # what is left is a bias, which the kernel pays for
# How far the first α may be below and above that of a Bernoulli mean.
_ALPHA_BELOW = 10
_ALPHA_ABOVE = 1000


class FirstWeights(NamedTuple):
    alpha: float
    ratio: Array
    missed: float  # the norm of the part of the functional that they do not estimate


def sees_everything(problem: Problem) -> bool:
    """Whether the blocks seem to tell all states apart. It only guides the choice of a method."""
    linear, family = problem.map, problem.family
    information = linear.gram_diagonal(family.spread(problem.repeats))
    has_enough = linear.orthogonal or linear.shape[0] >= 2 * linear.shape[1]
    return bool(has_enough and information.min() > _UNSEEN * information.max())


def least_squares_weights(
    problem: Problem, repeats: Array, functional: Array, tol: float | None = None
) -> Array:
    """Those that estimate what the blocks see of this functional, up to a constant.

    Without `tol`, only the Gram matrix's diagonal is used, which is exact for an orthogonal map.
    With it, the blocks must see everything.
    """
    family = problem.family
    sizes = family.spread(family.sizes)
    precision = family.spread(repeats) * sizes
    information = problem.map.gram_diagonal(precision)
    seen = information > _UNSEEN * information.max()
    dual = np.divide(functional, information, out=np.zeros(len(seen)), where=seen)
    if tol is not None:
        dual = solve_normal(problem.map, precision, 0.0, information, functional, dual, tol)
    weights = sizes * problem.map.apply(dual)
    return np.asarray(weights - family.spread(family.sums(weights)) / sizes)


def unbiased_scores(problem: Problem, state: Array) -> Array:
    """Those of least variance in this state whose means add up to the value, less a constant.

    The blocks must determine the value, and every outcome must be possible in the state.
    """
    family, linear = problem.family, problem.map
    precision = family.spread(problem.repeats) / problem.parameters(state).clip(_RAREST)
    trace = linear.adjoint(np.ones(family.size)) / len(family.sizes)
    wanted = problem.functional - (problem.functional @ state) * trace
    if linear.shape[1] <= _MAX_DIRECT:
        dual, *_ = np.linalg.lstsq(linear.gram(precision), wanted, rcond=_UNSEEN**1.5)
    else:
        diagonal = linear.gram_diagonal(precision)
        diagonal = np.where(diagonal > _UNSEEN**2 * diagonal.max(), diagonal, np.inf)
        dual = conjugate_gradients(linear, precision, 0.0, diagonal, wanted, 0 * wanted, _RESIDUAL)
    return np.asarray(precision * linear.apply(dual))


def least_squares_guess(problem: Problem, goal: Goal) -> FirstWeights:
    """α is σ/√(2r), which makes the risk of a normal variable least."""
    family, repeats = problem.family, goal.even_repeats(problem)
    weights = least_squares_weights(problem, repeats, problem.functional)
    variance = repeats @ (family.sums(weights**2) / family.sizes)
    bernoulli = goal.first_alpha(problem)
    normal = np.sqrt(variance / (2 * goal.r))
    alpha = float(np.clip(normal, bernoulli / _ALPHA_BELOW, bernoulli * _ALPHA_ABOVE))
    missed = problem.functional - problem.map.adjoint(family.spread(repeats) * weights)
    center = problem.states.center
    if center.any():  # a constant needs no estimate
        missed -= center * (center @ missed) / (center @ center)
    return FirstWeights(alpha, (weights / alpha).clip(-1, 1), float(np.linalg.norm(missed)))
