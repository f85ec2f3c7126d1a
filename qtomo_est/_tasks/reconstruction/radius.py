"""How far a region reaches from a given state. docs/proofs-nonlinear.md has the proofs."""

import math
from dataclasses import dataclass

import numpy as np

from ..._kernel.rounding import ROUNDING
from ..._kernel.sets.simple import ElementBasis
from ..._kernel.tails.binomial import binomial_limit
from ..._search.ball import Ball
from ..._search.inside import hedged_fit
from ..._search.sets.simple import Spectraplex
from ..._types import Array
from ..properties.inversion import Inversion, spectral_norm
from ..properties.tomogram import Tomogram

_CENTRE_WEIGHT = 1e-3  # of the barrier, for a state that is all but the most likely
_PASSES = 6  # each confines the probabilities further, which allows a greater curvature
_HALVINGS = 50
_FLAT = 1e-10  # an eigenvalue of the curvature below this share of the largest bounds nothing
_SERIES_BELOW = 1e-3
_ROUNDING = 1e-5  # of an axis, given that limit on the curvature's condition
_LIMITS_SHARE = 0.1  # of a sphere's ε, for the upper limits of the outcomes' probabilities


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """Every state of the region is `centre` + Σ t_k axes[k], with ‖t‖ ≤ 1."""

    centre: Array
    axes: Array  # a stack of matrices

    def reach(self, mapped: Array) -> float:
        """The greatest norm of the image of Σ t_k axes[k], from the images of the axes."""
        return spectral_norm(mapped.reshape(len(mapped), -1).T)

    def distance_from(self, sigma: Array) -> float:
        return self.reach(self.axes) + float(np.linalg.norm(self.centre - sigma))


def ellipsoid_around(tomogram: Tomogram, ball: Ball) -> Ellipsoid | None:
    """None if the counts leave a direction without curvature."""
    problem, tally = tomogram.problem, tomogram.tally
    family, states, seen = problem.family, problem.states, tomogram.tally > 0
    x = hedged_fit(problem, tally, _CENTRE_WEIGHT)
    p, counts = problem.parameters(x)[seen], tally[seen]
    errors = np.zeros(len(family.sizes)) if problem.error is None else problem.error

    # Σ n ψ(q/p) ≤ room for the true probabilities q, where ψ(u) = u − 1 − ln u.
    pull = np.zeros(len(tally))
    pull[seen] = counts / p
    gained = states.support(problem.map.adjoint(pull)) - counts.sum() + errors @ family.ranges(pull)
    room = (ball.threshold - ball.deviance(x)) / 2 + gained + ROUNDING * counts.sum()

    # The traceless directions are those orthogonal to the fully mixed state.
    across = np.linalg.svd(states.center[None])[2][1:]
    rows = problem.map.matrix[seen] @ across.T
    rise, slack = _greatest_rise(room / counts), family.spread(errors)[seen]
    for _ in range(_PASSES):
        weights = np.zeros(len(tally))
        weights[seen] = counts * _least_curvature(rise) / p**2
        values, vectors = np.linalg.eigh((rows.T * weights[seen]) @ rows)
        if values[0] <= _FLAT * values[-1]:
            return None
        # A law within δ in total variation differs by at most 2δ² in its squares.
        size = math.sqrt(room) + math.sqrt(2 * errors**2 @ family.maxima(weights))
        axes = vectors * (size * (1 + _ROUNDING) / np.sqrt(values))
        rise = np.minimum(rise, (np.linalg.norm(rows @ axes, axis=1) + slack) / p)
    return _of_states(tomogram, x, axes.T @ across)


def _of_states(tomogram: Tomogram, x: Array, axes: Array) -> Ellipsoid:
    born, centre, denominator = tomogram.likelihood.born, tomogram.state(x), tomogram.denominator
    matrices = born.basis.to_matrix(axes)
    if born.root is None or denominator is None:
        return Ellipsoid(centre, matrices)
    # ρ − centre = (R Δ R − centre·tr(R Δ R)) / tr(R σ R), where σ is x + Δ.
    traces = axes @ denominator
    anywhere = -tomogram.problem.states.support(-denominator)
    least = max(float(denominator @ x - np.linalg.norm(traces)), anywhere) * (1 - _ROUNDING)
    moves = born.root @ matrices @ born.root - traces[:, None, None] * centre
    return Ellipsoid(centre, moves / least)


