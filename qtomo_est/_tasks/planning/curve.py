"""The risk against the number of shots."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from ..._data.gates.preparations import PreparationsLike
from ..._data.setting import SettingsLike
from ..._errors import InputError, check_integer, show
from ..._kernel.sides import Alternative
from ..._search.methods import METHODS, MethodName
from ..._search.solve import Shortfall
from ..._types import Array, ExecutorLike, GateLike, ObservableLike, PerSetting, StateLike
from ..display import Report, Reported, percent, upwards
from ..estimation.options import Keywords, make_options, shows_keywords
from ..schemes import subject_of_plan
from ..sweep import Progress, run_jobs
from .allocation import Allocation
from .design import AllocationName, Design, make_design
from .planner import Planner

_STRETCH = 5  # points that one job solves in turn, each from the one before
_REUSE_WITH_A_SCALE = 10.0  # the factor in the total over which one set of shares then serves


@dataclass(frozen=True, eq=False, repr=False)
class RiskCurve(Reported):
    """How the interval narrows as the shots grow. Make it with `risk_curve`.

    Attributes
    ----------
    total_shots
        The totals along the curve.
    risk
        The half-width at each total, as in `Plan`.
    best_possible
        The minimax half-width of the best measurement there is, at each total; None with a prior.
    label
        The settings and their shares, in a few words for a legend.
    quantity, floor, confidence_level, method
        As in `Estimate`.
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
        heading = (
            "shots",
            "risk" if METHODS[self.method].has_fixed_width else "expected half-width",
        )
        facts = [("scheme", self.label), ("confidence", percent(self.confidence_level))]
        return Report(f"Risk curve: {self.quantity}", facts, [heading, *rows])


@shows_keywords
def risk_curve(
    target: StateLike | None = None,
    settings: SettingsLike | None = None,
    total_shots: Iterable[float] | None = None,
    *,
    observable: ObservableLike | None = None,
    gate: GateLike | None = None,
    preparations: PreparationsLike | None = None,
    preparation_error: float = 0.0,
    allocation: AllocationName | PerSetting = "optimal",
    max_settings: int | None = None,
    min_shots: int = 1,
    costs: PerSetting | None = None,
    equal_shots: bool = False,
    multiple_of: int = 1,
    shots_per_draw: int = 1,
    expected_fidelity: float | None = None,
    expected_value: float | None = None,
    confidence_level: float = 0.95,
    method: MethodName = "minimax",
    alternative: Alternative = "two-sided",
    executor: ExecutorLike | None = None,
    **options: Unpack[Keywords],
) -> RiskCurve:
    """The half-width that `plan_shots` reaches, for each of several totals of shots.

    Parameters
    ----------
    target
        As in `plan_shots`.
    settings
        As in `plan_shots`.
    total_shots
        The totals, which are rounded to whole numbers. By default there are 20, from 100 to a
        million. Up to 0.5% of each may be left unused, to give equal shares equal shots.
    observable
        As in `plan_shots`.
    gate
        As in `plan_shots`.
    preparations
        As in `plan_shots`.
    preparation_error
        As in `plan_shots`.
    allocation
        As in `plan_shots`.
    max_settings
        As in `plan_shots`.
    min_shots
        As in `plan_shots`.
    costs
        As in `plan_shots`.
    equal_shots
        As in `plan_shots`.
    multiple_of, shots_per_draw
        As in `plan_shots`.
    expected_fidelity, expected_value
        As in `plan_shots`.
    confidence_level, method, alternative
        As in `fidelity_estimator`.
    executor
        To work in parallel: any `concurrent.futures` executor, or a Dask client.
    **options
        The other keywords of `fidelity_estimator`. With `guess`, the curve is the half-width to
        expect for that state.

    Returns
    -------
    RiskCurve
        `plot_risk_curve` draws it.

    Examples
    --------
    >>> curve = qe.risk_curve("bell", ["XX", "YY", "ZZ"], [300, 3000, 30_000])
    >>> curve.risk.round(2).tolist()
    [0.12, 0.04, 0.01]
    """
    checked = make_options(confidence_level, method, alternative, options)
    subject, settings = subject_of_plan(
        target, observable, gate, preparations, settings, preparation_error
    )
    design = make_design(
        subject,
        observable,
        settings,
        checked,
        allocation=allocation,
        max_settings=max_settings,
        min_shots=min_shots,
        costs=costs,
        shots_per_draw=shots_per_draw,
        equal_shots=equal_shots,
        multiple_of=multiple_of,
        expected_fidelity=expected_fidelity,
        expected_value=expected_value,
    )
    totals = _totals(total_shots, design.fixed.step if design.fixed else design.step)
    with Progress("Risk curve", checked.progress) as tick:
        planner = Planner(design, tick)
        floor = planner.floor()
        points = _points(planner, totals, has_floor=floor.size > 0)
        if executor is None:
            found = _stretch(design, points, tick)
    if executor is not None:
        starts = range(0, len(points), _STRETCH)
        jobs = [partial(_stretch, design, points[i : i + _STRETCH]) for i in starts]
        parts = run_jobs(jobs, executor, "Risk curve", checked.progress)
        found = [point for part in parts for point in part]
    max(shortfall for _, shortfall in found).warn()
    risks = {point.total: risk for point, (risk, _) in zip(points, found, strict=True)}

    # No measurement separates two states better than their overlap allows, which a coin attains.
    coin = floor.bounds.width / 2 * np.sqrt(-np.expm1(2 * np.log(checked.each_limit) / totals))
    return RiskCurve(
        design.quantity.description,
        _label(design, allocation, len(points[0].allocation.used)),
        totals,
        np.array([risks[total] for total in totals]),
        None if checked.priors else coin,
        floor.size,
        checked.confidence_level,
        checked.method.name,
    )


