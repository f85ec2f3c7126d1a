"""The adaptive proofs: a ladder of tests, each the best for values near its own rung."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..certificate import Certificate, Offsets, Rung, moment_bound, ratio_of
from ..ledger import Ledger, Share
from ..model import LinearModel
from ..shapes import check_count, check_finite, check_shape
from ..sides import LOWER, UPPER
from ..tails.exponent import sharp_exponent
from .base import Question, RuleProof
from .cells import Anchors, Assignment, CellEnds, Cells, Ladder
from .spread import SpreadLadder, Spreads, SpreadTest

_OWN_TEST = "the true value fails its own test (sharpened Markov's inequality)"
_MAX_RUNGS = 500
_MAX_KNOTS = 1000  # of a ratio's ladder


def exponent_of(model: LinearModel, ratio: Array, epsilon: float) -> float:
    """The ρ that may stand for Markov's ln(1/ε), given the range of one repeat's term in S/α."""
    return sharp_exponent(epsilon, float(model.family.ranges(ratio).max()))


class RungTest(NamedTuple):
    """The true value t passes each of these, except with the probability that ρ stands for:

    LOWER:   S ≤ (1 − tilt) t + b + αρ        UPPER:  −S ≤ −(1 + tilt) t + a + αρ
    """

    rung: int
    offsets: Offsets
    exponent: float  # ρ

    def slope(self, sign: int) -> float:
        return sign - self.offsets.tilt

    def room(self, sign: int) -> float:
        a, b, alpha, _ = self.offsets
        return (b if sign == LOWER else a) + alpha * self.exponent


def linear_cells(tests: Sequence[RungTest], assignment: Assignment, sign: int) -> Cells:
    """Each cell's values meet the test that the assignment names."""
    knots, chosen = assignment
    rungs = np.array([test.rung for test in tests])[chosen]
    slopes = np.array([test.slope(sign) for test in tests])[chosen]
    rooms = np.array([test.room(sign) for test in tests])[chosen]
    check_finite(rooms)

    def ends(values: Array) -> CellEnds:
        return CellEnds(values, rungs, np.full(len(values), float(sign)), slopes * values + rooms)

    return Cells(left=ends(knots[:-1]), right=ends(knots[1:]))


@dataclass(frozen=True, eq=False, kw_only=True)
class LadderProof(RuleProof):
    """For the value functional·x, where one certificate gives a rung's test of every value.

    A guard is a rung's test at a far stricter level, which every value must pass. So the data may
    choose between a value's own test and a guard. An assignment numbers the guards after the rungs.
    A backstop is a rung that always tests every value, and has its own share.
    """

    kind = "ladder"
    drift = "independent"  # a value that reacts to outcomes could pick the test that it meets

    weights: Array  # a row for each rung
    rungs: tuple[Rung, ...]
    lower: Assignment | None
    upper: Assignment | None
    anchors: Anchors
    guards: tuple[int, ...] = ()  # the rungs of the guards that are used
    planned_guards: int = 0  # how many were fixed before the data
    backstops: tuple[int, ...] = ()  # their rungs
    learns_spread: bool = False  # whether each assigned test also uses the observed spread

    def _rule(self, question: Question, ledger: Ledger) -> Ladder:
        model, cells, backstops, spreads = question.model, {}, {}, {}
        everywhere = Assignment(np.array(question.bounds), np.zeros(1, int))
        if self.learns_spread and not question.single_shots:
            raise InputError("its repeats are not single shots, whose spread it could learn")
        check_count("rungs", len(self.rungs), _MAX_RUNGS)
        check_shape("weights", self.weights, len(self.rungs), model.family.size)
        check_count("backstops", len(self.backstops), len(self.rungs))
        if len(self.guards) > self.planned_guards:
            raise InputError("it uses more guards than it pays for")
        pairs = list(zip(self.weights, self.rungs, strict=True))
        ratios = [ratio_of(weights, rung.alpha) for weights, rung in pairs]
        offsets = [rung.offsets(model, ratios[k]) for k, rung in enumerate(self.rungs)]

        def test(rung: int, epsilon: float) -> RungTest:
            return RungTest(rung, offsets[rung], exponent_of(model, ratios[rung], epsilon))

        for sign, account in question.sides.accounts(ledger).items():
            assignment = self.lower if sign == LOWER else self.upper
            if assignment is None:
                raise InputError("it has no tests for one of its limits")
            each_backstop = backstop_chance(account, len(self.backstops))
            backstops[sign] = [
                linear_cells([test(rung, each_backstop)], everywhere, sign)
                for rung in self.backstops
            ]
            own, each_guard, each_variance = ladder_chances(
                account.take(""), self.planned_guards, spread=self.learns_spread
            )
            levels = [(rung, own) for rung in range(len(self.rungs))]
            levels += [(rung, each_guard) for rung in self.guards]
            assignment = assignment.over(question.bounds)
            cells[sign] = linear_cells([test(*level) for level in levels], assignment, sign)
            if self.learns_spread:
                tests = [SpreadTest(model, *pairs[k], sign, e, each_variance) for k, e in levels]
                spreads[sign] = Spreads(assignment, tests)
        return SpreadLadder(
            spreads=spreads,
            weights=self.weights,
            bounds=question.bounds,
            lower=cells.get(LOWER),
            upper=cells.get(UPPER),
            anchors=self.anchors,
            backstops=backstops,
        )