def _greatest_rise(room: Array) -> Array:
    """An upper bound on u − 1 where ψ(u) ≤ room. Every iterate lies above the root."""
    rise = room + np.sqrt(room * room + 2 * room)
    for _ in range(_HALVINGS):
        rise = room + np.log1p(rise)
    return np.asarray(rise)


def _least_curvature(rise: Array) -> Array:
    """ψ(u)/(u − 1)² falls with u, so it is least at the greatest u."""
    large = rise.clip(_SERIES_BELOW)
    return np.where(rise < _SERIES_BELOW, 1 / 2 - rise / 3, (large - np.log1p(large)) / large**2)


@dataclass(frozen=True, eq=False)
class Sphere:
    """The states within a Hilbert–Schmidt distance of the linear inversion."""

    centre: Array
    radius: float

    def contains(self, rho: Array) -> bool:
        return bool(np.linalg.norm(rho - self.centre) <= self.radius)

    def distance_from(self, sigma: Array) -> float:
        """By way of the state nearest to the centre, from which all others lead away."""
        basis = ElementBasis(len(sigma))
        nearest = basis.to_matrix(Spectraplex(basis).repair(basis.to_vector(self.centre)))
        detour = float(np.linalg.norm(nearest - sigma))
        return min(self._from_state(sigma), self._from_state(nearest) + detour)

    def _from_state(self, sigma: Array) -> float:
        # ‖ρ − σ‖² = ‖ρ − centre‖² − ‖σ − centre‖² + 2 tr (ρ − σ)(centre − σ).
        towards = self.centre - sigma
        most = np.linalg.eigvalsh(towards)[-1] - np.vdot(sigma, towards).real
        square = self.radius**2 - np.vdot(towards, towards).real + 2 * most
        # Should no state lie within the sphere, its own radius keeps the answer from being zero.
        return math.sqrt(square + ROUNDING) if square > 0 else self.radius


def sphere_around(inversion: Inversion, epsilon: float) -> Sphere:
    """By Cantelli's inequality for the squared error. It needs complete POVMs."""
    problem, tally, scores = inversion.tomogram.problem, inversion.tomogram.tally, inversion.evened
    family, repeats = problem.family, problem.repeats
    shots = family.spread(repeats)
    lengths = family.maxima(np.linalg.norm(scores, axis=1))
    most = 1 - binomial_limit(shots - tally, shots, _LIMITS_SHARE * epsilon / len(tally))
    covariance = (scores.T * (shots * most)) @ scores  # at least the true one
    mean = min(float(repeats @ lengths**2), float(np.trace(covariance)))
    variance = 2 * np.sum(covariance**2) + (2 * lengths.max()) ** 2 * mean
    odds = 1 / ((1 - _LIMITS_SHARE) * epsilon) - 1
    bias = float(inversion.noise(np.eye(inversion.basis.size)).bias)
    radius = math.sqrt(mean + math.sqrt(odds * variance)) + bias
    return Sphere(inversion.basis.to_matrix(inversion.totals), radius)


def trace_distance_within(radius: float, sigma: Array) -> float:
    """The greatest ½‖ρ − σ‖₁ of a state ρ within this Hilbert–Schmidt distance of σ."""
    values, size = np.linalg.eigvalsh(sigma)[::-1], len(sigma)
    # Less its small eigenvalues, σ exceeds ρ in at most as many directions as it has left.
    ranks = np.arange(1, size // 2 + 1)
    dropped = np.array([values[rank:].clip(0).sum() - rank * min(values[-1], 0) for rank in ranks])
    by_rank = dropped + radius * np.sqrt(ranks * (size - ranks) / size)
    return float(min(by_rank.min(), radius * math.sqrt(size) / 2) + ROUNDING)
