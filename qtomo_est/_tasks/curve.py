"""The risk against the number of shots."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from .._errors import InputError, check_integer, show
from .._minimax.solve import warn_if_missed
from .._types import Array
from .allocate import Allocation
from .display import Report, Reported, percent, upwards
from .options import Keywords, make_options
from .planner import Planner, expected_value_of, quantity_of
from .sweep import Progress, run_jobs

_STRETCH = 5  # points that one job solves in turn, each from the one before


@dataclass(frozen=True, eq=False, repr=False)
class RiskCurve(Reported):
    """The `risk` of a plan for each of `total_shots`.

    Attributes
    ----------
    floor
        What these settings leave however many shots are taken.
    best_possible
        The minimax risk of the best measurement there is, at each total; None with a prior.
    """

    quantity: str
    label: str
    total_shots: Array
    risk: Array
    best_possible: Array | None
    floor: float
    confidence_level: float
    method: str

    def _report(self) -> Report:
        rows = [
            (f"{n:,}", upwards(risk)) for n, risk in zip(self.total_shots, self.risk, strict=True)
        ]
        heading = ("shots", "risk" if self.method == "minimax" else "expected half-width")
        facts = [("scheme", self.label), ("confidence", percent(self.confidence_level))]
        return Report(f"Risk curve: {self.quantity}", facts, [heading, *rows])


def risk_curve(
    target: Any = None,
    settings: Any = None,
    total_shots: Iterable[float] | None = None,
    *,
    observable: Any = None,
    allocation: Any = "optimal",
    max_settings: int | None = None,
    min_shots: int = 1,
    costs: Any = None,
    shots_per_draw: int = 1,
    expected_fidelity: float | None = None,
    expected_value: float | None = None,
    confidence_level: float = 0.95,
    method: str = "minimax",
    alternative: str = "two-sided",
    executor: Any = None,
    **options: Unpack[Keywords],
) -> RiskCurve:
    """The risk of `plan_shots` at each of `total_shots`, which are rounded to whole numbers.

    Up to 0.5% of a total may be left unused, to give equal shares equal shots. By default there
    are 20 totals from 100 to a million. `executor` is any `concurrent.futures` executor, or a Dask
    client. The rest is as in `plan_shots`.
    """
    checked = make_options(confidence_level, method, alternative, options)
    quantity = quantity_of(target, observable, settings)
    expected = expected_value_of(quantity, checked, expected_fidelity, expected_value)
    make = partial(
        Planner,
        quantity,
        settings,
        checked,
        allocation=allocation,
        expected=expected,
        max_settings=max_settings,
        min_shots=min_shots,
        costs=costs,
        shots_per_draw=shots_per_draw,
    )
    with Progress("Risk curve", checked.progress) as tick:
        planner = make(tick=tick)
        totals = _totals(total_shots, planner.unit)
        floor, _, (low, high) = planner.floor()
        points, shares, made_for = [], None, 0
        # Shares hardly depend on the total, unless a floor or a limit sets a scale.
        span = 1.0 if min_shots > 1 else 10.0 if floor or max_settings else np.inf
        for total in np.unique(totals)[::-1].tolist():
            if shares is None or total * span < made_for:
                shares, made_for = planner.allocation(total * planner.costs.mean()), total
            points.append((shares, total))
        if executor is None:
            found = _stretch(lambda: planner, points)
    if executor is not None:
        jobs = [
            partial(_stretch, make, points[i : i + _STRETCH])
            for i in range(0, len(points), _STRETCH)
        ]
        found = [
            point
            for part in run_jobs(jobs, executor, "Risk curve", checked.progress)
            for point in part
        ]
    warn_if_missed(*max(miss for _, miss in found))
    risks = {total: risk for (_, total), (risk, _) in zip(points, found, strict=True)}

    shots = totals * planner.unit
    # No measurement separates two states better than their overlap allows, which a coin attains.
    coin = (high - low) / 2 * np.sqrt(-np.expm1(2 * np.log(checked.epsilon) / shots))
    label = f"{allocation if isinstance(allocation, str) else 'given'} shares"
    label = "randomized scheme" if planner.random else f"{len(points[0][0].used)} settings, {label}"
    return RiskCurve(
        quantity.description,
        label if expected is None else f"{label}, adaptive (expected at {expected:g})",
        shots,
        np.array([risks[total] for total in totals]),
        None if checked.prior else coin,
        floor,
        checked.confidence_level,
        checked.method,
    )


def _totals(total_shots: Any, unit: int) -> Array:
    if total_shots is None:
        total_shots = np.geomspace(100, 1e6, 20) * unit
    if isinstance(total_shots, str) or not isinstance(total_shots, Iterable):
        raise InputError(f"total_shots must be a list of totals; got {show(total_shots)}.")
    rounded = (np.round(n) if isinstance(n, float) else n for n in total_shots)
    totals = [check_integer("Each of total_shots", n, unit) // unit for n in rounded]
    if not totals:
        raise InputError("total_shots is empty.")
    return np.array(totals)


def _stretch(
    make: Callable[[], Planner], points: list[tuple[Allocation, int]]
) -> list[tuple[float, tuple[float, str, float]]]:
    planner = make()
    solved = (planner.evaluate(shares, total, evenly=True) for shares, total in points)
    return [(risk, draft.miss) for risk, draft in solved]
