"""Counts as whole numbers, or an error that says what they are instead."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import MAX_COUNT, InputError, is_real, show

_LOST_IN_ARITHMETIC = 1e-9  # of a count, as in 1e6 * (1 - 0.999)
_LARGEST_ERROR = 0.01  # of a count, beyond which it may as well be an average


def checked_table(name: Any, table: Mapping[Any, Any]) -> dict[Any, int]:
    """The table with every count an integer; its keys stay as they are."""
    if type(table).__name__ in ("QuasiDistribution", "ProbDistribution"):
        raise InputError(
            f"The data of {show(name)} are probabilities or quasi-probabilities, from which no "
            "interval can be guaranteed. Give the raw counts."
        )
    entries = dict(table)
    for key, count in entries.items():
        if type(count) is not int or not 0 <= count <= MAX_COUNT:
            entries[key] = check_count(f"The count of {show(key)} in {show(name)}", count)
    return entries


def check_count(what: str, count: Any) -> int:
    """A count as an integer, or an error that says what kind of number it is instead."""
    if isinstance(count, np.ndarray) and count.ndim == 0:
        count = count.item()
    if isinstance(count, float | np.floating) and math.isfinite(count):
        count = _nearest_whole(count)
    if not is_real(count):
        problem = "is not a number"
    elif count != count:
        problem = "is NaN"
    elif count < 0:
        problem = "is negative. Corrected counts and quasi-probabilities carry no guarantee"
    elif count > MAX_COUNT:
        problem = f"is above the limit of {MAX_COUNT:.0e}"
    elif count != math.floor(count):
        problem = (
            "is not an integer. No interval can be guaranteed from frequencies or averages "
            "alone: give raw counts, or give load_counts the shots behind them"
        )
    else:
        return int(count)
    raise InputError(f"{what}, {show(count)}, {problem}.")


def _nearest_whole(count: float | np.floating[Any]) -> float:
    """Undo the rounding of a product such as 0.285 * 200. Any other fraction stays."""
    last_digits = 4 * float(np.finfo(type(count)).eps) * abs(float(count))
    whole = float(round(float(count)))
    near = abs(float(count) - whole) <= min(_LOST_IN_ARITHMETIC + last_digits, _LARGEST_ERROR)
    return whole if near else float(count)
