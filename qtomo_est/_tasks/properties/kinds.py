"""The properties. Each is an increasing function of a convex one, the greatest of its witnesses."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ..._errors import InputError, check_choice
from ..._kernel.rounding import ROUNDING, UNIT, Range
from ..._types import Array
from .parts import Subsystems

# Twice the determinant of a 2×2 matrix is vᵀ·this·v, for its entries v.
_DETERMINANT = np.fliplr(np.diag([1.0, -1, -1, 1]))
_NOISE = 1e-7  # mixed into a state, so that its best witness of concurrence is finite


class Majorant(NamedTuple):
    """For every state ρ there is a G within `reach` of `gradient`, whatever the τ expanded around:

    f(ρ) ≤ value + tr G(ρ − τ) − curvature·‖G − gradient‖².
    """

    value: float
    gradient: Array
    curvature: float
    reach: float


@dataclass(frozen=True)
class Property(ABC):
    """Its methods take matrices on the part's kept subsystems."""

    part: Subsystems

    name: ClassVar[str]
    title: ClassVar[str]
    has_cut: ClassVar[bool] = True

    @classmethod
    def fits(cls, part: Subsystems) -> bool:
        return not cls.has_cut or len(part.kept) > 1

    @property
    def description(self) -> str:
        return f"{self.title}{self.part.describe(with_cut=self.has_cut)}"

    @property
    @abstractmethod
    def bounds(self) -> Range:
        """Of the convex function."""

    @abstractmethod
    def witness(self, rho: Array) -> Array:
        """A W whose expectation is at most the convex function in every state, and best in this."""

    @abstractmethod
    def expansions(self, tau: Array) -> list[Majorant]:
        """Around any Hermitian matrix, of the function that `upper_from` takes."""

    def upper_from(self, expanded: float) -> float:
        """An upper limit of the convex function, from one of the function that was expanded."""
        return expanded

    def reported(self, value: float) -> float:
        """The property, from the convex function."""
        return value

    def reported_range(self, limits: Range) -> Range:
        return limits

    def value(self, rho: Array) -> float:
        """Of the convex function."""
        return self.bounds.clip(float(np.vdot(self.witness(rho), rho).real))


class Purity(Property):
    name = "purity"
    title = "Purity"
    has_cut = False

    @property
    def bounds(self) -> Range:
        return Range(math.nextafter(1 / self.part.size, 0), 1.0)

    def witness(self, rho: Array) -> Array:
        return np.asarray(2 * rho - np.vdot(rho, rho).real * np.eye(len(rho)))

    def expansions(self, tau: Array) -> list[Majorant]:
        norm = float(np.linalg.norm(tau))
        return [Majorant(norm**2, 2 * tau, curvature=1 / 4, reach=2 * (1 + norm))]


class Negativity(Property):
    name = "negativity"
    title = "Negativity"

    @property
    def bounds(self) -> Range:
        return Range(0.0, (min(self.part.halves) - 1) / 2)

    def witness(self, rho: Array) -> Array:
        values, vectors = np.linalg.eigh(self.part.transposed(rho))
        # Without a negative eigenvalue, the least one is the nearest to showing entanglement.
        kept = vectors[:, : max(np.count_nonzero(values < 0), 1)]
        return -self.part.transposed(kept @ kept.conj().T)

    def expansions(self, tau: Array) -> list[Majorant]:
        values, vectors = np.linalg.eigh(self.part.transposed(tau))
        negative, size = vectors[:, values < 0], len(tau)
        value = -float(values[values < 0].sum())
        gradient = -self.part.transposed(negative @ negative.conj().T)
        return [
            Majorant(value, gradient, float(np.abs(values).min()), reach=math.sqrt(size)),
            # Every projector is at the same distance from half the identity.
            Majorant(value, -np.eye(size) / 2, curvature=0.0, reach=math.sqrt(size) / 2),
        ]


class LogNegativity(Negativity):
    name = "log-negativity"
    title = "Logarithmic negativity"

    def reported(self, value: float) -> float:
        return math.log1p(2 * value) / math.log(2)

    def reported_range(self, limits: Range) -> Range:
        low, high = map(self.reported, limits)
        return Range(low * (1 - ROUNDING), high * (1 + ROUNDING))


class Concurrence(Property):
    name = "concurrence"
    title = "Concurrence"

    @classmethod
    def fits(cls, part: Subsystems) -> bool:
        return part.sizes == (2, 2)

    @property
    def bounds(self) -> Range:
        return UNIT

    def witness(self, rho: Array) -> Array:
        """−|M⟩⟨M|^Γ / |det M|, for the best of the 2×2 matrices M at which it is stationary."""
        flipped = self.part.transposed((1 - _NOISE) * rho + _NOISE * np.eye(4) / 4)
        # In the real and imaginary parts of M, both ⟨M|ρ^Γ|M⟩ and Re det M are quadratic forms.
        energy = np.block([[flipped.real, -flipped.imag], [flipped.imag, flipped.real]])
        determinant = np.kron(np.diag([1.0, -1]), _DETERMINANT)
        vectors = np.linalg.eig(determinant @ energy)[1]
        vectors = np.hstack([vectors.real, vectors.imag])
        # The Bell states among the candidates keep the choice from being empty.
        candidates = [*(vectors[:4] + 1j * vectors[4:]).T, *np.linalg.eigh(_DETERMINANT)[1].T]
        sizes = [abs(m @ _DETERMINANT @ m) / 2 for m in candidates]
        scaled = [m / math.sqrt(s) for m, s in zip(candidates, sizes, strict=True) if s > _NOISE]
        best = min(scaled, key=lambda m: np.vdot(m, flipped @ m).real)
        # Rounding must not leave |det M| above 1.
        best = best / math.sqrt(1 + ROUNDING * np.vdot(best, best).real)
        return -self.part.transposed(np.outer(best, best.conj()))

    def expansions(self, tau: Array) -> list[Majorant]:
        return Negativity(self.part).expansions(tau)

    def upper_from(self, expanded: float) -> float:
        """Verstraete, Audenaert, Dehaene and De Moor: 2N ≥ √((1 − C)² + C²) − (1 − C)."""
        twice = 2 * max(expanded, 0.0)
        return math.sqrt(2 * twice * (1 + twice)) - twice + ROUNDING


PROPERTIES: dict[str, type[Property]] = {
    kind.name: kind for kind in (Purity, Negativity, LogNegativity, Concurrence)
}
PropertyName = Literal["purity", "negativity", "log-negativity", "concurrence"]


def property_kind(name: object) -> type[Property]:
    return PROPERTIES[check_choice("name", name, tuple(PROPERTIES))]


def property_of(kind: type[Property], part: Subsystems) -> Property:
    if not kind.fits(part):
        needs = "two qubits" if len(part.kept) > 1 else "two or more subsystems"
        raise InputError(
            f"The {kind.name} needs {needs}; these have the dimensions {list(part.sizes)}. Choose "
            "them with subsystem, or say how the system divides with dims."
        )
    if part.cut is not None and not kind.has_cut:
        raise InputError(f"The {kind.name} has no cut. For that of some qubits, give subsystem.")
    return kind(part)
