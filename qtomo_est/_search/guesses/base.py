"""A guess of the state or the channel, made before the counts."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._errors import InputError
from ..._physics.counts.dataset import Dataset
from ..._physics.counts.leakage import split_leaks
from ..._physics.detector import Detector
from ..._physics.measurements.base import dimension_of
from ..._physics.measurements.confusion import Confusion
from ..._physics.quantities.linear import Target
from ..._types import Array
from ..fits.deviance import Fit
from ..fits.fitting import maximum_likelihood
from ..fits.likelihood import GateLikelihood, Likelihood
from .moments import KetSigns, PilotSigns, Signs, StabilizerSigns
from .split import TermCovariances

_TYPICAL_FLIPS = Confusion(np.array([[[0.985, 0.015], [0.015, 0.985]]]))
_MAX_KET = 2**20  # amplitudes: every setting takes a few passes over them
_MAX_FITTED = 2**6  # the dimension up to which a state is fitted to a pilot run
_NEGLIGIBLE = 1e-9  # of an eigenvalue
_FIT_GAP, _FIT_STEPS = 1.0, 300  # in deviance, which is far within a pilot's noise


def flips_for_tuning(detector: Detector) -> Confusion | None:
    """A calibration's counts may not choose a score, so typical rates stand in for them."""
    if (confusion := detector.confusion) is None or confusion.joint:
        return None
    return _TYPICAL_FLIPS if confusion.is_measured else confusion


@dataclass(frozen=True, eq=False)
class Guess:
    given: Target | Array | Dataset  # a pure state, a density matrix or Choi state, or a pilot run
    detector: Detector
    _covariances: dict[bytes, TermCovariances] = field(default_factory=dict)

    @property
    def pilot(self) -> Dataset | None:
        return self.given if isinstance(self.given, Dataset) else None

    @property
    def can_be_fitted(self) -> bool:
        dimension = None if self.pilot is None else dimension_of(self.pilot.settings)
        return dimension is not None and dimension <= _MAX_FITTED

    @cached_property
    def signs(self) -> Signs:
        given = self.given
        if isinstance(given, Dataset):
            return PilotSigns(given)
        if not isinstance(given, Target):
            values, vectors = np.linalg.eigh(given)
            kept = values > _NEGLIGIBLE
            return KetSigns((vectors[:, kept] * np.sqrt(values[kept])).T)
        if given.stabilizer is not None:
            return StabilizerSigns(given.stabilizer)
        if given.dimension > _MAX_KET:
            raise InputError(
                f"A ket can be a guess up to {_MAX_KET.bit_length() - 1} qubits. Give a product or "
                "stabilizer state near it, or the counts of a pilot run."
            )
        return KetSigns(given.ket[None])

    def covariances(self, terms: Array) -> TermCovariances:
        fresh = TermCovariances(self.signs, terms, flips_for_tuning(self.detector))
        return self._covariances.setdefault(terms.tobytes(), fresh)

    @cached_property
    def matrix(self) -> Array:
        """The density matrix or Choi state; for a pilot, the likeliest one."""
        return self._matrix(self.detector.confusion)

    @cached_property
    def matrix_for_tuning(self) -> Array:
        is_measured = self.detector.calibration_shots is not None
        return self._matrix(flips_for_tuning(self.detector)) if is_measured else self.matrix

    def _matrix(self, confusion: Confusion | None) -> Array:
        given = self.given
        if not isinstance(given, Dataset):
            return given.matrix if isinstance(given, Target) else given
        kind = GateLikelihood if given.settings[0].prepares else Likelihood
        likelihood = kind(given.settings, confusion)
        tables = {s.name: split_leaks(s, given[s.name]).kept for s in given.settings}

        def stop(fit: Fit) -> bool:
            return fit.deviance - fit.least <= _FIT_GAP or fit.steps >= _FIT_STEPS

        return likelihood.born.state(
            maximum_likelihood(likelihood, likelihood.tally(tables), stop).x
        )
