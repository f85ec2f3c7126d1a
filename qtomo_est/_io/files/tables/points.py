"""The rows of a table, sorted by the point of a sweep that they belong to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from ...._data.sweep import Point, parameter_names, point_of
from ...._errors import InputError, show
from ..text.cells import clean, number
from .headers import Row, TableLayout, filled

BY = "by"  # the role of the parameters' columns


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
    rows: Sequence[Row], layout: TableLayout, positions: Sequence[int], unit: str, first: int
) -> dict[Point, list[int]]:
    """Which of the rows each point has. They are numbered from `first` in messages."""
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
    columns = map(_parameter_values, zip(*by_cells, strict=True))
    for values, indices in zip(zip(*columns, strict=True), by_cells.values(), strict=True):
        points[point_of(values)] += indices
    return {point: sorted(indices) for point, indices in points.items()}


def _is_no_point(cells: Iterable[Any], headings: list[str]) -> bool:
    texts = [clean(cell) for cell in cells]
    is_missing = any(text.lower() in ("", "nan") for text in texts)
    return is_missing or texts == headings or texts[0].startswith("# ")


def _parameter_values(cells: Sequence[Any]) -> list[Any]:
    """Text becomes numbers, or times, if all of it can."""
    for read in _as_number, datetime.fromisoformat:
        with suppress(ValueError):
            return [read(clean(cell)) if isinstance(cell, str) else cell for cell in cells]
    return [clean(cell) if isinstance(cell, str) else cell for cell in cells]


def _as_number(text: str) -> float:
    if text[0] == "0" and text[1:2].isdigit():
        raise ValueError  # a name such as 01
    return number(text, fraction="," not in text or text.startswith("0,"))
