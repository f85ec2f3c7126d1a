"""What a guess says of the signs of Pauli strings that are measured together."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._kernel.calibration import LEAST_CONTRAST
from ..._physics.counts.dataset import Dataset
from ..._physics.counts.leakage import split_leaks
from ..._physics.measurements.confusion import Confusion
from ..._physics.measurements.qubits import BitTable, bit_table
from ..._physics.paulis import digits_of, kron, labels_of
from ..._physics.quantities.stabilizers import Stabilizer
from ..._types import Array

_HADAMARD = np.array([[1.0, 1.0], [1.0, -1.0]])
# For I, X, Y and Z: the bras of the outcomes 0 and 1, as rows.
_BRAS = [np.eye(2), _HADAMARD / 2**0.5, _HADAMARD * [1, -1j] / 2**0.5, np.eye(2)]
_GROUP = 4  # qubits that are turned in one pass over the amplitudes
_TINY = 1e-9  # stands for a mean of 0 in a logarithm
_SHOTS_PER_QUBIT = 30  # in a pilot's settings, at which tuning half trusts their correlations


class Moments(NamedTuple):
    """Of the terms' signs, with readout flips undone."""

    mean: Array
    second: Array  # the mean product of each two

    @property
    def covariance(self) -> Array:
        return self.second - np.outer(self.mean, self.mean)

    def mixed(self, other: "Moments", share: float) -> "Moments":
        return Moments(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))


def product_moments(members: Array, means: Array) -> Moments:
    """For independent qubits, whose signs have these means. A row has the qubits of one term."""
    logs, rows = np.log(np.abs(means).clip(_TINY)), members.astype(float)
    sizes, signs = rows @ logs, (-1.0) ** (rows @ (means < 0))
    # A qubit that both terms hold drops out of their product.
    second = np.exp(sizes[:, None] + sizes - 2 * (rows * logs) @ rows.T)
    return Moments(signs * np.exp(sizes), np.outer(signs, signs) * second)


def corrected_signs(confusion: Confusion | None, qubits: int) -> Array:
    """For each qubit and each read bit, the number whose mean is the true sign."""
    if confusion is None:
        return np.tile([1.0, -1.0], (qubits, 1))
    inverses = confusion.select(confusion.inverses, np.arange(qubits))
    return (inverses[:, 0] - inverses[:, 1]).clip(-1 / LEAST_CONTRAST, 1 / LEAST_CONTRAST)


class Signs(ABC):
    """A guess, as seen by Pauli settings. Bases and terms are rows of digits."""

    @property
    def work(self) -> int:
        """The amplitudes that each basis has to turn."""
        return 0

    @abstractmethod
    def ideal(self, basis: Array, terms: Array) -> Moments:
        """For a perfect detector."""

    def qubit_means(self, basis: Array) -> Array:
        return self.ideal(basis, np.diag(basis)).mean

    def moments(self, basis: Array, terms: Array, confusion: Confusion | None) -> Moments:
        """Undoing flips keeps each mean, and raises the square of each qubit's sign above 1.

        That square is taken at its mean, which is exact for a product state or equal flips.
        """
        mean, second = self.ideal(basis, terms)
        if confusion is None:
            return Moments(mean, second)
        z, qubits = self.qubit_means(basis), np.arange(len(basis))
        true_bits = np.column_stack([1 + z, 1 - z]) / 2
        read_bits = np.einsum("qrz,qz->qr", confusion.select(confusion.matrices, qubits), true_bits)
        squares = (read_bits * corrected_signs(confusion, len(basis)) ** 2).sum(axis=1)
        rows = (terms > 0).astype(float)
        return Moments(mean, second * np.exp((rows * np.log(squares.clip(1))) @ rows.T))

    def for_tuning(self, basis: Array, terms: Array, confusion: Confusion | None) -> Moments:
        return self.moments(basis, terms, confusion)


@dataclass(frozen=True, eq=False)
class KetSigns(Signs):
    kets: Array  # rows whose projectors add up to the state

    @property
    def work(self) -> int:
        return self.kets.size

    def ideal(self, basis: Array, terms: Array) -> Moments:
        turned = _each_qubit([_BRAS[digit] for digit in basis], self.kets)
        law = (np.abs(turned) ** 2).sum(axis=0)
        parities = _each_qubit([_HADAMARD] * len(basis), law[None])[0]
        masks = (terms > 0) @ (1 << np.arange(len(basis))[::-1])
        return Moments(parities[masks], parities[masks[:, None] ^ masks])


