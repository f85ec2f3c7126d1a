"""Linear inversion with weights that do not depend on the outcomes, and the noise of its scores.

An observable O of the part has a score for each outcome, linear in O. Their sum over the shots
estimates tr(Oρ); for projectors that are no POVM, a fixed multiple of it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._kernel.sets.simple import ElementBasis
from ..._types import Array
from .parts import Subsystems
from .tomogram import Tomogram

_UNSEEN = 1e-11  # an eigenvalue of the Gram matrix below this share of the largest is rounding
_HIDDEN = 1e-6  # an observable with more than this outside what is seen is not estimated
_ROUNDING = 1e-11


class Noise(NamedTuple):
    """Three seminorms of an observable, so that bounds on them add and scale as it does."""

    deviation: float | Array  # the root of the sum of the shots' sample variances
    span: float | Array  # the range of one shot's score
    bias: float | Array  # the most that the detector's allowance and rounding can move the mean

    def plus(self, other: "Noise", times: Array) -> "Noise":
        return Noise(*(mine + times * theirs for mine, theirs in zip(self, other, strict=True)))


@dataclass(frozen=True, eq=False)
class Inversion:
    """Observables of the part are vectors in `basis`."""

    tomogram: Tomogram
    basis: ElementBasis
    forms: Array  # a column for each coordinate of an observable
    scores: Array  # likewise, with a row for each outcome
    hidden: Array  # orthonormal rows that span what the settings do not determine

    @cached_property
    def seen(self) -> Array:
        """The projector on the observables that the settings determine."""
        return np.asarray(np.eye(self.basis.size) - self.hidden.T @ self.hidden)

    @cached_property
    def totals(self) -> Array:
        return np.asarray(self.tomogram.tally @ self.scores)

    @cached_property
    def _centred(self) -> Array:
        """The scores less the mean of their setting's shots."""
        problem = self.tomogram.problem
        sums = np.add.reduceat(self.tomogram.tally[:, None] * self.scores, problem.family.starts)
        return self.scores - np.repeat(sums / problem.repeats[:, None], problem.family.sizes, 0)

    @cached_property
    def evened(self) -> Array:
        """The scores less the mean of their setting's outcomes."""
        family = self.tomogram.problem.family
        means = np.add.reduceat(self.scores, family.starts) / family.sizes[:, None]
        return self.scores - np.repeat(means, family.sizes, 0)

    @cached_property
    def residual(self) -> Array:
        """Takes an observable to its scores' mean less its own form. Rounding, if it is seen."""
        problem = self.tomogram.problem
        weighted = problem.family.spread(problem.repeats)[:, None] * self.scores
        return np.asarray(problem.map.matrix.T @ weighted - self.forms)

    def noise(self, observables: Array) -> Noise:
        """A bound over the combinations of these columns whose coefficients have norm one."""
        problem = self.tomogram.problem
        family, repeats = problem.family, problem.repeats
        unbiased = family.spread(repeats / (repeats - 1).clip(1))
        deviations = np.sqrt(unbiased * self.tomogram.tally)[:, None] * (
            self._centred @ observables
        )
        scores = self.evened @ observables
        if observables.shape[1] == 1:
            spans = family.ranges(scores[:, 0])
        else:
            spans = 2 * family.maxima(np.linalg.norm(scores, axis=1))
        bias = spectral_norm(self.residual @ observables)
        bias += _ROUNDING * (float(repeats @ spans) + spectral_norm(observables))
        if problem.error is not None:
            bias += float((repeats * problem.error) @ spans)
        return Noise(spectral_norm(deviations), float(spans.max()), bias)


def spectral_norm(matrix: Array) -> float:
    top = np.linalg.eigvalsh(matrix.conj().T @ matrix)[-1]
    return float(np.sqrt(max(top, 0.0)) * (1 + _ROUNDING))


def invert(tomogram: Tomogram, part: Subsystems) -> Inversion:
    problem, basis = tomogram.problem, ElementBasis(part.size)
    family = problem.family
    elements = basis.to_matrix(np.eye(basis.size))
    forms = np.transpose([tomogram.form(part.lifted(element)) for element in elements])

    # Each outcome weighs as its precision would in the fully mixed state.
    even = problem.parameters(problem.states.center)
    precision = np.divide(1, even, out=np.zeros(len(even)), where=even > _UNSEEN)
    values, vectors = np.linalg.eigh(problem.map.gram(family.spread(problem.repeats) * precision))
    seen = values > _UNSEEN * values[-1]
    solved = (vectors[:, seen] / values[seen]) @ (vectors[:, seen].T @ forms)
    scores = precision[:, None] * (problem.map.matrix @ solved)

    _, sizes, directions = np.linalg.svd(vectors[:, ~seen].T @ forms, full_matrices=False)
    return Inversion(tomogram, basis, forms, scores, hidden=directions[sizes > _HIDDEN])
