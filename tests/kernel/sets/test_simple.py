"""Support functions against closed forms: never below, and by little above."""

import itertools

import numpy as np
import pytest
from kernel.parts import close, just_above

from qtomo_est._kernel.sets.simple import (
    NO_MULTIPLIERS,
    ConvexSet,
    Cuboid,
    ElementBasis,
    Intersection,
    Probabilities,
    UnitTrace,
)

ROWS = np.array([[0.3, -1.0, 2.0], [-0.5, -0.2, -0.9]])
LOW, HIGH = np.array([-3.0, 0.5, -1.0]), np.array([1.0, 4.0, 12.0])


def test_the_simplex():
    simplex = Probabilities(3)
    assert simplex.upper_bounds(ROWS, NO_MULTIPLIERS).tolist() == [2.0, -0.2]
    assert (simplex.upper_bound(ROWS[1]), simplex.radius) == (-0.2, 1)
    close(simplex.center, np.full(3, 1 / 3))
    points = [-1e-13, 0.3, 0.7], [-1e-9, 0.3, 0.7 + 1e-9], [0, 0.3, 0.7 - 1e-9], [0.1, 0.3, 0.7]
    assert [simplex.contains(np.array(x)) for x in points] == [True, False, False, False]


def test_the_cuboid():
    box, corners = (
        Cuboid(LOW, HIGH),
        np.array(list(itertools.product(*zip(LOW, HIGH, strict=True)))),
    )
    close(box.upper_bounds(ROWS, NO_MULTIPLIERS), (ROWS @ corners.T).max(axis=1), 1e-15)
    assert (box.radius, box.size) == (13, 3)
    close(box.center, corners.mean(axis=0))
    assert box.contains(LOW - 1e-13) and box.contains(HIGH + 1e-13)
    step = np.array([0, 1e-9, 0])
    assert not box.contains(LOW - step) and not box.contains(HIGH + step)


def test_the_entries_are_orthonormal_coordinates():
    basis = ElementBasis(3)
    units = basis.to_matrix(np.eye(9))
    close(units, units.conj().swapaxes(1, 2))
    close(np.einsum("aij,bji->ab", units, units), np.eye(9))
    close(basis.to_vector(units), np.eye(9))
    assert basis.to_vector(units.reshape(3, 3, 3, 3)).shape == (3, 3, 9)
    assert basis.to_matrix(np.zeros((2, 4, 9))).shape == (2, 4, 3, 3)


def test_density_matrices():
    basis = ElementBasis(3)
    states = UnitTrace(basis)
    matrix = np.array([[2, 3 - 4j, 0], [3 + 4j, 2, 0], [0, 0, 1]])
    rows = basis.to_vector(np.array([matrix, -matrix]))
    close(states.upper_bounds(rows, NO_MULTIPLIERS), [7, 3], 1e-14)
    close(basis.to_matrix(states.center), np.eye(3) / 3)
    assert states.radius == 1
    assert states.contains(basis.to_vector((matrix + 3 * np.eye(3)) / 14))
    assert not states.contains(basis.to_vector(matrix / 5))


@pytest.mark.parametrize(
    ("multiplier", "exact"), [(1.7, 0.3 + 1.7 * 0.25), (1.0, 1.25), (3.0, 0.3 + 0.75)]
)
def test_a_cut_gives_its_lagrangian(multiplier, exact):
    """x₂ ≤ 1/4, written with a row of norm 4, beside a row of zeros."""
    cut = Intersection(Probabilities(3), np.array([[0, 0, 4.0], [0, 0, 0]]), np.array([1.0, 0.5]))
    found = cut.upper_bound(ROWS[0], np.array([multiplier, 0]))
    close((found - exact) / 1e-12, multiplier * 1.25, 1e-2)
    just_above(cut.upper_bound(ROWS[0], np.array([multiplier, 0.1])), exact + 0.05)


def test_a_poor_multiplier_gives_the_bound_of_the_base():
    cut = Intersection(Probabilities(3), np.array([[0, 0, 1.0]]), np.array([0.25]))
    assert cut.upper_bound(ROWS[0], np.array([50.0])) == 2
    assert cut.upper_bound(-np.eye(3)[2], np.array([-1.0])) == 0
    assert cut.contains(np.array([0.75 - 1e-13, 0, 0.25 + 1e-13]))
    assert not cut.contains(np.array([0.7, 0, 0.3])) and not cut.contains(np.zeros(3))
    two = Intersection(Probabilities(3), np.eye(3)[1:], np.array([0.25, 0.25]))
    assert not two.contains(np.array([0.5, 0.5, 0]))
    assert not ConvexSet.contains(cut, np.eye(3)[0])


def test_negative_limits_count_by_their_size():
    assert Cuboid(np.array([-4.0]), np.array([-3.0])).radius == 4
    cut = Intersection(Probabilities(3), -np.eye(3)[1:2], np.array([-0.5]))
    close((cut.upper_bound(ROWS[0], np.array([3.0])) - 0.5) / 1e-12, 4.5, 1e-2)
