"""A smaller problem for the twirl, with the syndromes that look alike merged."""

import numpy as np

from ..._kernel.maps import MatrixMap
from ..._physics.routes.twirl import ClassMap
from ..._types import Array
from ..families import DiscreteFamily
from ..problem import Guide, Problem
from ..sets.simple import SimplexSet


def _colours(*keys: Array) -> Array:
    """Number the distinct combinations of the keys."""
    colours = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        ranks = np.unique(key, return_inverse=True)[1]
        colours = np.unique(colours * len(key) + ranks, return_inverse=True)[1]
    return colours


def _hashed(colours: Array) -> Array:
    """Whole numbers below 2³⁰ whose sums identify multisets of colours, all but surely."""
    mixed = (colours.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray((mixed >> np.uint64(34)).astype(float))


def merged_guide(problem: Problem) -> Guide:
    """Merge the syndromes, outcomes and settings that colour refinement cannot tell apart."""
    family, linear = problem.family, problem.map
    assert isinstance(linear, ClassMap)
    states, blocks = _colours(problem.functional), _colours(problem.repeats)
    while True:
        content = linear.apply(_hashed(states))
        blocks = _colours(blocks, family.sums(_hashed(_colours(content))))
        outcomes = _colours(family.spread(blocks), content)
        finer = _colours(states, linear.adjoint(_hashed(outcomes)))
        if finer.max() == states.max():
            break
        states = finer
    members, copies = np.bincount(states), np.bincount(blocks)
    matrix = np.zeros((outcomes.max() + 1, len(members)))
    examples = np.unique(blocks, return_index=True)[1]
    np.add.at(matrix, (outcomes[linear.index[examples]], states), 1 / members[states])
    owners = family.spread(blocks)[np.unique(outcomes, return_index=True)[1]]
    reduced = Problem(
        states=SimplexSet(len(members)),
        functional=np.bincount(states, problem.functional) / members,
        map=MatrixMap(matrix),
        family=DiscreteFamily(np.bincount(owners, minlength=len(copies))),
        repeats=np.bincount(blocks, problem.repeats),
    )
    return Guide(reduced, blocks, outcomes, states, 1 / members[states])
