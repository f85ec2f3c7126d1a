"""The minimax estimator of a linear functional."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_choice, check_confidence, show, warn
from .._kernel.ledger import Ledger
from .._kernel.maps import MatrixMap
from .._kernel.rounding import Range
from .._kernel.rules.affine import Affine
from .._kernel.rules.base import within
from .._kernel.sides import ALTERNATIVES, SIDES, Alternative
from .._search.families import ProductFamily
from .._search.floor import floor
from .._search.methods.minimax import affine_rule, optimality_factor
from .._search.problem import Problem
from .._search.solve import Effort, Shortfall, SolverName
from .._tasks.display import Report, Reported, percent, upwards
from .._tasks.results.estimate import Estimate, refutation
from .._types import Array
from ._laws import ObservedLaw
from ._observations import Observation, law_of
from ._regions import Region
from ._states import States, region_of


@dataclass(frozen=True, eq=False, repr=False)
class LinearEstimator(Reported):
    """A rule from data to a guaranteed interval. Make it with `minimax_estimator`.

    The estimate is `offset + Σ weights[l] @ (sum of the draws of observation l)`, ± `risk`.

    Attributes
    ----------
    weights
        For each observation, a weight for each of its entries.
    offset
        The constant in the estimate.
    risk
        The half-width of the interval. It is the same for all data.
    any_estimator_bound
        No estimator of any kind has a smaller risk. It is `risk_lower_bound / optimality_factor`,
        and None where that factor is None.
    risk_lower_bound, optimality_factor, gap, floor, confidence_level, alternative, solver
        As in `qtomo_est.Estimate`.
    """

    weights: tuple[Array, ...]
    offset: float
    risk: float
    risk_lower_bound: float
    optimality_factor: float | None
    confidence_level: float
    alternative: Alternative
    gap: float | None
    floor: float
    solver: str
    _laws: tuple[ObservedLaw, ...]
    _bounds: Range
    _single: bool  # whether one observation was given, and not a list

    @property
    def any_estimator_bound(self) -> float | None:
        if self.optimality_factor is None:
            return None
        return self.risk_lower_bound / self.optimality_factor

    @property
    def _notes(self) -> tuple[str, ...]:
        if not self.floor > 0:
            return ()
        size = f"± {self.floor:.3g}"
        return (f"These observations cannot determine the functional to better than {size}.",)

    def _observed(self, data: ArrayLike | Sequence[ArrayLike]) -> Array:
        """The sum of each observation's draws, end to end."""
        items: object = [data] if self._single else data
        if not isinstance(items, Sequence | np.ndarray) or len(items) != len(self.weights):
            raise InputError(
                f"data must have one entry for each of the {len(self.weights)} observations."
            )
        totals = [
            law.total(f"observation {i}", item, len(self.weights[i]))
            for i, (law, item) in enumerate(zip(self._laws, items, strict=True))
        ]
        return np.concatenate(totals)

    def estimate(self, data: ArrayLike | Sequence[ArrayLike]) -> Estimate:
        """The interval for the observed data.

        Parameters
        ----------
        data
            The data of the one observation; or, if a list of observations was given, a list with
            the data of each. `Discrete`, `Poisson` and `Gaussian` say what form they take.

        Returns
        -------
        Estimate
            The value of the functional, with its interval.

        Examples
        --------
        A coin that fell heads 620 times in 1000:

        >>> from qtomo_est import framework as fw
        >>> tosses = fw.Discrete(np.eye(2), repeats=1000)
        >>> result = fw.minimax_estimator([1, 0], fw.Simplex(2), tosses).estimate([620, 380])
        >>> round(result.low, 2), round(result.high, 2)
        (0.58, 0.66)
        """
        rule = Affine(np.concatenate(self.weights), self.offset, self.risk)
        raw = rule.limits(self._observed(data))
        limits = within(raw, self._bounds, SIDES[self.alternative], self.risk)
        notes = self._notes
        if limits.refuted:
            message = refutation("value", self.confidence_level)
            warn(message)
            notes += (message,)
        return Estimate(
            quantity="Linear functional",
            value=limits.value,
            low=limits.low,
            high=limits.high,
            confidence_level=self.confidence_level,
            method="minimax",
            alternative=self.alternative,
            raw_value=raw.value,
            risk=self.risk,
            risk_lower_bound=self.risk_lower_bound,
            optimality_factor=self.optimality_factor,
            gap=self.gap,
            floor=self.floor,
            total_shots=sum(law.repeats for law in self._laws),
            model="general",
            solver=self.solver,
            notes=notes,
        )

    def _report(self) -> Report:
        facts = [
            ("risk", f"± {upwards(self.risk)}"),
            ("confidence", f"{percent(self.confidence_level)}, for every state"),
        ]
        if self.optimality_factor is not None:
            factor = f"the near-optimality factor is ϑ = {self.optimality_factor:.3g}"
            facts.append(
                ("any estimator", f"at least ± {self.any_estimator_bound:.3g}, as {factor}")
            )
        return Report("Estimator of a linear functional", facts, notes=self._notes)


