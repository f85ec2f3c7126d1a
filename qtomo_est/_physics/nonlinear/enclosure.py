"""A set of states that holds the true one, and limits that are true of every state in it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._errors import InputError
from ..._json import ComplexArray
from ..._kernel.ball import Ball, Tangency
from ..._kernel.ledger import Ledger, Share
from ..._kernel.rounding import ROUNDING, UNIT, Range
from ..._types import Array
from ..detector import Allowances
from ..dimensions import describe_dimension
from ..routes.rates import uncertain_among
from .concurrence import from_distance, from_negativity
from .inversion import invert
from .mixed import fidelity_by_chi_square, fidelity_by_parts, highest_fidelity
from .parts import part_of
from .properties import Concurrence, Negativity, Property, hermitian
from .radius import Ellipsoid, Sphere, ellipsoid_around, sphere_around, trace_distance_within
from .tomogram import MAX_SMALL_DIMENSION, BallLimits, Locator, Tomogram, in_order

_SPHERE_FROM = 8  # the dimension from which a sphere is worth its share of the error probability


def check_has_region(tomogram: Tomogram) -> None:
    if not tomogram.is_small:
        raise InputError(
            f"A confidence region works up to dimension {MAX_SMALL_DIMENSION} (5 qubits); this "
            f"state is on {describe_dimension(tomogram.dimension)}. Leave out confidence_level."
        )
    if uncertain_among(tomogram.data.settings) is not None:
        raise InputError(
            "A confidence region has no place for an intensity_error or accidentals. Leave out "
            "confidence_level, and take intervals from estimate_table."
        )
    premises = tomogram.premises
    if premises.priors or premises.drift != "none" or premises.any_shots:
        raise InputError("a region is proved for a steady source, fixed shots and no prior")


@dataclass(frozen=True, eq=False)
class ConfidenceSets:
    """A ball of likelihood, and for 3 or more qubits a sphere. They need no proposal."""

    tomogram: Tomogram
    ball: Ball
    ball_epsilon: float
    sphere: Sphere | None

    @classmethod
    def of(cls, tomogram: Tomogram, ledger: Ledger) -> "ConfidenceSets":
        """Whether there is a sphere depends only on the settings."""
        check_has_region(tomogram)
        allowances = Allowances(tomogram.premises.detector, ledger)
        model, sphere = tomogram.allowing(allowances), None
        left = allowances.ledger.take("")
        if tomogram.dimension >= _SPHERE_FROM and tomogram.denominator is None:
            inversion = invert(tomogram, part_of((tomogram.dimension,), None, None))
            if not len(inversion.hidden):
                sphere = sphere_around(inversion, model.error, left.take("sphere", Share.SPHERE))
        account = left.take("ball of likelihood")
        return cls(tomogram, tomogram.ball(model, account), account.epsilon, sphere)


@dataclass(frozen=True, eq=False)
class RegionShape:
    """What the limits from one region share. Any numbers are valid, or are refused."""

    fit: ComplexArray  # that the radii are about
    threshold: float  # the ball gets at least this one
    centre: Array  # of the ellipsoid, as a state of the model
    nearest: ComplexArray  # to the sphere's centre, among the states
    least_overlap: Tangency  # with the fit


@dataclass(frozen=True, eq=False)
class Enclosure:
    sets: ConfidenceSets
    shape: RegionShape

    @cached_property
    def rho(self) -> Array:
        fit = hermitian(self.shape.fit, self.sets.tomogram.dimension)
        if not abs(np.trace(fit).real - 1) <= ROUNDING:
            raise InputError("its fit does not have the trace 1")
        return fit

    @cached_property
    def ball(self) -> Ball:
        ball = self.sets.ball
        return replace(ball, threshold=max(ball.threshold, self.shape.threshold))

    def in_ball(self, locate: Locator) -> BallLimits:
        return BallLimits(self.sets.tomogram, self.ball, locate)

    @cached_property
    def ellipsoid(self) -> Ellipsoid | None:
        return ellipsoid_around(self.sets.tomogram, self.ball, self.shape.centre)

    def least(self, observable: Array, in_ball: BallLimits) -> float:
        """Beside the ball's limit: tr O(ρ − fit) ≥ −‖the traceless part of O‖·radius."""
        least = in_ball.least(observable)
        if self.sets.sphere is None:
            return least
        varying = observable - np.trace(observable) / len(observable) * np.eye(len(observable))
        reach = float(np.linalg.norm(varying)) * self.radius
        rounding = 2 * ROUNDING * float(np.linalg.norm(observable) * np.linalg.norm(self.rho))
        return max(least, overlap(observable, self.rho) - reach - rounding)

    def range_of(self, observable: Array, in_ball: BallLimits) -> Range:
        return Range(self.least(observable, in_ball), -self.least(-observable, in_ball))

    @cached_property
    def radius(self) -> float:
        """In Hilbert–Schmidt distance. For any settings, ‖ρ − σ‖² ≤ 1 + ‖σ‖² − 2 tr ρσ."""
        rho, sphere = self.rho, self.sets.sphere
        least = self.in_ball(in_order([self.shape.least_overlap])).least(rho)
        radii = [math.sqrt(max(1 + overlap(rho, rho) - 2 * least, 0.0) + ROUNDING)]
        if self.ellipsoid is not None:
            radii.append(self.ellipsoid.distance_from(rho))
        if sphere is not None:
            radii.append(sphere.distance_from(rho, hermitian(self.shape.nearest, len(rho))))
        return min(radii)

    def trace_radius(self, in_ball: BallLimits) -> float:
        values, vectors = np.linalg.eigh(self.rho)
        pure = np.outer(vectors[:, -1], vectors[:, -1].conj())
        # Fuchs and van de Graaf's bound on the distance to the fit's leading eigenvector.
        to_pure = math.sqrt(1 - UNIT.clip(self.least(pure, in_ball)))
        by_pure = to_pure + _trace_distance(self.rho, pure)
        farthest = 1 - float(values.clip(max=0).sum())
        return min(trace_distance_within(self.radius, self.rho), by_pure, farthest)

    def fidelities(self, sigma: Array, between: Array, in_ball: BallLimits) -> Range:
        """With a mixed state σ: F ≥ tr ρσ, and √F ≥ 1 − ½‖ρ − σ‖₁."""
        distance = min(self.trace_radius(in_ball) + _trace_distance(self.rho, sigma), 1.0)
        lows = [self.least(sigma, in_ball), (1 - distance) ** 2]
        if self.ellipsoid is not None:
            lows.append(fidelity_by_chi_square(self.ellipsoid, sigma))
            lows.append(fidelity_by_parts(in_ball, self.ellipsoid, sigma))
        return Range(max(lows), highest_fidelity(in_ball, sigma, between)).within(UNIT)

    def values(self, quantity: Property, generators: Array, in_ball: BallLimits) -> Range:
        """Of the convex function."""
        part, fitted = quantity.part, quantity.part.reduced(self.rho)
        low = in_ball.least(part.lifted(quantity.witness(generators)))
        if self.sets.sphere is not None:
            at_fit = part.lifted(quantity.witness(quantity.generator_at(fitted)))
            low = max(low, self.least(at_fit, in_ball))
        high = self._above(quantity, in_ball)
        if isinstance(quantity, Concurrence):
            by_negativity = from_negativity(self._above(Negativity(part), in_ball))
            high = min(high, by_negativity, from_distance(fitted, self._reduced_radius(quantity)))
        return Range(quantity.bounds.clip(low), quantity.bounds.clip(high))

    def _reduced_radius(self, quantity: Property) -> float:
        """A partial trace over dimension m lengthens a radius by at most √m."""
        part = quantity.part
        radius = self.radius * math.sqrt(len(self.rho) / part.size)
        if self.ellipsoid is None or part.is_whole:
            return radius
        offset = float(np.linalg.norm(part.reduced(self.ellipsoid.centre - self.rho)))
        axes = np.array([part.reduced(axis) for axis in self.ellipsoid.axes])
        return min(radius, offset + self.ellipsoid.reach(axes))

    def _above(self, quantity: Property, in_ball: BallLimits) -> float:
        """tr G(ρ − fit) ≤ s·tr gradient·(ρ − fit) + distance·radius."""
        radius, limits = self._reduced_radius(quantity), [np.inf]
        for expansion in quantity.expansions(quantity.part.reduced(self.rho)):
            gradient = quantity.part.lifted(expansion.gradient)
            linear = max(-self.least(-gradient, in_ball) - overlap(gradient, self.rho), 0.0)
            limits.append(expansion.limit(expansion.scales * linear + expansion.distances * radius))
        return min(limits)

    def contains(self, rho: Array) -> bool:
        sphere, x = self.sets.sphere, self.sets.tomogram.born.coordinates(rho)
        if sphere is not None and not sphere.contains(rho):
            return False
        if self.ball.model.error is None:
            return self.ball.deviance(x) <= self.ball.threshold
        return not self.ball.test_at(x).refutes(x)


def overlap(first: Array, second: Array) -> float:
    return float(np.vdot(first, second).real)


def _trace_distance(first: Array, second: Array) -> float:
    return float(np.abs(np.linalg.eigvalsh(first - second)).sum() / 2 + ROUNDING)
