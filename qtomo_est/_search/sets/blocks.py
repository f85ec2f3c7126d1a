"""The laws of block-diagonal states, with what solvers need of them."""

from typing import Any, NoReturn

import numpy as np

from ..._errors import InputError
from ..._kernel.sets.blocks import BlockLaws
from ..._types import Array
from .simple import StateSet, eigh


class BlockSet(BlockLaws, StateSet):
    """Its states are known only through their blocks, so one solver alone can walk in it."""

    def maximiser(self, c: Array) -> Array:
        stack = self.stacks[int(self.largest_eigenvalues(c).argmax())]
        values, vectors = eigh(stack.operators(c))
        block = values[:, -1].argmax()
        amplitudes = vectors[block, :, -1].conj() @ stack.kets[block]
        return np.bincount(stack.coordinates, np.abs(amplitudes) ** 2, self.size)

    def constraints(self: StateSet, x: Any) -> NoReturn:
        raise InputError("This solver cannot handle the collective model. Use solver='auto'.")

    repair = constraints


class NoisySet(StateSet):
    """Mixtures of the `target` with (1 − blur) noise + blur x, for any x of the `base`."""

    def __init__(self, base: StateSet, target: Array, noise: Array, blur: float) -> None:
        self.base, self.target, self.noise, self.blur = base, target, noise, blur
        self.size, self.radius, self.center = base.size, base.radius, noise

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        anything = self.base.upper_bounds(rows, multipliers)
        blurred = (1 - self.blur) * rows @ self.noise + self.blur * anything
        return np.asarray(np.maximum(rows @ self.target, blurred))

    def maximiser(self, c: Array) -> Array:
        blurred = (1 - self.blur) * self.noise + self.blur * self.base.maximiser(c)
        return self.target if c @ self.target >= c @ blurred else blurred

    constraints = repair = BlockSet.constraints
