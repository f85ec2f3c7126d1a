"""The figure of a sequential interval that closes in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.counts import CountsLike
from .._data.rounds import looks_at
from .._errors import InputError, check_number, show, warn
from .._kernel.rules.base import Limits
from .._tasks.display import percent
from .._tasks.estimation.build import for_selection
from .._tasks.estimation.conventions import check_conventions, order_notes
from .._tasks.estimation.matching import counts_for
from .._tasks.estimation.procedure import Procedure
from .._tasks.linear.estimator import Estimator, procedure_of
from .._tasks.planning.plan import Plan
from .axes import COLOURS, new_axes
from .intervals import draw_threshold, label_values
from .names import quantity_label
from .ticks import count_shots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LOOKS = 200
_MOST_MARKED = 40  # looks
_WIDTHS_IN_VIEW = 4  # of the last interval, on each side of it


def plot_sequence(
    estimator: Estimator | Plan,
    counts: CountsLike,
    *,
    threshold: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The interval of a sequential estimator after each repeat, against the shots so far.

    The repeats come in the order of their times, or else with all settings in step. Of very many
    looks, 200 are drawn. The first of them that decides `threshold` is marked.

    Parameters
    ----------
    estimator
        An estimator or a plan with `method="sequential"`.
    counts
        Counts with repeats: the rows of a file, or `Counts` that were added up.
    threshold
        Draws a line at this value.
    ax
        The axes to draw on; by default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> live = qe.fidelity_estimator("bell", "all", 1000, method="sequential")
    >>> counts = qe.simulate("bell", "all", 1000, fidelity=0.95, rounds=5, rng=1)
    >>> ax = qe.plot_sequence(live, counts, threshold=0.9)
    """
    procedure = sequential_procedure(estimator)
    line = None if threshold is None else check_number("threshold", threshold)
    data = counts_for(procedure.layout, counts)
    procedure.layout.check(data)
    procedure = for_selection(procedure, data)
    confusion = procedure.options.detector.confusion
    check_conventions(data, procedure.diagnostics.quantities, confusion)
    for message in order_notes(data, procedure.quantity, confusion)[0]:
        warn(message)
    looks = looks_at(data, _MOST_LOOKS, in_step=procedure.options.drifts)
    shots = [look.total_shots for look in looks]
    return draw_sequence(new_axes(ax), procedure, shots, list(map(procedure.apply, looks)), line)


def sequential_procedure(estimator: object) -> Procedure:
    estimator = estimator.estimator if isinstance(estimator, Plan) else estimator
    if not isinstance(estimator, Estimator):
        raise InputError(f"estimator must be an Estimator or a Plan; got {show(estimator)}.")
    procedure = procedure_of(estimator)
    if not procedure.options.method.takes_any_shots:
        raise InputError(
            f"The {estimator.method} interval holds for one look, at its planned shots. Build the "
            "estimator with the method 'sequential', whose interval holds at every look."
        )
    return procedure


def draw_sequence(
    ax: Any,
    procedure: Procedure,
    shots: Sequence[int],
    limits: Sequence[Limits],
    threshold: float | None,
) -> Any:
    value, low, high = np.transpose([(own.value, own.low, own.high) for own in limits])
    colour, level = COLOURS[0], percent(procedure.options.confidence_level)
    band = ax.fill_between(shots, low, high, color=colour, alpha=0.2, linewidth=0)
    marked = len(shots) <= _MOST_MARKED
    if marked:
        ax.vlines(shots, low, high, color=colour, alpha=0.3, linewidth=1)
    (curve,) = ax.plot(shots, value, color=colour, marker="o" if marked else "", markersize=3)
    curve.set_label("estimate")
    band.set_label(f"{level} at all looks together")
    entries = [curve, band]

    reach = _WIDTHS_IN_VIEW * (high[-1] - low[-1])
    view = [max(low.min(), low[-1] - reach), min(high.max(), high[-1] + reach)]
    if threshold is not None:
        view.append(threshold)
        entries.append(draw_threshold(ax, threshold))
        for first in np.flatnonzero((low > threshold) | (high < threshold))[:1]:
            side = "above" if low[first] > threshold else "below"
            style = {"color": COLOURS[1], "linestyle": ":", "linewidth": 1.4}
            label = f"shown to be {side} it at {shots[first]:,} shots"
            entries.append(ax.axvline(shots[first], label=label, **style))
    margin = 0.05 * (max(view) - min(view))
    if margin:
        ax.set_ylim(min(view) - margin, max(view) + margin)
    ax.set_xlim(left=0)
    ax.set_xlabel("shots so far")
    count_shots(ax)
    label_values(ax, quantity_label(procedure.quantity.description, 34), entries, columns=2)
    return ax