class _CurvePoint(NamedTuple):
    allocation: Allocation
    total: int


def _totals(total_shots: Any, step: int) -> Array:
    if total_shots is None:
        total_shots = np.geomspace(100, 1e6, 20) * step
    if isinstance(total_shots, str) or not isinstance(total_shots, Iterable):
        raise InputError(f"total_shots must be a list of totals; got {show(total_shots)}.")
    rounded = (np.round(n) if isinstance(n, float) else n for n in total_shots)
    totals = [check_integer("Each of total_shots", n, step) // step * step for n in rounded]
    if not totals:
        raise InputError("total_shots is empty.")
    return np.array(totals)


def _points(planner: Planner, totals: Array, *, has_floor: bool) -> list[_CurvePoint]:
    """From the largest total down. Shares hardly depend on it, unless something sets a scale."""
    design = planner.design
    if design.min_shots > 1:
        reuse = 1.0
    elif has_floor or design.max_settings or design.equal_shots or design.guess:
        reuse = _REUSE_WITH_A_SCALE
    else:
        reuse = np.inf
    points: list[_CurvePoint] = []
    made_for = np.inf
    for total in np.unique(totals)[::-1].tolist():
        if not points or total * reuse < made_for:
            shares, made_for = planner.shares_for(total), total
        points.append(_CurvePoint(shares, total))
    return points


def _stretch(
    design: Design, points: list[_CurvePoint], tick: Callable[[], object] = lambda: None
) -> list[tuple[float, Shortfall]]:
    planner = Planner(design, tick)
    solved = (planner.evaluate(shares, total, evenly=True) for shares, total in points)
    return [(candidate.risk, candidate.draft.solved.shortfall) for candidate in solved]


def _label(design: Design, allocation: Any, used: int) -> str:
    shares = allocation if isinstance(allocation, str) else "given"
    if design.random:
        label = "randomized scheme"
    elif design.equal_shots:
        label = f"{used} settings, equal shots"
    else:
        label = f"{used} settings, {shares} shares"
    if design.expected is None:
        return label
    where = f"at {design.expected:g}" if design.guess is None else "for the guess"
    return f"{label}, {design.options.method.name} (expected {where})"
