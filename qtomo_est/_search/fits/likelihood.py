"""The measurement of a data set, ready to be fitted to any counts of its settings."""

from collections.abc import Sequence

import numpy as np

from ..._errors import InputError
from ..._physics.born import born_map
from ..._physics.counts.dataset import Tables
from ..._physics.detector import Detector
from ..._physics.gates import choi_basis, gate_born
from ..._physics.measurements.base import Measurement, dimension_of
from ..._physics.measurements.confusion import Confusion
from ..._types import Array
from ..families import DiscreteFamily
from ..problem import Problem
from ..sets.choi import ChoiSet
from ..sets.simple import SimpleSet, Spectraplex
from ..solvers.normal import solve_normal

_MAX_DIRECT = 1024  # unknowns, up to which least squares is solved by a factorisation
_MAX_DIRECT_COST = 1e10  # the operations that its matrix may take
_RECOVERED = 1e-5  # how near a probe must come back to show that the settings are complete


class Likelihood:
    def __init__(self, settings: Sequence[Measurement], confusion: Confusion | None) -> None:
        dimension = dimension_of(settings)
        if dimension is None:
            raise InputError("Pass or fail outcomes of the randomized scheme do not give a state.")
        Detector(confusion).check_fits(dimension)
        self.settings = settings
        self.born = born_map(settings, dimension, confusion)
        self.states: SimpleSet = Spectraplex(self.born.basis)

    def tally(self, tables: Tables) -> Array:
        return self.born.join(
            [setting.histogram(tables[setting.name]) for setting in self.settings]
        )

    def problem(self, tally: Array, error: Array | None = None) -> Problem:
        """With each block's allowance in total variation, and no functional."""
        born = self.born
        return Problem(
            states=self.states,
            functional=np.zeros(self.states.size),
            map=born.map,
            family=DiscreteFamily(born.family.sizes),
            repeats=born.family.sums(tally),
            error=error,
        )

    def least_squares(self, tally: Array) -> Array:
        """Settings weigh by their shots. What they leave open is zero, apart from the trace."""
        linear, family, center = self.born.map, self.born.family, self.states.center
        shots = family.spread(family.sums(tally))
        weights = shots * family.spread(family.sizes)
        right = linear.adjoint(weights * (tally / shots - linear.apply(center)))
        is_small = linear.shape[1] <= _MAX_DIRECT and linear.gram_cost <= _MAX_DIRECT_COST
        if not linear.orthogonal and is_small:
            return np.asarray(center + np.linalg.lstsq(linear.gram(weights), right, rcond=1e-12)[0])
        diagonal = linear.gram_diagonal(weights)
        shift = 1e-15 * diagonal.max()
        return center + solve_normal(
            linear, weights, shift, diagonal + shift, right, np.zeros_like(right), 1e-11
        )

    def is_complete(self) -> bool:
        """Whether the settings tell all states apart, tried on one generic direction."""
        linear = self.born.map
        if linear.shape[0] < linear.shape[1]:
            return False
        trace = self.states.center * self.states.degree
        probe = np.sin(np.arange(1, linear.shape[1] + 1) ** 1.5)
        probe -= trace * (probe @ trace) / self.states.degree
        state = self.states.center + probe
        found = self.least_squares(linear.apply(state))
        return bool(np.abs(found - state).max() < _RECOVERED)


class GateLikelihood(Likelihood):
    """For fits over channels."""

    def __init__(self, settings: Sequence[Measurement], confusion: Confusion | None) -> None:
        self.settings = settings
        self.born = gate_born(settings, confusion)
        self.states = ChoiSet(choi_basis(dimension_of(settings) or 0))
