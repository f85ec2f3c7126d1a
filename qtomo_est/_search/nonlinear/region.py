"""Proposals for a confidence region, and for the questions to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._kernel.sets.simple import ElementBasis
from ..._physics.nonlinear.enclosure import ConfidenceSets, Enclosure, RegionShape
from ..._physics.nonlinear.mixed import highest_fidelity, power
from ..._physics.nonlinear.properties import Property
from ..._physics.nonlinear.tomogram import BallLimits
from ..._physics.proofs.properties import NamedProperty
from ..._physics.proofs.region import MixedFidelity, OfRegion, PropertyInRegion, RegionQuestion
from ..._types import Array
from ..sets.simple import Spectraplex
from .fitter import BallSearch, Fitter, Tick, likeliest_state
from .inside import InnerBall

_CENTRE_WEIGHT = 1e-3  # of the barrier, for a state that is all but the most likely
_FRANK_WOLFE_STEPS = 8
_NOISE = 1e-6  # mixed into both states, so that the operator between them has an inverse


@dataclass(frozen=True, eq=False)
class RegionSearch:
    sets: ConfidenceSets
    rho: Array  # the fit
    tick: Tick

    @cached_property
    def _fitter(self) -> Fitter:
        return Fitter(self.sets.tomogram, self.sets.ball.model, self.tick)

    @cached_property
    def _ball(self) -> InnerBall:
        return self._fitter.widened(self.sets.ball, self.sets.ball_epsilon)

    def _search(self) -> tuple[BallLimits, BallSearch]:
        search = BallSearch(self._fitter, self._ball)
        return BallLimits(self.sets.tomogram, self._ball, search), search

    @cached_property
    def was_empty(self) -> bool:
        """Until its threshold was raised."""
        tomogram, ball = self.sets.tomogram, self.sets.ball
        if ball.deviance(self._ball.inside) <= ball.threshold:
            return False
        fit = likeliest_state(tomogram.data, tomogram.premises.detector.confusion, self.tick).fit
        return fit.least > ball.threshold

    @cached_property
    def enclosure(self) -> Enclosure:
        in_ball, search = self._search()
        in_ball.least(self.rho)
        nearest, basis = self.rho, ElementBasis(len(self.rho))
        if (sphere := self.sets.sphere) is not None:
            nearest = basis.to_matrix(Spectraplex(basis).repair(basis.to_vector(sphere.centre)))
        centre = self._fitter.hedged_fit(_CENTRE_WEIGHT)
        shape = RegionShape(self.rho, self._ball.threshold, centre, nearest, search.found[0])
        return Enclosure(self.sets, shape)

    def proof(self, question: RegionQuestion) -> OfRegion:
        in_ball, search = self._search()
        question.limits(self.enclosure, in_ball)
        return OfRegion(self.enclosure.shape, question, tuple(search.found))

    def about_property(self, quantity: Property) -> PropertyInRegion:
        generator = self._fitter.touching(self._ball, quantity).generator
        return PropertyInRegion(NamedProperty.of(quantity), generator)

    def about_mixed(self, sigma: Array) -> MixedFidelity:
        """The best X of `highest_fidelity` is sought by Frank and Wolfe's steps."""
        state, (in_ball, search) = self.sets.tomogram.state, self._search()
        rho, tried = state(self._ball.inside), {}
        for step in range(_FRANK_WOLFE_STEPS):
            between = _between(rho, sigma)
            tried[highest_fidelity(in_ball, sigma, between)] = between
            rho = rho + (state(search.found[-1].x) - rho) * 2 / (step + 3)
        return MixedFidelity(sigma, tried[min(tried)])


def _between(rho: Array, sigma: Array) -> Array:
    """The X with XρX = σ, at which the bound is an equality."""
    noise = _NOISE * np.eye(len(rho))
    root, inverse = power(rho + noise, 0.5), power(rho + noise, -0.5)
    return np.asarray(inverse @ power(root @ (sigma + noise) @ root, 0.5) @ inverse)