def backstop_chance(account: Ledger, count: int) -> float:
    """The probability with which the true value may fail each backstop of one limit."""
    event = f"the true value fails one of {count} tests for any noise"
    return account.spend(event, Share.BACKSTOPS, among=count) if count else 0.0


class LadderChances(NamedTuple):
    own: float
    each_guard: float
    each_variance: float


def ladder_chances(account: Ledger, guards: int, *, spread: bool) -> LadderChances:
    """The probabilities with which the true value may fail each test of one limit."""
    each_guard = each_variance = 0.0
    if spread:
        event = "the variance of one of its tests is above its limit"
        each_variance = account.spend(event, Share.RUNG_VARIANCE, among=1 + guards)
    if guards:
        event = f"the true value fails one of {guards} guards"
        each_guard = account.spend(event, Share.GUARDS, among=guards)
    return LadderChances(account.spend(_OWN_TEST), each_guard, each_variance)


@dataclass(frozen=True, eq=False)
class Knot:
    """One rung's test of one value t of a ratio g·x / h·x, which has (g − t h)·x = 0."""

    value: float
    rung: int
    slope: float  # λ, the multiplier of that equation
    certificate: Certificate


@dataclass(frozen=True, eq=False, kw_only=True)
class RatioProof(RuleProof):
    """A value between two knots meets the mixture of their tests.

    By Hölder's inequality, the same mixture of their certificates is a certificate for it.
    """

    kind = "ratio"
    of_a_ratio = True

    weights: Array  # a row for each rung
    alphas: Array
    lower: tuple[Knot, ...]  # from one end of the range to the other; none for no limit
    upper: tuple[Knot, ...]
    anchors: Anchors
    quotient: Array  # for the point estimate, as in `Ladder`

    def _rule(self, question: Question, ledger: Ledger) -> Ladder:
        cells = {
            sign: self._cells(question, sign, account.spend(_OWN_TEST))
            for sign, account in question.sides.accounts(ledger).items()
        }
        return Ladder(
            weights=self.weights,
            bounds=question.bounds,
            lower=cells.get(LOWER),
            upper=cells.get(UPPER),
            anchors=self.anchors,
            quotient=self.quotient,
        )

    def _cells(self, question: Question, sign: int, epsilon: float) -> Cells:
        """At the true t, sign·S/λ ≤ (B + αρ)/λ, with B the bound for c = −sign·λ (g − t h)."""
        model, knots = question.model, self.lower if sign == LOWER else self.upper
        assert question.denominator is not None
        check_count("knots", len(knots), _MAX_KNOTS)
        check_shape("weights", self.weights, len(self.alphas), model.family.size)
        if len(knots) < 2 or min(knot.slope for knot in knots) <= 0:
            raise InputError("its tests do not cover the range")
        values = np.array([knot.value for knot in knots]).clip(*question.bounds)
        values[[0, -1]] = question.bounds
        rungs = np.array([knot.rung for knot in knots])
        slopes = np.array([knot.slope for knot in knots])

        bounds, exponents = np.zeros(len(knots)), np.zeros(len(knots))
        for k, knot in enumerate(knots):
            alpha = float(self.alphas[knot.rung])
            ratio = ratio_of(self.weights[knot.rung], alpha)
            c = -sign * knot.slope * (model.functional - values[k] * question.denominator)
            bounds[k] = moment_bound(model, c, sign * ratio, alpha, knot.certificate)
            exponents[k] = exponent_of(model, ratio, epsilon)
        # A mixture's range is at most the larger of the two, so both ends take that exponent.
        mixed = np.maximum(exponents[:-1], exponents[1:])

        def ends(own: slice) -> CellEnds:
            thresholds = (bounds[own] + self.alphas[rungs[own]] * mixed) / slopes[own]
            check_finite(thresholds, 1 / slopes)
            return CellEnds(values[own], rungs[own], sign / slopes[own], thresholds)

        return Cells(left=ends(slice(None, -1)), right=ends(slice(1, None)))
