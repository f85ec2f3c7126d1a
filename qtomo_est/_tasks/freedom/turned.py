"""The fidelity with a GHZ state of another phase, as an experiment that the models take."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._errors import InputError
from ..._kernel.rules.base import Limits
from ..._physics.counts.dataset import Dataset
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.product import ProductBits
from ..._physics.quantities.ghz import Ghz
from ..._physics.quantities.linear import Target
from ..._physics.quantities.stabilizers import Stabilizer
from ..._search.routes.choices import DENSE_QUBITS, MAX_DENSE_QUBITS
from ..._search.solve import Shortfall
from ..._types import Array
from ..estimation.build import draft_for, finish
from ..estimation.options import Options
from ..estimation.procedure import Procedure


@dataclass(frozen=True, eq=False)
class Turned:
    """A procedure for one phase, and the counts as it takes them."""

    procedure: Procedure
    data: Dataset
    shortfall: Shortfall
    worst_risk: float  # about the half-width for the hardest state, known before the data

    @cached_property
    def limits(self) -> Limits:
        return self.procedure.apply(self.data)

    @cached_property
    def raw_value(self) -> float:
        return self.procedure.raw_limits(self.procedure.layout.observe(self.data)).value


@dataclass(frozen=True, eq=False)
class GhzFamily:
    """The states (|s⟩ + e^(i·phase) |not s⟩)/√2, for the pattern s of a target."""

    data: Dataset
    target: Target
    ghz: Ghz

    @property
    def qubits(self) -> int:
        return len(self.ghz.pattern)

    def at(self, turns: float, options: Options, *, with_floor: bool = False) -> Turned:
        """For the phase 2π·turns."""
        data, quarters = self.data, 4 * turns
        if quarters == round(quarters):
            target = self._stabilizer_state(round(quarters))
        elif self._turns_settings(options):
            data, target = self._turned_data(2 * np.pi * turns), self._stabilizer_state(0)
        else:
            target = self._ket(2 * np.pi * turns)
        drafted = draft_for(data, target, options)
        procedure, solved = finish(drafted, with_floor=with_floor), drafted.solved
        # What the method says of one phase's interval is not true of the result.
        notes = tuple(note for note in procedure.summary.notes if note not in solved.notes)
        procedure = replace(procedure, summary=replace(procedure.summary, notes=notes))
        return Turned(procedure, data, solved.shortfall, solved.first.risk)

    def _turns_settings(self, options: Options) -> bool:
        """A large ket cannot be written down, but the settings can be turned the other way."""
        settings = self.data.settings
        if options.priors or any(setting.qubits is None for setting in settings):
            return False
        scanned = any(s.label is None and self.ghz.scan_angle(s) is not None for s in settings)
        return self.qubits > (DENSE_QUBITS if scanned else MAX_DENSE_QUBITS)

    def _stabilizer_state(self, quarters: int) -> Target:
        gates = [("H", [0]), *[("S", [0])] * (quarters % 4)]
        gates += [("CX", [q, q + 1]) for q in range(self.qubits - 1)]
        gates += [("X", [int(q)]) for q in np.flatnonzero(self.ghz.pattern)]
        return replace(self.target, given=Stabilizer.from_gates(self.qubits, gates))

    def _ket(self, phase: float) -> Target:
        ket = np.zeros(self.target.dimension, complex)
        index = int("".join(map(str, self.ghz.pattern)), 2)
        ket[[index, -1 - index]] = np.array([1, np.exp(1j * phase)]) / np.sqrt(2)
        return replace(self.target, given=ket)

    def _turned_data(self, phase: float) -> Dataset:
        """The same outcomes, as those of the state with the phase taken off every qubit evenly."""
        angles = np.where(self.ghz.pattern == 1, phase, -phase) / self.qubits
        turned = (_turned(setting, angles) for setting in self.data.settings)
        defined = {setting.name: setting for setting in turned if setting is not None}
        if not defined:
            raise InputError("At this size a free phase needs bit strings, not only parities.")
        tables = {name: self.data[name] for name in defined}
        repeats = {name: self.data.repeats_of(name) for name in defined}
        return replace(self.data, tables=tables, defined=defined, repeats=repeats)


def _turned(setting: Measurement, angles: Array) -> Measurement | None:
    """None for a parity alone, which is no kind of measurement once it is turned."""
    x, y, z = setting.axes.T
    if not (x.any() or y.any()):
        return setting
    if not setting.records_bits:
        return None
    cosine, sine = np.cos(angles), np.sin(angles)
    return ProductBits(
        setting.name, np.column_stack([cosine * x - sine * y, sine * x + cosine * y, z])
    )
