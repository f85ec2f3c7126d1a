"""Where a file of a gate's counts has its inputs: in a column, or as one more level."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..._errors import InputError, show_some
from ..._physics.measurements.inputs import PairName, input_name, product_input, split_pair
from ..._physics.measurements.pauli import PARITY_PREFIX, is_label
from .options import ReadOptions
from .spelling import setting_name, setting_part
from .text.cells import clean, keyword

_HEADINGS = "input inputs inputstate instate initialstate prep prepstate preparation preparedstate"


def names_input(heading: str) -> bool:
    return not heading.isdigit() and keyword(heading) in _HEADINGS.split()


def expects_inputs(options: ReadOptions) -> bool:
    return any(setting.prepares for setting in options.settings.values())


def _input_text(cell: Any) -> str:
    return input_name(cell if isinstance(cell, list | tuple) else clean(cell))


def pair_name(cell: Any, setting: str) -> str:
    name = _input_text(cell)
    if not name:
        raise InputError("The input is missing. Write it in every row; unmerge any cells.")
    return str(PairName(name, setting))


def varies_within_a_setting(
    rows: Iterable[Sequence[Any]], column: int, settings: Sequence[int]
) -> bool:
    """Otherwise the column may as well be a remark on one state."""
    seen: dict[tuple[str, ...], str] = {}
    last = max([column, *settings])
    for row in rows:
        if len(row) > last and (own := clean(row[column])):
            key = tuple(clean(row[k]) for k in settings)
            if seen.setdefault(key, own) != own:
                return True
    return False


def is_by_input(data: dict[str, Any], options: ReadOptions) -> bool:
    """Whether each key is an input, with an object of settings under it."""
    known = set(map(setting_part, options.settings))

    def holds_settings(key: str, value: Any) -> bool:
        if not isinstance(value, dict) or not value:
            return False
        labels = (setting_name(name).removeprefix(PARITY_PREFIX) for name in value.keys() - known)
        has_tables = all(isinstance(table, dict | list) for table in value.values())
        if key in options.settings and not has_tables:
            return False
        if not has_tables and product_input(key) is None:
            return False
        return any(map(is_label, labels)) or not known.isdisjoint(value)

    return bool(data) and all(holds_settings(key, value) for key, value in data.items())


def input_among(entries: Mapping[str, Any]) -> Any:
    """The input that one of these keys or attributes gives, if any does."""
    return next((value for key, value in entries.items() if names_input(key)), None)


def runs_by_input(data: dict[str, Any], options: ReadOptions) -> dict[str, Any] | None:
    """Runs that each state their input, by input and then by setting; None for one state."""
    by_input: dict[str, dict[str, list[Any]]] = {}
    for setting, value in data.items():
        for run in value if isinstance(value, list) else [value]:
            if not isinstance(run, dict) or (cell := input_among(run)) is None:
                return None
            by_input.setdefault(_input_text(cell), {}).setdefault(setting, []).append(run)
    varies = sum(map(len, by_input.values())) > len(data)
    return by_input if by_input and (varies or expects_inputs(options)) else None


def with_leading_zeros(data: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """Put back the zeros of inputs such as 01, where the file shows that they were dropped."""
    pairs = {name: split_pair(name) for name in data}
    products = {
        name: pair
        for name, pair in pairs.items()
        if pair and product_input(pair.input) and name not in options.settings
        if is_label(pair.setting.removeprefix(PARITY_PREFIX))
    }
    widths = {len(pair.setting.removeprefix(PARITY_PREFIX)) for pair in products.values()}
    inputs = {pair.input for pair in products.values()}
    width = max((name.count(",") + 1 for name in inputs), default=0)
    short = {name for name in inputs if name.count(",") + 1 < width}
    has_kept_zeros = any(re.fullmatch("0(,[01])+", name) for name in inputs)
    if not short or widths != {width} or has_kept_zeros or "".join(short).strip("01,"):
        return data
    mixes_signs = any(re.search("[01]", name) and re.search("[+-]", name) for name in inputs)
    if mixes_signs and not any(re.fullmatch(r"\+(,[01])+", name) for name in inputs):
        raise InputError(
            f"The inputs {show_some(sorted(short))} are too short, and a spreadsheet turns both 01 "
            "and +1 into 1. Store the inputs as text, or write them with commas, as in 0,1."
        )
    options.note("Some inputs had lost their leading zeros, which were put back.")
    zeros = {n: "0," * (width - 1 - pair.input.count(",")) for n, pair in products.items()}
    return {zeros.get(name, "") + name: value for name, value in data.items()}
