"""The one counts type: checked tallies by setting name, in the package's qubit order."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._errors import InputError, plural, show, show_some
from .._files import save_document
from .._physics.counts.dataset import Dataset, Provenance
from .._physics.counts.leakage import split_leaks
from .._physics.counts.repeats import Repeat, summed
from .._physics.measurements import setting_from_json
from .._physics.measurements.base import Measurement
from .._physics.measurements.keys import LOST, PARITY_OUTCOMES, Table, is_signed
from .._physics.measurements.pauli import PauliParity
from .._types import Outcome, PathLike
from .outcomes import Order, OutcomeForm
from .parsing import Conventions, Explicit, parse
from .repeats import Time, seconds
from .selection import Leakage, Selection
from .setting import Setting, SettingsLike, definitions, public
from .subsets import keep_qubits
from .sums import added

TableLike: TypeAlias = Mapping[Outcome, float] | ArrayLike | Sequence[Mapping[Outcome, float]]
CountsLike: TypeAlias = Mapping[str, TableLike]


class Counts(Mapping[str, Mapping[str, int]]):
    """Measured counts: a read-only mapping from setting name to {outcome: count}.

    A setting is one way of measuring, such as "XZ" for qubit 0 in X and qubit 1 in Z. A shot is
    one measurement of one copy of the state. Add two `Counts` with `+` to pool their shots.

    Parameters
    ----------
    data
        `{"XZ": {"01": 5, ...}, ...}`. An outcome is a bit string, a tuple of bits, an
        eigenvalue ±1, or with `bit_order` an integer or hex index. A list in place of the inner
        mapping holds one count per outcome. Outcomes left out have count zero. A list of
        mappings holds the repeats of a setting, in the order in which they were taken.
    settings
        Definitions of the names that are not Pauli labels: a list of `Setting` objects, or a dict
        from each name to a label, a `Setting` or POVM effects.
    bit_order, label_order
        Where qubit 0 is in the outcomes and in the labels: "q0-left", which is assumed, or
        "q0-right", as in Qiskit. They are stored with qubit 0 on the left.
    outcomes
        "bits" or "eigenvalues". It decides what a setting means whose only outcome is 1.
    leakage
        What to do with shots in which a qubit left its two levels or was lost, written as "02",
        "0L", "1?" or "lost": "fail" counts those shots as failures, and "drop" leaves them out.
        Without it they are refused.
    postselect
        The bit that each herald qubit must read for a shot to be kept, as in `{2: 1}`. The
        heralds are numbered as in `qubits`, and are left out of the result.
    qubits
        The qubits to keep, in their new order.
    time
        When these counts were taken, in seconds or as a date. It is for sums of several `Counts`,
        which remember their parts.

    Examples
    --------
    >>> morning = qe.Counts({"ZZ": {"00": 48, "11": 52}, "XX": {"00": 55, "11": 45}})
    >>> day = morning + qe.Counts({"ZZ": {"00": 51, "01": 2, "11": 47}})
    >>> day.shots
    {'ZZ': 200, 'XX': 100}
    >>> day["ZZ"]["00"]
    99
    """

    def __init__(
        self,
        data: CountsLike,
        *,
        settings: SettingsLike | None = None,
        bit_order: Order | None = None,
        label_order: Order | None = None,
        outcomes: OutcomeForm | None = None,
        leakage: Leakage | None = None,
        postselect: Mapping[int, int] | None = None,
        qubits: Sequence[int] | None = None,
        time: Time | None = None,
    ) -> None:
        conventions = Conventions(bit_order, label_order, outcomes, leakage)
        dataset = keep_qubits(as_dataset(data, settings, conventions), qubits, postselect)
        if (moment := seconds(time)) is not None:
            timed = {n: [Repeat(r.table, moment) for r in dataset.repeats_of(n)] for n in dataset}
            dataset = dataset.with_repeats(timed)
        self._dataset = dataset

    def __add__(self, later: CountsLike) -> Counts:
        """All shots of both. Each remains a repeat of its setting, so that drift can show."""
        if not isinstance(later, Mapping):
            return NotImplemented
        return Counts(added(self._dataset, _read_like(self._dataset, later)))

    def __radd__(self, earlier: CountsLike | int) -> Counts:
        """Lets `sum` start from 0."""
        if isinstance(earlier, Mapping):
            return Counts(added(_read_like(self._dataset, earlier), self._dataset))
        return self if isinstance(earlier, int) and earlier == 0 else NotImplemented

    def __getitem__(self, name: str) -> Mapping[str, int]:
        return MappingProxyType(_shown(self._dataset, name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._dataset)

    def __len__(self) -> int:
        return len(self._dataset)

    def __repr__(self) -> str:
        settings = f"{plural(len(self), 'setting')} ({show_some(self, 3)})"
        return f"<Counts: {self.total_shots:,} shots in {settings}>"

    @property
    def shots(self) -> dict[str, int]:
        """The shots of each setting."""
        return dict(self._dataset.shots)

    @property
    def total_shots(self) -> int:
        """The shots of all settings together."""
        return self._dataset.total_shots

    @property
    def settings(self) -> tuple[Setting, ...]:
        """The measurement behind each name, from its definition or its label and outcomes."""
        return tuple(map(public, self._dataset.settings))

    @property
    def repeats(self) -> dict[str, list[dict[str, int]]]:
        """For each setting, the tables that its counts are the sum of, in order."""
        data = self._dataset
        return {name: [dict(repeat.table) for repeat in data.repeats_of(name)] for name in data}

    def to_dict(self) -> dict[str, dict[str, int]]:
        """A plain copy of the counts."""
        return {name: dict(table) for name, table in self._dataset.items()}

    def save(self, path: PathLike) -> None:
        """Write the counts and their settings as JSON that `load_counts` reads.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> qe.Counts({"Z": {"0": 97, "1": 3}}).save("counts.json")
        >>> qe.load_counts("counts.json").to_dict()
        {'Z': {'0': 97, '1': 3}}
        """
        save_document(path, "counts", self._dataset.version, self._dataset.to_json())


class _DrawnBits(dict[str, int]):
    """Counts of bit strings, in which an eigenvalue can be looked up without being a key."""

    def __init__(self, table: Table, parity: PauliParity) -> None:
        super().__init__(table)
        self.parity = parity

    def __missing__(self, key: str) -> int:
        if key not in PARITY_OUTCOMES:
            raise KeyError(key)
        kept = split_leaks(self.parity, self).kept
        return int(self.parity.histogram(kept)[PARITY_OUTCOMES.index(key)]) if kept else 0

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in PARITY_OUTCOMES else super().get(key, default)


def _shown(data: Dataset, name: str) -> Table:
    """The table for users. That of a drawn Pauli string also answers for "+1" and "-1"."""
    setting = data.defined.get(name)
    if setting is None or setting.draw is None or not data.setting(name).records_bits:
        return data.tables[name]
    return _DrawnBits(data.tables[name], PauliParity.of(setting.label, name=name))


_AS_WRITTEN = Conventions()


def as_dataset(
    data: object, settings: object = None, conventions: Conventions = _AS_WRITTEN
) -> Dataset:
    if isinstance(data, Counts):
        data = data._dataset  # noqa: SLF001
    if isinstance(data, Dataset) and settings is None and conventions == _AS_WRITTEN:
        return data
    if (hasattr(data, "attrs") and not isinstance(data, Mapping)) or hasattr(data, "data_vars"):
        raise InputError(f"Read a {type(data).__name__} with load_counts, and give its result.")
    if hasattr(data, "by"):
        raise InputError("Only the estimate_* functions take a sweep. Give one of its points.")
    if not isinstance(data, Mapping):
        hint = " Read a file with load_counts." if isinstance(data, str | os.PathLike) else ""
        raise InputError(
            f"counts must be a mapping such as {{'XZ': {{'01': 5}}}}; got {show(data)}.{hint}"
        )
    defined = definitions(settings)
    return parse(data, defined, conventions)


def _read_like(model: Dataset, counts: CountsLike) -> Dataset:
    """Plain tables take the definitions, the leaks and the kind of outcome of these counts."""
    if isinstance(counts, Counts):
        return as_dataset(counts)
    shared = (model[name] for name in counts if name in model)
    signed = [is_signed(key) for table in shared for key in table if key != LOST]
    only_eigenvalues = bool(signed) and all(signed) and all(name in model for name in counts)
    conventions = Conventions(
        outcomes="eigenvalues" if only_eigenvalues else None,
        leakage="fail" if model.leaks else None,
    )
    return as_dataset(counts, list(model.defined.values()) or None, conventions)


def annotated(
    counts: Counts,
    *,
    notes: Sequence[str] = (),
    order_declared: bool = False,
    handedness_unknown: bool = False,
    bits_reversed: bool = False,
    selection: Selection | None = None,
) -> Counts:
    """The counts with what their reader had to assume, and with which shots it kept."""
    learnt = Provenance(order_declared, handedness_unknown, bits_reversed, notes=tuple(notes))
    dataset = as_dataset(counts).noting(learnt)
    return Counts(dataset if selection is None else selection.noted_on(dataset))


def saved_dataset(body: Mapping[str, Any]) -> Dataset:
    """The inverse of `Dataset.to_json`. Its tables are checked like any others."""
    conventions = Conventions(leakage=body.get("leakage"))
    data = parse(Explicit(saved_tables(body)), saved_definitions(body["settings"]), conventions)
    return replace(data, provenance=Provenance.from_json(body))


def saved_tables(body: Mapping[str, Any]) -> dict[str, Any]:
    """Each setting's table, or its repeats if the file has some that add up to it."""
    repeats = {
        name: [Repeat(entry["counts"], seconds(entry["time"])) for entry in entries]
        for name, entries in body.get("repeats", {}).items()
    }
    counts = dict(body["counts"])
    return counts | {name: own for name, own in repeats.items() if summed(own) == counts.get(name)}


def saved_definitions(entries: Sequence[object]) -> dict[str, Measurement]:
    return {setting.name: setting for setting in map(setting_from_json, entries)}
