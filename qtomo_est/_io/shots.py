"""Tallies of single shots, and the counts behind frequencies, averages and expectation values."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._data.numbers import check_count
from .._errors import InputError, show
from .._types import Array
from .blocks import tally_in_blocks

_BLOCK = 2**18
_BITS = range(2)
_SYMBOLS = range(-1, 10)


def as_array(what: str, value: Any) -> Array:
    try:
        return np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a rectangular array; got {show(value)}.") from None


def count_rows(what: str, rows: Any, symbols: range = _BITS) -> Counter[str]:
    """Tally an array with one row of bits for each shot. Other `symbols` stand between spaces."""
    array = as_array(what, rows)
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not array.shape[1]:
        raise InputError(
            f"{what} must have one row of bits for each shot; got shape {array.shape} and type "
            f"{array.dtype}. The points of a sweep are different states: give one at a time."
        )
    return tally_in_blocks(array, partial(_count_block, what, symbols))


def count_symbol_rows(what: str, rows: Array) -> Counter[str]:
    """Like `count_rows`, but a row may also hold signs, or the digits of higher levels."""
    if rows.ndim == 2 and rows.dtype.kind == "U":
        return tally_in_blocks(rows, lambda block: Counter(map(" ".join, block.tolist())))
    numeric = rows.size and rows.dtype.kind in "iuf"
    are_bits = not numeric or (rows.min() >= 0 and rows.max() <= 1)
    return count_rows(what, rows, _BITS if are_bits else _SYMBOLS)


def _count_block(what: str, symbols: range, rows: Array) -> dict[str, int]:
    """Each row becomes a string of bytes, with the symbol k as the code of "0" plus k."""
    table: Counter[bytes] = Counter()
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        odd = np.logical_and.reduce([block != symbol for symbol in symbols])
        if odd.any():
            raise InputError(f"{what} must be bits, 0 or 1; got {show(block[odd][0])}.")
        codes = np.ascontiguousarray(block.astype(np.int8) + ord("0"))
        table.update(codes.view(f"S{rows.shape[1]}").ravel().tolist())
    if symbols == _BITS:
        return {row.decode(): count for row, count in table.items()}
    return {" ".join(str(code - ord("0")) for code in row): n for row, n in table.items()}


def _whole(value: float, shots: int) -> int | None:
    # Forgives single precision or six decimals, but never a hundredth of a count.
    return round(value) if abs(value - round(value)) <= min(1e-6 * shots, 0.01) else None


def scaled_counts(
    name: str, table: Mapping[str, float], shots: int, *, runs: int = 1
) -> dict[str, int]:
    """The counts behind values summed over `runs` runs of `shots` shots each.

    The values are counts, frequencies, or averages over a whole number of acquisitions.
    """
    for key, value in table.items():
        if value < 0:
            check_count(f"The value of {show(key)} in {show(name)}", value)
    total = math.fsum(table.values()) / runs
    if abs(total - 1) < 1e-3:
        factor: int | None = shots
    elif all(value == int(value) for value in table.values()):
        factor = 1 if total == shots else None
    else:
        factor = _whole(shots / total, shots) if total > 1 else None
    if not factor:
        raise InputError(
            f"The values of {show(name)} add up to {total:.10g}, which fits neither counts of "
            f"{shots} shots nor frequencies. Check the shots, and that no outcome is missing."
        )
    counts = {}
    for key, value in table.items():
        count = _whole(value * factor, shots)
        if count is None:
            raise InputError(
                f"The value {show(value)} of {show(key)} in {show(name)} would be "
                f"{value * factor:.10g} of {shots} shots, which is not an integer. No interval "
                "can be guaranteed from rounded or corrected values: give the raw counts."
            )
        counts[key] = count
    if sum(counts.values()) != runs * shots:
        raise InputError(
            f"The values of {show(name)} account for {sum(counts.values())} of {runs * shots} "
            "shots. Check the shots, and that no outcome is missing."
        )
    return counts


def parity_counts(name: str, value: float, shots: int | None) -> dict[str, int]:
    """The numbers of +1 and -1 outcomes behind an expectation value."""
    if abs(value) > 1 + 1e-9:
        raise InputError(
            f"The expectation value of {show(name)}, {show(value)}, is outside [-1, 1]. No "
            "interval can be guaranteed from corrected values: give raw ones, or counts by outcome."
        )
    if shots is None:
        raise InputError(
            f"No interval can be guaranteed from the expectation value of {show(name)} alone. "
            "Give the shots behind it."
        )
    plus = _whole(shots * (1 + value) / 2, shots)
    if plus is None:
        raise InputError(
            f"The expectation value {show(value)} of {show(name)} would be "
            f"{shots * (1 + value) / 2:.10g} outcomes +1 in {shots} shots, which is not an "
            "integer. No interval can be guaranteed from rounded or corrected values."
        )
    return {"+1": plus, "-1": shots - plus}
