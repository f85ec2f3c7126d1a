"""The separate runs of a setting that its counts are the sum of, in the order they were taken."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from ..measurements.keys import Table


class Repeat(NamedTuple):
    table: Any  # with canonical keys in a `Dataset`; before that, any form of a setting's counts
    time: float | None = None  # in seconds; since 1970 if it came as a date


Repeats: TypeAlias = Mapping[str, tuple[Repeat, ...]]


def add_to(total: Table, table: Mapping[str, int]) -> None:
    for key, count in table.items():
        total[key] = total.get(key, 0) + count


def summed(repeats: Iterable[Repeat]) -> Table:
    total: Table = {}
    for repeat in repeats:
        add_to(total, repeat.table)
    return total
