"""Projectors whose rates are known only within a factor, or lie on a background."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._kernel.ledger import WRONG_BACKGROUND, Ledger
from ..._kernel.maps import MatrixMap
from ..._kernel.model import LinearModel
from ..._kernel.rounding import Range
from ..._kernel.sets.rates import Background, UncertainRates
from ..._types import Array
from ..born import Born, born_map
from ..detector import Allowances
from ..experiment import Experiment
from ..measurements.base import Measurement
from ..measurements.projectors import UncertainProjectors
from ..scores.statistics import EveryOutcome
from .base import Compiled, Route

_MAX_BACKGROUND = 0.6  # of all counts; with the largest intensity error, some signal is then left
_RATIO = (
    "The quantity is a ratio of rates, and the interval comes from test inversion "
    "(method='adaptive')."
)


class Rates(NamedTuple):
    born: Born  # of the projectors as described
    states: UncertainRates

    def model(self, shots: Array, error: Array | None) -> LinearModel:
        """With nothing to estimate yet."""
        return LinearModel(
            states=self.states,
            functional=np.zeros(self.states.size),
            map=MatrixMap(self.states.probabilities),
            family=self.born.family,
            repeats=shots,
            error=error,
        )

    def form(self, matrix: Array) -> Array:
        """tr(matrix ρ), up to a positive factor that is the same for all matrices."""
        root = self.born.root
        vector = self.born.basis.to_vector(matrix if root is None else root @ matrix @ root)
        return np.pad(vector, (0, self.states.size - len(vector)))


def uncertain_among(settings: Sequence[Measurement]) -> UncertainProjectors | None:
    found = [setting for setting in settings if isinstance(setting, UncertainProjectors)]
    if found and len(settings) > 1:
        raise InputError(
            "Projectors with an intensity_error or accidentals cannot be combined with other "
            "settings. Give all projectors to one call of photon_counts."
        )
    return found[0] if found else None


def rates_of(setting: UncertainProjectors, total: float, ledger: Ledger) -> Rates:
    born = born_map([setting.described], setting.dimension)
    background = _background(setting.accidentals, total, ledger)
    states = UncertainRates(born.basis, born.map.matrix, setting.intensity_error, background)
    return Rates(born, states)


def _background(accidentals: Array, total: float, ledger: Ledger) -> Background | None:
    """Its share is its mean over that of the total, which has Garwood's exact Poisson limits."""
    if not accidentals.any():
        return None
    from scipy.special import gammainccinv, gammaincinv

    expected, account = float(accidentals.sum()), ledger.set_aside("", WRONG_BACKGROUND)
    # Of the four parts, two are left over for the rounding of the quantiles.
    each = account.spend("the share of accidentals is outside its exact limits", among=4)
    means = Range(gammaincinv(total, each), gammainccinv(total + 1, each))
    if not expected <= _MAX_BACKGROUND * means.low:
        raise InputError(
            f"The {expected:,.6g} accidentals may be more than {_MAX_BACKGROUND:.0%} of the "
            f"{total:,.0f} counts, which leaves too little signal. Check that they are expected "
            "counts, not rates; or leave them out, so that they count as part of the state."
        )
    return Background(accidentals / expected, Range(expected / means.high, expected / means.low))


@dataclass(frozen=True, eq=False)
class RateRoute(Route):
    kind = "rates"
    name = "dense"

    def compile(self, experiment: Experiment, allowances: Allowances) -> Compiled:
        setting, quantity = uncertain_among(experiment.settings), experiment.quantity
        if setting is None:
            raise self.refusal()
        if experiment.premises.priors or experiment.detector.misreads:
            raise InputError(
                "prior and readout cannot be used with an intensity_error or accidentals."
            )
        rates = rates_of(setting, float(experiment.shots[0]), allowances.ledger)
        blocks = rates.born.blocks
        model = rates.model(experiment.shots, allowances.of_blocks([0.0], blocks, experiment.shots))
        return Compiled(
            model=replace(model, functional=rates.form(quantity.varying)),
            blocks=blocks,
            statistics=(EveryOutcome(),),
            bounds=quantity.varying_range,
            shift=quantity.constant,
            denominator=rates.form(np.eye(quantity.dimension)),
            notes=(*setting.notes, _RATIO),
        )
