"""What helps to solve a collective problem: the likely noise, and rings of axes about Z.

If a turn by 1/K of a circle maps the axes to each other, the two worst states can be taken as
unchanged by it. A spin's block then splits by its row modulo K, and a ring has one law.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernel.maps import GatherMap
from ..._kernel.sets.blocks import Blocks
from ..._physics.experiment import Experiment
from ..._physics.routes.collective import collective_target, read_laws
from ..._types import Array
from ..families import DiscreteFamily
from ..problem import Guide, Problem
from ..sets.blocks import BlockSet, NoisySet

# The noise that the adaptive and sequential tests are tuned to. Any other only costs width.
_ANOTHER_ERROR = 0.03  # the weight of a state, over that of one with an error fewer
_BLUR = 0.002  # the share of the worst noise

_SAME = 1e-11  # axes this close are one, and an imaginary part this small is none
_MAX_UNGUIDED = 1e7  # operations, up to which uneven shots are worth a solve without the guide


class _Rings(NamedTuple):
    period: int  # K
    first: Array  # for each setting, the first of its ring
    opposite: Array  # whether it is opposite to a turn of that one, and so has its bits flipped


def with_hints(problem: Problem, experiment: Experiment, *, tuned: bool) -> Problem:
    """The collective route's problem with a guide, and if `tuned` with its likely states."""
    dicke = collective_target(experiment)
    assert isinstance(problem.states, BlockSet) and dicke is not None
    guide = _ring_guide(problem, np.array([setting.axes[0] for setting in experiment.settings]))
    if not tuned:
        return replace(problem, guide=guide)
    target, noise = problem.extremes.highest, _likely_noise(problem.states, dicke.ones)
    reduced = _with_likely(guide.problem, *guide.restrict(np.array([target, noise])))
    return replace(_with_likely(problem, target, noise), guide=replace(guide, problem=reduced))


def _with_likely(problem: Problem, target: Array, noise: Array) -> Problem:
    return replace(problem, likely=NoisySet(problem.states, target, noise, _BLUR))


def _likely_noise(states: BlockSet, ones: int) -> Array:
    """An error on one qubit changes the number of ones, and the spin, by at most 1."""
    noise = np.zeros(states.size)
    for singlets, stack in enumerate(states.stacks):
        own = singlets + np.arange(stack.kets.shape[1])
        errors = np.maximum(singlets, np.abs(own - ones))
        weights = np.where(errors > 0, _ANOTHER_ERROR**errors, 0.0)
        noise[stack.coordinates] += weights @ np.abs(stack.kets[0]) ** 2
    return np.asarray(noise * states.center.sum() / noise.sum())


def _ring_guide(problem: Problem, axes: Array) -> Guide:
    states, linear = problem.states, problem.map
    assert isinstance(states, BlockSet) and isinstance(linear, GatherMap)
    size = len(linear.kernel)
    may_flip = np.allclose(linear.kernel, linear.kernel[::-1, ::-1], rtol=0, atol=_SAME)
    periods = range(min(2 * len(axes), 2 * size), 0, -1)
    rings = next(filter(None, (_rings(axes, period, may_flip) for period in periods)))
    leaders, blocks = np.unique(rings.first, return_inverse=True)

    ones = np.arange(size)
    places = np.where(rings.opposite[:, None], ones[::-1], ones)
    outcomes = np.ravel(size * blocks[:, None] + places)
    kept = np.append(0, linear.index[leaders])
    azimuths = np.arctan2(axes[leaders, 1], axes[leaders, 0])
    stacks = _split(states, kept, np.append(0, np.repeat(azimuths, size)), rings.period)
    reduced = replace(
        problem,
        states=BlockSet(stacks, states.center[kept], states.radius),
        functional=problem.functional[kept],
        map=read_laws(linear.kernel, len(leaders)),
        family=DiscreteFamily([size] * len(leaders)),
        repeats=np.bincount(blocks, problem.repeats),
        error=None,
        bias=0.0,
    )
    cost = sum(stack.kets.size * stack.kets.shape[-1] for stack in states.stacks)
    coordinates = np.append(0, 1 + outcomes)
    scale = np.ones(len(coordinates))
    return Guide(reduced, blocks, outcomes, coordinates, scale, needed=cost > _MAX_UNGUIDED)


def _rings(axes: Array, period: int, may_flip: bool) -> _Rings | None:
    """None unless every turn of every axis is among them, or with `may_flip` its opposite."""
    first, opposite = np.full(len(axes), -1), np.zeros(len(axes), bool)
    turns = np.exp(2j * np.pi * np.arange(period) / period)[:, None]
    flat, heights = axes[:, 0] + 1j * axes[:, 1], axes[:, 2]
    for leader in range(len(axes)):
        if first[leader] >= 0:
            continue
        turned, height = turns * flat[leader], heights[leader]
        along = np.abs(turned - flat) + np.abs(height - heights) < _SAME
        against = (np.abs(turned + flat) + np.abs(height + heights) < _SAME) & may_flip
        if not (along | against).any(axis=1).all():
            return None
        members = (along | against).any(axis=0)
        first[members], opposite[members] = leader, ~along.any(axis=0)[members]
    return _Rings(period, first, opposite)


def _split(states: BlockSet, kept: Array, azimuths: Array, period: int) -> list[Blocks]:
    """The parts of each block on the `kept` coordinates, stacked by their sizes."""
    by_size = defaultdict(list)
    for stack in states.stacks:
        rows = stack.kets.shape[1]
        kets = np.zeros((rows, states.size), complex)
        kets[:, stack.coordinates] = stack.kets[0]
        for row in range(min(period, rows)):
            # A ket's phase is free, and this choice makes it real if the rings have a mirror.
            part = kets[row::period, kept] * np.exp(-1j * row * azimuths)
            by_size[len(part)].append(part)
    stacks = []
    for parts in map(np.array, by_size.values()):
        seen = np.flatnonzero(np.abs(parts).max(axis=(0, 1)) > _SAME)
        is_real = np.abs(parts.imag).max() < _SAME
        kets = (parts.real if is_real else parts)[:, :, seen]
        stacks.append(Blocks(np.ascontiguousarray(kets), seen))
    return stacks
