"""Figures of intervals and of their coverage."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.sweep import point_text
from .._errors import InputError, check_number
from .._kernel.sides import SIDES
from .._tasks.display import percent
from .._tasks.results.estimate import Estimate
from .._tasks.simulation.audit import Audit
from .._types import Array
from .axes import COLOURS, GREY, Label, legend, listed_of, new_axes, series_styles, text
from .names import quantity_label, shared_noun
from .sweeps import draw_band, draw_map, has_scale, scaled_places
from .ticks import as_moments, name_places, number_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_WITH_CAPS = 50  # runs
_MOST_WITH_LARGE_MARKERS = 100
_SIZE = (5.6, 3.8)  # inches
_WIDEST = 14.0
_WIDTH_OF_A_NAME = 0.21
_LIMITS = {"two-sided": "interval", "greater": "lower limit", "less": "upper limit"}


def plot_intervals(
    results: Estimate | Iterable[Estimate] | Mapping[Label, Estimate],
    *,
    threshold: float | None = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The intervals of a series of runs, or of several quantities.

    Parameters
    ----------
    results
        One estimate, a list of them, or a mapping from names to estimates. Keys that are numbers,
        dates or times are drawn to scale. The table of a sweep over two numbers makes a map, and
        over a number and a name, a curve for each name.
    threshold
        Draws a line at this value. An open marker is not shown to exceed it; or, for upper limits,
        to be below it.
    log
        Whether axes of numbers are logarithmic; by default, if they are spaced that way.
    ax
        The axes to draw on; by default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> from datetime import date
    >>> estimator = qe.fidelity_estimator("bell", "all", 500)
    >>> results = {
    ...     date(2025, 3, day): estimator.estimate(qe.simulate("bell", estimator, rng=day))
    ...     for day in (3, 4, 7)
    ... }
    >>> ax = qe.plot_intervals(results, threshold=0.9)
    """
    listed = listed_of("results", results, Estimate)
    line = None if threshold is None else check_number("threshold", threshold)
    one_quantity = len({result.quantity for result in listed}) == 1
    axes: Axes = new_axes(ax, figure_size(listed))
    keys = list(results) if isinstance(results, Mapping) else None
    noun, names = shared_noun([result.quantity for result in listed])
    label = quantity_label(listed[0].quantity, 34) if one_quantity else noun
    if len({result.confidence_level for result in listed}) == 1:
        sides = {result.alternative for result in listed}
        limit = _LIMITS[sides.pop()] if len(sides) == 1 else "interval"
        label += f"\n{percent(listed[0].confidence_level)} {limit}"

    by = getattr(results, "by", ())
    if keys is not None and len(by) > 1:
        entries = _draw_several(axes, by, dict(zip(keys, listed, strict=True)), label, line, log)
        if entries is None:
            return axes
    else:
        title = by[0] if by and by != ("name",) else None
        places = None if keys is None else scaled_places(axes, keys, title, log)
        is_band = places is not None and len(listed) > _MOST_WITH_CAPS and line is None
        if places is None:
            places = _named_places(axes, names, keys, one_quantity)
            axes.set_xlabel(text(title) if title else axes.get_xlabel())
        entries = [] if line is None else _draw_against(axes, places, listed, line)
        if line is None:
            (draw_band if is_band else draw_intervals)(axes, places, listed)
    label_values(axes, label, entries)
    return axes


def _draw_several(
    ax: Any,
    by: Sequence[str],
    results: dict[Any, Estimate],
    label: str,
    threshold: float | None,
    log: bool | None,
) -> list[Any] | None:
    """A curve for each value of the other parameters, and the legend's entries; or a map."""
    columns = list(zip(*results, strict=True))
    along = [k for k, column in enumerate(columns) if has_scale(column)]
    if len(along) == len(by) == 2 and as_moments(columns[1]) is None:
        draw_map(ax, by, results, label, threshold, log)
        return None
    first = along[0] if along else 0
    places = scaled_places(ax, columns[first], by[first], log)
    if places is None:
        distinct = list(dict.fromkeys(columns[first]))
        _named_places(ax, distinct, distinct, one=True)
        places = np.array([1 + distinct.index(value) for value in columns[first]])
    others = [point_text(key[:first] + key[first + 1 :]) for key in results]
    entries = [] if threshold is None else [draw_threshold(ax, threshold)]
    for name, colour in zip(dict.fromkeys(others), cycle(COLOURS)):
        chosen = [k for k, other in enumerate(others) if other == name]
        draw = draw_band if len(chosen) > _MOST_WITH_CAPS else draw_intervals
        entries.append(draw(ax, places, list(results.values()), chosen, colour, label=text(name)))
    return entries


def figure_size(results: Iterable[Estimate]) -> tuple[float, float]:
    """Wide enough to name each quantity."""
    width, height = _SIZE
    needed = _WIDTH_OF_A_NAME * len({result.quantity for result in results})
    return min(max(width, needed), _WIDEST), height


