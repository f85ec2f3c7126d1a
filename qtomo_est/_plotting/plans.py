"""Figures of a shot budget."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError, check_number, show
from .._search.methods import METHODS
from .._tasks.display import percent, upwards
from .._tasks.planning.curve import RiskCurve
from .._tasks.planning.plan import Plan
from .axes import COLOURS, GREY, legend, listed_of, new_axes, series_styles, text
from .names import quantity_label
from .ticks import count_shots, write_decimals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_BARS = 30
_VISIBLE_FLOOR = 0.1  # of a curve's least half-width: a lower floor would only squeeze the figure


def plot_risk_curve(
    curves: RiskCurve | Iterable[RiskCurve] | Mapping[str, RiskCurve],
    *,
    risk: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The half-width of the interval against the total shots, for one or more schemes.

    A dashed curve is an expected half-width, of a method whose width depends on the data. The
    dotted line is the narrowest minimax interval that any measurement gives with as many shots
    (`best_possible` of the first curve). A curve levels off at its floor, the half-width that no
    number of shots removes; a floor that it comes near is drawn as a thin line.

    Parameters
    ----------
    curves
        One result of `risk_curve`, a list of them, or a mapping from the legend's names to them.
    risk
        Draws a line at this wanted half-width.
    ax
        The axes to draw on; by default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> curve = qe.risk_curve("bell", total_shots=[100, 1000, 10_000])
    >>> ax = qe.plot_risk_curve(curve, risk=0.05)
    """
    listed = listed_of("curves", curves, RiskCurve)
    wanted = None if risk is None else check_number("risk", risk, 0)
    ax, handles, first = new_axes(ax), [], listed[0]
    for curve, own in zip(listed, series_styles(curves, [c.label for c in listed]), strict=True):
        order, style = np.argsort(curve.total_shots), own | {"markersize": 3.5}
        line = "-" if METHODS[curve.method].has_fixed_width else "--"
        handles += ax.loglog(curve.total_shots[order], curve.risk[order], line, **style)
    if first.best_possible is not None:
        order = np.argsort(first.total_shots)
        style = {"color": "black", "label": "best minimax interval of any measurement"}
        handles += ax.loglog(first.total_shots[order], first.best_possible[order], ":", **style)
    for i, curve in enumerate(listed):
        if curve.floor > _VISIBLE_FLOOR * curve.risk.min():
            colour = handles[i].get_color()
            label = f"floor, whatever the shots: ± {upwards(curve.floor)}"
            handles.append(ax.axhline(curve.floor, color=colour, linewidth=0.7, label=label))
    if wanted is not None:
        label = f"wanted: ± {wanted:g}"
        handles.append(ax.axhline(wanted, color=GREY, linewidth=1, linestyle="-.", label=label))
    levels = {curve.confidence_level for curve in listed}
    ax.set_xlabel("total shots")
    level = f" at {percent(first.confidence_level)}" if len(levels) == 1 else ""
    ax.set_ylabel(f"half-width{level}")
    if len({curve.quantity for curve in listed}) == 1:
        ax.set_title(quantity_label(first.quantity))
    ax.grid(alpha=0.25)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom * (bottom / top) ** (0.07 * max(len(handles) - 4, 0)), top)  # legend's room
    write_decimals(ax.yaxis)
    legend(ax, handles, loc="lower left")
    return ax


def plot_allocation(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """A plan's shots by setting, the largest first. At most 30 settings get a bar.

    Parameters
    ----------
    plan
        A result of `plan_shots`.
    ax
        The axes to draw on; by default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> ax = qe.plot_allocation(qe.plan_shots("bell", total_shots=3000))
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan must come from plan_shots; got {show(plan)}.")
    ordered = sorted(plan.shots.items(), key=lambda item: -item[1])
    shown, rest = ordered[:_MAX_BARS], ordered[_MAX_BARS:]
    ax = new_axes(ax, (5.6, max(2.4, 1.2 + 0.2 * len(shown))))
    bars = ax.barh(range(len(shown)), [shots for _, shots in shown], color=COLOURS[0])
    ax.bar_label(bars, [f"{shots:,}" for _, shots in shown], padding=3, fontsize="small")
    ax.set_yticks(range(len(shown)), [text(name, 24) for name, _ in shown], family="monospace")
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.margins(x=0.14)
    count_shots(ax)
    more = f" ({len(rest):,} more settings take {sum(n for _, n in rest):,})" if rest else ""
    ax.set_xlabel(f"shots{more}")
    expected = "" if plan.expected_value is None else "expected "
    width = f"{expected}± {upwards(plan.risk)} at {percent(plan.confidence_level)}"
    ax.set_title(f"{plan.total_shots:,} shots: {width}")
    return ax
