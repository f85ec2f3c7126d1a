"""The rows of a table, sorted by the point of a sweep that they belong to."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from ...._data.sweep import Point, parameter_names, point_of
from ...._errors import InputError, show, show_some
from ..options import ReadOptions
from ..text.cells import clean, number
from .headers import Row, TableLayout, filled

BY = "by"  # the role of the parameters' columns
_PADDED = re.compile(r"0\d+")


def check_by(by: Any) -> dict[str, str | int]:
    """The heading or position of each parameter's column, by the parameter's name."""
    if not isinstance(by, dict):
        items = by if isinstance(by, list | tuple) else [by]
        names = [f"column {item}" if type(item) is int else item for item in items]
        by = dict(zip(parameter_names(names), items, strict=True))
    parameter_names(by)
    if not all(isinstance(item, str) or (type(item) is int and item >= 0) for item in by.values()):
        raise InputError(f"by must give headings, or positions from 0; got {show(by)}.")
    return by


def rows_by_point(
    rows: Sequence[Row], layout: TableLayout, options: ReadOptions, unit: str, first: int
) -> dict[Point, list[int]]:
    """Which of the rows each point has. They are numbered from `first` in messages."""
    positions = layout.roles[BY]
    by_cells: defaultdict[tuple[Any, ...], list[int]] = defaultdict(list)
    try:
        for index, row in enumerate(rows):
            by_cells[tuple(row[k] for k in positions)].append(index)
    except TypeError:
        raise InputError(f"{unit} {first + index}: by needs a single value in a cell.") from None

    headings = [layout.header[k] for k in positions]
    for cells in [cells for cells in by_cells if _is_no_point(cells, headings)]:
        for index in by_cells.pop(cells):
            texts = filled(rows[index])
            if texts and not texts[0].startswith("# ") and texts != layout.header:
                raise InputError(
                    f"{unit} {first + index} does not say which point it belongs to. Write the "
                    "parameters in every row; unmerge any cells."
                )

    points: defaultdict[Point, list[int]] = defaultdict(list)
    columns = (_parameter_values(cells, options) for cells in zip(*by_cells, strict=True))
    for values, indices in zip(zip(*columns, strict=True), by_cells.values(), strict=True):
        points[point_of(values)] += indices
    return {point: sorted(indices) for point, indices in points.items()}


def _is_no_point(cells: Iterable[Any], headings: list[str]) -> bool:
    texts = [clean(cell) for cell in cells]
    is_missing = any(text.lower() in ("", "nan") for text in texts)
    return is_missing or texts == headings or texts[0].startswith("# ")


def _parameter_values(cells: Sequence[Any], options: ReadOptions) -> list[Any]:
    """Text becomes numbers or times, unless it has names such as 01."""
    texts = {cell: clean(cell) for cell in cells if isinstance(cell, str)}
    values: dict[str, Any] = dict(texts)
    if not any(map(_PADDED.fullmatch, texts.values())):
        has_commas = any("," in text for text in texts.values())
        values = {cell: _value(text, has_commas=has_commas) for cell, text in texts.items()}
    words = [value for value in values.values() if isinstance(value, str)]
    if 0 < len(words) < len(set(cells)):
        options.doubt(f"Beside numbers or times, {show_some(words)} in by was read as a name.")
    return [values.get(cell, cell) for cell in cells]


def _value(text: str, *, has_commas: bool) -> Any:
    """Beside commas, 1.200 and 1,200 may each be one of two numbers."""
    with suppress(InputError):
        return number(text, fraction=not has_commas)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    return text
