"""How far the mean of a bounded number or vector may be from its value under the frequencies.

Let n independent terms lie in a set of diameter c in a Hilbert space. The norm of their centred sum
has a mean of at most c √(n/2), and by McDiarmid's inequality exceeds that by c √(n ln(1/δ)/2) with
probability at most δ. By Doob's inequality, so does its greatest value over the first n terms. For
terms that depend on earlier ones, Pinelis's inequality gives c √(2n ln(2/δ)).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._types import Array
from ..families import GoodPair


@dataclass(frozen=True, eq=False, kw_only=True)
class Frequencies:
    """Each margin that is taken fails with a probability of its own.

    All but `values` have an entry for each block, for terms of the diameter 1.
    """

    values: Array  # of every class in its block
    radii: Array  # the margin of the block's mean
    in_quadrature: Array  # these two give a margin for a sum over the blocks
    added: Array
    errors: Array  # how far its law may be from the one that is meant, in total variation

    @classmethod
    def within(cls, values: Array, radii: Array, errors: Array) -> Self:
        return cls(values=values, radii=radii, in_quadrature=radii, added=0 * errors, errors=errors)

    @classmethod
    def unconfined(cls, family: GoodPair) -> Self:
        """Any laws at all."""
        blocks = len(family.sizes)
        return cls.within(np.zeros(family.size), np.full(blocks, np.inf), np.zeros(blocks))

    @classmethod
    def of_fixed_repeats(
        cls, family: GoodPair, observed: Array, errors: Array, delta: float
    ) -> Self:
        repeats = family.sums(observed)
        if not repeats.all():
            return cls.unconfined(family)
        radii = _if_independent(delta) / np.sqrt(repeats)
        return cls.within(observed / family.spread(repeats), radii, errors)

    @classmethod
    def at_any_look(
        cls,
        family: GoodPair,
        observed: Array,
        errors: Array,
        delta: float,
        planned: Array,
        *,
        drifts: bool,
    ) -> Self:
        """`delta` is for each block alone, and once more for all together.

        Together, each block's centred sum counts over its `planned` repeats. That is the sum of
        the means, up to a factor, as far as the repeats are in those proportions.
        """
        repeats = np.round(family.sums(observed))
        if not repeats.all():
            return cls.unconfined(family)
        ends, chances = _epochs(repeats, delta)
        factors = _if_dependent(chances) if drifts else _if_independent(chances)
        radii = factors * np.sqrt(ends) / repeats

        progress = (repeats / planned).max()
        end, chance = _epochs(progress * planned.max(), delta)
        return cls(
            values=observed / family.spread(repeats),
            radii=radii,
            in_quadrature=_if_dependent(chance) * np.sqrt(end / planned.max() / planned) / progress,
            added=radii * (1 - repeats / planned / progress),
            errors=errors,
        )

    def margin(self, diameters: Array) -> Array:
        """Of the sum of the blocks' means. The last axis is that of the blocks."""
        if np.isinf(self.radii).any():
            return np.full(diameters.shape[:-1], np.inf)
        together = np.linalg.norm(diameters * self.in_quadrature, axis=-1) + diameters @ self.added
        return np.asarray(np.minimum(together, diameters @ self.radii) + diameters @ self.errors)

    def each_margin(self, diameter: float) -> Array:
        """One margin for each block."""
        return diameter * (self.radii + self.errors)


def _epochs(repeats: Array, delta: float) -> tuple[Array, Array]:
    """The next 2ʲ, and δ/j(j + 1) for the repeats up to there. These add up to δ."""
    doublings = np.ceil(np.log2(repeats)).clip(1)
    return 2**doublings, delta / (doublings * (doublings + 1))


def _if_independent(delta: Array | float) -> Array:
    return np.asarray((1 + np.sqrt(-np.log(delta))) / np.sqrt(2))


def _if_dependent(delta: Array) -> Array:
    return np.asarray(np.sqrt(2 * np.log(2 / delta)))
