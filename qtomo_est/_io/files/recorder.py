"""Checks each entry that a reader finds in a file, whatever its layout, and records it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._data.counts import Counts
from ..._data.numbers import check_count
from ..._errors import MAX_COUNT, InputError, check_number, show, show_some
from ..._physics.measurements.inputs import PairName, split_pair
from ..blocks import rekeyed, tally_in_blocks
from ..shots import count_symbol_rows, parity_counts, scaled_counts
from .assembly import assemble
from .options import ReadOptions
from .outcome_keys import OutcomeKeys
from .projectors import projector_label
from .pyquil import SCALED, split_term
from .runs.journal import DataForm, Exposed, Journal, Topic
from .runs.long_rows import LongRow
from .spelling import outcome_text
from .text.cells import clean, number

_MOST_OUTCOMES = 2**20  # in the list of a setting that has no definition yet


class Recorder:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.journal = Journal(options.time)
        self._preparations: set[str] = set()

    def _key(self, name: str, outcome: Any) -> str:
        if type(outcome) is str and outcome.isascii() and outcome.isdigit():
            return outcome
        setting = self.options.setting(name)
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
        if type(cell) is int and 0 <= cell <= MAX_COUNT:
            return cell
        value = number(cell, fraction=fraction or (shots is not None and clean(cell) == "1.000"))
        if value < 0 or (shots is None and type(value) is not int):
            return check_count(f"The count of {show(key)} in {show(name)}", value)
        return value

    def add_value(self, name: str, outcome: Any, cell: Any, shots: Any, *, fraction: bool) -> None:
        """One count or frequency of a setting whose other outcomes come separately."""
        key, total = self._key(name, outcome), self.options.shots_of(name, shots)
        value = self._value(name, key, cell, total, fraction)
        self.journal.add(Topic(name), LongRow(key, value, total))

    def add_table(self, name: str, values: Any, shots: Any = None, fraction: bool = False) -> None:
        """One run of a setting: a mapping of outcomes, or a list with a value for each."""
        total = self.options.shots_of(name, shots)
        table: dict[str, Any] = {}
        for outcome, cell in self._items(name, values):
            key = self._key(name, outcome)
            table[key] = table.get(key, 0) + self._value(name, key, cell, total, fraction)
        self.journal.add(Topic(name), table if total is None else scaled_counts(name, table, total))

    def _items(self, name: str, values: Any) -> Iterable[tuple[Any, Any]]:
        if isinstance(values, Mapping):
            return values.items()
        setting = self.options.setting(name)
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

    def add_shots(self, name: str, outcomes: Any) -> None:
        """Single shots: a list of outcomes, or an array with a row of bits for each."""
        if isinstance(outcomes, np.ndarray) and outcomes.ndim != 1:
            found = self._count_rows(name, outcomes)
        else:
            found = tally_in_blocks(outcomes, _count_items)
        self.journal.add(Topic(name), rekeyed(found, partial(self._key, name)))

    def add_shot(self, name: str, outcome: Any) -> None:
        self.journal.add(Topic(name), self._key(name, outcome))

    def _count_rows(self, name: str, rows: Any) -> Counter[str]:
        found = count_symbol_rows(f"The shots of {show(name)}", rows)
        setting = self.options.setting(name)
        if list(found) == ["1" * rows.shape[-1]] and setting and setting.qubits:
            return rekeyed(found, " ".join)  # as signs are, which these may be
        return found

    def add_expectation(self, name: str, cell: Any, shots: Any = None) -> None:
        total = self.options.shots_of(name, shots)
        pair = split_pair(name) if self.options.setting(name) else None
        term = split_term(name if pair is None else pair.setting)
        name = term.observable if pair is None else str(PairName(pair.input, term.observable))
        self.options.used_names.add(name)
        self._preparations.add(term.preparation)
        if term.coefficient != 1:
            self.options.doubt(SCALED)
        table = parity_counts(name, number(cell, fraction=True) / term.coefficient, total)
        is_identity = not term.observable.strip("I_")  # which gives +1 without being measured
        if table["-1"] or not is_identity:
            self.journal.add(Topic(name, DataForm.EXPECTATION), table)

    def add_projector(self, name: str, cell: Any, exposure: Any = 1, accidentals: Any = 0) -> None:
        label = projector_label(name, self.options)
        value, time = number(cell), number(exposure)
        if value < 0 or self.options.shots is None:
            value = check_count(f"The count of {show(label)}", value)
        if time <= 0:
            raise InputError(f"The exposure of {show(label)} must be positive; got {time}.")
        what = f"The accidentals of {show(label)}"
        background = check_number(what, number(accidentals), 0, closed=True)
        self.journal.add(Topic(label, DataForm.PROJECTOR), Exposed(value, time, background))

    def finish(self, keys: OutcomeKeys | None = None) -> Counts:
        if len(self._preparations) > 1:
            raise InputError(
                f"The rows have different preparations, {show_some(sorted(self._preparations))}, "
                "so they describe different states. Keep those of one."
            )
        return assemble(self.journal, self.options, keys)


def _count_items(shots: Any) -> Counter[Any]:
    try:
        return Counter(shots.tolist() if isinstance(shots, np.ndarray) else shots)
    except TypeError:  # lists of bits
        return Counter(map(outcome_text, shots))
