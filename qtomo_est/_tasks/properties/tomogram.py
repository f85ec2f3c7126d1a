"""Counts beside the dense model of their measurement, and the balls of likelihood around them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._kernel.ledger import Ledger
from ..._kernel.rounding import Range
from ..._kernel.tails.ball import ball_threshold
from ..._physics.counts.dataset import Dataset
from ..._physics.detector import Allowances, Detector
from ..._search.ball import Ball, Passed
from ..._search.fits.deviance import Fit
from ..._search.fits.fitting import maximum_likelihood
from ..._search.fits.likelihood import Likelihood
from ..._search.inside import Cutter, Lowest, hedged_fit, lowest
from ..._search.problem import Problem
from ..._types import Array
from ..sweep import Progress
from .kinds import Property

# Newton's steps and the inversion need matrices of this dimension's fourth power.
MAX_NEWTON_DIMENSION = 32
_FIT_GAP = 0.02  # in deviance
_FIT_STEPS = 2000
_INNER_WEIGHT = 0.05  # of the barrier, for a state that is barely inside


class Touching(NamedTuple):
    """Where a property is least in a ball, and its witness there."""

    witness: Array  # on the whole system
    x: Array
    alpha: float


@dataclass(frozen=True, eq=False)
class Tomogram:
    data: Dataset
    detector: Detector
    progress: bool | None = None
    epsilon: float = 0.05  # of the statement that it serves

    @cached_property
    def allowances(self) -> Allowances:
        return Allowances(self.detector, Ledger("", self.epsilon))

    @property
    def left(self) -> float:
        """Once the allowances are paid for."""
        assert self.problem is not None
        return self.allowances.ledger.left

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.data.settings, self.detector.confusion)

    @property
    def dimension(self) -> int:
        return self.likelihood.states.degree

    @property
    def is_small(self) -> bool:
        return self.dimension <= MAX_NEWTON_DIMENSION

    @cached_property
    def tally(self) -> Array:
        return self.likelihood.tally(self.data)

    @cached_property
    def problem(self) -> Problem:
        """With the detector's allowances, and no functional."""
        born, states = self.likelihood.born, self.likelihood.states
        shots = np.array(list(self.data.shots.values()), dtype=float)
        error = self.allowances.if_corrected(self.data.settings, born.blocks, shots)
        problem = self.likelihood.problem(self.tally, error)
        if problem.parameters(states.center)[self.tally > 0].min() <= 0:
            raise InputError(
                "An outcome was counted whose effect is zero, which no state explains."
            )
        return problem

    @cached_property
    def denominator(self) -> Array | None:
        """For projectors that are no POVM: tr(Oρ) is form(O)·x / denominator·x."""
        return None if self.likelihood.born.root is None else self.form(np.eye(self.dimension))

    def form(self, observable: Array) -> Array:
        basis, root = self.likelihood.born.basis, self.likelihood.born.root
        return basis.to_vector(observable if root is None else root @ observable @ root)

    def state(self, x: Array) -> Array:
        return self.likelihood.born.state(x)

    @cached_property
    def fit(self) -> Fit:
        with Progress("Fitting", self.progress) as tick:

            def is_settled(fit: Fit) -> bool:
                tick()
                return fit.deviance - fit.least <= _FIT_GAP or fit.steps >= _FIT_STEPS

            return maximum_likelihood(self.likelihood, self.tally, is_settled)

    def _hedged_fit(self, weight: float) -> Array:
        with Progress("Fitting", self.progress) as tick:
            return hedged_fit(self.problem, self.tally, weight, tick)

    def _lowest(self, ball: Ball, cut: Cutter) -> Lowest:
        with Progress("Searching", self.progress) as tick:

            def counted(x: Array) -> Array:
                tick()
                return cut(x)

            return lowest(ball, counted, self.denominator)

    def hedged_state(self, weight: float) -> Array:
        """A fit that trusts no eigenvalue to be zero, and is central in what was not measured."""
        if self.is_small:
            return self.state(self._hedged_fit(weight))
        noise = min(weight * self.dimension / self.data.total_shots, 1.0)
        return self.state(self.fit.x + noise * (self.likelihood.states.center - self.fit.x))

    def ball(self, epsilon: float) -> Ball:
        """It holds the true state except with probability ε."""
        threshold = ball_threshold(self.problem.family, self.tally, Ledger("", epsilon))
        inside = self._hedged_fit(_INNER_WEIGHT)
        ball = Ball(self.problem, self.tally, threshold, inside)
        # Counts that barely fit would leave a sliver. That is valid, but it would mislead.
        room = ball.deviance(inside) + self.problem.states.size - 2 * np.log(epsilon)
        return replace(ball, threshold=max(threshold, room), was_empty=self.fit.least > threshold)

    def touching(self, ball: Ball, quantity: Property) -> Touching:
        """Any mixture of witnesses is a witness, however well the search went."""
        part, witnesses = quantity.part, []

        def cut(x: Array) -> Array:
            witnesses.append(part.lifted(quantity.witness(part.reduced(self.state(x)))))
            return self.form(witnesses[-1])

        found = self._lowest(ball, cut)
        return Touching(np.tensordot(found.shares, witnesses, 1), found.x, found.alpha)

    def least(self, test: Passed, at: Touching) -> float:
        """A certified lower bound on the witness's expectation, if the true state passed."""
        form = self.form(at.witness)
        if self.denominator is None:
            return test.least(form, at.alpha)
        near = float(form @ at.x / (self.denominator @ at.x))
        return test.least_ratio(form, self.denominator, near, at.alpha)

    def lowest_in(self, ball: Ball, observable: Array) -> tuple[float, Array]:
        """A certified lower bound on an expectation over the ball, and a state near to it."""
        # The search stops at a gap that suits a traceless matrix of norm one.
        constant = float(np.trace(observable).real) / self.dimension
        varying = observable - constant * np.eye(self.dimension)
        scale = float(np.linalg.norm(varying)) or 1.0
        form = self.form(varying / scale)
        found = self._lowest(ball, lambda _: form)
        at = Touching(varying / scale, found.x, found.alpha)
        least = scale * self.least(ball.test_at(found.x), at)
        return Range(least, least).shifted(constant).low, self.state(found.x)

    def range_in(self, ball: Ball, observable: Array) -> Range:
        return Range(self.lowest_in(ball, observable)[0], -self.lowest_in(ball, -observable)[0])
