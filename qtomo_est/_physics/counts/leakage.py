"""Outcomes that show a qubit outside its two levels, or a shot that was lost."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..measurements.base import Measurement
from ..measurements.keys import LEAK_MARKS, LOST, LOST_WORDS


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
