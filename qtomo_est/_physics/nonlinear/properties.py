"""The properties. Each is a monotone function of a convex one, the greatest of its witnesses.

A proof gives only a witness's `generator`. Whatever that is, what is built from it is a witness.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ..._errors import InputError, check_choice
from ..._kernel.rounding import CHAIN_ROUNDING, ROUNDING, UNIT, Range
from ..._kernel.sides import Sides
from ..._types import Array
from .concurrence import DETERMINANT
from .parts import Subsystems

_NOISE = 1e-7  # mixed into a state, so that its best witness of concurrence is finite
_EDGES = np.append(0, np.geomspace(1e-6, 1, 1200))  # of cells, in a reach; any are valid
_CONCURRENCE_REACH = 100.0  # any is valid, since the last cell has no end


class Majorant(NamedTuple):
    """Around a Hermitian τ. Every state ρ has a witness G, whatever τ is, and a cell k in which

        f(ρ) ≤ value + tr G(ρ − τ) − penalties[k],

    with ‖G − s·gradient‖ ≤ distances[k] for some s from 0 to scales[k]. If it `is_open`, the
    last cell's three numbers may all be multiplied by any factor above 1.
    """

    value: float
    gradient: Array
    scales: Array
    distances: Array
    penalties: Array
    is_open: bool = False

    @classmethod
    def quadratic(cls, value: float, gradient: Array, curvature: float, reach: float) -> "Majorant":
        """The penalty is curvature·distance². Within a cell, each term takes its worse end."""
        near, far = reach * _EDGES[:-1], reach * _EDGES[1:]
        return cls(value, gradient, np.ones(len(far)), far, curvature * near**2)

    def limit(self, errors: Array) -> float:
        """From each cell's bound on tr G(ρ − τ), which grows no faster than the cell does."""
        excess = errors - self.penalties
        if self.is_open and not excess[-1] <= 0:
            return np.inf
        return float(self.value + excess.max() + ROUNDING * (1 + abs(self.value)))


@dataclass(frozen=True)
class Property(ABC):
    """Its methods take matrices on the part's kept subsystems."""

    part: Subsystems

    name: ClassVar[str]
    title: ClassVar[str]
    has_cut: ClassVar[bool] = True
    is_decreasing: ClassVar[bool] = False  # in the convex function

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
    def witness(self, generator: Array) -> Array:
        """A W whose expectation is at most the convex function in every state."""

    @abstractmethod
    def generator_at(self, rho: Array) -> Array:
        """That of the witness which is best in this state. It only proposes."""

    def mixture(self, generators: Sequence[Array], shares: Array) -> Array:
        """That of a witness at least as good as this mixture of theirs. It only proposes."""
        return np.tensordot(shares, generators, 1)

    @abstractmethod
    def expansions(self, tau: Array) -> list[Majorant]:
        """Of the convex function. All are about the same witness of the true state."""

    def convex_sides(self, sides: Sides) -> Sides:
        """The limits of the convex function that give these of the property."""
        return Sides(lower=sides.upper, upper=sides.lower) if self.is_decreasing else sides

    def reported(self, value: float) -> float:
        """The property, from the convex function."""
        return value

    def reported_range(self, limits: Range) -> Range:
        return limits

    def value(self, rho: Array) -> float:
        """Of the convex function."""
        return self.bounds.clip(float(np.vdot(self.witness(self.generator_at(rho)), rho).real))

    def reported_for(self, rho: Array) -> float:
        """The property of a state of the whole system."""
        return self.reported(self.value(self.part.reduced(rho)))


def hermitian(matrix: Array, size: int) -> Array:
    if matrix.shape != (size, size):
        raise InputError(f"it needs a matrix of dimension {size}")
    return np.asarray((matrix + matrix.conj().T) / 2)


def _outwards(first: float, second: float) -> Range:
    """For two logarithms that are not negative."""
    return Range(min(first, second) * (1 - ROUNDING), max(first, second) * (1 + ROUNDING))


class Purity(Property):
    name = "purity"
    title = "Purity"
    has_cut = False

    @property
    def bounds(self) -> Range:
        return Range(math.nextafter(1 / self.part.size, 0), 1.0)

    def witness(self, generator: Array) -> Array:
        """2σ − ‖σ‖², for any Hermitian σ, since ‖ρ − σ‖² ≥ 0."""
        sigma = hermitian(generator, self.part.size)
        square = np.vdot(sigma, sigma).real * (1 + ROUNDING)
        return np.asarray(2 * sigma - square * np.eye(len(sigma)))

    def generator_at(self, rho: Array) -> Array:
        return rho

    def expansions(self, tau: Array) -> list[Majorant]:
        norm = float(np.linalg.norm(tau))
        return [Majorant.quadratic(norm**2, 2 * tau, curvature=1 / 4, reach=2 * (1 + norm))]


class Renyi2(Purity):
    name = "renyi2"
    title = "Second Rényi entropy"
    is_decreasing = True

    def reported(self, value: float) -> float:
        return 0.0 - math.log2(value)

    def reported_range(self, limits: Range) -> Range:
        return _outwards(*map(self.reported, limits))


