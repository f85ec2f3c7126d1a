"""Results against a parameter: its axis to scale, a band, and a map."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from .._errors import InputError, is_real
from .._kernel.sides import SIDES
from .._tasks.display import upwards
from .._tasks.results.estimate import Estimate
from .._types import Array
from .axes import COLOURS, legend, text
from .ticks import as_moments, date_places, number_runs

_LEAST_LOG_SPAN = 30  # between the largest and the smallest value


def _numbers(values: Sequence[Any]) -> Array | None:
    """Durations are in seconds."""
    plain = [v / timedelta(seconds=1) if isinstance(v, timedelta) else v for v in values]
    if not all(is_real(value) and abs(value) < 1e300 for value in plain):
        return None
    return np.array(plain, float)


def has_scale(values: Sequence[Any]) -> bool:
    return _numbers(values) is not None or as_moments(values) is not None


def _is_logarithmic(numbers: Array, log: bool | None) -> bool:
    """Unasked, if the values are more evenly spaced that way."""
    distinct = np.unique(numbers)
    if log and distinct[0] <= 0:
        raise InputError(f"log needs positive values; got {distinct[0]:g}.")
    if log is not None or distinct[0] <= 0 or distinct[-1] < _LEAST_LOG_SPAN * distinct[0]:
        return bool(log)
    linear, logarithmic = np.diff(distinct), np.diff(np.log(distinct))
    return bool(logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum())


def _title(name: str, values: Sequence[Any]) -> str:
    return text(name) + (" (s)" if isinstance(values[0], timedelta) else "")


def scaled_places(
    ax: Any, values: Sequence[Any], name: str | None, log: bool | None
) -> Array | None:
    """Set up the horizontal axis for numbers or times, and place them. None for other values."""
    if (moments := as_moments(values)) is not None:
        places, label = date_places(ax, moments)
        ax.set_xlabel(label)
        if len(places) == 1:  # matplotlib would show four years
            ax.set_xlim(places[0] - timedelta(days=1), places[0] + timedelta(days=1))
        return np.array(places, dtype=object)
    if (numbers := _numbers(values)) is None:
        return None
    if _is_logarithmic(numbers, log):
        ax.set_xscale("log")
    elif all(isinstance(value, int) for value in values):
        number_runs(ax)
    if name is not None:
        ax.set_xlabel(_title(name, values))
    return numbers


def draw_band(
    ax: Any,
    places: Array,
    results: Sequence[Estimate],
    chosen: Any = ...,
    colour: str = COLOURS[0],
    **style: Any,
) -> Any:
    """The guarantee is for the points, which straight lines join."""
    order = np.argsort(places[chosen])
    value, low, high = np.array([(r.value, r.low, r.high) for r in results])[chosen][order].T
    along = places[chosen][order]
    ax.fill_between(along, low, high, color=colour, alpha=0.3, linewidth=0)
    return ax.plot(along, value, color=colour, linewidth=0.8, **style)[0]


def _edges(centres: Array, *, is_log: bool) -> Array:
    """Midway between neighbours, and as far beyond the ends."""
    even = np.log(centres) if is_log else centres
    steps = np.diff(even) if len(even) > 1 else np.ones(1)
    edges = np.concatenate(
        [even[:1] - steps[0] / 2, even + np.append(steps, steps[-1])[: len(even)] / 2]
    )
    return np.exp(edges) if is_log else edges


def draw_map(
    ax: Any,
    by: Sequence[str],
    results: Mapping[tuple[Any, Any], Estimate],
    label: str,
    threshold: float | None,
    log: bool | None,
) -> None:
    """The colour is the estimate, and the colour bar says how far any limit is from it."""
    first, second = zip(*results, strict=True)
    across, up = scaled_places(ax, first, by[0], log), _numbers(second)
    assert across is not None and up is not None
    ax.xaxis.update_units(across)
    across = np.asarray(ax.xaxis.convert_units(across), float)
    ax.set(yscale="log" if _is_logarithmic(up, log) else "linear", ylabel=_title(by[1], second))
    (xs, columns), (ys, rows) = (np.unique(own, return_inverse=True) for own in (across, up))
    grid, listed = np.full((len(ys), len(xs)), np.nan), list(results.values())
    grid[rows, columns] = [result.value for result in listed]
    edges = _edges(xs, is_log=ax.get_xscale() == "log"), _edges(ys, is_log=ax.get_yscale() == "log")
    sides = SIDES[listed[0].alternative]
    reaches = [r.value - r.low for r in listed if sides.lower]
    reaches += [r.high - r.value for r in listed if sides.upper]
    ax.figure.colorbar(
        ax.pcolormesh(*edges, grid), ax=ax, label=f"{label} within ± {upwards(max(reaches))}"
    )
    if threshold is not None:
        shown = [r.exceeds(threshold) if sides.lower else r.is_below(threshold) for r in listed]
        words = f"shown to be {'above' if sides.lower else 'below'} {threshold:g}"
        style = {"markersize": 4, "markerfacecolor": "white", "markeredgecolor": "black"}
        marks = ax.plot(across[shown], up[shown], "o", label=words, **style)
        legend(ax, marks, loc="lower center", bbox_to_anchor=(0.5, 1))
