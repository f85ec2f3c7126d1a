"""From the tables that users write to a `Dataset`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, check_array, check_choice, show, warn
from .._physics.counts.dataset import Dataset, Provenance, from_repeats
from .._physics.counts.leakage import leak_key
from .._physics.counts.repeats import Repeat, summed
from .._physics.measurements import implied_setting
from .._physics.measurements.base import Measurement
from .._physics.measurements.inputs import ARROW, is_only_prose, may_be_prose, split_pair
from .._physics.measurements.keys import BITS, LOST, Table
from .numbers import checked_table
from .outcomes import ORDERS, OUTCOMES, Reading, canonical_keys, eigenvalue_key
from .pairs import by_pairs, canonical_label, canonical_pair
from .repeats import changed, under_keys
from .selection import LEAKAGE, NO_LEAK, Selection, check_visible
from .sums import check_alike


class Explicit(dict[str, Any]):
    """Tables whose eigenvalues all carry their sign, so that a key "1" is a bit."""


@dataclass(frozen=True)
class Conventions:
    """What the user says of how the tables are written."""

    bit_order: str | None = None
    label_order: str | None = None
    outcomes: str | None = None
    leakage: str | None = None

    def __post_init__(self) -> None:
        choices = {"bit_order": ORDERS, "label_order": ORDERS, "outcomes": OUTCOMES}
        for option, allowed in (choices | {"leakage": LEAKAGE}).items():
            if (value := getattr(self, option)) is not None:
                check_choice(option, value, allowed)


def order_declared(bit_order: str | None, label_order: str | None) -> bool:
    """Reversing one of bits and labels leaves the other in doubt, unless it is stated too."""
    given = [order for order in (bit_order, label_order) if order is not None]
    return given == ["q0-left"] or len(given) == 2


def parse(
    data: Mapping[str, Any], defined: Mapping[str, Measurement], given: Conventions
) -> Dataset:
    """Read tables, or read a `Dataset` again under more definitions or other conventions."""
    earlier = data if isinstance(data, Dataset) else None
    leakage, provenance = given.leakage, Provenance()
    if earlier is not None:
        defined, provenance = {**earlier.defined, **defined}, earlier.provenance
        leakage = leakage or ("fail" if earlier.leaks else None)

    data = by_pairs(data)
    raw = {name: _runs(name, data, given.bit_order) for name in data}
    if isinstance(data, Dataset | Explicit):
        reading = Reading(given.bit_order, given.outcomes, binary=True)
    else:
        keyed = [runs.keys for runs in raw.values() if not runs.by_index]
        reading = Reading.of(keyed, given.bit_order, given.outcomes)
    sorter = _Sorter(defined, reading, finds_leaks=leakage is not None)
    names = _canonical_names(list(raw), defined, reverse=given.label_order == "q0-right")
    for name, runs in raw.items():
        sorter.add(names[name], runs)

    own = Provenance(
        order_declared=order_declared(given.bit_order, given.label_order),
        bits_reversed=reading.reverses,
        notes=reading.notes(),
    )
    whole = from_repeats(
        sorter.repeats, defined=defined, leaks=leakage == "fail", provenance=provenance.then(own)
    )
    if leakage is None:
        return whole
    check_visible(sorter.kept, sorter.leaked, sorter.qubits)
    selection = Selection(NO_LEAK, whole.shots)
    kept = {
        name: changed(repeats, partial(_without, sorter.leaked[name]))
        for name, repeats in sorter.repeats.items()
    }
    if leakage == "drop":
        return selection.noted_on(whole.with_repeats(kept))
    kept_shots = {name: sum(summed(repeats).values()) for name, repeats in kept.items()}
    if earlier is None and (message := selection.uneven(kept_shots)):
        warn(message)
        return whole.noting(Provenance(notes=(message,)))
    return whole


def _without(keys: set[str], table: Table) -> Table:
    return {key: count for key, count in table.items() if key not in keys}


class _Runs(NamedTuple):
    repeats: list[Repeat]  # with whole counts, and the user's keys
    keys: dict[Any, int]  # all of those keys
    by_index: bool  # whether they came as lists, with one count for each outcome


def _runs(name: Any, data: Mapping[str, Any], bit_order: str | None) -> _Runs:
    given = data.repeats_of(name) if isinstance(data, Dataset) else data[name]
    several = isinstance(given, list | tuple) and bool(given)
    if not several or not all(isinstance(item, Repeat | Mapping) for item in given):
        given = [given]
    listed = [item if isinstance(item, Repeat) else Repeat(item) for item in given]
    repeats = [Repeat(_entries(name, table, bit_order), time) for table, time in listed]
    by_index, *others = {_is_list(table) and not _has_rows(table) for table, _ in listed}
    if others:
        raise InputError(f"The repeats of {show(name)} must all be lists, or all be mappings.")
    return _Runs(repeats, summed(repeats) if repeats[1:] else repeats[0].table, by_index)


def _is_list(table: object) -> bool:
    return isinstance(table, list | tuple) or (isinstance(table, np.ndarray) and table.ndim == 1)


def _entries(name: Any, table: Any, bit_order: str | None) -> dict[Any, int]:
    if type(table).__module__.startswith("qiskit") and bit_order is None:
        raise InputError(
            f"The counts of {show(name)} are a Qiskit object, whose qubit 0 is the rightmost bit. "
            "Declare the order: use from_qiskit, or Counts(data, bit_order='q0-right', "
            "label_order=...)."
        )
    if _has_rows(table):
        return _tally_of_rows(name, table)
    if _is_list(table):
        return checked_table(name, dict(enumerate(table)))
    if not isinstance(table, Mapping):
        raise InputError(
            f"The counts of {show(name)} must map outcomes to counts, as in "
            f"{{'XZ': {{'01': 5}}}}; got {show(table)}."
        )
    return checked_table(name, table)


def _has_rows(table: object) -> bool:
    if isinstance(table, list | tuple) and table:
        return isinstance(table[0], list | tuple | np.ndarray)
    return isinstance(table, np.ndarray) and table.ndim == 2


def _tally_of_rows(name: Any, rows: Any) -> dict[Any, int]:
    """Single shots, with a column for each qubit."""
    bits = check_array(f"The single shots of {show(name)}", rows)
    if bits.ndim != 2 or not bits.size or not np.isin(bits, (0, 1)).all():
        raise InputError(
            f"The single shots of {show(name)} must be 0 and 1, with a row for each shot and a "
            "column for each qubit."
        )
    text = np.ascontiguousarray(bits + ord("0"), np.uint8)
    return dict(Counter(row.tobytes().decode() for row in text))


def _canonical_names(
    names: list[Any], defined: Mapping[str, Measurement], *, reverse: bool
) -> dict[str, str]:
    """Each name as this package writes it. One with an arrow may yet be defined as no pair."""
    for name in names:
        if not isinstance(name, str) or not name.strip():
            is_pauli = hasattr(name, "adjoint")
            hint = " Give Pauli objects to from_qiskit or from_cirq." if is_pauli else ""
            raise InputError(f"A setting's name must be non-empty text; got {show(name)}.{hint}")
    are_pairs = all(split_pair(name) and not is_only_prose(name) for name in names)
    of_a_gate = are_pairs and (reverse or any(_shows_a_pair(name, defined) for name in names))
    meant = _respelt_definitions(defined, set(names))
    canonical = {}
    for name in names:
        if ARROW not in name:
            keeps_its_name = name in defined and (defined[name].label is None or not reverse)
            label = None if keeps_its_name else canonical_label(name, reverse=reverse)
            canonical[name] = label or name
        elif name in defined and not (reverse and defined[name].prepares):
            canonical[name] = name
        elif name in meant:
            canonical[name] = meant[name]
        elif of_a_gate or _shows_a_pair(name, defined):
            canonical[name] = canonical_pair(name, reverse=reverse)
        else:
            canonical[name] = name
    return canonical


def _shows_a_pair(name: str, defined: Mapping[str, Measurement]) -> bool:
    if is_only_prose(name):
        return False
    tidy = canonical_pair(name, reverse=False)
    if not may_be_prose(name) or implied_setting(tidy) is not None:
        return True
    is_defined = tidy in defined and defined[tidy].prepares
    return is_defined or tidy.rpartition(ARROW)[2] in defined


def _respelt_definitions(defined: Mapping[str, Measurement], names: set[str]) -> dict[str, str]:
    """The defined names that were respelt as pairs before their definitions were known."""
    sources: dict[str, set[str]] = {}
    for name, setting in defined.items():
        if ARROW in name and name not in names and not setting.prepares:
            for reverse in False, True:
                sources.setdefault(canonical_pair(name, reverse=reverse), set()).add(name)
    return {spelt: own.pop() for spelt, own in sources.items() if len(own) == 1}


class _Sorter:
    """Gives each table canonical keys, and notes which of them mark a leak."""

    def __init__(
        self, defined: Mapping[str, Measurement], reading: Reading, *, finds_leaks: bool
    ) -> None:
        self.defined, self.reading, self.finds_leaks = defined, reading, finds_leaks
        self.repeats: dict[str, list[Repeat]] = {}
        self.kept: dict[str, set[str]] = {}
        self.leaked: dict[str, set[str]] = {}
        self.qubits: dict[str, int] = {}  # of each setting that measures single qubits

    def add(self, name: str, runs: _Runs) -> None:
        setting = self.defined.get(name) or implied_setting(name)
        spelt = {key: key for key in runs.keys}
        leaks = {}
        if runs.by_index and setting is not None:
            spelt = _by_outcome(setting, runs.repeats)
        elif self.finds_leaks:
            marks = {key: mark for key in spelt if (mark := leak_key(key, setting)) is not None}
            leaks = {key: m if m == LOST else self.reading.ordered(m) for key, m in marks.items()}
            spelt = {key: key for key in spelt if key not in leaks}

        if setting is None:
            keys = _undefined_keys(name, list(spelt.values()), self.reading)
        else:
            keys = canonical_keys(setting, list(spelt.values()), self.reading)
        kept = self.kept.setdefault(name, set())
        if setting is not None and setting.qubits is not None:
            self.qubits[name] = setting.qubits
            if kept and keys:
                check_alike(name, next(iter(kept)), keys[0])
        kept.update(keys)
        self.leaked.setdefault(name, set()).update(leaks.values())
        canonical = dict(zip(spelt, keys, strict=True)) | leaks
        self.repeats.setdefault(name, []).extend(
            changed(runs.repeats, partial(under_keys, keys=canonical))
        )


def _by_outcome(setting: Measurement, repeats: list[Repeat]) -> dict[Any, Any]:
    for repeat in repeats:
        if len(repeat.table) != setting.size:
            raise InputError(
                f"{show(setting.name)} has {show(setting.size)} outcomes, but its list has "
                f"{len(repeat.table)} counts."
            )
    return dict(enumerate(setting.outcomes))


def _undefined_keys(name: str, keys: list[Any], reading: Reading) -> list[str]:
    """The definition may come later, so settle now what the order and the other keys decide."""
    if reading.signed and not reading.binary and all(map(eigenvalue_key, keys)):
        return [str(eigenvalue_key(key)) for key in keys]
    texts = list(map(str, keys))
    padded = [text for text in texts if len(text) > 1 and text[0] == "0" and text.isdigit()]
    if reading.reverses and any(text.strip("01") for text in padded):
        warn(
            f"Of the outcomes of {show(name)}, only the bit strings were reversed. If they are "
            "those of qudits, give its definition in settings together with bit_order."
        )
    return [reading.ordered(t) if BITS.fullmatch(t.replace(" ", "")) else t for t in texts]
