"""The sequential rule: the values against which the bets have not yet gathered enough evidence."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._types import UNSAVED, Array
from ..ledger import Ledger
from ..model import LinearModel
from ..rounding import Range
from ..sides import LOWER, UPPER, Sides
from .base import Limits, Question, Rule, RuleProof
from .mixture import Horizon, Mixture, Tuner, Tuning

_LESS_BIAS = 16  # the estimate takes the weights meant for this many times the repeats
_NO_BETS = Tuning(np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Sequential(Rule):
    """Its bounds depend on the repeats really taken, so each look certifies them anew."""

    model: LinearModel
    horizons: tuple[Horizon, ...]  # the planned one first
    bounds: Range
    epsilon: float  # for each side
    sides: Sides
    pooled: bool  # every value meets the same mixture, so that the true one may move
    tuner: Tuner

    @cached_property
    def mixtures(self) -> dict[int, Mixture]:
        model, horizons = self.model, self.horizons
        return {
            sign: Mixture(model, horizons, sign, self.bounds, self.tuner, pooled=self.pooled)
            for sign in self.sides.signs
        }

    def limits(self, observed: Array) -> Limits:
        low, high = self.bounds
        if not observed.any():
            return Limits((low + high) / 2, low, high)
        if self.sides.lower:
            low = self.mixtures[LOWER].limit(observed, self.epsilon)
        if self.sides.upper:
            high = -self.mixtures[UPPER].limit(observed, self.epsilon)
        horizon = self._nearest(observed)
        # Beyond a horizon, the noise that it knows falls at most in proportion to the repeats.
        shrink = min(horizon.repeats.sum() / observed.sum(), 1.0)
        return horizon.anchors.finished(self.estimate(observed), low, high, self.bounds, shrink)

    def estimate(self, observed: Array) -> float:
        """From each block's frequencies. A block without repeats counts as in the central state."""
        family, horizon = self.model.family, self._nearest(_LESS_BIAS * observed)
        repeats = family.spread(family.sums(observed))
        frequencies = self.model.parameters(self.model.states.center)
        np.divide(observed, repeats, out=frequencies, where=repeats > 0)
        anchored = horizon.ratios[: len(horizon.anchors.level)]
        statistics = anchored @ (frequencies * family.spread(horizon.repeats))
        return horizon.anchors.estimate(statistics, self.bounds.high)

    def _nearest(self, observed: Array) -> Horizon:
        total = max(observed.sum(), 1.0)
        return min(self.horizons, key=lambda horizon: abs(np.log(horizon.repeats.sum() / total)))

    def rejects(self, rows: Array, value: float, *, above: bool) -> Array:
        sign = LOWER if above else UPPER
        if sign not in self.mixtures:
            return np.zeros(len(rows), bool)
        return np.asarray(self.mixtures[sign].evidence(rows, sign * value) >= -np.log(self.epsilon))


@dataclass(frozen=True, eq=False)
class SequentialProof(RuleProof):
    kind = "sequential"
    drift = "any"
    any_shots = True

    horizons: tuple[Horizon, ...]
    # For one look. A proof for looks to come has a tuner instead, which is no part of its data.
    lower: Tuning = _NO_BETS
    upper: Tuning = _NO_BETS
    tuner: Tuner | None = field(default=None, metadata=UNSAVED)

    def _rule(self, question: Question, ledger: Ledger) -> Sequential:
        event = "the bets against the true value win, at any look (Ville's inequality)"
        return Sequential(
            model=question.model,
            horizons=self.horizons,
            bounds=question.bounds,
            epsilon=question.sides.spend(ledger, event),
            sides=question.sides,
            pooled=question.drifts,
            tuner=self.tuner or self._recorded,
        )

    def _recorded(self, mixture: Mixture, bets: Array, shares: Array) -> Tuning:
        return self.lower if mixture.sign == LOWER else self.upper

    def for_observed(self, rule: Rule, observed: Array) -> "SequentialProof":
        assert isinstance(rule, Sequential)
        tunings = {sign: mixture.tuning(observed) for sign, mixture in rule.mixtures.items()}
        lower, upper = tunings.get(LOWER, _NO_BETS), tunings.get(UPPER, _NO_BETS)
        return replace(self, lower=lower, upper=upper, tuner=None)
