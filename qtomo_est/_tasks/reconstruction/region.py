"""A set of states that holds the true one, and the intervals that follow from it all at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data.counts import as_dataset, saved_definitions
from ..._data.states.observables import as_observable
from ..._data.states.sampling import Source, as_source
from ..._data.states.targets import as_state, package_of
from ..._errors import InputError, check_confidence, check_number, warn
from ..._kernel.rounding import ROUNDING, UNIT, Range
from ..._physics.counts.dataset import Dataset, Provenance
from ..._physics.detector import Detector
from ..._physics.dimensions import describe_dimension
from ..._physics.experiment import seeing
from ..._physics.measurements.confusion import Confusion
from ..._physics.proofs.assumptions import of_counts
from ..._physics.quantities.linear import Target
from ..._search.ball import Ball
from ..._types import Array, ObservableLike, StateLike
from ..display import Report, Reported, percent, upwards
from ..estimation.conventions import check_order
from ..properties.background import is_uncertain
from ..properties.estimate import check_plain, plain_estimate
from ..properties.inversion import invert
from ..properties.kinds import Majorant, Property, PropertyName, property_kind, property_of
from ..properties.parts import part_of
from ..properties.tomogram import MAX_NEWTON_DIMENSION, Tomogram
from ..results.estimate import Estimate, refutation
from .mixed import (
    fidelity_by_chi_square,
    fidelity_by_parts,
    highest_fidelity,
    mixed_fidelity,
    power,
)
from .radius import Ellipsoid, Sphere, ellipsoid_around, sphere_around, trace_distance_within

_SPHERE_FROM = 8  # the dimension from which a sphere is worth its share of the error probability
_SPHERE_SHARE = 0.7
_ROUNDED_TAIL = 1e-14  # an eigenvalue that is mere rounding
_CROSSED = 1e-9  # limits that cross by more than this contradict each other
_METHOD = "region"


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The record behind a `ConfidenceRegion`: a ball of likelihood, for 3+ qubits in a sphere."""

    tomogram: Tomogram
    confidence_level: float
    rho: Array  # the fit
    dims: tuple[int, ...]
    warnings: tuple[str, ...] = ()  # about the counts, for every interval to repeat

    @property
    def _epsilon(self) -> float:
        return self.tomogram.left

    @cached_property
    def sphere(self) -> Sphere | None:
        """Whether there is one depends only on the settings."""
        tomogram = self.tomogram
        if tomogram.dimension < _SPHERE_FROM or tomogram.denominator is not None:
            return None
        inversion = invert(tomogram, part_of(self.dims, None, None))
        if len(inversion.hidden):
            return None
        return sphere_around(inversion, _SPHERE_SHARE * self._epsilon)

    @cached_property
    def ball(self) -> Ball:
        share = 1.0 if self.sphere is None else 1 - _SPHERE_SHARE
        return self.tomogram.ball(share * self._epsilon)

    @cached_property
    def ellipsoid(self) -> Ellipsoid | None:
        return ellipsoid_around(self.tomogram, self.ball)

    @property
    def doubts(self) -> tuple[str, ...]:
        if not (self.tomogram.detector.is_known_exactly and self.ball.was_empty):
            return ()
        return (
            "No state fits these counts well enough for the region. They contradict the model, or "
            f"are among the {percent(1 - self.confidence_level)} of runs that chance leaves "
            "outside it. A region around the best fit is given instead of an empty one.",
        )

    def least(self, observable: Array) -> float:
        least = self.tomogram.lowest_in(self.ball, observable)[0]
        if self.sphere is None:
            return least
        varying = observable - np.trace(observable) / len(observable) * np.eye(len(observable))
        reach = float(np.linalg.norm(varying)) * self.radius
        rounding = ROUNDING * float(np.linalg.norm(observable))
        return max(least, _overlap(observable, self.rho) - reach - rounding)

    def range_of(self, observable: Array) -> Range:
        return Range(self.least(observable), -self.least(-observable))

    @cached_property
    def radius(self) -> float:
        """In Hilbert–Schmidt distance."""
        overlap = self.tomogram.lowest_in(self.ball, self.rho)[0]
        # tr ρ² is at most 1. This bound needs no complete settings.
        square = 1 + _overlap(self.rho, self.rho) - 2 * overlap
        shapes = (shape for shape in (self.ellipsoid, self.sphere) if shape is not None)
        radii = [shape.distance_from(self.rho) for shape in shapes]
        return min([math.sqrt(max(square, 0.0) + ROUNDING), *radii])

    @cached_property
    def trace_radius(self) -> float:
        values, vectors = np.linalg.eigh(self.rho)
        pure = np.outer(vectors[:, -1], vectors[:, -1].conj())
        # Fuchs and van de Graaf's bound on the distance to the fit's leading eigenvector.
        to_pure = math.sqrt(1 - UNIT.clip(self.least(pure)))
        by_pure = to_pure + _trace_distance(self.rho, pure)
        farthest = 1 - float(values.clip(max=0).sum())
        return min(trace_distance_within(self.radius, self.rho), by_pure, farthest)

    def fidelities(self, source: Source) -> Range:
        sigma = source.matrix
        if source.target is not None:
            return self.range_of(sigma).within(UNIT)
        distance = min(self.trace_radius + _trace_distance(self.rho, sigma), 1.0)
        lows = [self.least(sigma), (1 - distance) ** 2]
        if self.ellipsoid is not None:
            lows.append(fidelity_by_chi_square(self.ellipsoid, sigma))
            lows.append(fidelity_by_parts(self.tomogram, self.ball, self.ellipsoid, sigma))
        return Range(max(lows), highest_fidelity(self.tomogram, self.ball, sigma)).within(UNIT)

    def values(self, quantity: Property) -> Range:
        """Of the convex function."""
        touching = self.tomogram.touching(self.ball, quantity)
        low = self.tomogram.least(self.ball.test_at(touching.x), touching)
        reduced = quantity.part.reduced(self.rho)
        if self.sphere is not None:
            low = max(low, self.least(quantity.part.lifted(quantity.witness(reduced))))
        radius = self._reduced_radius(quantity)
        above = (self._above(quantity, e, radius) for e in quantity.expansions(reduced))
        high = quantity.upper_from(min(above))
        return Range(quantity.bounds.clip(low), quantity.bounds.clip(high))

    def _reduced_radius(self, quantity: Property) -> float:
        part = quantity.part
        radius = self.radius * math.sqrt(len(self.rho) / part.size)
        if self.ellipsoid is None or part.is_whole:
            return radius
        offset = float(np.linalg.norm(part.reduced(self.ellipsoid.centre - self.rho)))
        axes = np.array([part.reduced(axis) for axis in self.ellipsoid.axes])
        return min(radius, offset + self.ellipsoid.reach(axes))

    def _above(self, quantity: Property, expansion: Majorant, radius: float) -> float:
        gradient = quantity.part.lifted(expansion.gradient)
        linear = -self.least(-gradient) - _overlap(gradient, self.rho)
        # The greatest distance·radius − curvature·distance², within the reach.
        distance = expansion.reach
        if 2 * expansion.curvature * distance > radius:
            distance = radius / (2 * expansion.curvature)
        rest = distance * radius - expansion.curvature * distance**2
        return expansion.value + linear + rest + ROUNDING

    def contains(self, rho: Array) -> bool:
        tomogram, x = self.tomogram, self.tomogram.likelihood.born.coordinates(rho)
        if self.sphere is not None and not self.sphere.contains(rho):
            return False
        if tomogram.problem.error is None:
            return self.ball.deviance(x) <= self.ball.threshold
        return not self.ball.test_at(x).refutes(x)

    def to_json(self) -> dict[str, Any]:
        data, detector = self.tomogram.data, self.tomogram.detector
        return {
            "confidence_level": self.confidence_level,
            "readout": None if detector.confusion is None else detector.confusion.to_json(),
            "measurement_error": detector.error,
            "counts": data.tables,
            "settings": [setting.to_json() for setting in data.settings],
            "provenance": vars(data.provenance),
            **({"warnings": list(self.warnings)} if self.warnings else {}),
        }


