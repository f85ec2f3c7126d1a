"""Effects counted one at a time at an unknown intensity. They need not sum to anything."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._errors import InputError, check_array, check_number, show
from ..._types import Array
from .base import SAME, Conditioned, Measurement, close
from .povm import EffectMeasurement, Povm, check_effects, inverse_root, saved_effects

_BLIND = 1e-9  # of the largest eigenvalue of their sum: below this, a state triggers none
_EVEN = 1e-13  # eigenvalues this close, relatively, make the sum a multiple of the identity
MAX_INTENSITY_ERROR = 0.5
_MAX_UNKNOWNS = 600  # projectors and entries of the state; with allowances, more would take minutes


class Projectors(EffectMeasurement):
    kind = "projectors"
    needs_exposure = True

    @classmethod
    def of(cls, effects: Mapping[str, Any], name: str) -> Self:
        return cls(name, *check_effects(name, effects, None))

    @property
    def intensity_error(self) -> float:
        """Each mean count is within this fraction of what its effect and background give."""
        return 0.0

    @property
    def accidentals(self) -> Array:
        """The mean count of each outcome's background."""
        return np.zeros(self.size)

    @property
    def described(self) -> "Projectors":
        """Without those two."""
        return Projectors(self.name, self.names, self.effects)

    @property
    def takes_allowances(self) -> bool:
        return _is_small(self.dimension, self.size)

    def allowing(self, intensity_error: float, accidentals: Array) -> "Projectors":
        error = check_intensity_error(intensity_error)
        if not error and not accidentals.any():
            return self.described
        check_takes_allowances(self.dimension, self.size)
        return UncertainProjectors(self.name, self.names, self.effects, error, accidentals)

    def same(self, other: Measurement) -> bool:
        """Two runs with accidentals are not one measurement: their sum has both backgrounds."""
        return self.reveals(other) and not self.accidentals.any()

    def reveals(self, other: Measurement) -> bool:
        """Counts go by their labels, so the order of the projectors does not matter."""
        if not isinstance(other, Projectors) or set(other.names) != set(self.names):
            return False
        order = np.argsort(other.names)[np.argsort(np.argsort(self.names))]
        if not close(self.effects, other.effects[order]):
            return False
        alike = np.allclose(self.accidentals, other.accidentals[order], rtol=SAME, atol=0)
        return alike and self.intensity_error == other.intensity_error

    def conditioned(self) -> Conditioned:
        """Given their total count, they are a POVM."""
        values = np.linalg.eigvalsh(self.effects.sum(axis=0))
        if values[0] <= _BLIND * values[-1]:
            raise InputError(
                "Some states trigger none of these projectors. At an unknown intensity any part of "
                "the light may be in them, so nothing can be estimated. Add a complete basis."
            )
        effects = self.effects / values.mean()
        root = inverse_root(effects.sum(axis=0))
        povm = Povm(self.name, self.names, root @ effects @ root)
        return Conditioned(povm, root if values[0] < (1 - _EVEN) * values[-1] else None)

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> "Projectors":
        return cls(name, *check_effects(name, saved_effects(name, entry), entry.get("outcomes")))


@dataclass(frozen=True, eq=False)
class UncertainProjectors(Projectors):
    """A state does not fix the law of their counts, so only a model made for them can take them."""

    relative_error: float
    background: Array

    kind = "uncertain projectors"
    version = 2

    @property
    def intensity_error(self) -> float:
        return self.relative_error

    @property
    def accidentals(self) -> Array:
        return self.background

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.intensity_error:
            notes.append(
                f"Each projector's intensity may be off by {100 * self.intensity_error:g}% from a "
                "common value."
            )
        if self.accidentals.any():
            notes.append(
                f"{self.accidentals.sum():,.6g} expected accidentals are modelled as a Poisson "
                "background. The result is about the state without them."
            )
        return notes

    def conditioned(self) -> Conditioned:
        raise InputError(
            "Projectors with an intensity_error or accidentals can be used only to estimate a "
            "fidelity, an expectation or a property. For anything else, read the counts without "
            "those."
        )

    def definition(self) -> dict[str, Any]:
        own = {"intensity_error": self.intensity_error, "accidentals": self.accidentals.tolist()}
        return super().definition() | own

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> Projectors:
        described = Projectors.from_definition(name, entry)
        accidentals = check_array(f"The accidentals of {show(name)}", entry.get("accidentals"))
        if accidentals.shape != (described.size,) or accidentals.min() < 0:
            raise InputError(f"{show(name)} needs accidentals of at least 0 for each projector.")
        return described.allowing(check_intensity_error(entry.get("intensity_error")), accidentals)


def check_intensity_error(value: object) -> float:
    return check_number("intensity_error", value, 0, MAX_INTENSITY_ERROR, closed=True)


def _is_small(dimension: int, projectors: int) -> bool:
    return dimension**2 + projectors <= _MAX_UNKNOWNS


def check_takes_allowances(dimension: int, projectors: int) -> None:
    if not _is_small(dimension, projectors):
        raise InputError(
            f"intensity_error and accidentals work up to {_MAX_UNKNOWNS} projectors and entries of "
            "the density matrix together, such as 216 projectors for 3 photons or 256 for 4. Give "
            "the estimator a measurement_error instead."
        )
