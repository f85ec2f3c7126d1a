"""A GHZ fidelity with the phase free, with no split: F(θ) = P/2 + |c| cos(θ − arg c).

Four crude intervals confine the coherence c to a box. The limits are tested at a phase that is
a fixed function of the true c. That phase is unknown, so the worst that the box allows is taken.
Phases are in turns, so that those of the grids are exact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._errors import warn
from ..._kernel.rounding import ROUNDING, UNIT, Range
from ..._kernel.sides import Alternative
from ..._physics.counts.dataset import Dataset
from ..._physics.quantities.ghz import Ghz
from ..._physics.quantities.linear import Target
from ..estimation.options import Options
from ..results.estimate import Estimate, refutation
from ..sweep import Progress
from .turned import GhzFamily, Turned

_CRUDE_SHARE = 0.1  # of the error probability, for the box
_ANCHOR_SHARE = 0.4  # of a limit's error probability, for a lower one at the nearest quarter turn
_QUARTERS = (0.0, 0.25, 0.5, 0.75)
_GREATEST_COHERENCE = 0.5

# These decide only the width and the time, since they do not depend on the outcomes.
_STEP = 0.6  # the longest arc between two phases of a grid, in half-widths of the box
_LEAST_NOISE = 1e-9
_CALIBRATION_NOISE = 0.5  # what each qubit adds to the box, times the root of its calibration shots
_LEAST_POINTS = 16  # of a grid, around the whole circle
_MOST_HALVINGS = 24
_BLIND = 0.1  # a floor at which the settings are taken not to see a quadrature
_MAX_PHASES = 64  # of a grid on the arc, beyond which the crude limits must do

_CANNOT_FOLLOW = (
    "These settings see only one quadrature of the coherence, so the limits cannot follow the "
    "phase."
)


class _CoherenceBox(NamedTuple):
    real: Range
    imaginary: Range

    @property
    def corners(self) -> list[complex]:
        return [complex(*corner) for corner in product(self.real, self.imaginary)]

    @property
    def sizes(self) -> Range:
        """Of the coherences in the box that a state can have."""
        nearest = abs(complex(self.real.clip(0), self.imaginary.clip(0)))
        farthest = max(map(abs, self.corners))
        return Range(min(nearest, _GREATEST_COHERENCE), min(farthest, _GREATEST_COHERENCE))

    @property
    def arc(self) -> Range:
        if self.sizes.low == 0:
            return Range(-0.5, 0.5)
        middle = complex(np.mean(self.corners))
        turns = [float(np.angle(corner / middle)) / math.tau for corner in self.corners]
        arc = Range(min(turns), max(turns)).shifted(float(np.angle(middle)) / math.tau)
        return arc.padded(ROUNDING)


@dataclass(frozen=True)
class _Grids:
    """Nested grids of phases. A coherence is tested at the nearest point of its size's grid."""

    noise: float  # about the half-width of the box, as known before the data

    def step(self, size: float) -> float:
        """A power of two. A weak coherence has a flat fidelity, and so a long step."""
        points = max(size * math.tau / (_STEP * self.noise), _LEAST_POINTS)
        return 0.5 ** min(math.ceil(math.log2(points)), _MOST_HALVINGS)

    def phases(self, box: _CoherenceBox) -> list[float]:
        """All that a coherence in the box is tested at; or none, if they are too many."""
        finest, reach = self.step(box.sizes.high), self.step(box.sizes.low) / 2
        first = math.ceil((box.arc.low - reach) / finest)
        last = math.floor((box.arc.high + reach) / finest)
        indices = range(first, min(last + 1, first + round(1 / finest)))
        return [] if len(indices) > _MAX_PHASES else [index * finest % 1 for index in indices]

    def loss(self, sizes: Range) -> float:
        """The most by which the fidelity at the tested phase is below the best."""
        finest, step = self.step(sizes.high), self.step(sizes.low)
        loss = sizes.high * (1 - math.cos(math.pi * finest))
        while step > finest:
            largest = _STEP * self.noise / (math.tau * step)  # of the sizes that have this step
            loss = max(loss, largest * (1 - math.cos(math.pi * step)))
            step /= 2
        return loss + ROUNDING