class Negativity(Property):
    name = "negativity"
    title = "Negativity"

    @property
    def bounds(self) -> Range:
        return Range(0.0, (min(self.part.halves) - 1) / 2)

    def witness(self, generator: Array) -> Array:
        """−P^Γ, for any 0 ≤ P ≤ 1, since −tr Pρ^Γ is greatest for the negative projector."""
        values, vectors = np.linalg.eigh(hermitian(generator, self.part.size))
        within = (vectors * values.clip(0, 1)) @ vectors.conj().T
        return -self.part.transposed(hermitian(within, self.part.size))

    def generator_at(self, rho: Array) -> Array:
        values, vectors = np.linalg.eigh(self.part.transposed(rho))
        # Without a negative eigenvalue, the least one is the nearest to showing entanglement.
        kept = vectors[:, : max(np.count_nonzero(values < 0), 1)]
        return np.asarray(kept @ kept.conj().T)

    def expansions(self, tau: Array) -> list[Majorant]:
        values, vectors = np.linalg.eigh(self.part.transposed(tau))
        negative, size = vectors[:, values < 0], len(tau)
        value = -float(values[values < 0].sum())
        gradient = -self.part.transposed(negative @ negative.conj().T)
        return [
            Majorant.quadratic(value, gradient, np.abs(values).min(), reach=math.sqrt(size)),
            # Every projector is at the same distance from half the identity.
            Majorant.quadratic(value, -np.eye(size) / 2, 0.0, reach=math.sqrt(size) / 2),
        ]


class LogNegativity(Negativity):
    name = "log-negativity"
    title = "Logarithmic negativity"

    def reported(self, value: float) -> float:
        return math.log1p(2 * value) / math.log(2)

    def reported_range(self, limits: Range) -> Range:
        return _outwards(*map(self.reported, limits))


class Concurrence(Property):
    """A generator's rows are 2×2 matrices M."""

    name = "concurrence"
    title = "Concurrence"

    @classmethod
    def fits(cls, part: Subsystems) -> bool:
        return part.sizes == (2, 2)

    @property
    def bounds(self) -> Range:
        return UNIT

    def witness(self, generator: Array) -> Array:
        """−Σ |M⟩⟨M|^Γ / Σ |det M|, since −⟨M|ρ^Γ|M⟩ ≤ |det M|·C for each."""
        if generator.shape[1:] != (4,):
            raise InputError("its witness of concurrence needs 2×2 matrices")
        determinants = np.abs(((generator @ DETERMINANT) * generator).sum(axis=1)).sum() / 2
        divisor = determinants + ROUNDING * (1 + np.vdot(generator, generator).real)
        return -self.part.transposed(hermitian(generator.T @ generator.conj(), 4) / divisor)

    def generator_at(self, rho: Array) -> Array:
        """The best M with |det M| = 1 among those at which ⟨M|ρ^Γ|M⟩ is stationary."""
        flipped = self.part.transposed((1 - _NOISE) * rho + _NOISE * np.eye(4) / 4)
        vectors = np.linalg.eig(_real_square(DETERMINANT) @ _real_form(flipped))[1]
        vectors = np.hstack([vectors.real, vectors.imag])
        # The Bell states among the candidates keep the choice from being empty.
        candidates = [*(vectors[:4] + 1j * vectors[4:]).T, *np.linalg.eigh(DETERMINANT)[1].T]
        sizes = [abs(m @ DETERMINANT @ m) / 2 for m in candidates]
        scaled = [m / math.sqrt(s) for m, s in zip(candidates, sizes, strict=True) if s > _NOISE]
        return np.array([min(scaled, key=lambda m: np.vdot(m, flipped @ m).real)])

    def mixture(self, generators: Sequence[Array], shares: Array) -> Array:
        pairs = zip(generators, shares, strict=True)
        return np.vstack([math.sqrt(share) * rows for rows, share in pairs if share > _NOISE])

    def expansions(self, tau: Array) -> list[Majorant]:
        """Write the true state's M as aM₀ + P, with det M = a² det M₀ + det P, and w = ‖P‖.

        Then −⟨M|τ^Γ|M⟩ ≤ value − curvature·w² + 2|a|·residual·w, and ||a|² − 1| ≤ w²/2.
        """
        flipped, (own,) = self.part.transposed(tau), self.generator_at(tau)
        value, length = -np.vdot(own, flipped @ own).real, float(np.linalg.norm(own))
        others = np.linalg.svd((DETERMINANT @ own)[None]).Vh[1:].conj().T  # the P, as columns
        form = _real_form(others.conj().T @ flipped @ others)
        form -= abs(value) / 2 * _real_square(others.T @ DETERMINANT @ others)
        rounding = CHAIN_ROUNDING * length**2 * (1 + float(np.linalg.norm(tau)))
        curvature = np.linalg.eigvalsh(form)[0] - rounding
        if not curvature > 0:
            return []
        residual = np.linalg.norm(others.conj().T @ flipped @ own) + rounding
        cosine = np.linalg.norm(others.conj().T @ own) / length  # the greatest, between M₀ and a P

        edges = _CONCURRENCE_REACH * np.append(_EDGES, 1)
        near, w = edges[:-1], edges[1:]
        scales = (1 + w**2 / 2) * (1 + rounding)
        along = length * np.sqrt(scales)  # at least ‖aM₀‖
        squares = 2 * (1 + cosine**2) * (along * w) ** 2 + 4 * cosine * along * w**3 + w**4
        penalties = curvature * near**2 - 2 * np.sqrt(scales) * residual * w
        gradient = -self.part.transposed(np.outer(own, own.conj()))
        return [Majorant(value + rounding, gradient, scales, np.sqrt(squares), penalties, True)]


def _real_form(matrix: Array) -> Array:
    """v†·matrix·v, as a quadratic form in the real and imaginary parts of v."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def _real_square(matrix: Array) -> Array:
    """Likewise Re vᵀ·matrix·v, for a symmetric matrix."""
    return np.block([[matrix.real, -matrix.imag], [-matrix.imag, -matrix.real]])


PROPERTIES: dict[str, type[Property]] = {
    kind.name: kind for kind in (Purity, Renyi2, Negativity, LogNegativity, Concurrence)
}
PropertyName = Literal["purity", "renyi2", "negativity", "log-negativity", "concurrence"]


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
