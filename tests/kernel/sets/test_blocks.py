"""Block-diagonal states, against the operators that their kets give."""

import numpy as np
from kernel.parts import close

from qtomo_est._kernel.sets.blocks import BlockLaws, Blocks
from qtomo_est._kernel.sets.simple import NO_MULTIPLIERS

RNG = np.random.default_rng(0)
STACKS = (
    Blocks(RNG.normal(size=(2, 3, 4, 2)) @ [1, 1j], np.array([3, 0, 1, 3])),
    Blocks(2 * RNG.normal(size=(3, 2, 3)), np.array([2, 4, 0])),
)
STATES = BlockLaws(STACKS, np.full(5, 0.2), 1.0)


def test_the_support_is_the_largest_eigenvalue_of_any_block():
    def top(kets, weights):
        operator = sum(c * np.outer(v, v.conj()) for c, v in zip(weights, kets.T, strict=True))
        return np.linalg.eigvalsh(operator)[-1]

    rows = np.vstack([np.eye(5), np.random.default_rng(1).normal(size=(4, 5))])
    exact = [max(top(kets, c[own]) for stack, own in STACKS for kets in stack) for c in rows]
    close(STATES.upper_bounds(rows, NO_MULTIPLIERS), exact, 1e-13)


def test_only_the_centre_is_shown_to_be_a_state():
    step = np.array([1.0, -1, 0, 0, 0])
    assert [STATES.contains(0.2 + size * step) for size in (1e-13, 1e-9)] == [True, False]
