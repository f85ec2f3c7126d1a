"""Keep some of the qubits of a data set, in a chosen order."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .._errors import InputError, check_integer, show, show_some
from .._quantum.counts import Counts, Explicit, annotated
from .._quantum.outcomes import bit_table
from .._quantum.settings import MAX_QUBITS, Setting, is_label


def check_indices(name: str, values: Any, size: int = MAX_QUBITS) -> list[int]:
    if isinstance(values, str | set | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of indices, such as [0, 2]; got {show(values)}.")
    indices = [check_integer(f"Each of {name}", value, 0, size - 1) for value in values]
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{name} must list one or more indices, each once; got {show(indices)}.")
    return indices


def keep_qubits(counts: Counts, qubits: Any) -> Counts:
    """The counts of the reduced state whose qubit k is the old `qubits[k]`."""
    if qubits is None:
        return counts
    settings = counts.settings
    for setting in settings:
        if setting._qubits is None or setting._draws:
            raise InputError(
                f"qubits cannot be applied to {show(setting.name)}, which is not a fixed "
                "measurement of single qubits."
            )
    widths = {setting._qubits or 0 for setting in settings}
    if len(widths) > 1:
        raise InputError(f"The settings differ in their number of qubits: {sorted(widths)}.")
    kept = check_indices("qubits", qubits, widths.pop())
    defined: dict[str, Setting] = {}
    tables, useless = Explicit(), []
    for setting in settings:
        inside = len(set(kept).intersection(setting._read.tolist()))
        if not inside or (setting._kind == "parity" and inside < len(setting._read)):
            useless.append(setting.name)
            continue
        new = _reduced_setting(setting, kept)
        if not defined.get(new.name, new)._same(new):
            prefix = "parity:" if new._kind == "parity" else ""
            new = replace(new, name=f"{prefix}{new._label}")
        if not defined.setdefault(new.name, new)._same(new):
            raise InputError(
                f"On these qubits, two different measurements would be called {show(new.name)}. "
                "Name settings that record eigenvalues 'parity:...'."
            )
        table = _reduced_table(setting, counts[setting.name], [kept[k] for k in new._read])
        tables.setdefault(new.name, Counter()).update(table)
    if not tables:
        raise InputError(f"No setting measures the qubits {kept} by themselves.")
    result = Counts(tables, settings=list(defined.values()))
    result._order_declared = counts._order_declared
    notes = list(counts._notes)
    if useless:
        notes.append(f"{show_some(useless)} say nothing of qubits {kept} and were left out.")
    return annotated(result, notes=notes, handedness_unknown=counts._handedness_unknown)


def _reduced_setting(setting: Setting, kept: list[int]) -> Setting:
    name = setting.name
    letters = name.removeprefix("parity:")
    if setting._label is None:
        axes = setting._bloch[kept]
        return Setting.product([axis if axis.any() else "_" for axis in axes], name=name)
    if is_label(letters) and len(letters) == len(setting._label):
        name = name.removesuffix(letters) + "".join(letters[k] for k in kept)
    return replace(setting, name=name, _label="".join(setting._label[k] for k in kept))


def _reduced_table(setting: Setting, table: Mapping[str, int], columns: list[int]) -> Counter[str]:
    bits, _ = bit_table(setting, table)
    result: Counter[str] = Counter()
    for row, count in zip(bits[:, columns] + ord("0"), table.values(), strict=True):
        key = row.tobytes().decode()
        if setting._kind == "parity":
            key = "-1" if key.count("1") % 2 else "+1"
        result[key] += count
    return result
