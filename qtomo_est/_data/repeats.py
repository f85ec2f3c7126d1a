"""The repeats of a setting: their times, and ways to change and to pool them."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, TypeAlias

import numpy as np

from .._errors import check_number
from .._physics.counts.repeats import Repeat, summed
from .._physics.measurements.keys import Table

# Seconds on any clock, or a date. A date without a zone is read as UTC.
Time: TypeAlias = float | datetime | np.datetime64


def seconds(time: Time | None) -> float | None:
    if isinstance(time, np.datetime64):
        time = time.astype("datetime64[us]")  # years and months have no fixed length
        return check_number("time", float((time - np.datetime64(0, "s")) / np.timedelta64(1, "s")))
    if isinstance(time, datetime):
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    return None if time is None else check_number("time", time)


def under_keys(table: Mapping[Any, int], keys: Mapping[Any, Any]) -> dict[Any, int]:
    """Outcomes that get the same key add up, and those that get None are left out."""
    result: dict[Any, int] = {}
    for key, count in table.items():
        if (new := keys[key]) is not None:
            result[new] = result.get(new, 0) + count
    return result


def changed(
    repeats: Iterable[Repeat], change: Callable[[Table], Mapping[str, int]]
) -> list[Repeat]:
    """Each repeat's table after the change, less the zeros and the repeats that have no shots."""
    tables = (({k: n for k, n in change(r.table).items() if n}, r.time) for r in repeats)
    return [Repeat(table, time) for table, time in tables if table]


def in_time_order(repeats: Sequence[Repeat]) -> Sequence[Repeat]:
    if any(repeat.time is None for repeat in repeats):
        return repeats
    return sorted(repeats, key=lambda repeat: repeat.time or 0.0)


def pooled(repeats: Sequence[Repeat], most: int) -> list[Repeat]:
    """At most so many, by adding up neighbours. Each has the mean of their times."""
    if len(repeats) <= most:
        return list(repeats)
    groups = (repeats[part] for part in even_slices(len(repeats), most))
    return [Repeat(summed(group), mean_time(r.time for r in group)) for group in groups]


def even_slices(size: int, count: int) -> list[slice]:
    edges = (size * k // count for k in range(count + 1))
    return list(itertools.starmap(slice, itertools.pairwise(edges)))


def mean_time(times: Iterable[float | None]) -> float | None:
    known = [time for time in times if time is not None]
    return known[0] + sum(time - known[0] for time in known) / len(known) if known else None
