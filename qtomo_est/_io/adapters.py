"""What the SDK adapters share: named tables of bits go in, `Counts` in declared order come out."""

import json
import numbers
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import InputError, check_choice, show
from .._files import parse_json
from .._quantum.counts import ORDERS, Counts, Explicit, annotated, checked_table, implied_setting
from .._quantum.settings import (
    Setting,
    as_setting,
    as_settings,
    is_label,
    setting_from_json,
    setting_to_json,
)
from .subsets import keep_qubits

TAG = "qtomo_est"


def setting_to_tag(setting: Setting) -> str:
    """Text that travels with a circuit, so that its result names its own setting."""
    implied = implied_setting(setting.name)
    plain = implied is not None and implied._same(setting) and not setting._draws
    return json.dumps(setting.name if plain else setting_to_json(setting), separators=(",", ":"))


def setting_from_tag(tag: str) -> Setting:
    return setting_from_json(parse_json(tag, "The setting stored with a circuit"))


def index_bits(name: str, index: int, width: int) -> str:
    """An outcome index as bits, the most significant first."""
    if not 0 <= index < 2**width:
        raise InputError(f"The outcome {show(index)} of {show(name)} does not fit in {width} bits.")
    return format(index, f"0{width}b")


def bit_counts(setting: Setting, table: Mapping[Any, Any]) -> Counter[str]:
    """Counts keyed by bit strings, tuples of bits, or indices whose high bit is the first."""
    result: Counter[str] = Counter()
    for key, count in checked_table(setting.name, table).items():
        if isinstance(key, tuple) and all(isinstance(b, int | np.integer | np.bool_) for b in key):
            key = "".join(str(int(bit)) for bit in key)
        elif isinstance(key, numbers.Integral):
            key = index_bits(setting.name, int(key), index_width(setting))
        if not isinstance(key, str) or key.strip("01"):
            raise InputError(f"The outcome {show(key)} of {show(setting.name)} is not bits.")
        result[str(key)] += count
    return result


def index_width(setting: Setting) -> int:
    """The bits behind an index: one for each qubit that is read."""
    return len(setting._read) or 1


class Collector:
    """Adds up tables whose keys have qubit 0 on the left, or are "+1" and "-1"."""

    def __init__(self, settings: Any) -> None:
        self.defined = {} if settings is None else {s.name: s for s in as_settings(settings)}
        self.notes: list[str] = []
        self._tables = Explicit()

    def labelled(self, data: Any, label_order: str = "q0-left") -> Iterator[tuple[Setting, Any]]:
        """The setting and value of each entry of the user's dict."""
        check_choice("label_order", label_order, ORDERS)
        if not isinstance(data, Mapping):
            raise InputError(
                f"Expected a dict from each setting to its result, such as {{'XZ': result}}; "
                f"got {show(data)}."
            )
        for key, value in data.items():
            if isinstance(key, Setting):
                setting = self.define(key)
            elif not isinstance(key, str) or not key.strip("01 "):
                raise InputError(
                    f"{show(key)} is not a setting. Put the counts under their label, as in "
                    "{'XZ': counts}."
                )
            else:
                setting = self._named(key, -1 if label_order == "q0-right" else 1)
            if setting._qubits is None:
                raise InputError(
                    f"{show(setting.name)} does not measure single qubits. Pass its counts to "
                    "Counts, with settings and bit_order."
                )
            yield setting, value

    def _named(self, key: str, step: int) -> Setting:
        prefix = "parity:" if key.startswith("parity:") else ""
        letters = key.removeprefix(prefix).strip().upper()
        name = prefix + letters[::step] if is_label(letters) else key
        if step == -1 and name != key and key in self.defined:
            raise InputError(
                f"{show(key)} is defined in settings, where qubit 0 is on the left. Pass "
                "label_order='q0-left', or give it a name that is not a Pauli label."
            )
        return self.defined.get(key) or self.defined.get(name) or as_setting(name)

    def define(self, setting: Setting) -> Setting:
        old = self.defined.setdefault(setting.name, setting)
        if not old._same(setting):
            raise InputError(f"Two different measurements are called {show(setting.name)}.")
        if setting.name in self._tables and (old._draws or setting._draws):
            raise InputError(
                f"{show(setting.name)} was drawn at random, and its result occurs twice. Running "
                "the same draws again gives no new draws: read one run, or plan anew."
            )
        return old

    def add(self, setting: Setting, table: Mapping[str, int]) -> None:
        self._tables.setdefault(setting.name, Counter()).update(table)

    def add_planned(self, setting: Setting, table: Mapping[str, int]) -> None:
        """Bits of a circuit from `measurement_circuits`, one for each qubit that it reads."""
        setting = self.define(setting)
        if setting._kind == "parity":
            signs: Counter[str] = Counter()
            for key, count in table.items():
                signs["-1" if key.count("1") % 2 else "+1"] += count
            table = signs
        self.add(setting, table)

    def finish(self, qubits: Sequence[int] | None) -> Counts:
        settings = list(self.defined.values()) or None
        counts = Counts(self._tables, settings=settings, bit_order="q0-left")
        return keep_qubits(annotated(counts, notes=self.notes), qubits)
