"""Split each coefficient of a Pauli sum among the settings, for the least variance under a guess.

With Σ_l the covariance of setting l's terms and n_l its shots, Σ c_lᵀ Σ_l c_l / n_l is least for
c_l = n_l Σ_l⁻¹ λ, where the multipliers λ make each term's parts add up to its coefficient.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._physics.measurements.confusion import Confusion
from ..._physics.routes.pauli_sum import Bases, fitting
from ..._types import Array
from .moments import Moments, Signs, product_moments

# The guess is blurred by flips of each qubit, and by a share of white noise. Otherwise a term
# that it takes for certain would be given any weight at all.
_FLIPS, _WHITE = 0.002, 0.002
_ACCURACY = 1e-3  # of the multipliers; the route makes the parts' sums exact
_MAX_STEPS = 500
_QUICK = 3e6  # entries of all covariances, up to which no split is saved
_REDUNDANT = 0.1  # a setting is, if it has no greater share of any term's shots


class TermBlock(NamedTuple):
    own: Array  # the terms that a setting reveals
    precision: Array  # Σ⁻¹

    def gain(self, multipliers: Array) -> float:
        """How fast the variance falls with this setting's shots."""
        return float(multipliers[self.own] @ self.precision @ multipliers[self.own])


@dataclass(frozen=True, eq=False)
class TermCovariances:
    signs: Signs
    terms: Array
    confusion: Confusion | None
    known: dict[tuple[bytes, bool], TermBlock] = field(default_factory=dict)

    def block(self, basis: Array, *, whole: bool = False) -> TermBlock:
        if (key := (basis.tobytes(), whole)) not in self.known:
            own = np.flatnonzero(fitting(self.terms, basis, whole=whole))
            covariance = self._blurred(basis, self.terms[own]) if len(own) else np.eye(0)
            self.known[key] = TermBlock(own, np.linalg.inv(covariance))
        return self.known[key]

    def blocks(self, bases: Bases) -> list[TermBlock]:
        rows = zip(bases.digits, bases.whole.tolist(), strict=True)
        return [self.block(basis, whole=whole) for basis, whole in rows]

    def _blurred(self, basis: Array, terms: Array) -> Array:
        guessed = self.signs.for_tuning(basis, terms, self.confusion)
        flips = product_moments(terms > 0, np.full(len(basis), 1 - 2 * _FLIPS))
        flipped = Moments(guessed.mean * flips.mean, guessed.second * flips.second)
        return flipped.mixed(Moments(np.zeros(len(terms)), np.eye(len(terms))), _WHITE).covariance


class TermSplit(NamedTuple):
    parts: Array  # for each setting in turn, and each term that it reveals
    multipliers: Array
    deviations: Array  # of one shot's score, in each setting
    ranges: Array  # of each setting's score


@dataclass(frozen=True, eq=False)
class Splitter:
    blocks: Sequence[TermBlock]
    coefficients: Array

    @cached_property
    def _terms(self) -> Array:
        return np.concatenate([block.own for block in self.blocks])

    @cached_property
    def _settings(self) -> Array:
        return np.repeat(np.arange(len(self.blocks)), [len(block.own) for block in self.blocks])

    def affordable(self, splits: int) -> int:
        """How many of so many splits are worth their time."""
        entries = sum(block.precision.size for block in self.blocks)
        return min(splits, round(splits * _QUICK / max(entries, 1)))

    def _by_term(self, values: Array) -> Array:
        return np.bincount(self._terms, values, len(self.coefficients))

    def _by_setting(self, values: Array) -> Array:
        return np.bincount(self._settings, values, len(self.blocks))

    @cached_property
    def unseen(self) -> Array:
        return np.asarray(self._by_term(np.ones(len(self._terms))) == 0)

    def split(self, shots: Array, start: TermSplit | None = None) -> TermSplit:
        """By conjugate gradients, on the equations for λ scaled to a unit diagonal."""
        from scipy.sparse.linalg import LinearOperator, cg

        own_shots = shots[self._settings]
        diagonals = np.concatenate([block.precision.diagonal() for block in self.blocks])
        diagonal = self._by_term(own_shots * diagonals)
        scale = np.where(self.unseen, 1.0, diagonal) ** -0.5

        def parts_of(multipliers: Array) -> Array:
            each = [precision @ multipliers[own] for own, precision in self.blocks]
            return np.asarray(own_shots * np.concatenate(each))

        shape = len(scale), len(scale)
        system = LinearOperator(
            shape, lambda v: scale * self._by_term(parts_of(scale * v)), dtype=float
        )
        wanted = np.where(self.unseen, 0.0, scale * self.coefficients)
        first = None if start is None else start.multipliers / scale
        multipliers = scale * cg(system, wanted, first, rtol=_ACCURACY, maxiter=_MAX_STEPS)[0]
        parts = parts_of(multipliers)
        variances = shots * self._by_setting(parts * multipliers[self._terms])
        ranges = 2 * self._by_setting(np.abs(parts))
        return TermSplit(parts, multipliers, np.sqrt(variances.clip(0)), ranges)

    def needed(self, shots: Array, fewest: float = 0.0) -> Array:
        """The settings to keep. One with under `fewest` shots stays only as a term's last view."""
        totals = self._by_term(shots[self._settings])
        views = self._by_term(np.ones(len(self._terms)))
        kept = np.ones(len(shots), bool)
        for setting in np.argsort(shots, kind="stable"):
            own, count = self.blocks[setting].own, shots[setting]
            is_small = count < fewest or (count <= _REDUNDANT * totals[own]).all()
            if is_small and (views[own] > 1).all() and np.count_nonzero(kept) > 1:
                kept[setting] = False
                totals[own] -= count
                views[own] -= 1
        return kept
