"""Block-diagonal states, written down only by the probabilities that they give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..rounding import ROUNDING
from .simple import ConvexSet


class Blocks(NamedTuple):
    """Blocks of one size. Column a of each is its ket for the coordinate coordinates[a]."""

    kets: Array  # (..., blocks, rows, columns)
    coordinates: Array

    def operators(self, c: Array) -> Array:
        """Σ c_a |v_a⟩⟨v_a| on each block. Leading axes of c go with those of the kets."""
        weighted = self.kets * c[..., None, None, self.coordinates]
        return np.asarray(weighted @ self.kets.conj().swapaxes(-1, -2))


class BlockLaws(ConvexSet):
    """The x with x_a = Σ ⟨v_a|X|v_a⟩ over the blocks X of a positive matrix of trace one."""

    def __init__(self, stacks: Sequence[Blocks], center: Array, radius: float) -> None:
        """`center` must be one of them."""
        self.stacks, self.center, self.radius = tuple(stacks), center, radius
        self.size = len(center)

    def upper_bounds(self, rows: Array, multipliers: Array) -> Array:
        """c·x = Σ tr(X Σ c_a |v_a⟩⟨v_a|), which is at most the largest eigenvalue on any block."""
        return np.array([self.largest_eigenvalues(c).max() for c in rows])

    def largest_eigenvalues(self, c: Array) -> Array:
        """One for each stack."""
        return np.array([np.linalg.eigvalsh(stack.operators(c)).max() for stack in self.stacks])

    def contains(self, x: Array) -> bool:
        return bool(np.abs(x - self.center).sum() <= ROUNDING)
