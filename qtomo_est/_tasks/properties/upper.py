"""The upper limit of a property. It needs no split.

The true state's own witness is unknown, but it is fixed, so its estimate errs as any other does.
That estimate is at most the property of the linear inversion, and the less the further the two
witnesses are apart. The greatest sum of the two, over that distance, is the limit.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._kernel.rounding import ROUNDING
from ..._kernel.tails.exponent import sharp_exponent
from ..._types import Array
from .inversion import Inversion, Noise, invert
from .kinds import Majorant, Property
from .tomogram import MAX_NEWTON_DIMENSION, Tomogram

_VARIANCE_SHARE = 0.1  # of ε, for the bound on the variance
_HIDDEN_SHARE = 0.5  # of ε, for the ball that bounds what the settings do not determine
_MAX_HIDDEN = 40  # directions, each of which takes two searches of the ball
_MAX_HIDDEN_DIMENSION = 8  # up to which so many searches take seconds
_RANGES = np.geomspace(1e-7, 5, 72)  # β, the range of one shot's term; each gives a valid bound
_DISTANCES = np.append(0, np.geomspace(1e-6, 1, 1200))  # in reaches; any cells are valid
_PASSES = 12  # each leaves a valid bound on the error of a quotient, and a smaller one
_SETTLED = 0.999
_GROWTH_ROUNDING = 1e-8  # of e^β − 1 − β, at the least β
_TINY = 1e-300


class Upper(NamedTuple):
    limit: float  # of the convex function
    notes: tuple[str, ...] = ()


class _HiddenBox(NamedTuple):
    """For the state's coordinates in the hidden directions."""

    middle: Array
    half_widths: Array


def upper_limit(quantity: Property, tomogram: Tomogram, epsilon: float) -> Upper:
    """It is too low with probability at most ε."""
    highest = quantity.bounds.high
    if not tomogram.is_small:
        note = f"Above dimension {MAX_NEWTON_DIMENSION}, the upper limit is the greatest possible."
        return Upper(highest, (note,))
    inversion = invert(tomogram, quantity.part)
    notes: tuple[str, ...] = ()
    box = _HiddenBox(np.zeros(0), np.zeros(0))
    if hidden := len(inversion.hidden):
        if hidden > _MAX_HIDDEN or tomogram.dimension > _MAX_HIDDEN_DIMENSION:
            note = (
                "These settings leave so much open that the upper limit is the greatest possible."
            )
            return Upper(highest, (note,))
        notes = ("The upper limit allows for the worst of what these settings leave open.",)
        box = _hidden_box(inversion, quantity, _HIDDEN_SHARE * epsilon)
        epsilon *= 1 - _HIDDEN_SHARE
    bound = _bound_of(inversion, box, epsilon)
    if bound is None:
        return Upper(highest, notes)
    expansions = quantity.expansions(inversion.basis.to_matrix(bound.estimate))
    least = min(bound.above(expansion) for expansion in expansions)
    return Upper(min(quantity.upper_from(least), highest), notes)


def _hidden_box(inversion: Inversion, quantity: Property, epsilon: float) -> _HiddenBox:
    tomogram, ball = inversion.tomogram, inversion.tomogram.ball(epsilon)
    observables = map(quantity.part.lifted, inversion.basis.to_matrix(inversion.hidden))
    low, high = np.transpose([tomogram.range_in(ball, observable) for observable in observables])
    return _HiddenBox((low + high) / 2, np.abs(high - low) / 2)


@dataclass(frozen=True, eq=False)
class _Bound:
    inversion: Inversion
    box: _HiddenBox
    epsilon: float
    estimate: Array  # the inversion, with the box's middle in the hidden directions
    scale: float  # the estimate of the identity, by which the others were divided
    centring: Array  # takes an observable to its seen part, less the estimate of that

    def above(self, expansion: Majorant) -> float:
        inversion = self.inversion
        gradient = inversion.basis.to_vector(expansion.gradient)
        distances = expansion.reach * _DISTANCES
        near, far = distances[:-1], distances[1:]
        widths = self.box.half_widths
        unseen = np.abs(inversion.hidden @ gradient) @ widths + far * np.linalg.norm(widths)
        # Within a cell, each term takes its worse end.
        excess = self._error(gradient, far) + unseen - expansion.curvature * near**2
        return float(expansion.value + excess.max() + ROUNDING * (1 + abs(expansion.value)))

    def _error(self, gradient: Array, distances: Array) -> Array:
        """How far the estimate of a fixed observable this near to the gradient can be too low."""
        inversion = self.inversion
        identity = inversion.basis.to_vector(np.eye(inversion.basis.dimension))
        own = inversion.noise((self.centring @ gradient)[:, None])
        moved = own.plus(inversion.noise(self.centring), distances)
        # What is tested is the observable less its true value, which is this error away.
        of_identity = inversion.noise(identity[:, None])
        error = (np.linalg.norm(gradient) + distances) * (1 + np.linalg.norm(self.estimate))
        for _ in range(_PASSES):
            before = error
            error = np.minimum(before, self._margin(moved.plus(of_identity, before)) / self.scale)
            if (error >= _SETTLED * before).all():
                break
        return np.asarray(error)

    def _margin(self, noise: Noise) -> Array:
        """What a sum of scores falls below its mean by, with probability at most ε."""
        repeats = self.inversion.tomogram.problem.repeats
        span = np.maximum(noise.span, _TINY)
        # The sample variance is a mean over pairings of the shots, which leave an odd one out.
        paired = repeats[repeats > 1]
        odd = float(np.max(paired / (2 * (paired // 2)), initial=1.0))
        shortfall = span * math.sqrt(odd * -math.log(_VARIANCE_SHARE * self.epsilon) / 2)
        variance = (shortfall + np.hypot(noise.deviation, shortfall)) ** 2
        variance += np.count_nonzero(repeats == 1) * span**2 / 4
        # Bennett's bound on the moment at β/span, then the sharper tail.
        growth = (np.expm1(_RANGES) - _RANGES) / _RANGES
        exponents = _exponents((1 - _VARIANCE_SHARE) * self.epsilon)
        margins = np.outer(variance / span, growth) + np.outer(span, exponents / _RANGES)
        return np.asarray(margins.min(axis=1) * (1 + _GROWTH_ROUNDING) + noise.bias)


@lru_cache(maxsize=32)
def _exponents(epsilon: float) -> Array:
    return np.array([sharp_exponent(epsilon, beta) for beta in _RANGES])


def _bound_of(inversion: Inversion, box: _HiddenBox, epsilon: float) -> _Bound | None:
    """None if the counts do not even show a positive intensity."""
    identity = inversion.basis.to_vector(np.eye(inversion.basis.dimension))
    scale = float(identity @ inversion.totals)
    if not scale > 0:
        return None
    seen = inversion.seen @ inversion.totals / scale
    centring = inversion.seen - np.outer(identity, seen)
    return _Bound(inversion, box, epsilon, seen + box.middle @ inversion.hidden, scale, centring)
