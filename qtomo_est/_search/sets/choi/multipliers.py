"""Propose the multiplier Y of the marginal, for many directions at once. Nothing here is trusted.

It is a primal-dual path-following method, with Mehrotra's correction, for

    max tr CX  with X ⪰ 0 and tr_B X = I/d,        min tr Y/d  with S = Y ⊗ I − C ⪰ 0.

A step costs a few products of d² × d² matrices, a small part of one call to a conic solver.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._kernel.sets.channels import lifted, marginal, realigned
from ...._types import Array
from ..simple import dagger

_MAX_STEPS = 40  # about ten are usual
_TO_BOUNDARY = 0.97  # the share of the way that a step may go
_FIRST_SLACK = 0.3  # the least eigenvalue of the first S, for a C of unit spread


class PrimalDual(NamedTuple):
    states: Array  # X
    multipliers: Array  # Y


def best_multipliers(matrices: Array, gap: float) -> PrimalDual:
    """Each search stops by itself, at this gap relative to the spread of its C's eigenvalues."""
    count, size, _ = matrices.shape
    levels = math.isqrt(size)
    values = np.linalg.eigvalsh(matrices)[:, :, None]
    top = values[:, -1:]
    spread = top - values[:, :1]
    units = np.where(spread > 0, spread, 1.0)
    costs = (matrices - top * np.eye(size)) / units

    states = np.tile(np.eye(size, dtype=complex) / size, (count, 1, 1))
    multipliers = np.tile(_FIRST_SLACK * np.eye(levels, dtype=complex), (count, 1, 1))
    active = np.flatnonzero(spread > 0)
    for _ in range(_MAX_STEPS):
        slacks = lifted(multipliers[active]) - costs[active]
        unfinished = _inner(states[active], slacks).ravel() > gap
        active, slacks = active[unfinished], slacks[unfinished]
        if not len(active):
            break
        try:
            move = _step(states[active], slacks)
        except np.linalg.LinAlgError:  # rounding has reached the boundary
            break
        states[active] += move.states
        multipliers[active] += move.multipliers
    return PrimalDual(states, multipliers * spread)


def _step(states: Array, slacks: Array) -> PrimalDual:
    count, size, _ = states.shape
    levels = math.isqrt(size)
    whiteners = np.linalg.inv(np.linalg.cholesky(np.array([states, slacks])))
    inverses = dagger(whiteners[1]) @ whiteners[1]
    system = _coupling(states, inverses) + _coupling(inverses, states)

    def towards(aim: Array) -> PrimalDual:
        """ΔX = aim − X − X ΔS S⁻¹, made Hermitian, with the ΔY that keeps the marginal."""
        right = 2 * (marginal(aim) - np.eye(levels) / levels)
        solved = np.linalg.solve(system, right.reshape(count, size, 1))
        change = _hermitian(solved.reshape(count, levels, levels))
        return PrimalDual(aim - states - _hermitian(states @ lifted(change) @ inverses), change)

    def shortened(move: PrimalDual) -> PrimalDual:
        changes = np.array([move.states, lifted(move.multipliers)])
        least = np.linalg.eigvalsh(whiteners @ changes @ dagger(whiteners))[..., :1, None]
        lengths = _TO_BOUNDARY / np.maximum(-least, _TO_BOUNDARY)
        return PrimalDual(lengths[0] * move.states, lengths[1] * move.multipliers)

    predicted = towards(np.zeros_like(states))
    allowed = shortened(predicted)
    gaps = _inner(states, slacks)
    reached = _inner(states + allowed.states, slacks + lifted(allowed.multipliers))
    mu = (reached / gaps) ** 2 * gaps / size
    second_order = _hermitian(predicted.states @ lifted(predicted.multipliers) @ inverses)
    return shortened(towards(mu * inverses - second_order))


def _coupling(left: Array, right: Array) -> Array:
    """The matrix of the map Y → tr_B(left (Y ⊗ I) right), for Hermitian factors."""
    return realigned(realigned(left) @ dagger(realigned(right)))


def _hermitian(matrices: Array) -> Array:
    return np.asarray((matrices + dagger(matrices)) / 2)


def _inner(first: Array, second: Array) -> Array:
    return np.asarray((first.conj() * second).real.sum(axis=(1, 2), keepdims=True))
