"""A model small enough to write out, and comparisons that see the sign of a rounding allowance."""

import numpy as np

from qtomo_est._kernel.certificate import Certificate
from qtomo_est._kernel.families import Categorical
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.maps import MatrixMap
from qtomo_est._kernel.model import LinearModel
from qtomo_est._kernel.rounding import Range
from qtomo_est._kernel.rules.base import Question
from qtomo_est._kernel.rules.cells import Anchors
from qtomo_est._kernel.sets.simple import NO_MULTIPLIERS, Probabilities
from qtomo_est._kernel.sides import SIDES

# A column for each vertex of the simplex: the law of a block of three outcomes, and of one of two.
LAWS = np.array(
    [[0.7, 0.2, 0.1], [0.2, 0.5, 0.15], [0.1, 0.3, 0.75], [0.9, 0.55, 0.2], [0.1, 0.45, 0.8]]
)
BLOCKS = slice(0, 3), slice(3, 5)
VALUES = np.array([0.2, 0.7, 1.4])
REPEATS = np.array([7.0, 4.0])
ERROR = np.array([0.02, 0.05])
BIAS = 0.003
BOUNDS = Range(0.2, 1.4)
RATIO = np.array([-0.4, 0.05, 0.5, -0.3, 0.25])
AT_LOWER = Certificate(np.array([0.1, -0.05]), NO_MULTIPLIERS)
AT_UPPER = Certificate(np.array([-0.2, 0.03]), NO_MULTIPLIERS)


def model(**changes):
    offset = np.array([0.05, 0.1, 0.0, 0.08, 0.02])
    parts = {
        "states": Probabilities(3),
        "functional": VALUES,
        "map": MatrixMap(LAWS - offset[:, None]),
        "offset": offset,
        "family": Categorical([3, 2]),
        "repeats": REPEATS,
        "error": ERROR,
        "bias": BIAS,
    }
    return LinearModel(**parts | changes)


def question(alternative="two-sided", **changes):
    return Question(**{"model": model(), "bounds": BOUNDS, "sides": SIDES[alternative]} | changes)


def log_moments(ratio, log_points, repeats=REPEATS):
    """At each vertex, Σ n (ln t + z/t − 1 + δ × the range of e^ratio/t), with z = E e^ratio."""
    total = 0
    for own, n, log_t, delta in zip(BLOCKS, repeats, log_points, ERROR, strict=True):
        gains = np.exp(ratio[own] - log_t)
        total += n * (log_t + gains @ LAWS[own] - 1 + delta * np.ptp(gains))
    return total


def bound(c, ratio, alpha, certificate):
    return (c + alpha * log_moments(ratio, certificate.log_points)).max()


def no_widening(rungs):
    return Anchors(np.linspace(0.5, 1, rungs), *np.outer([0, 1, 0, 0.1], np.ones(rungs)))


def close(found, exact, within=1e-9):
    np.testing.assert_allclose(found, exact, rtol=within, atol=within / 1000, equal_nan=False)


def just_above(found, exact, by=1e-8):
    """Rounded outwards: more than floating point could take back, and by little."""
    excess = np.asarray(found) - exact
    assert np.all((excess > 1e-14 * np.abs(exact)) & (excess < by)), excess


def just_below(found, exact, by=1e-8):
    just_above(-np.asarray(found), -np.asarray(exact), by)


def spent(ledger: Ledger):
    return [event.epsilon for event in ledger.events()]
