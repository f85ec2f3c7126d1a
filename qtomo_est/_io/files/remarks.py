"""What a file says beside its data, where that would change their meaning."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._errors import InputError, is_real, show
from ..._physics.counts.leakage import leak_key
from ..._physics.measurements.keys import LOST
from .options import DECLARATIONS, ORDER_HINT, ReadOptions, declared_option
from .text.cells import clean, is_yes, keyword

_PROCESSED = re.compile(r"(?<!un)(?<!not)(?<!non)(mitigat|corrected|subtract)")
_CORRECTION = re.compile(r"(readout|spam|accidental|background)s?correction")
_NOT_COUNTED = re.compile(
    r"\b([kM]?Hz|cps|rate|mean|average|avg|normali[sz]ed)\b|(/ ?|per )s(ec(ond)?)?\b", re.IGNORECASE
)
_MAX_REMARK = 1000  # characters that are searched


def _letters(cell: Any) -> str:
    """Like a keyword, but with what stands in brackets."""
    return re.sub(r"[\W_]", "", clean(cell)[:_MAX_REMARK].lower())


def _doubt_order(remark: Any, options: ReadOptions) -> None:
    if options.bit_order is None and ORDER_HINT.search(_letters(remark)):
        options.doubt(
            f"The file speaks of its order in {show(remark)}, and was read with qubit 0 on the "
            "left. Declare bit_order and label_order, as 'q0-left' or 'q0-right'."
        )


def _doubt_values(remark: Any, options: ReadOptions) -> None:
    options.doubt(
        f"The file says {show(remark)}. If its values are rates, averages or corrected values "
        "and not raw counts, the interval does not hold."
    )


def check_entries(entries: Mapping[str, Any], options: ReadOptions) -> None:
    """Keys and values that stand beside the data, and are not read."""
    words = (key for key in entries if not key.isdigit() and keyword(key) != "labelorder")
    options.check_order_hints(words)
    for key, value in entries.items():
        if key.isdigit() or isinstance(value, dict | list | np.ndarray):
            continue
        if is_real(value) and value != 1:  # neither a text nor a flag that is set
            continue
        name, word = declared_option(key, value), keyword(key)
        if name is not None and value in DECLARATIONS[name]:
            _compare(name, value, options)
        elif is_yes(value) and (_PROCESSED.search(word) or _CORRECTION.search(word)):
            _doubt_values(key, options)
        elif isinstance(value, str):
            _doubt_order(value, options)


def _compare(name: str, value: str, options: ReadOptions) -> None:
    assumed = "q0-left" if name.endswith("order") else None
    if (getattr(options, name) or assumed) != value:
        options.doubt(
            f"A remark in the file gives {name} as {value!r}, but it was not read that way. If "
            f"the remark is about these counts, give {name}={value!r}."
        )


def check_titles(cells: Iterable[Any], options: ReadOptions) -> None:
    """The header of a table, and the rows above it."""
    cells = list(cells)
    options.check_order_hints(cells)
    for cell in cells:
        _doubt_order(cell, options)


def are_raw_counts(heading: str) -> bool:
    """Whether nothing in a heading speaks of rates, averages or a correction."""
    return not _PROCESSED.search(_letters(heading)) and not _NOT_COUNTED.search(heading)


def check_value_heading(heading: str, role: str, options: ReadOptions) -> None:
    """The heading of the counts is recognised without its unit, which may say that they are not."""
    taken_as_counts = role == "counts" and options.shots is None
    if _PROCESSED.search(_letters(heading)) or (taken_as_counts and _NOT_COUNTED.search(heading)):
        _doubt_values(heading, options)


def check_unread_leaks(keys: Iterable[str], options: ReadOptions) -> None:
    """Shots that were lost, and are tallied apart from the outcomes."""
    for key in keys:
        if leak_key(key, None) != LOST:
            continue
        if options.leakage is not None:
            raise InputError(
                f"{show(key)} stands apart from the outcomes. List lost shots among the outcomes "
                f"of each setting, as {LOST!r}."
            )
        options.doubt(
            f"{show(key)} was not read, so the result is about the shots that remain. To count "
            f"lost shots as failures, list them among the outcomes as {LOST!r}, and give "
            "leakage='fail'."
        )
