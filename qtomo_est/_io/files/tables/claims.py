"""Columns whose role depends on the options or on their cells, and not on the header alone."""

import itertools
from collections.abc import Iterator, Sequence

from ...._data.outcomes import LEAK_ADVICE
from ...._errors import InputError, show
from ...._physics.counts.leakage import leak_key
from ..inputs import expects_inputs, names_input, varies_within_a_setting
from ..options import ReadOptions
from ..remarks import are_raw_counts, check_unread_leaks
from ..runs.times import is_moment, is_time_heading
from .headers import (
    VALUE_ROLES,
    Row,
    TableLayout,
    names_accidentals,
)


def claim_columns(
    layout: TableLayout, options: ReadOptions, head: Sequence[Row], rest: Iterator[Row]
) -> Iterator[Row]:
    """Complete the layout, and give back all the rows below its header."""
    _claim_leaks(layout, options)
    _claim_times(layout, head)
    _claim_accidentals(layout, options)
    return _claim_input(layout, options, itertools.chain(head, rest))


def _claim_leaks(layout: TableLayout, options: ReadOptions) -> None:
    """Among columns for each outcome, those headed "0L" or "lost" are outcomes too."""
    marked = {k: layout.header[k] for k in layout.unknown if leak_key(layout.header[k], None)}
    if not layout.outcomes:
        check_unread_leaks(marked.values(), options)
    elif options.leakage is not None:
        layout.outcomes |= marked
        layout.unknown = [k for k in layout.unknown if k not in marked]
    elif marked:
        message = f"The column {show(next(iter(marked.values())))} is not read. {LEAK_ADVICE}"
        if not {"setting", "outcome"} & set(options.columns or ()):
            raise InputError(message)
        options.doubt(message)


def _claim_times(layout: TableLayout, rows: Sequence[Row]) -> None:
    """A column "time" that holds dates or times of day is no parameter and no exposure."""
    for k in [k for k in layout.unknown if is_time_heading(layout.header[k])]:
        if any(k < len(row) and is_moment(row[k]) for row in rows):
            layout.unknown.remove(k)


def _claim_accidentals(layout: TableLayout, options: ReadOptions) -> None:
    """Take a column of accidentals for the background, unless it may mean something else."""
    found = [k for k in layout.unknown if names_accidentals(layout.header[k])]
    if not found or "accidentals" in layout.roles:
        return
    headings = [layout.header[k] for k in (*found, *layout.roles.get("counts", ()))]
    is_left_out = "counts" in (options.columns or ()) or not options.takes_accidentals
    if (
        is_left_out
        or options.shots is not None
        or len(headings) != 2
        or not all(map(are_raw_counts, headings))
    ):
        options.doubt(
            f"The column {show(headings[0])} was not read, so any accidentals in the counts are "
            "taken as part of the state. To model them, name it as accidentals in columns."
        )
        return
    layout.roles["accidentals"] = found
    layout.unknown.remove(found[0])
    options.used.add("accidentals")


def _claim_input(layout: TableLayout, options: ReadOptions, rows: Iterator[Row]) -> Iterator[Row]:
    """Take a column such as "prep" for a gate's inputs, unless the table can be of one state."""
    found = [k for k in layout.unknown if names_input(layout.header[k])]
    if len(found) != 1 or "input" in layout.roles:
        return rows
    if not expects_inputs(options):
        has_values = bool(layout.roles.keys() & VALUE_ROLES)
        if set(options.columns or ()) & {*VALUE_ROLES, "outcome"}:
            return rows  # the caller has looked at the columns, and left this one out
        if has_values:
            listed = list(rows)
            rows = iter(listed)
            if not varies_within_a_setting(listed, found[0], layout.roles.get("setting", [])):
                return rows
    layout.roles["input"] = found
    layout.unknown.remove(found[0])
    return rows
