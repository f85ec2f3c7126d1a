"""Outcomes that show a qubit outside its two levels, or a shot that was lost."""

import numbers
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, get_args

from ..._errors import InputError, show
from ..measurements.base import Measurement
from ..measurements.keys import LEAK_MARKS, LOST, LOST_WORDS, is_signed

Leakage = Literal["fail", "drop"]
LEAKAGE = get_args(Leakage)
NO_LEAK = "no qubit leaked or was lost"


class Split(NamedTuple):
    kept: dict[Any, int]  # the ordinary outcomes
    leaked: dict[str, int]  # those that mark a leak or a loss


def leak_key(key: Any, setting: Measurement | None) -> str | None:
    """The key as text, still in the user's order, if it marks a leak or a loss."""
    if setting is not None and setting.qubits is None:
        unlisted = str(key).strip().lower() in LOST_WORDS and key not in setting.outcomes
        return LOST if unlisted else None
    if isinstance(key, tuple):
        key = "".join(map(str, key))
    elif isinstance(key, numbers.Integral) and setting is not None and setting.qubits == 1:
        key = str(key)
    if not isinstance(key, str):
        return None
    if key.strip().lower() in LOST_WORDS:
        return LOST
    text = key.replace(" ", "").upper()
    return text if LEAK_MARKS.fullmatch(text) else None


def split_leaks(setting: Measurement | None, table: Mapping[Any, int]) -> Split:
    kept: dict[Any, int] = {}
    leaked: dict[str, int] = {}
    for key, count in table.items():
        if (text := leak_key(key, setting)) is None:
            kept[key] = count
        else:
            leaked[text] = leaked.get(text, 0) + count
    return Split(kept, leaked)


def check_visible(
    kept: Mapping[str, set[str]],
    leaked: Mapping[str, set[str]],
    qubits: Mapping[str, int],
) -> None:
    """A leak must show in every setting, or the settings would be filtered in different ways.

    `qubits` has the width of each setting that measures single qubits.
    """
    if all(keys <= {LOST} for keys in leaked.values()):
        return
    for name, width in qubits.items():
        for key in sorted(kept[name] | leaked[name]):
            if key != LOST and (len(key) != width or is_signed(key)):
                raise InputError(
                    f"The outcome {show(key)} of {show(name)} does not have one character for "
                    f"each of its {width} qubits. To count or drop leaks, every setting must "
                    "record every qubit."
                )
