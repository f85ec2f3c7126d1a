"""Split the shots at random: a pilot chooses the question, and the rest answer it."""

import hashlib
import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, check_integer, check_rng
from ..._physics.counts.dataset import Dataset
from ..._physics.measurements.keys import Table
from ..._physics.routes.rates import uncertain_among
from ..._types import Array, Seed

_LARGEST_SEED = 2**32 - 1
_SHARE = 0.85  # the factor that did best in simulations, where the optimum is flat
_LARGEST_SHARE = 0.5
_MOST_SHOTS = 10**9  # of a setting, below which numpy draws without replacement


class Halves(NamedTuple):
    pilot: Dataset | None  # None if no setting has two shots
    rest: Dataset


def seed_of(rng: Seed) -> int:
    """The number to record, which gives the same split again. The proof needs it random."""
    if rng is None:
        rng = np.random.default_rng()
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(_LARGEST_SEED))
    check_rng(rng)
    return check_integer("rng", rng, 0, 2**128)


def split_note(halves: Halves, chosen: str, seed: int) -> str:
    used = 0 if halves.pilot is None else halves.pilot.total_shots
    return (
        f"For the lower limit, {used:,} shots drawn with seed {seed} chose the {chosen}, and the "
        "others measured it. The guarantee needs a seed drawn afresh, as it is by default. One "
        "that is fixed for all experiments is outside the proof. Do not try several seeds."
    )


def split_shots(data: Dataset, dimension: int, seed: int) -> Halves:
    """The pilot's sizes depend only on the numbers of shots.

    A poor choice costs d²/pilot, and the shots that it takes cost share/√shots. So the best share
    goes as the fourth root of d²/shots.
    """
    share = min(_SHARE * (dimension**2 / data.total_shots) ** 0.25, _LARGEST_SHARE)
    generator = _generator(data, seed)
    pilot, rest = {}, {}
    for name in sorted(data):
        shots = data.shots[name]
        size = min(max(round(share * shots), 1), shots - 1)
        keys = sorted(key for key, count in data[name].items() if count)
        counts = np.array([data[name][key] for key in keys])
        drawn = _drawn(name, counts, size, generator)
        rest[name] = _table(keys, counts - drawn)
        if size:
            pilot[name] = _table(keys, drawn)
    # A label's measurement is read off its outcomes, so the parts are told what it was.
    defined = {setting.name: setting for setting in data.settings}

    def dataset(tables: dict[str, Table]) -> Dataset:
        own = dict(defined)
        if (setting := uncertain_among(data.settings)) is not None:
            # Each part has its share of the background.
            taken = sum(tables[setting.name].values()) / data.total_shots
            own[setting.name] = replace(setting, background=taken * setting.accidentals)
        return Dataset(tables, own, data.leaks, data.provenance)

    return Halves(dataset(pilot) if pilot else None, dataset(rest))


def _generator(data: Dataset, seed: int) -> np.random.Generator:
    """The digest keeps a seed that is used again from making every pilot err alike."""
    seen = {name: {key: int(n) for key, n in table.items() if n} for name, table in data.items()}
    digest = hashlib.sha256(json.dumps(seen, sort_keys=True).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest)])


def _drawn(name: str, counts: Array, size: int, generator: np.random.Generator) -> Array:
    if counts.sum() >= _MOST_SHOTS:
        raise InputError(
            f"{name!r} has {counts.sum():,} shots, and fewer than {_MOST_SHOTS:,} can be split."
        )
    return generator.multivariate_hypergeometric(counts, size)


def _table(keys: list[str], counts: Array) -> Table:
    return {key: int(count) for key, count in zip(keys, counts, strict=True) if count}