def _overlap(first: Array, second: Array) -> float:
    return float(np.vdot(first, second).real)


def _trace_distance(first: Array, second: Array) -> float:
    return float(np.abs(np.linalg.eigvalsh(first - second)).sum() / 2 + ROUNDING)


def region_tomogram(
    data: Dataset, detector: Detector, confidence_level: float, progress: bool | None = None
) -> Tomogram:
    check_plain(data)
    if is_uncertain(data):
        raise InputError(
            "A confidence region has no place for an intensity_error or accidentals. Leave out "
            "confidence_level, and take intervals from estimate_table."
        )
    detector = seeing(detector, data)
    tomogram = Tomogram(data, detector, progress, 1 - confidence_level)
    if not tomogram.is_small:
        raise InputError(
            f"A confidence region works up to dimension {MAX_NEWTON_DIMENSION} (5 qubits); this "
            f"state is on {describe_dimension(tomogram.dimension)}. Leave out confidence_level."
        )
    return tomogram


def enclosure_from_json(body: dict[str, Any], rho: Array, dims: tuple[int, ...]) -> Enclosure:
    level = check_confidence(body["confidence_level"])
    confusion = None if body["readout"] is None else Confusion.from_json(body["readout"])
    error = check_number("measurement_error", body["measurement_error"], 0, 1, closed=True)
    data = as_dataset(body["counts"], list(saved_definitions(body["settings"]).values()))
    data = data.noting(Provenance.from_json(body["provenance"]))
    tomogram = region_tomogram(data, Detector(confusion, error), level)
    return Enclosure(tomogram, level, rho, dims, tuple(map(str, body.get("warnings", ()))))


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceRegion(Reported):
    """A set of states that holds the true one with probability at least `confidence_level`.

    Get one as `reconstruct(counts, confidence_level=0.95).region`. Its radii and all its intervals
    hold together, however many you ask for, and even if you choose them after seeing the data.
    For a question that is fixed in advance, the estimate functions are narrower.

    Attributes
    ----------
    confidence_level
        As it was given to `reconstruct`.
    trace_radius
        How far the true state may be from the fit, in trace distance.
    hilbert_schmidt_radius
        The same, in Hilbert–Schmidt distance.
    """

    _enclosure: Enclosure

    @property
    def confidence_level(self) -> float:
        return self._enclosure.confidence_level

    @property
    def trace_radius(self) -> float:
        """A bound on ½‖ρ − fit‖₁."""
        return self._enclosure.trace_radius

    @property
    def hilbert_schmidt_radius(self) -> float:
        """A bound on √tr (ρ − fit)²."""
        return self._enclosure.radius

    def contains(self, state: StateLike) -> bool:
        """Whether a state is in the region.

        Parameters
        ----------
        state
            A pure or mixed state.

        Returns
        -------
        bool
            False means that the data refute it. With a calibration or `measurement_error`, True
            is also given for some states just outside.

        Examples
        --------
        >>> counts = {"X": [500, 500], "Y": [500, 500], "Z": [900, 100]}
        >>> region = qe.reconstruct(counts, confidence_level=0.95).region
        >>> print(region.contains(np.diag([0.9, 0.1])), region.contains("product:0"))
        True False
        """
        return bool(self._enclosure.contains(self._source(state).matrix))

    def estimate_fidelity(self, target: StateLike) -> Estimate:
        """The fidelity (tr √(√σ ρ √σ))² with a target σ, which may have been fitted to the data.

        Parameters
        ----------
        target
            A pure or mixed state.

        Returns
        -------
        Estimate
            The fit's value, with limits that hold for every state in the region.

        Examples
        --------
        >>> counts = {"X": [500, 500], "Y": [500, 500], "Z": [900, 100]}
        >>> fit = qe.reconstruct(counts, confidence_level=0.95)
        >>> fit.region.estimate_fidelity(fit.rho).exceeds(0.9)
        True
        """
        source, rho = self._source(target), self._enclosure.rho
        limits = self._enclosure.fidelities(source)
        if source.target is not None:
            return self._result(source.target.description, _overlap(source.matrix, rho), limits)
        return self._result(
            "Fidelity with a mixed state", mixed_fidelity(rho, source.matrix), limits
        )

    def estimate_expectation(self, observable: ObservableLike) -> Estimate:
        """The expectation tr(Oρ) of an observable, which may be chosen after seeing the data.

        Parameters
        ----------
        observable
            As in `expectation_estimator`.

        Returns
        -------
        Estimate
            The fit's value, with limits that hold for every state in the region.

        Examples
        --------
        >>> counts = {"X": [800, 200], "Y": [500, 500], "Z": [800, 200]}
        >>> region = qe.reconstruct(counts, confidence_level=0.95).region
        >>> region.estimate_expectation("X + Z").exceeds(1)
        True
        """
        rho = self._enclosure.rho
        quantity = as_observable(observable, len(rho))
        if quantity.dimension != len(rho):
            raise InputError(
                f"Dimension mismatch: the observable is on {describe_dimension(quantity.dimension)}"
                f", but the state is on {describe_dimension(len(rho))}."
            )
        self._check_order(quantity.from_qiskit)
        limits = self._enclosure.range_of(quantity.varying).within(quantity.varying_range)
        limits = limits.shifted(quantity.constant).within(quantity.outer_range)
        return self._result(quantity.description, _overlap(quantity.matrix, rho), limits)

    def estimate_property(
        self,
        name: PropertyName,
        *,
        cut: Sequence[int] | None = None,
        subsystem: Sequence[int] | None = None,
    ) -> Estimate:
        """The purity or entanglement.

        Parameters
        ----------
        name
            As in the function `estimate_property`.
        cut
            As in the function `estimate_property`.
        subsystem
            As in the function `estimate_property`.

        Returns
        -------
        Estimate
            The fit's value, with limits that hold for every state in the region.

        Examples
        --------
        >>> simulated = qe.simulate("bell", "all", 1000, fidelity=0.9, rng=1)
        >>> region = qe.reconstruct(simulated, confidence_level=0.95).region
        >>> region.estimate_property("purity", subsystem=[0]).is_below(0.6)
        True
        """
        enclosure = self._enclosure
        quantity = property_of(property_kind(name), part_of(enclosure.dims, subsystem, cut))
        value = quantity.reported(quantity.value(quantity.part.reduced(enclosure.rho)))
        limits = quantity.reported_range(enclosure.values(quantity))
        return self._result(quantity.description, value, limits)

    def to_dict(self) -> dict[str, float]:
        """The confidence level and the two radii."""
        names = ("confidence_level", "trace_radius", "hilbert_schmidt_radius")
        return {name: getattr(self, name) for name in names}

    def _source(self, state: StateLike) -> Source:
        # A fidelity moves as the root of a small eigenvalue, so none is dropped or left negative.
        given = as_state(state, dimension=len(self._enclosure.rho), tail=_ROUNDED_TAIL)
        if isinstance(given, Target):
            source = as_source(given)
        else:
            positive = power(given, 1)
            source = Source(len(given), mixed=positive / np.trace(positive).real)
        source.check_fits(len(self._enclosure.rho), None)
        self._check_order(package_of(state) == "qiskit")
        return source

    def _check_order(self, beside_qiskit: bool) -> None:
        check_order(self._enclosure.tomogram.data.provenance.order_declared, beside_qiskit)

    def _result(self, description: str, value: float, limits: Range) -> Estimate:
        tomogram = self._enclosure.tomogram
        together = "It holds together with every other interval from this region."
        doubts = (*self._enclosure.warnings, *self._enclosure.doubts)
        if limits.low > limits.high + _CROSSED:
            doubts = (*doubts, refutation("value", self.confidence_level))
            warn(doubts[-1])
        result = plain_estimate(
            tomogram.data,
            description,
            value,
            Range(*sorted(limits)),
            confidence_level=self.confidence_level,
            method=_METHOD,
            notes=(
                *tomogram.data.provenance.notes,
                *tomogram.allowances.notes(corrected=True),
                together,
                *doubts,
            ),
        )
        assumed = of_counts(tomogram.data, tomogram.detector)
        return replace(result, assumptions=assumed, warnings=tuple(doubts))

    def _report(self) -> Report:
        return Report("Confidence region around the fit", region_facts(self))


def region_facts(region: ConfidenceRegion) -> list[tuple[str, str]]:
    return [
        ("trace distance", f"at most {upwards(region.trace_radius)}"),
        ("Hilbert–Schmidt", f"at most {upwards(region.hilbert_schmidt_radius)}"),
        ("confidence", f"{percent(region.confidence_level)}, for every state"),
    ]


def enclosure_of(region: ConfidenceRegion) -> Enclosure:
    return region._enclosure  # noqa: SLF001
