"""A data set cut across its settings: into rounds, or into all that had come in at each look."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from .._physics.counts.dataset import Dataset
from .._physics.counts.repeats import Repeat, add_to
from .._physics.measurements.keys import Table
from .repeats import even_slices, in_time_order, mean_time, pooled


class Round(NamedTuple):
    data: Dataset
    time: float | None
    position: float  # its middle, with the rounds before pooling counted from 1


def round_count(data: Dataset) -> int:
    """Every round needs a repeat of every setting."""
    return min(len(data.repeats_of(name)) for name in data)


def rounds_of(data: Dataset, most: int) -> list[Round]:
    """At most so many, by adding up neighbours; in equal numbers, if that costs at most half."""
    every = round_count(data)
    most = min(most, every)
    count = next((n for n in range(most, most // 2, -1) if every % n == 0), most)
    columns = {name: pooled(in_time_order(data.repeats_of(name)), count) for name in data}
    rounds = []
    for k, part in enumerate(even_slices(every, count)):
        own = {name: repeats[k] for name, repeats in columns.items()}
        tables = {name: repeat.table for name, repeat in own.items()}
        time = mean_time(repeat.time for repeat in own.values())
        position = (part.start + 1 + part.stop) / 2
        rounds.append(Round(replace(data, tables=tables, repeats={}), time, position))
    return rounds


def first_shots(data: Dataset, shots: Mapping[str, int]) -> Dataset | None:
    """So many shots of each setting, if that is where one of its repeats ends."""
    kept = {}
    for name, wanted in shots.items():
        repeats = data.repeats_of(name)
        ends = list(itertools.accumulate(sum(repeat.table.values()) for repeat in repeats))
        if wanted not in ends:
            return None
        kept[name] = repeats[: ends.index(wanted) + 1]
    return data.with_repeats(kept)


class _Arrival(NamedTuple):
    when: float
    name: str
    repeat: Repeat


def looks_at(data: Dataset, most: int, *, in_step: bool) -> list[Dataset]:
    """The counts so far, at up to so many moments. The last is the whole data set."""
    arrivals = _arrivals(data, in_step)
    moments = [list(group) for _, group in itertools.groupby(arrivals, lambda a: a.when)]
    tables: dict[str, Table] = {}
    looks = []
    for part in even_slices(len(moments), min(most, len(moments))):
        for arrival in itertools.chain.from_iterable(moments[part]):
            add_to(tables.setdefault(arrival.name, {}), arrival.repeat.table)
        so_far = {name: dict(table) for name, table in tables.items()}
        looks.append(replace(data, tables=so_far, repeats={}))
    return looks


def _arrivals(data: Dataset, in_step: bool) -> list[_Arrival]:
    """By time, if the times tell the repeats apart. Otherwise the settings advance in step."""
    columns = {name: data.repeats_of(name) for name in data}
    times = [[repeat.time for repeat in own] for own in columns.values()]
    timed = not in_step and all(None not in own and len(set(own)) == len(own) for own in times)
    arrivals = [
        _Arrival((repeat.time or 0.0) if timed else k / len(own), name, repeat)
        for name, own in columns.items()
        for k, repeat in enumerate(own, 1)
    ]
    return sorted(arrivals, key=lambda arrival: arrival.when)
