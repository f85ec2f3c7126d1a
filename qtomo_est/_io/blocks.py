"""Single shots in their order, tallied in a few consecutive blocks so that drift can show."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from .._data.repeats import even_slices, pooled, under_keys
from .._physics.counts.repeats import Repeat, add_to

MOST_BLOCKS = 32
_FEWEST_SHOTS = 16  # of a block
# Shots in their true order are taken for sorted ones less often than exp(-this).
_COINCIDENCE = 30.0


class BlockTally(Counter[Any]):
    """A tally that knows the consecutive blocks of shots that it is the sum of."""

    blocks: Sequence[Mapping[Any, int]] = ()


def blocks_of(table: Mapping[Any, int]) -> Sequence[Mapping[Any, int]]:
    return table.blocks if isinstance(table, BlockTally) and table.blocks else [table]


def block_count(shots: int) -> int:
    return max(1, min(MOST_BLOCKS, shots // _FEWEST_SHOTS))


def tally_in_blocks(
    shots: Any, count: Callable[[Any], Mapping[Any, int]] = Counter
) -> Counter[Any]:
    """`count` tallies a slice of the shots, with the outcomes in the order they first occur."""
    return joined([count(shots[part]) for part in even_slices(len(shots), block_count(len(shots)))])


def joined(blocks: Sequence[Mapping[Any, int]]) -> Counter[Any]:
    total: dict[Any, int] = {}
    for block in blocks:
        add_to(total, block)
    tally = BlockTally(total)
    if not _were_sorted(blocks, total):
        fewer = pooled(list(map(Repeat, blocks)), block_count(tally.total()))
        tally.blocks = [repeat.table for repeat in fewer]
    return tally


def with_order(table: Mapping[Any, int], shots: Counter[Any]) -> Any:
    """The table, with the blocks of these single shots if it is their tally."""
    return shots if shots == Counter(table) else table


def rekeyed(table: Mapping[Any, int], new_key: Callable[[Any], Any]) -> Counter[Any]:
    """The table and its blocks under other keys. The outcomes that get None are left out."""
    keys = {key: new_key(key) for key in table}
    tally = BlockTally(under_keys(table, keys))
    if len(blocks := blocks_of(table)) > 1:
        tally.blocks = [under_keys(block, keys) for block in blocks]
    return tally


def repeats_of_runs(runs: Sequence[Sequence[Repeat]]) -> list[Repeat]:
    """Each of several runs is one repeat. A run that stands alone is cut into its blocks."""
    if len(runs) == 1:
        return pooled(runs[0], MOST_BLOCKS)
    return [pooled(blocks, 1)[0] for blocks in runs]


def _were_sorted(blocks: Sequence[Mapping[Any, int]], total: Mapping[Any, int]) -> bool:
    """Shots that were written out from counts come outcome by outcome, which is no drift."""
    stretches = itertools.groupby(itertools.chain.from_iterable(blocks))
    if next(itertools.islice(stretches, len(total), None), None) is not None:
        return False
    # Each order of the outcomes gives one such set of blocks, which chance makes this likely.
    log_chance = sum(log_orderings(b.values()) for b in blocks) - log_orderings(total.values())
    return log_chance + math.lgamma(len(total) + 1) < -_COINCIDENCE


def log_orderings(counts: Iterable[int]) -> float:
    """The logarithm of the number of sequences of shots that have these counts."""
    listed = list(counts)
    return math.lgamma(sum(listed) + 1) - sum(math.lgamma(n + 1) for n in listed if n > 1)