def minimax_estimator(
    functional: ArrayLike,
    states: States,
    observations: Observation | Sequence[Observation],
    *,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    solver: SolverName = "auto",
    tol: float = 1e-3,
    max_iter: int | None = None,
    time_limit: float | None = None,
) -> LinearEstimator:
    """The estimator of `functional @ x`, with an interval that holds for every x in `states`.

    Here x is the vector of unknowns. "Minimax" means that the width is made small for the worst x.

    Parameters
    ----------
    functional
        The coefficient of each unknown in the quantity that you want.
    states
        Where x is known to lie: a `Simplex`, `Box`, `Polytope`, `DensityMatrices` or `CvxpySet`.
    observations
        What will be measured: one `Discrete`, `Poisson` or `Gaussian`, or a list of independent
        ones.
    confidence_level, alternative, solver, tol, max_iter, time_limit
        As in `qtomo_est.fidelity_estimator`.

    Returns
    -------
    LinearEstimator
        Its `risk` is known now, and its `estimate` takes the data.

    Examples
    --------
    The unknowns are a signal and a background. One counter sees both, and another only the
    background, for 20 periods each.

    >>> from qtomo_est import framework as fw
    >>> counters = fw.Poisson([[1, 1], [0, 1]], repeats=20)
    >>> estimator = fw.minimax_estimator([1, 0], fw.Box([0, 0], [10, 3]), counters)
    >>> estimator.estimate([121, 38]).exceeds(1)
    True
    """
    confidence_level = check_confidence(confidence_level)
    check_choice("alternative", alternative, ALTERNATIVES)
    effort = Effort(solver, tol, max_iter, time_limit)
    if not isinstance(states, States):
        raise InputError(
            f"states must be a Simplex, Box, Polytope, DensityMatrices or CvxpySet; "
            f"got {show(states)}."
        )
    listed = tuple(observations) if isinstance(observations, Sequence) else (observations,)
    if not listed or not all(isinstance(item, Observation) for item in listed):
        raise InputError(
            f"observations must be Discrete, Poisson or Gaussian objects; got {show(observations)}."
        )
    region = region_of(states)
    laws = tuple(law_of(observation) for observation in listed)
    forms = region.forms("functional", functional)
    if len(forms.matrix) != 1:
        raise InputError(f"functional must be one linear form; got {len(forms.matrix)}.")
    shift = float(forms.offset[0])
    problem = _problem(region, laws, forms.matrix[0], bias=region.rounding(functional))

    sides, ledger = SIDES[alternative], Ledger.at_level(confidence_level)
    rule, solution = affine_rule(problem, sides, ledger, effort)
    Shortfall(solution.gap, solution.stop, effort.tol).warn()

    weights = np.split(rule.weights, problem.family.starts[1:])
    bounds = problem.bounds.padded(problem.bias).shifted(shift)
    return LinearEstimator(
        weights=tuple(law.unscaled(part) for law, part in zip(laws, weights, strict=True)),
        offset=rule.offset + shift,
        risk=rule.risk,
        risk_lower_bound=solution.lower_bound,
        optimality_factor=optimality_factor(ledger.epsilon) if sides.both else None,
        confidence_level=confidence_level,
        alternative=alternative,
        gap=solution.gap if np.isfinite(solution.gap) else None,
        floor=floor(problem, effort).size,
        solver=solution.solver,
        _laws=laws,
        _bounds=bounds.within(region.exact_range(functional)),
        _single=not isinstance(observations, Sequence),
    )


def _problem(
    region: Region, laws: Sequence[ObservedLaw], functional: Array, bias: float
) -> Problem:
    """In the region's inner coordinates, with a block for each observation."""
    blocks = [law.block(f"observation {i}", region) for i, law in enumerate(laws)]
    family = ProductFamily([block.family for block in blocks])
    matrix = np.vstack([block.matrix for block in blocks])
    offset = np.concatenate([block.offset for block in blocks])
    largest = np.linalg.norm(matrix, axis=1) * region.inner.radius + np.abs(offset)
    return Problem(
        states=region.inner,
        functional=functional,
        map=MatrixMap(matrix),
        family=family,
        repeats=np.array([float(law.repeats) for law in laws]),
        offset=offset,
        bias=bias,
        magnitude=family.sums(largest),
    )