def over_arc(data: Dataset, target: Target, ghz: Ghz, options: Options, *, check: bool) -> Estimate:
    family, sides = GhzFamily(data, target, ghz), options.sides
    epsilon = 1 - options.confidence_level
    for_box = _CRUDE_SHARE * epsilon
    # Pauli settings measure a quarter turn with far less noise, which a fixed width cannot use.
    anchored = sides.lower and not options.method.has_fixed_width
    for_anchor = _ANCHOR_SHARE * options.each_limit if anchored else 0.0

    def tested(phases: Sequence[float], spent: float, alternative: Alternative) -> list[Turned]:
        own, results = replace(options.at_level(1 - spent), alternative=alternative), []
        with Progress("Phases", options.progress) as tick:
            for turns in phases:
                results.append(family.at(turns, own, with_floor=phases is _QUARTERS))
                tick()
        return results

    crude = tested(_QUARTERS, for_box / len(_QUARTERS), "two-sided")
    design, more_noise = crude, 0.0
    if (calibration_shots := options.detector.calibration_shots) is not None:
        # A calibration's counts are data too. The choices rest on an ideal detector, and its shots.
        ideal = replace(options.detector, confusion=None, attenuation=None)
        own = replace(options, detector=ideal, alternative="two-sided")
        own = own.at_level(1 - for_box / len(_QUARTERS))
        design = [family.at(turns, own, with_floor=True) for turns in _QUARTERS[:2]]
        more_noise = _CALIBRATION_NOISE * family.qubits / math.sqrt(calibration_shots)
    box, seen = _box(crude), _only_quadrature(design)
    grids = _Grids(max(_LEAST_NOISE, *(turned.worst_risk for turned in design)) + more_noise)
    low, high = _crude_limits(crude, box)
    if seen is None:
        fine = tested(grids.phases(box), epsilon - for_box - for_anchor, options.alternative)
        anchors = tested(_nearest_quarters(box), for_anchor, "greater") if anchored else []
        if fine:
            high = min(high, max(turned.limits.high for turned in fine) + grids.loss(box.sizes))
    else:
        ends = _nearer_ends(box, seen) if sides.lower else []
        fine, anchors = [], tested(ends, epsilon - for_box, "greater")
    for group in filter(None, (fine, anchors)):
        low = max(low, min(turned.limits.low for turned in group))
    limits = Range(low if sides.lower else 0.0, high if sides.upper else 1.0).within(UNIT)

    max(fine + anchors + crude, key=lambda turned: turned.shortfall.gap).shortfall.warn()
    best = max(fine or crude, key=lambda turned: turned.raw_value)
    result = best.procedure.estimate(best.data, check=check)
    phase = math.remainder(_fitted_phase(crude, seen) - ghz.phase, math.tau)
    notes = [*result.notes, f"The fitted phase is {phase:.3f} rad. It has no guarantee."]
    if seen is not None:
        notes.append(_CANNOT_FOLLOW)
    warnings = result.warnings
    if limits.low > limits.high:
        limits = Range(limits.high, limits.low).within(UNIT)
        notes.append(refutation(target.noun, options.confidence_level))
        warnings = (*warnings, notes[-1])
        warn(notes[-1])
    return replace(
        result,
        value=limits.clip(result.value),
        low=limits.low,
        high=limits.high,
        alternative=options.alternative,
        floor=max(turned.procedure.summary.floor for turned in crude),
        notes=tuple(notes),
        warnings=warnings,
        phases=(phase, *[0.0] * (family.qubits - 1)),
    )


def _box(crude: list[Turned]) -> _CoherenceBox:
    """Opposite phases differ by twice a quadrature of the coherence."""

    def quadrature(towards: Turned, away: Turned) -> Range:
        first, second = towards.limits, away.limits
        return Range((first.low - second.high) / 2, (first.high - second.low) / 2).padded(ROUNDING)

    return _CoherenceBox(quadrature(crude[0], crude[2]), quadrature(crude[1], crude[3]))


def _crude_limits(crude: list[Turned], box: _CoherenceBox) -> Range:
    """They hold whenever the box does. Opposite phases add up to P."""
    limits = [turned.limits for turned in crude]
    populations = min(limits[k].high + limits[k + 2].high for k in (0, 1))
    best = min(populations / 2 + box.sizes.high, populations)  # |c| is at most P/2
    return Range(max(own.low for own in limits), best + ROUNDING)


def _only_quadrature(crude: list[Turned]) -> int | None:
    """0 for the real part or 1 for the imaginary, if the settings miss the other.

    A floor belongs to the settings, and not to their outcomes.
    """
    floors = [turned.procedure.summary.floor for turned in crude[:2]]
    return int(np.argmin(floors)) if np.ptp(floors) > _BLIND else None


def _nearest_quarters(box: _CoherenceBox) -> list[float]:
    first, last = math.ceil(4 * box.arc.low - 0.5), math.floor(4 * box.arc.high + 0.5)
    return sorted({_QUARTERS[index % 4] for index in range(first, last + 1)})


def _nearer_ends(box: _CoherenceBox, seen: int) -> list[float]:
    """The lower limit is then tested at the end of that axis which the coherence is nearer to."""
    possible = {_QUARTERS[seen]: box[seen].high >= 0, _QUARTERS[seen + 2]: box[seen].low < 0}
    return [turns for turns, may_be in possible.items() if may_be]


def _fitted_phase(crude: list[Turned], seen: int | None) -> float:
    quadratures = [crude[k].raw_value - crude[k + 2].raw_value for k in (0, 1)]
    if seen is not None:
        quadratures[1 - seen] = 0.0
    return math.atan2(quadratures[1], quadratures[0])