def _named_places(ax: Any, names: list[str], keys: list[Any] | None, one: bool) -> Array:
    """Label the horizontal axis, and return the place of each result on it."""
    if keys is not None:
        name_places(ax, [text(key, 28) for key in keys], each=not one)
    elif one:
        ax.set_xlabel("run")
        number_runs(ax)
    else:
        name_places(ax, names, each=True)
    margin = max(0.6, 0.015 * len(names))
    ax.set_xlim(1 - margin, len(names) + margin)
    return np.arange(len(names)) + 1


def draw_intervals(
    ax: Any,
    places: Any,
    results: Sequence[Any],
    chosen: Any = ...,
    colour: str = COLOURS[0],
    **style: Any,
) -> Any:
    """The `chosen` ones of these estimates or limits, by default all."""
    value, low, high = np.array([(r.value, r.low, r.high) for r in results])[chosen].T
    crowded = len(results) > _MOST_WITH_LARGE_MARKERS
    return ax.errorbar(
        np.asarray(places)[chosen],
        value,
        [value - low, high - value],
        fmt="o",
        linewidth=0.6 if crowded else 1.2,
        color=colour,
        ecolor=(colour, 0.3 if crowded else 1.0),
        markeredgewidth=0.6 if crowded else 1.0,
        markersize=2.2 if crowded else 4.5,
        capsize=2.5 if len(results) <= _MOST_WITH_CAPS else 0,
        **style,
    )


def draw_threshold(ax: Any, threshold: float) -> Any:
    label = f"threshold {threshold:g}"
    return ax.axhline(threshold, color=GREY, linestyle="--", linewidth=1, label=label)


def label_values(ax: Any, label: str, artists: list[Any], columns: int = 3) -> None:
    """Name the vertical axis of a figure of intervals, and put the legend above it."""
    ax.set_ylabel(label)
    formatter = ax.yaxis.get_major_formatter()
    if hasattr(formatter, "set_useOffset"):  # 0.9995 in full, and no "+9.99e-1" in the corner
        formatter.set_useOffset(False)
    ax.grid(axis="y", alpha=0.25)
    if artists:
        legend(ax, artists, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)


def _draw_against(ax: Any, places: Array, results: list[Estimate], threshold: float) -> list[Any]:
    if any(SIDES[result.alternative].lower for result in results):
        shown, side = np.array([result.exceeds(threshold) for result in results]), "above"
    else:
        shown, side = np.array([result.is_below(threshold) for result in results]), "below"
    drawn = []
    if shown.any():
        drawn.append(draw_intervals(ax, places, results, shown, label=f"shown to be {side} it"))
    if not shown.all():
        style = {"markerfacecolor": "white", "label": "not shown"}
        drawn.append(draw_intervals(ax, places, results, ~shown, COLOURS[1], **style))
    return [draw_threshold(ax, threshold), *drawn]


def plot_audit(
    audits: Audit | Iterable[Audit] | Mapping[str, Audit], *, ax: Sequence[Axes] | None = None
) -> Sequence[Axes]:
    """How often simulated intervals held the true value, and how wide they were.

    Parameters
    ----------
    audits
        One result of `audit`, a list of them, or a mapping from the legend's names to them.
    ax
        Two axes, for the coverage and for the half-width; by default a new figure.

    Returns
    -------
    sequence of Axes
        The two axes drawn on.

    Examples
    --------
    >>> estimator = qe.fidelity_estimator("bell", "all", 200)
    >>> top, bottom = qe.plot_audit(qe.audit(estimator, runs=50, rng=1))
    """
    listed = listed_of("audits", audits, Audit)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(2, 1, sharex=True, figsize=(5.6, 4.8), layout="constrained")[1]
    if np.shape(np.asarray(ax, dtype=object)) != (2,):
        raise InputError("ax must be two axes: one for the coverage and one for the width.")
    top, bottom = map(new_axes, ax)
    handles = []
    for audit, own in zip(listed, series_styles(audits, [a.method for a in listed]), strict=True):
        style = own | {"markersize": 4, "linestyle": "none"}
        errors = [audit.coverage - audit.coverage_low, audit.coverage_high - audit.coverage]
        top.errorbar(
            audit.true_value, 100 * audit.coverage, 100 * np.array(errors), linewidth=1, **style
        )
        handles += bottom.plot(audit.true_value, audit.half_width, **style)
    for level in sorted({audit.confidence_level for audit in listed}):
        top.axhline(100 * level, color=GREY, linestyle="--", linewidth=1)
        place = {"xy": (0.03, 100 * level), "xycoords": ("axes fraction", "data")}
        beside = {"xytext": (0, 3), "textcoords": "offset points", "fontsize": "small"}
        top.annotate(f"promised: {percent(level)}", color=GREY, **place, **beside)
    top.set_ylabel("intervals that hold\nthe true value (%)")
    top.set_title(f"{quantity_label(listed[0].quantity, 40)}, simulated")
    bottom.set(
        xlabel="true value",
        ylabel="median half-width",
        ylim=(0, 1.15 * max(a.half_width.max() for a in listed) or 1),
    )
    legend(bottom, handles, loc="lower center", frameon=True)  # or its keys look like data
    return ax
