"""Collects what a reader finds in a file, whatever its layout, and makes the `Counts`."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._errors import InputError, check_integer, show, show_some
from ..._quantum.data.counts import Counts, annotated
from ..._quantum.data.numbers import check_count
from ..._quantum.data.repeats import Repeat, summed
from ..._quantum.measurements import implied_setting
from ..._quantum.measurements.base import Measurement
from ..._quantum.measurements.inputs import PairName, split_pair
from ..._quantum.measurements.pauli import is_label
from ..._quantum.measurements.prepared import Prepared
from ..blocks import rekeyed, tally_in_blocks, under_keys
from ..shots import count_symbol_rows, parity_counts, scaled_counts
from .growing import Snapshot, leaks_among, whole_runs
from .inputs import setting_part, with_leading_zeros
from .journal import Journal, Topic
from .long_rows import LongRow
from .options import ReadOptions
from .outcome_keys import OutcomeKeys
from .projectors import Photons
from .pyquil import SCALED, split_term
from .spelling import dense_labels, outcome_text, setting_name
from .text.cells import clean, number

_MOST_OUTCOMES = 2**20  # in the list of a setting that has no definition yet
_UNDO_SIGN = " and, if the minus sign is part of the measurement, flip the outcomes that it flips"
_EXPECTATION = "expectation"  # the form of a `Topic`


class Tally:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.notes: list[str] = []
        self.journal = Journal(options.time)
        self._whole_runs: dict[Topic, list[Repeat]] = {}
        self._tables: defaultdict[str, Counter[str]] = defaultdict(Counter)
        # Values that wait for their shots, with how often each outcome was listed.
        self._pending: defaultdict[tuple[str, int], dict[str, list[Any]]] = defaultdict(dict)
        self._single: Counter[str] = Counter()
        self._parities: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._preparations: set[str] = set()
        self.photons = Photons(self.journal, options)
        self._implied: dict[str, Measurement | None] = {}

    def name(self, cell: Any) -> str:
        if isinstance(cell, str) and cell in self.options.settings:
            return cell
        name = setting_name(cell)
        if not name:
            raise InputError("The setting is missing. Write it in every row; unmerge any cells.")
        return name

    def setting(self, name: str) -> Measurement | None:
        """Of a pair, the part that says what its outcomes are."""
        if (defined := self.options.settings.get(name)) is not None:
            return defined.measurement if isinstance(defined, Prepared) else defined
        if (part := setting_part(name)) != name:
            self.options.used_names.add(part)
            return self.setting(part)
        if name not in self._implied:
            self._implied[name] = implied_setting(name)
        return self._implied[name]

    def only_setting(self) -> str:
        """The name for data that do not name their setting."""
        if len(self.options.settings) != 1:
            raise InputError(
                "The data do not say which setting they belong to. Name it in the file, as in "
                "{'XZ': {'01': 5}} or a column 'setting', or give one setting in settings."
            )
        return next(iter(self.options.settings))

    def shots(self, name: str, cell: Any = None) -> int | None:
        """The shots behind the values of a setting, from the file or from the caller."""
        self.options.used_names.add(name)
        given = self.options.shots
        given = given.get(name) if isinstance(given, Mapping) else given
        if not clean(cell):
            return None if given is None else check_integer("shots", given)
        found = check_integer(f"The shots of {show(name)}", number(cell))
        if given not in (None, found):
            raise InputError(f"{show(name)} has {found} shots in the file, but shots says {given}.")
        return found

    def _key(self, name: str, outcome: Any) -> str:
        setting = self.setting(name)
        if setting and setting.qubits is None and clean(outcome) in setting.outcomes:
            return clean(outcome)
        key = outcome_text(outcome)
        if not key:
            raise InputError(f"An outcome of {show(name)} is missing.")
        digits = key.replace(" ", "")
        return digits if setting and setting.levels and digits.isdigit() else key

    def _value(self, name: str, key: str, cell: Any, shots: int | None, fraction: bool) -> Any:
        if shots is None and fraction:
            raise InputError(
                f"No interval can be guaranteed from the frequencies of {show(name)} alone. Give "
                "the shots behind them; if they are counts, call them counts."
            )
        value = number(cell, fraction=fraction or (shots is not None and clean(cell) == "1.000"))
        if value < 0 or (shots is None and type(value) is not int):
            return check_count(f"The count of {show(key)} in {show(name)}", value)
        return value

    def add_value(
        self, name: str, outcome: Any, cell: Any, shots: Any, times: int, fraction: bool
    ) -> None:
        """One count or frequency of a setting whose other outcomes come separately."""
        key, total = self._key(name, outcome), self.shots(name, shots)
        once = self._value(name, key, cell, total, fraction)
        self.journal.add(Topic(name), LongRow(key, once, total))
        value = times * once
        if total is None:
            self._tables[name][key] += value
        else:
            entry = self._pending[name, total].setdefault(key, [0, 0])
            entry[0], entry[1] = entry[0] + value, entry[1] + times

    def add_table(
        self, name: str, values: Any, shots: Any = None, times: int = 1, fraction: bool = False
    ) -> None:
        """One run of a setting: a mapping of outcomes, or a list with a value for each."""
        total = self.shots(name, shots)
        table: dict[str, Any] = {}
        for outcome, cell in self._items(name, values):
            key = self._key(name, outcome)
            table[key] = table.get(key, 0) + self._value(name, key, cell, total, fraction)
        if total is not None:
            table = scaled_counts(name, table, total)
        self.journal.add(Topic(name), table)
        self._tables[name].update({key: times * count for key, count in table.items()})

    def _items(self, name: str, values: Any) -> Any:
        if isinstance(values, Mapping):
            return values.items()
        setting = self.setting(name)
        if setting is None and len(values) > _MOST_OUTCOMES:
            raise InputError(
                f"{show(name)} is no setting, and its {len(values):,} numbers are too many to be "
                "the counts of one. If they are single shots, write them as {'outcomes': [...]}."
            )
        if setting is None:
            return enumerate(values)
        if len(values) != setting.size:
            raise InputError(
                f"{show(name)} has {show(setting.size)} outcomes, but its list has {len(values)} "
                "numbers. If they are single shots, write them as {'outcomes': [...]}, or give "
                "each shot a row of bits."
            )
        return zip(setting.outcomes, values, strict=True)

    def add_shots(self, name: str, outcomes: Any, times: int = 1) -> None:
        """Single shots: a list of outcomes, or an array with a row of bits for each."""
        if isinstance(outcomes, np.ndarray) and outcomes.ndim != 1:
            found = self._count_rows(name, outcomes)
        elif isinstance(outcomes, np.ndarray):
            found = tally_in_blocks(outcomes, lambda block: Counter(block.tolist()))
        else:
            found = _count_items(outcomes)
        table = rekeyed(found, partial(self._key, name))
        for key, count in table.items():
            self._tables[name][key] += times * count
        self._single[name] += times * len(outcomes)
        if table:
            self.journal.add(Topic(name), table)

    def add_shot(self, name: str, outcome: Any, times: int) -> None:
        key = self._key(name, outcome)
        self._tables[name][key] += times
        self._single[name] += times
        self.journal.add(Topic(name), key)

    def _count_rows(self, name: str, rows: Any) -> Mapping[str, int]:
        found, setting = count_symbol_rows(f"The shots of {show(name)}", rows), self.setting(name)
        ones = "1" * rows.shape[-1]
        if list(found) == [ones] and setting and setting.qubits:
            return rekeyed(found, " ".join)  # as signs are, which these may be
        return found

    def add_expectation(self, name: str, cell: Any, shots: Any = None, times: int = 1) -> None:
        total = self.shots(name, shots)
        pair = split_pair(name) if self.setting(name) else None
        term = split_term(name if pair is None else pair.setting)
        name = term.observable if pair is None else str(PairName(pair.input, term.observable))
        self.options.used_names.add(name)
        self._preparations.add(term.preparation)
        if term.coefficient != 1:
            self.options.doubt(SCALED)
        table = parity_counts(name, number(cell, fraction=True) / term.coefficient, total)
        if (
            term.observable.strip("I_") or table["-1"]
        ):  # the identity gives +1 without being measured
            self._parities[name].update({key: times * count for key, count in table.items()})
            self.journal.add(Topic(name, _EXPECTATION), table)

    def _repeats(self, topic: Topic, total: Mapping[str, int]) -> list[Repeat]:
        """The total alone, unless the journal has repeats that add up to exactly that."""
        repeats = self._whole_runs.get(topic) or self.journal.logs[topic].repeats()
        if not repeats or summed(repeats) != dict(total):
            return [Repeat(total)]
        lists_runs = topic in self._whole_runs or len(repeats) == self.journal.logs[topic].size
        if self.options.snapshot is not None and lists_runs:
            self.options.snapshot.runs[topic.name] = tuple(repeats)
        return repeats

    def _keep_whole_runs(self, snapshot: Snapshot) -> None:
        self._pending.clear()
        logs = {topic.name: log for topic, log in self.journal.logs.items() if log.has_long_rows}
        listed = {
            name: {row.outcome: 1 for row in log.items if isinstance(row, LongRow)}
            for name, log in logs.items()
        }
        keys = OutcomeKeys(listed, {name: self.setting(name) for name in listed}, self.options)
        spellings = {name: keys.read(name) for name in listed}
        leaks = self._leaks_to_list(spellings, snapshot)
        for name, log in logs.items():
            is_open = Topic(name) in self.journal.last and not snapshot.is_final
            runs = whole_runs(
                name, self.setting(name), log, spellings[name], is_open=is_open, leaks=leaks
            )
            if sum(len(run.table) for run in runs) < log.size:
                snapshot.held_back = "run may lack outcomes (a column 'shots' would tell)"
            self._whole_runs[Topic(name)], self._tables[name] = runs, Counter(summed(runs))
        tables = (*self._tables.values(), *self._parities.values(), self.photons.totals())
        snapshot.is_empty = not any(any(table.values()) for table in tables)

    def _leaks_to_list(
        self, spellings: Mapping[str, Mapping[str, Any]], snapshot: Snapshot
    ) -> set[str] | None:
        """Leaks that count as failures must be there too. Only other runs show which they are."""
        if self.options.leakage != "fail":
            return set()
        rows = sum(self.journal.logs[Topic(name)].size for name in spellings)
        if len(spellings) == 1 and rows == sum(map(len, spellings.values())):
            if not snapshot.is_last:
                return None
            self.options.doubt("Its only run is taken to list all its leaks, with none to come.")
        marks = (leaks_among(list(own.values()), self.setting(n)) for n, own in spellings.items())
        return set().union(*marks)

    def finish(self) -> Counts:
        if self.options.snapshot is not None:
            self._keep_whole_runs(self.options.snapshot)
        for (name, shots), entries in self._pending.items():
            values = {key: value for key, (value, _) in entries.items()}
            runs = max(times for _, times in entries.values())
            self._tables[name].update(scaled_counts(name, values, shots, runs=runs))
        for name, found in self._single.items():
            if self.shots(name) not in (None, found):
                raise InputError(f"{show(name)} has {found} shots, not {self.shots(name)}.")
        if self.photons.totals():
            return self._photon_counts()
        self._check_typos()
        options = self.options
        keys = OutcomeKeys(self._tables, {n: self.setting(n) for n in self._tables}, options)
        data: dict[str, Any] = {}
        for name, total in self._tables.items():
            spelling, repeats = keys.read(name), self._repeats(Topic(name), total)
            data[name] = [Repeat(under_keys(table, spelling), time) for table, time in repeats]
        self._add_parities(data)
        data = with_leading_zeros(data, options)
        options.used_names.update(data)
        if self._tables:
            options.used.update(("outcomes", "leakage"))
        # Signs for each qubit are bits by now, and an expectation value is never a bit.
        settled = keys.signs_became_bits or (self._parities and not self._tables)
        counts = Counts(
            data,
            settings=list(options.settings.values()) or None,
            bit_order=options.bit_order,
            label_order=options.label_order,
            outcomes=None if settled else options.outcomes,
            leakage=options.leakage if self._tables else None,
        )
        notes = [*dict.fromkeys(self.notes), *keys.notes]
        return annotated(counts, notes=notes, handedness_unknown=keys.handedness_unknown)

    def _check_typos(self) -> None:
        """Other names may get their definition later, but not a label with a stray mark."""
        names = [
            name if name in self.options.settings else setting_part(name) for name in self._tables
        ]
        widths = {len(name) for name in names if is_label(name)}
        for name in names:
            if self.setting(name) is None and name.lower() in ("total", "totals", "sum"):
                self.options.doubt(
                    f"{show(name)} was read as a setting. If it adds up the others, remove it."
                )
            letters = re.sub(r"\W", "", name).upper()
            if self.setting(name) is None and is_label(letters) and len(letters) in widths:
                sign = _UNDO_SIGN if "-" in name else ""
                raise InputError(
                    f"The setting {show(name)} is not a Pauli label. Write {show(letters)}{sign}, "
                    "or define it in settings."
                )

    def _add_parities(self, data: dict[str, Any]) -> None:
        if not self._parities:
            return
        if len(self._preparations) > 1:
            raise InputError(
                f"The rows have different preparations, {show_some(sorted(self._preparations))}, "
                "so they describe different states. Keep those of one."
            )
        dense = dense_labels(name for name in self._parities if name not in self.options.settings)
        # Indexed observables state their own order, which label_order must not undo.
        step = -1 if self.options.label_order == "q0-right" else 1
        self._check_orders(all(name in dense for name in self._parities))
        taken = set(data)
        for given, table in self._parities.items():
            name = dense[given][::step] if given in dense else given
            repeats = self._repeats(Topic(given, _EXPECTATION), table)
            data.setdefault(f"parity:{name}" if name in taken else name, []).extend(repeats)
        self.notes.append(
            "Each expectation value is taken to come from its own shots. If several were "
            "computed from the same shots, the interval does not hold: give the bit strings."
        )

    def _check_orders(self, indexed: bool) -> None:
        """Expectation values have no bits, and observables with indices no order of letters."""
        options = self.options
        if self._tables:
            return
        if indexed and options.label_order == "q0-right":
            options.doubt(
                "label_order had no effect: the observables number their qubits. To reverse "
                "them, give qubits."
            )
        elif options.bit_order == "q0-right" and options.label_order is None:
            options.doubt(
                "bit_order had no effect: expectation values have no bits. To say where qubit 0 "
                "is in their labels, give label_order."
            )

    def _photon_counts(self) -> Counts:
        if others := [*self._tables, *self._parities]:
            raise InputError(
                f"Projectors such as {show(next(iter(self.photons.totals())))} are mixed with "
                f"{show_some(others)}. Use the letters H, V, D, A, R and L throughout."
            )
        return annotated(self.photons.counts(), notes=self.notes)


def _count_items(shots: Any) -> Mapping[Any, int]:
    try:
        return tally_in_blocks(shots)
    except TypeError:  # lists of bits
        return tally_in_blocks(shots, lambda block: Counter(map(outcome_text, block)))
