"""Tables and arrays of the SDKs as text outcomes. A digit above 1 marks a leak."""

import numbers
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._data.numbers import checked_table
from ..._errors import InputError, show
from ..._physics.measurements.base import Measurement
from ..blocks import rekeyed
from ..shots import as_array, count_rows, count_symbol_rows
from .labels import active_qubits
from .tally import SdkTally

DIGITS = "0123456789"


def index_bits(name: str, index: int, width: int) -> str:
    """An outcome index as bits, the most significant first."""
    if not 0 <= index < 2**width:
        raise InputError(f"The outcome {show(index)} of {show(name)} does not fit in {width} bits.")
    return format(index, f"0{width}b")


def index_width(setting: Measurement) -> int:
    """The bits behind an index: one for each qubit that is read."""
    return len(setting.read) or 1


def check_index_width(tally: SdkTally, setting: Measurement, largest: int) -> None:
    """Numbers have lost their width, so they do not show whether a qubit marked I was read."""
    active = len(active_qubits(setting))
    if 0 < active < index_width(setting) and largest < 2**active:
        tally.doubt(
            "Outcomes given as numbers were read with a bit for each I of their label, but they "
            "would also fit without those bits. If those qubits were not measured, write _ in "
            "place of I. If they were, give the result itself or bit strings."
        )


def refuse_leakage(tally: SdkTally, setting: Measurement) -> None:
    """For numbers and bit arrays, which have no room for a third level."""
    if tally.conventions.leakage is not None:
        raise InputError(
            f"The outcomes of {show(setting.name)} are packed bits, in which a leak cannot be "
            "seen. With leakage, give outcomes with one digit for each qubit."
        )


def table_of(
    tally: SdkTally, setting: Measurement, value: Any, *, levels: bool = False
) -> Counter[str]:
    """From counts, or from a row for each shot. `levels` admits the digits above 1."""
    if isinstance(value, Mapping):
        return _from_counts(tally, setting, value, DIGITS if levels else "01")
    what = f"The shots of {show(setting.name)}"
    rows = as_array(what, value)
    are_integers = rows.ndim == 2 and rows.dtype.kind in "iu" and rows.size > 0
    if levels and are_integers and rows.min() >= 0 and 1 < rows.max() < len(DIGITS):
        return rekeyed(count_symbol_rows(what, rows), lambda key: key.replace(" ", ""))
    return count_rows(what, rows)


def _from_counts(
    tally: SdkTally, setting: Measurement, table: Mapping[Any, Any], allowed: str
) -> Counter[str]:
    """Counts keyed by text, tuples of digits, or indices whose high bit is the first."""
    result: Counter[str] = Counter()
    indices = []
    for key, count in checked_table(setting.name, table).items():
        if isinstance(key, tuple) and all(map(_is_digit, key)):
            key = "".join(str(int(digit)) for digit in key)
        elif isinstance(key, numbers.Integral):
            indices.append(int(key))
            key = index_bits(setting.name, int(key), index_width(setting))
        if not isinstance(key, str) or key.strip(allowed):
            raise InputError(f"The outcome {show(key)} of {show(setting.name)} is not bits.")
        result[str(key)] += count
    if indices:
        refuse_leakage(tally, setting)
        check_index_width(tally, setting, max(indices))
    return result


def _is_digit(value: object) -> bool:
    return isinstance(value, int | np.integer | np.bool_) and 0 <= int(value) < len(DIGITS)
