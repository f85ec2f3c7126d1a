"""A GHZ fidelity with the phase free, with no split: F(θ) = P/2 + |c| cos(θ − arg c).

Four crude intervals confine the coherence c to a box. The limits are tested at a phase that is
a fixed function of the true c. That phase is unknown, so the worst that the box allows is taken.
Phases are in turns, so that those of the grids are exact.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..._kernel.ledger import Ledger, Share
from ..._kernel.rounding import ROUNDING, UNIT, Range
from ..._kernel.sides import SIDES, Alternative

QUARTERS = (0.0, 0.25, 0.5, 0.75)
_GREATEST_COHERENCE = 0.5

# These decide only the width and the time, since they do not depend on the outcomes.
_STEP = 0.6  # the longest arc between two phases of a grid, in half-widths of the box
_LEAST_NOISE = 1e-9
_LEAST_POINTS = 16  # of a grid, around the whole circle
_MOST_HALVINGS = 24
_MAX_PHASES = 64  # of a grid on the arc, beyond which the box's limits must do

Quadrature = Literal["real", "imaginary"]
QUADRATURES: tuple[Quadrature, ...] = get_args(Quadrature)
Stage = Literal["box", "grid", "quarter turn"]


class PhaseTest(NamedTuple):
    """A linear question: the fidelity with the state of the phase 2π·turns."""

    stage: Stage
    turns: float
    alternative: Alternative


# Limits for one such question, which hold unless an event of its account happens.
Tester = Callable[[PhaseTest, Ledger], Range]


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


def box_tests(ledger: Ledger) -> dict[PhaseTest, Ledger]:
    """The four questions that confine the coherence, with their accounts."""
    account = ledger.take("the box of the coherence", Share.COHERENCE_BOX)
    accounts = account.split([f"at {turns:g} turns" for turns in QUARTERS])
    tests = (PhaseTest("box", turns, "two-sided") for turns in QUARTERS)
    return dict(zip(tests, accounts, strict=True))


@dataclass(frozen=True)
class Arc:
    """Choices that must not depend on any counts. All of them are valid."""

    noise: float  # about the half-width of the box
    only_seen: Quadrature | None  # if the settings miss the other one
    tests_quarter_turn: bool  # whether a second lower limit is taken at the nearest one

    def limits(self, test: Tester, alternative: Alternative, ledger: Ledger) -> Range:
        """Of the best fidelity. They cross only if an event happened."""
        sides, grids = SIDES[alternative], _Grids(max(self.noise, _LEAST_NOISE))

        def worst(stage: Stage, phases: Sequence[float], asked: Alternative, own: Ledger) -> Range:
            """The true coherence fixes one of these phases, so they share one account."""
            if not phases:
                return Range(-math.inf, math.inf)
            pairs = zip(phases, own.alternatives(len(phases)), strict=True)
            found = [test(PhaseTest(stage, turns, asked), account) for turns, account in pairs]
            return Range(min(each.low for each in found), max(each.high for each in found))

        crude = [test(*asked) for asked in box_tests(ledger).items()]
        box = _box(crude)
        low, high = _crude_limits(crude, box)
        if self.only_seen is not None:
            ends = _nearer_ends(box, QUADRATURES.index(self.only_seen)) if sides.lower else []
            low = max(low, worst("quarter turn", ends, "greater", ledger.take("an end")).low)
        else:
            if self.tests_quarter_turn and sides.lower:
                own = ledger.take("the nearest quarter turn", Share.QUARTER_TURN / len(sides.signs))
                low = max(low, worst("quarter turn", _nearest_quarters(box), "greater", own).low)
            own = ledger.take("the nearest phase of the grid")
            fine = worst("grid", grids.phases(box), alternative, own)
            low, high = max(low, fine.low), min(high, fine.high + grids.loss(box.sizes))
        return Range(low if sides.lower else 0.0, high if sides.upper else 1.0).within(UNIT)


def _box(crude: list[Range]) -> _CoherenceBox:
    """Opposite phases differ by twice a quadrature of the coherence."""

    def quadrature(towards: Range, away: Range) -> Range:
        return Range((towards.low - away.high) / 2, (towards.high - away.low) / 2).padded(ROUNDING)

    return _CoherenceBox(quadrature(crude[0], crude[2]), quadrature(crude[1], crude[3]))


def _crude_limits(crude: list[Range], box: _CoherenceBox) -> Range:
    """They hold whenever the box does. Opposite phases add up to P."""
    populations = min(crude[k].high + crude[k + 2].high for k in (0, 1))
    best = min(populations / 2 + box.sizes.high, populations)  # |c| is at most P/2
    return Range(max(own.low for own in crude), best + ROUNDING)


def _nearest_quarters(box: _CoherenceBox) -> list[float]:
    first, last = math.ceil(4 * box.arc.low - 0.5), math.floor(4 * box.arc.high + 0.5)
    return sorted({QUARTERS[index % 4] for index in range(first, last + 1)})


def _nearer_ends(box: _CoherenceBox, seen: int) -> list[float]:
    """The lower limit is then tested at the end of that axis which the coherence is nearer to."""
    possible = {QUARTERS[seen]: box[seen].high >= 0, QUARTERS[seen + 2]: box[seen].low < 0}
    return [turns for turns, may_be in possible.items() if may_be]
