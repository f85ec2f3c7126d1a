"""What is to be estimated from what, and what a solver is asked for and gives back."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._kernel.model import LinearModel
from .._kernel.rounding import Range
from .._types import Array
from .families import DiscreteFamily, Family
from .kets import KetForm
from .sets import searchable
from .sets.simple import StateSet


class Extremes(NamedTuple):
    """The states with the least and the greatest value."""

    lowest: Array
    highest: Array


class Functionals(NamedTuple):
    """What gives the value of each of a goal's two states."""

    x: Array
    y: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(LinearModel):
    """A model, with what solvers need of it."""

    states: StateSet
    family: Family
    guide: "Guide | None" = None
    ket_form: KetForm | None = None  # of the map, if its kets are few
    shown_states: StateSet | None = None  # a part of `states` that solvers see in their place
    # A part of `states` in which the truth is expected. A test of a value must hold for all states,
    # but need only be keen on these. Each limit then has tests of its own.
    likely: StateSet | None = None
    limit: int | None = None  # `LOWER` or `UPPER`, if the goal is for the tests of that one

    @classmethod
    def of(cls, model: LinearModel) -> "Problem":
        """For a model of categorical blocks."""
        parts = {field.name: getattr(model, field.name) for field in fields(LinearModel)}
        parts |= {"states": searchable(model.states), "family": DiscreteFamily(model.family.sizes)}
        return cls(**parts)

    def with_repeats(self, repeats: Array) -> "Problem":
        """The same problem with other repeats. A guide stays useful if they are as symmetric."""
        guide = self.guide
        if guide is not None:
            pooled = np.bincount(guide.blocks, repeats, len(guide.problem.repeats))
            guide = replace(guide, problem=guide.problem.with_repeats(pooled))
        return replace(self, repeats=repeats, guide=guide)

    def for_limit(self, sign: int) -> "Problem":
        guide = self.guide and replace(self.guide, problem=self.guide.problem.for_limit(sign))
        return replace(self, limit=sign, guide=guide)

    def against(self, sign: int) -> "Problem":
        """With the states for the side of a goal that this limit's tests must not reject."""
        if self.likely is None or self.limit in (None, sign):
            return self
        return replace(self, states=self.likely)

    @cached_property
    def extremes(self) -> Extremes:
        return Extremes(
            lowest=self.states.maximiser(-self.functional),
            highest=self.states.maximiser(self.functional),
        )

    @cached_property
    def bounds(self) -> Range:
        return Range(-self.states.support(-self.functional), self.states.support(self.functional))

    def state_with(self, value: float) -> Array:
        """The centre, mixed with an extreme state until it has this value."""
        center = self.states.center
        middle = self.functional @ center
        extreme = self.extremes.highest if value > middle else self.extremes.lowest
        reach = self.functional @ extreme - middle
        share = np.clip((value - middle) / reach, 0, 1) if reach else 0.0
        return np.asarray(center + share * (extreme - center))


@dataclass(frozen=True, eq=False)
class Guide:
    """A smaller problem, reduced by symmetry, that solvers work on in place of the full one.

    Its answer is lifted and certified on the full problem, so a wrong symmetry can only widen.
    """

    problem: Problem
    blocks: Array  # the guide's block for each full block
    outcomes: Array  # the guide's parameter for each full parameter
    coordinates: Array
    scale: Array
    mixing: Array | None = None  # an invertible matrix that acts on a state before those two
    needed: bool = False  # whether the full problem is too large to solve in its place

    def lift(self, state: Array) -> Array:
        if self.mixing is not None:
            state = self.mixing @ state
        return np.asarray(self.scale * state[self.coordinates])

    def restrict(self, states: Array) -> Array:
        """For each row, the guide's state whose lift is nearest."""
        norms = np.bincount(self.coordinates, self.scale**2)
        mixed = np.array([np.bincount(self.coordinates, self.scale * x) / norms for x in states])
        return mixed if self.mixing is None else np.linalg.solve(self.mixing, mixed.T).T


@dataclass(frozen=True, eq=False)
class Budget:
    """Repeats that the solver may add to the problem's: `total` to spend, at `cost` for each."""

    total: float
    cost: Array


@dataclass(frozen=True, eq=False)
class Goal:
    """Maximise half the difference in value of two states x, y at a distance of at most r."""

    r: float
    level: float | None = None  # if given, the mean of the two values
    budget: Budget | None = None
    functionals: Functionals | None = None  # in place of the problem's

    def sides(self, problem: Problem) -> Functionals:
        return self.functionals or Functionals(problem.functional, problem.functional)

    def distance(self, problem: Problem, distances: Array) -> float:
        """The total distance, with the budget spent where it separates most."""
        total = problem.repeats @ distances
        if self.budget is not None:
            total += self.budget.total * np.max(distances / self.budget.cost)
        return float(total)

    def even_repeats(self, problem: Problem) -> Array:
        if self.budget is None:
            return problem.repeats
        return problem.repeats + self.budget.total / (len(problem.repeats) * self.budget.cost)

    def first_alpha(self, problem: Problem) -> float:
        """The right α for a Bernoulli mean, scaled to the functional's range."""
        repeats = self.even_repeats(problem).sum()
        return float(problem.bounds.width / (2 * np.sqrt(2 * repeats * self.r)))


@dataclass(frozen=True, eq=False)
class Proposal:
    """A solver's suggestion. Nothing in it is trusted."""

    ratio: Array  # the estimator's weights, over α
    alpha: float
    x: Array
    y: Array
    repeats: Array  # the problem's, plus what was spent of a budget
    tilt: float = 0.0  # the multiplier of the goal's level
    warm: Any = None  # the solver's own state, to start a similar problem from

    @property
    def weights(self) -> Array:
        return self.alpha * self.ratio
