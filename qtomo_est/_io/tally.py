"""What every reader and adapter shares: runs of settings go in, and `Counts` come out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._data.counts import Counts, annotated, as_dataset
from .._data.parsing import Conventions, Explicit
from .._errors import InputError, show, warn
from .._physics.counts.repeats import Repeat
from .._physics.measurements.base import Measurement
from .blocks import blocks_of, repeats_of_runs


@dataclass
class Tally:
    """The runs of each setting in their order, the definitions, and what had to be assumed."""

    defined: dict[str, Measurement] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    runs: dict[str, list[list[Repeat]]] = field(default_factory=dict)  # each as its blocks

    def note(self, message: str) -> None:
        """Something that was assumed, which every result will repeat."""
        if message not in self.notes:
            self.notes.append(message)

    def doubt(self, message: str) -> None:
        """A note that is also a warning, once the data have been accepted."""
        if message not in self.doubts:
            self.doubts.append(message)
        self.note(message)

    def define(self, setting: Measurement) -> Measurement:
        """Enter a setting under its name, which no other measurement may have."""
        known = self.defined.setdefault(setting.name, setting)
        if not known.same(setting):
            raise InputError(f"Two different measurements are called {show(setting.name)}.")
        return known

    def add(
        self,
        name: str,
        table: Mapping[Any, int],
        time: float | None = None,
        *,
        continues: bool = False,
    ) -> None:
        """Add a run of a setting, or with `continues` more shots of its last run."""
        runs = self.runs.setdefault(name, [])
        if not runs or not continues:
            runs.append([])
        runs[-1] += (Repeat(block, time) for block in blocks_of(table))

    @property
    def has_shots(self) -> bool:
        blocks = (block for runs in self.runs.values() for run in runs for block in run)
        return any(any(block.table.values()) for block in blocks)

    def counts(self, conventions: Conventions, *, explicit: bool = False) -> Counts:
        """The runs so far. `explicit` says that eigenvalues carry their sign, so "1" is a bit."""
        repeats = {name: repeats_of_runs(runs) for name, runs in self.runs.items()}
        tables = Explicit(repeats) if explicit else repeats
        return Counts(as_dataset(tables, list(self.defined.values()) or None, conventions))

    def finish(
        self,
        counts: Counts,
        qubits: Sequence[int] | None = None,
        postselect: Mapping[int, int] | None = None,
        *,
        source: str | None = None,
    ) -> Counts:
        """The counts with the notes, on the kept qubits. The doubts are raised as warnings."""
        counts = Counts(annotated(counts, notes=self.notes), qubits=qubits, postselect=postselect)
        for message in self.doubts:
            warn(message if source is None else f"{source}: {message}")
        return counts
