"""The record behind `Counts`: checked tables, what they measured, and how they came about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..._errors import MAX_COUNT, InputError, check_integer, show
from ..measurements import implied_setting
from ..measurements.base import Measurement
from ..measurements.inputs import ARROW
from ..measurements.keys import LOST, Table, is_signed
from ..measurements.pauli import PauliBits, PauliParity
from .repeats import Repeat, Repeats, summed
from .selection import KeptShots

Tables = Mapping[str, Mapping[str, int]]
VERSION = 2  # written only for gates, leaks and selected shots, which version 1 cannot hold
# Only this note tells such counts from those of shots, also in a saved file.
BY_BASIS = (
    "The projectors form complete bases with equal exposure, so each basis is conditioned "
    "on its own total; the intensity is taken as constant within a basis."
)


@dataclass(frozen=True)
class Provenance:
    # Whether the user stated the order; beside a Qiskit object it cannot be assumed.
    order_declared: bool = False
    # R and L were read with no convention, so the state is known up to conjugation.
    handedness_unknown: bool = False
    # The source had qubit 0 on the right, so other data from it may have too.
    bits_reversed: bool = False
    # The qubits were put in another order, which a description of the detector must follow.
    reordered: bool = False
    # What a shot had to show to be kept.
    conditions: tuple[str, ...] = ()
    # What the reader assumed about the data; results repeat it.
    notes: tuple[str, ...] = ()
    # Of the whole run, also in a part of its shots. None if there are no conditions.
    kept_shots: KeptShots | None = None

    def then(self, later: "Provenance") -> "Provenance":
        """With what a later step of the reading adds."""
        kept_shots = self.kept_shots or later.kept_shots
        if self.kept_shots is not None and later.kept_shots is not None:
            kept_shots = self.kept_shots.then(later.kept_shots)
        return Provenance(
            order_declared=self.order_declared or later.order_declared,
            handedness_unknown=self.handedness_unknown or later.handedness_unknown,
            bits_reversed=self.bits_reversed or later.bits_reversed,
            reordered=self.reordered or later.reordered,
            conditions=self.conditions + later.conditions,
            notes=tuple(dict.fromkeys(self.notes + later.notes)),
            kept_shots=kept_shots,
        )

    @classmethod
    def from_json(cls, body: Mapping[str, Any]) -> "Provenance":
        conditions = tuple(map(str, body.get("conditions", ())))
        notes = tuple(map(str, body["notes"]))
        kept_shots = KeptShots.from_notes(conditions, notes) if conditions else None
        if conditions and body.get("kept_shots") is not None:
            kept, recorded = body["kept_shots"]
            recorded = check_integer("kept_shots", recorded, 0)
            kept_shots = KeptShots(check_integer("kept_shots", kept, 0, recorded), recorded)
        return cls(
            order_declared=bool(body["order_declared"]),
            handedness_unknown=bool(body["handedness_unknown"]),
            bits_reversed=bool(body.get("bits_reversed")),
            reordered=bool(body.get("reordered")),
            conditions=conditions,
            notes=notes,
            kept_shots=kept_shots,
        )


@dataclass(frozen=True, eq=False)
class Dataset(Tables):
    """Keys have qubit 0 on the left, or are "+1" and "-1", or a POVM's outcomes."""

    tables: dict[str, Table]
    defined: Mapping[str, Measurement] = field(default_factory=dict)
    leaks: bool = False  # whether the tables keep the outcomes that mark a leak, as failures
    provenance: Provenance = Provenance()
    repeats: Repeats = field(default_factory=dict)  # of a setting that is left out: just its table

    def __post_init__(self) -> None:
        if not self.tables:
            raise InputError("The data are empty: no setting has any counts.")
        if self.total_shots > MAX_COUNT:
            raise InputError(f"The counts add up to more than the limit of {MAX_COUNT:.0e}.")

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)

    @cached_property
    def shots(self) -> dict[str, int]:
        return {name: sum(table.values()) for name, table in self.tables.items()}

    @property
    def total_shots(self) -> int:
        return sum(self.shots.values())

    @cached_property
    def settings(self) -> tuple[Measurement, ...]:
        return tuple(map(self.setting, self.tables))

    def setting(self, name: str) -> Measurement:
        """The measurement behind a name, from its definition or its label and outcomes."""
        if name in self.defined:
            return self._as_drawn(self.defined[name])
        implied = implied_setting(name)
        if implied is None:
            raise InputError(
                f"The setting {show(name)} is not a Pauli label (X, Y, Z or I for each qubit), "
                "and has no definition. Define it in settings."
            )
        return self.as_recorded(implied)

    def _as_drawn(self, setting: Measurement) -> Measurement:
        """A drawn Pauli string may be recorded by its eigenvalue, though its plan asks for bits."""
        if setting.draw is None or not setting.records_bits:
            return setting
        if not any(map(is_signed, self.tables.get(setting.name, ()))):
            return setting
        return PauliParity.of(setting.label, name=setting.name).drawn(setting.draw)

    def as_recorded(self, setting: Measurement) -> Measurement:
        """A plain label's measurement, less what its outcomes leave out."""
        name = setting.name
        keys = [key for key in self.tables[name] if key != LOST]
        if not setting.records_bits or not keys:
            return setting
        if is_signed(keys[0]):
            return PauliParity.of(name)
        marginal = min(map(len, keys)) < len(setting.read)
        return PauliBits.of(name, marginal=True) if marginal else setting

    def repeats_of(self, name: str) -> tuple[Repeat, ...]:
        return self.repeats.get(name) or (Repeat(self.tables[name]),)

    def with_repeats(self, repeats: Mapping[str, Sequence[Repeat]]) -> "Dataset":
        return from_repeats(
            repeats, defined=self.defined, leaks=self.leaks, provenance=self.provenance
        )

    def noting(self, later: Provenance) -> "Dataset":
        return replace(self, provenance=self.provenance.then(later))

    @property
    def version(self) -> int:
        if any(setting.version > 1 for setting in self.defined.values()):
            return VERSION
        of_a_gate = any(setting.prepares for setting in self.defined.values())
        return VERSION if of_a_gate or self.leaks or self.provenance.conditions else 1

    def to_json(self) -> dict[str, Any]:
        used = {*self.tables, *(name.rpartition(ARROW)[2] for name in self.tables)}
        return {
            "counts": self.tables,
            "settings": [s.to_json() for s in self.defined.values() if s.name in used],
            "leakage": "fail" if self.leaks else None,
            **vars(self.provenance),
            "repeats": {
                name: [{"counts": table, "time": time} for table, time in own]
                for name, own in self.repeats.items()
                if len(own) > 1 or own[0].time is not None
            },
        }


def from_repeats(repeats: Mapping[str, Sequence[Repeat]], **others: Any) -> Dataset:
    """Settings without any repeat are left out."""
    kept = {name: tuple(own) for name, own in repeats.items() if own}
    tables = {name: summed(own) if own[1:] else own[0].table for name, own in kept.items()}
    return Dataset(tables, repeats=kept, **others)
