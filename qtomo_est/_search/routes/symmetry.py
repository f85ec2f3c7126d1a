"""Symmetries that shrink a problem for the solver: conjugation, and permutations of the qubits."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._kernel.maps import MatrixMap
from ..._physics.born import Born, born_map
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.confusion import Confusion
from ..._physics.measurements.pauli import PauliMeasurement
from ..._physics.paulis import all_bits, digits_of
from ..._types import Array
from ..families import DiscreteFamily
from ..kets import ket_form
from ..problem import Guide, Problem
from ..sets.simple import Spectraplex
from .orbits import OrbitBasis
from .spins import SpinBasis

# Settings of one orbit may differ by this much in shots; the certificate measures the loss.
_UNEVEN = 1.02
_FEWEST_QUBITS = 4  # for which a guide saves more time than it takes
_INVARIANT = 1e-9  # the share of the observable that may lie outside the symmetric part
_orbit_basis = lru_cache(maxsize=6)(OrbitBasis)
_spin_basis = lru_cache(maxsize=6)(SpinBasis)


class _Orbit(NamedTuple):
    """The settings of one kind whose labels are permutations of each other."""

    kind: type[PauliMeasurement]
    letters: str  # sorted


def symmetric_guide(
    problem: Problem, born: Born, settings: Sequence[Measurement], confusion: Confusion | None
) -> Guide | None:
    """If the observable and the settings are invariant, the two worst states can be too."""
    paulis = [setting for setting in settings if isinstance(setting, PauliMeasurement)]
    if len(paulis) < len(settings) or paulis[0].qubits < _FEWEST_QUBITS:
        return None
    orbits = [_Orbit(type(setting), "".join(sorted(setting.label))) for setting in paulis]
    # Conjugation swaps the outcomes of Y, which only symmetric flips do not mind.
    reads_y = any("Y" in orbit.letters for orbit in orbits)
    may_be_real = confusion is None or confusion.treats_bits_alike or not reads_y
    may_permute = confusion is None or confusion.treats_qubits_alike
    may_permute = may_permute and _are_whole(paulis, orbits, problem.repeats[born.blocks])

    for real, permuted in (True, True), (False, True), (True, False):
        if (real and not may_be_real) or (permuted and not may_permute):
            continue
        basis = _orbit_basis(paulis[0].qubits, real=real, permuted=permuted)
        functional = basis.restrict(problem.functional)
        lost = problem.functional - basis.scale * functional[basis.coordinates]
        if np.linalg.norm(lost) <= _INVARIANT * np.linalg.norm(problem.functional):
            break
    else:
        return None

    mixing = kets = None
    if not permuted:
        small = replace(born, basis=basis, map=basis.reduced(born.map))
        kets = ket_form(born, settings, confusion)
        blocks, outcomes = np.arange(len(settings)), np.arange(born.family.size)
    else:
        position = {orbit: i for i, orbit in enumerate(dict.fromkeys(orbits))}
        examples = [orbit.kind(orbit.letters, orbit.letters) for orbit in position]
        small = born_map(examples, basis.dimension, confusion)
        spins = _spin_basis(basis)
        mixing = spins.to_orbits
        functional = functional @ mixing
        small = replace(small, basis=spins, map=MatrixMap(basis.reduced(small.map).matrix @ mixing))
        targets = small.blocks[[position[orbit] for orbit in orbits]]
        blocks = targets[np.argsort(born.blocks)]
        starts = small.family.starts[targets]
        outcomes = born.join(
            [start + _sorted_outcomes(s) for start, s in zip(starts, settings, strict=True)]
        )
    reduced = Problem(
        states=Spectraplex(small.basis),
        functional=functional,
        map=small.map,
        family=DiscreteFamily(small.family.sizes),
        repeats=np.bincount(blocks, problem.repeats),
        ket_form=kets,
    )
    return Guide(reduced, blocks, outcomes, basis.coordinates, basis.scale, mixing)


def _are_whole(settings: Sequence[PauliMeasurement], orbits: list[_Orbit], shots: Array) -> bool:
    """Whether every orbit has each of its members once, with about the same shots."""
    if len({(type(setting), setting.label) for setting in settings}) < len(settings):
        return False
    members: dict[_Orbit, list[float]] = {}
    for orbit, count in zip(orbits, shots, strict=True):
        members.setdefault(orbit, []).append(count)
    for orbit, counts in members.items():
        arrangements = math.factorial(len(orbit.letters))
        arrangements //= math.prod(map(math.factorial, Counter(orbit.letters).values()))
        if len(counts) != arrangements or max(counts) > _UNEVEN * min(counts):
            return False
    return True


def _sorted_outcomes(setting: Measurement) -> Array:
    """Where each outcome goes when the qubits are sorted by their letters."""
    if setting.records_parity:
        return np.arange(2)
    digits = digits_of([setting.label or ""])[0]
    order = np.argsort(digits[digits > 0], kind="stable")
    return np.asarray(all_bits(len(order))[:, order] @ (1 << np.arange(len(order))[::-1]))
