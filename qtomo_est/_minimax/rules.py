"""Rules that turn observations into an interval. They are fixed before the data and need no solver.

`observed` is the flat vector of every block's observations, summed over its repeats.
"""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._errors import InputError, check_array, check_number
from .._types import Array
from .binomial import binomial_limit


class Limits(NamedTuple):
    """Not yet cut to the quantity's range. `refuted` means that no value passed its own tests."""

    value: float
    low: float
    high: float
    refuted: bool = False


@dataclass(frozen=True, eq=False)
class Affine:
    """The minimax estimator: offset + weights·observed, ± risk."""

    name: ClassVar[str] = "affine"
    weights: Array
    offset: float
    risk: float

    def limits(self, observed: Array) -> Limits:
        value = float(self.offset + self.weights @ observed)
        return Limits(value, value - self.risk, value + self.risk)


@dataclass(frozen=True, eq=False)
class Binomial:
    """The value lies within `slack` of offset + slope·p, where weights·observed is binomial in p."""

    name: ClassVar[str] = "binomial"
    weights: Array
    trials: float
    offset: float
    slope: float
    slack: float
    epsilon: float  # for each side
    pooled: float  # 1 if the trials' probabilities may differ, with the mean p

    def limits(self, observed: Array) -> Limits:
        hits, n = round(float(self.weights @ observed)), self.trials
        low, miss = binomial_limit([hits, n - hits], n, self.epsilon)
        if self.pooled:
            # One or more away from the mean, unequal trials have lighter tails (Hoeffding, 1956).
            low, miss = min(low, max(hits - 1, 0) / n), min(miss, max(n - hits - 1, 0) / n)
        value, low, high = self.offset + self.slope * np.array([hits / n, low, 1 - miss])
        return Limits(float(value), float(low - self.slack), float(high + self.slack))


@dataclass(frozen=True, eq=False)
class Ladder:
    """Test inversion. Each rung is a statistic S = weights[rung]·observed.

    `knots` cut the range into cells. A value t in a cell passes if the cell's lower rung has
    S ≤ its threshold, and its upper rung S ≥ its threshold. Thresholds are linear within a cell.
    """

    name: ClassVar[str] = "ladder"
    weights: Array  # (rungs, size); rung 0 is the widest
    knots: Array
    lower: Array  # for each cell: the rung, and the threshold at each end; empty for no test
    upper: Array
    anchors: Array  # for each rung: a value, the mean of S there, and the value's slope in S
    widest: float
    narrowest: float

    def limits(self, observed: Array) -> Limits:
        statistics = self.weights @ observed
        start, stop = np.zeros(len(self.knots) - 1), np.ones(len(self.knots) - 1)
        for sign, tests in (1, self.lower), (-1, self.upper):
            if not tests.size:
                continue
            left, right = sign * (tests[:, 1:].T - statistics[tests[:, 0].astype(int)])
            crossing = left / np.where(left == right, 1, left - right)
            start = np.maximum(start, np.where(left >= 0, 0, np.where(right >= 0, crossing, 2)))
            stop = np.minimum(stop, np.where((left >= 0) & (right < 0), crossing, 1))
        levels, means, slopes = self.anchors.T
        values = levels + slopes * (statistics - means)
        passed, steps = start <= stop, np.diff(self.knots)
        if not passed.any():
            middle = float(np.clip(values[0], self.knots[0], self.knots[-1]))
            return Limits(float(values[0]), middle - self.widest, middle + self.widest, True)
        low = float((self.knots[:-1] + start * steps)[passed].min())
        high = float((self.knots[:-1] + stop * steps)[passed].max())
        where = (
            (low + high) / 2
            if self.lower.size and self.upper.size
            else low
            if self.lower.size
            else high
        )
        # Data that barely pass would leave a sliver. It is valid, but it would mislead.
        if (missing := self.narrowest - (high - low)) > 0:
            low = float(np.clip(low - missing / 2, self.knots[0], self.knots[-1] - self.narrowest))
            high = low + self.narrowest
        return Limits(float(values[np.abs(levels - where).argmin()]), low, high)


Rule = Affine | Binomial | Ladder


def rule_to_json(rule: Rule) -> dict[str, Any]:
    values = {field.name: np.asarray(getattr(rule, field.name)).tolist() for field in fields(rule)}
    return {"kind": rule.name, **values}


def rule_from_json(entry: dict[str, Any], size: int) -> Rule:
    kind: Any = {kind.name: kind for kind in (Affine, Binomial, Ladder)}[entry["kind"]]
    rule: Rule = kind(
        *(
            (check_number if field.type is float else check_array)(field.name, entry[field.name])
            for field in fields(kind)
        )
    )
    if rule.weights.shape[-1:] != (size,):
        raise InputError("its weights do not fit its settings")
    rule.limits(np.zeros(size))  # fails now, not later, if the parts do not fit each other
    return rule
