"""The families' tangents and the certificate, against their formulas."""

import numpy as np
import pytest
from kernel.parts import (
    AT_LOWER,
    AT_UPPER,
    BIAS,
    LAWS,
    RATIO,
    VALUES,
    bound,
    close,
    just_above,
    model,
)

from qtomo_est import InputError
from qtomo_est._kernel.certificate import (
    Certificate,
    Offsets,
    Rung,
    linearise,
    moment_bound,
    ratio_of,
    rounding_of,
)
from qtomo_est._kernel.families import Categorical, DirectProduct, PoissonCounts, StandardNormal
from qtomo_est._kernel.sets.simple import Cuboid, Intersection, Probabilities


def test_sums_over_blocks():
    family, values = Categorical([3, 2]), np.array([1.0, -2, 4, 8, 5])
    assert (family.sums(values).tolist(), family.maxima(values).tolist()) == ([3, 13], [4, 8])
    assert (family.ranges(values).tolist(), family.size) == ([6, 3], 5)
    assert family.spread(np.array([1, 2])).tolist() == [1, 1, 1, 2, 2]


def test_each_tangent_touches_its_log_moment():
    parts = [PoissonCounts([2]), Categorical([3, 2]), StandardNormal([1, 3])]
    family = DirectProduct([*parts, Categorical([2])])
    ratio = np.array([0.3, -0.7, *RATIO, 0.6, -0.9, 0.2, 0.5, 1.0, -2.0])
    p = np.array([4.0, 1.5, *LAWS[:, 1], -1.2, 0.4, 2.0, 3.0, 0.25, 0.75])
    exact = [
        p[:2] @ (np.exp(ratio[:2]) - 1),
        np.log(p[2:5] @ np.exp(ratio[2:5])),
        np.log(p[5:7] @ np.exp(ratio[5:7])),
        p[7] * ratio[7] + ratio[7] ** 2 / 2,
        p[8:11] @ ratio[8:11] + ratio[8:11] @ ratio[8:11] / 2,
        np.log(p[11:] @ np.exp(ratio[11:])),
    ]
    slope, constant = family.tangent(ratio, family.log_points(ratio, p))
    close(constant + family.sums(slope * p), exact)


def test_a_point_of_tangency_is_finite_for_any_parameters():
    family = Categorical([2])
    close(family.log_points(np.array([-800.0, 0]), np.array([1.0, 0])), np.log(1e-9), 1e-6)
    close(family.log_points(np.array([5.0, 1]), np.array([-0.1, 1])), 1)


@pytest.mark.parametrize("alpha", [0.0, 0.3, 2.5])
def test_the_moment_bound_is_its_formula(alpha):
    found = moment_bound(model(), -2 * VALUES, RATIO, alpha, AT_LOWER)
    just_above(found, bound(-2 * VALUES, RATIO, alpha, AT_LOWER))


def test_without_error_it_is_the_true_moment_at_the_state_that_attains_it():
    plain, p = model(error=None), LAWS[:, 2]
    certificate = Certificate(plain.family.log_points(RATIO, p), np.zeros(0))
    true = 7 * np.log(p[:3] @ np.exp(RATIO[:3])) + 4 * np.log(p[3:] @ np.exp(RATIO[3:]))
    close(plain.parameters(np.eye(3)[2]), p)
    just_above(moment_bound(plain, VALUES, RATIO, 0.3, certificate), 1.4 + 0.3 * true)


def test_the_allowances_for_rounding_follow_the_size_of_the_terms():
    log_points = np.array([0.5, -0.7])
    slope, constant = linearise(model(error=None, offset=0.0, magnitude=30.0), RATIO, log_points)
    sizes = np.abs(slope) + np.abs(RATIO)
    expected = np.abs(log_points) + 30 * np.array([sizes[:3].max(), sizes[3:].max()])
    close((constant - log_points) / 1e-11, expected, 1e-5)
    box = Cuboid(np.zeros(2), np.array([6.0, 8.0]))
    close(rounding_of(model(states=box), np.array([3.0, -4.0])) / 1e-11, 50)


def test_the_multipliers_reach_the_set():
    cut = model(states=Intersection(Probabilities(3), np.eye(3)[2:], np.array([0.5])))
    certificate = Certificate(np.zeros(2), np.array([0.7]))
    just_above(moment_bound(cut, VALUES, RATIO, 0.0, certificate), (0.7 + 1.4) / 2)


@pytest.mark.parametrize(("ratio", "alpha"), [(RATIO, -0.1), (RATIO, np.nan), (RATIO * np.nan, 1)])
def test_numbers_that_the_inequality_does_not_cover_certify_nothing(ratio, alpha):
    assert moment_bound(model(), VALUES, ratio, alpha, AT_LOWER) == np.inf


def test_other_shapes_are_refused():
    for ratio, log_points in (RATIO[:1], np.zeros(2)), (RATIO, np.zeros(1)):
        with pytest.raises(InputError, match="shape"):
            linearise(model(), ratio, log_points)


@pytest.mark.parametrize("tilt", [0.0, 0.4, -1.7])
def test_the_offsets_of_a_rung(tilt):
    found = Rung(0.3, tilt, AT_LOWER, AT_UPPER).offsets(model(), RATIO)
    just_above(found.a, bound((1 + tilt) * VALUES, -RATIO, 0.3, AT_UPPER) + abs(1 + tilt) * BIAS)
    just_above(found.b, bound((tilt - 1) * VALUES, RATIO, 0.3, AT_LOWER) + abs(1 - tilt) * BIAS)
    assert found[2:] == (0.3, tilt)


def test_the_risk_and_the_middle():
    offsets = Offsets(a=3.0, b=8.0, alpha=0.25, tilt=0.0)
    assert (offsets.risk(6), offsets.middle) == (7, -2.5)


def test_weights_need_a_positive_alpha():
    close(ratio_of(RATIO, 0.25), 4 * RATIO)
    assert ratio_of(np.zeros(2), 0.0).tolist() == [0, 0]
    for alpha in 0.0, -1.0:
        with pytest.raises(InputError, match="no positive α"):
            ratio_of(np.array([0.0, 1.0]), alpha)


def test_one_direction_that_is_no_number_certifies_nothing():
    assert moment_bound(model(), np.array([0, np.nan, 1]), RATIO, 0.3, AT_LOWER) == np.inf