def _each_qubit(matrices: list[Array], rows: Array) -> Array:
    """Each pass acts on the first qubits, and moves them to the end."""
    for start in range(0, len(matrices), _GROUP):
        matrix = kron(matrices[start : start + _GROUP])
        rows = rows.reshape(len(rows), len(matrix), -1).swapaxes(1, 2) @ matrix.T
    return rows.reshape(len(rows), -1)


class StabilizerSigns(Signs):
    """A Pauli string takes the state to one of a basis, named by its syndrome, times a phase."""

    def __init__(self, stabilizer: Stabilizer) -> None:
        self.inverse = stabilizer.tableau.inverse()
        self.syndromes = {bytes(stabilizer.qubits): 0}  # their numbers
        self.images: dict[bytes, tuple[int, complex]] = {}

    def _image(self, term: Array) -> tuple[int, complex]:
        if (key := term.tobytes()) not in self.images:
            import stim

            image = self.inverse(stim.PauliString(labels_of(term[None])[0]))
            xs, zs = image.to_numpy()
            number = self.syndromes.setdefault(xs.tobytes(), len(self.syndromes))
            self.images[key] = number, image.sign * 1j ** (np.count_nonzero(xs & zs) % 4)
        return self.images[key]

    def ideal(self, basis: Array, terms: Array) -> Moments:
        numbers, phases = np.array([self._image(term) for term in terms]).reshape(-1, 2).T
        second = (numbers[:, None] == numbers) * np.outer(phases.conj(), phases).real
        return Moments((numbers == 0) * phases.real, second)


@dataclass(frozen=True, eq=False)
class PilotSigns(Signs):
    """A setting's own shots, filled up with independent qubits that have the pilot's means."""

    data: Dataset

    @cached_property
    def tables(self) -> dict[bytes, BitTable]:
        """Of the Pauli settings that record bits, by their digits."""
        tables = {}
        for setting in self.data.settings:
            kept = split_leaks(setting, self.data[setting.name]).kept
            if setting.label is not None and setting.records_bits and any(kept.values()):
                tables[digits_of([setting.label])[0].tobytes()] = bit_table(setting, kept)
        return tables

    @cached_property
    def _tally(self) -> Array:
        """By qubit, letter and read bit, with half a shot more for each."""
        qubits = self.data.settings[0].qubits or 0
        tally = np.full((qubits, len(_BRAS), 2), 0.5)
        for key, (bits, counts) in self.tables.items():
            read = np.column_stack([counts @ (1 - bits), counts @ bits])
            tally[range(qubits), list(key)] += read
        return tally

    def _means(self, basis: Array, confusion: Confusion | None) -> Array:
        tally = self._tally[range(len(basis)), basis]
        totals = (tally * corrected_signs(confusion, len(basis))).sum(axis=1)
        return np.asarray((totals / tally.sum(axis=1)).clip(-1, 1))

    def ideal(self, basis: Array, terms: Array) -> Moments:
        return self.moments(basis, terms, None)

    def moments(self, basis: Array, terms: Array, confusion: Confusion | None) -> Moments:
        return self._filled_up(basis, terms, confusion, 1.0)

    def for_tuning(self, basis: Array, terms: Array, confusion: Confusion | None) -> Moments:
        return self._filled_up(basis, terms, confusion, self._trust)

    @cached_property
    def _trust(self) -> float:
        """One for all settings: a split would favour those too short to have met a rare outcome."""
        shots = np.quantile([table.counts.sum() for table in self.tables.values()] or [0], 0.25)
        return float(shots**2 / (shots**2 + (_SHOTS_PER_QUBIT * len(self._tally)) ** 2))

    def _filled_up(
        self, basis: Array, terms: Array, confusion: Confusion | None, trust: float
    ) -> Moments:
        independent = _ProductSigns(self._means(basis, confusion)).moments(basis, terms, confusion)
        if (table := self.tables.get(basis.tobytes())) is None:
            return independent
        signs = corrected_signs(confusion, len(basis))[range(len(basis)), table.bits]
        rows = (terms > 0).T.astype(float)
        values = (-1.0) ** ((signs < 0) @ rows) * np.exp(np.log(abs(signs).clip(_TINY)) @ rows)
        shots = table.counts.sum()
        weighted = values.T * table.counts / shots
        seen = Moments(weighted.sum(axis=1), weighted @ values)
        return independent.mixed(seen, trust * shots / (shots + 1))


@dataclass(frozen=True, eq=False)
class _ProductSigns(Signs):
    means: Array  # in the one basis that it serves

    def qubit_means(self, basis: Array) -> Array:
        return self.means

    def ideal(self, basis: Array, terms: Array) -> Moments:
        return product_moments(terms > 0, self.means)
