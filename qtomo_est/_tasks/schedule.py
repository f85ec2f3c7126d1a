"""The order in which the shots of an experiment are taken."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._errors import InputError, check_integer
from .._physics.draws import times_drawn
from .._physics.measurements.base import Measurement

LOOKS = 40  # that are simulated, of a sequential experiment that has no rounds
_MAX_STEPS = 10**6


class Turn(NamedTuple):
    """Shots of one setting, taken one after another."""

    setting: int  # its position
    shots: int


Round = tuple[Turn, ...]


@dataclass(frozen=True, eq=False)
class Schedule:
    rounds: tuple[Round, ...]

    @property
    def turns(self) -> list[Turn]:
        return [turn for turns in self.rounds for turn in turns]

    def named(self, settings: Sequence[Measurement]) -> tuple[tuple[str, int], ...]:
        return tuple((settings[turn.setting].name, turn.shots) for turn in self.turns)

    def to_json(self) -> list[list[list[int]]]:
        return [[list(turn) for turn in turns] for turns in self.rounds]


def schedule_from_json(entry: Sequence[Sequence[Sequence[int]]], shots: Sequence[int]) -> Schedule:
    last = len(shots) - 1
    schedule = Schedule(
        tuple(
            tuple(
                Turn(check_integer("a setting", k, 0, last), check_integer("shots", n))
                for k, n in turns
            )
            for turns in entry
        )
    )
    totals = [0] * len(shots)
    for turn in schedule.turns:
        totals[turn.setting] += turn.shots
    if totals != list(shots):
        raise InputError("its schedule does not add up to its shots")
    return schedule


def check_rounds_of(
    schedule: Schedule | None, settings: Sequence[Measurement], rounds: int | None
) -> None:
    """Refuse a saved schedule whose rounds differ, since following it would void the guarantee."""
    if rounds is None or rounds == 1:
        return
    if not schedule or len(schedule.rounds) != rounds:
        raise InputError(f"its schedule does not have its {rounds:,} rounds")
    if times_drawn(settings).all():  # they are dealt out, so only their number is alike
        alike = len({sum(turn.shots for turn in turns) for turns in schedule.rounds}) == 1
    else:
        alike = len({tuple(sorted(turns)) for turns in schedule.rounds}) == 1
    if not alike:
        raise InputError("the rounds of its schedule do not have the same shots")


def in_turn(shots: Sequence[int], rounds: int = 1) -> Schedule:
    """The settings in their own order in each round, with their shots as even as they can be."""
    _check_size(len(shots) * rounds)
    done = [[n * k // rounds for n in shots] for k in range(rounds + 1)]
    steps = (
        enumerate(np.subtract(after, before).tolist()) for before, after in itertools.pairwise(done)
    )
    listed = (tuple(Turn(setting, n) for setting, n in step if n) for step in steps)
    return Schedule(tuple(filter(None, listed)))


def shuffled(
    settings: Sequence[Measurement], shots: Sequence[int], rounds: int, rng: np.random.Generator
) -> Schedule:
    """Rounds, each in a random order. Drawn settings are dealt out among them, a draw at a time."""
    times = times_drawn(settings)
    if not times.all() or any(setting.draws_each_shot for setting in settings):
        listed = list(in_turn(shots, rounds).rounds)
    else:
        _check_size(int(times.sum()))
        each = shots[0] // int(times[0])
        deck = rng.permutation(np.repeat(np.arange(len(settings)), times))
        hands = (Counter(hand.tolist()) for hand in np.split(deck, rounds))
        listed = [tuple(Turn(setting, k * each) for setting, k in hand.items()) for hand in hands]
    return Schedule(tuple(tuple(turns[k] for k in rng.permutation(len(turns))) for turns in listed))


def _check_size(steps: int) -> None:
    if steps > _MAX_STEPS:
        raise InputError(
            f"This schedule would have {steps:,} steps, and the limit is {_MAX_STEPS:,}. Use "
            "fewer rounds or settings."
        )
