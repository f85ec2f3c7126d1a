"""An audit: simulate known states, and count how often the interval holds the truth."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._data.gates.channels import depolarized
from ..._data.readout import Readout, as_confusion
from ..._data.states.sampling import Source, under_white_noise
from ..._errors import InputError, check_array, check_integer, check_number, check_rng, show
from ..._kernel.sides import Sides
from ..._kernel.tails.binomial import binomial_limit
from ..._physics.measurements.base import Measurement, dimension_of
from ..._physics.quantities.linear import GateTarget, Quantity, Target
from ..._types import Array, ExecutorLike, Seed, StateLike
from ..display import Report, Reported, percent
from ..estimation.options import Options
from ..linear.estimator import Estimator, procedure_of
from ..planning.plan import Plan
from ..results.estimate import Estimate, origin_of
from ..schedule import LOOKS, Schedule, in_turn
from ..sweep import run_jobs
from .repeated import RepeatedTrial
from .timeline import Drifting, Timeline, schedule_of, sources_of, timeline
from .trial import Bar, Trial

_FIDELITIES = (0.0, 0.25, 0.5, 0.75, 0.9, 0.97, 0.99, 1.0)
_BATCH = 250  # runs in one job
_COVERAGE_EPSILON = 0.025  # for each limit on a coverage


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Reported):
    """How an estimator did on simulated states. Make it with `audit`.

    Each array has an entry for each state.

    Attributes
    ----------
    labels
        The names of the states.
    true_value
        The value that the intervals should hold.
    coverage
        The share of runs whose interval held it. A sequential estimator is looked at after every
        round, and a run counts only if it never missed.
    coverage_low, coverage_high
        Exact 95% limits on the coverage, which is itself uncertain after finitely many runs.
    half_width
        The median half-width; for a one-sided interval, the distance from the estimate to its
        limit.
    runs
        The number of simulated experiments for each state.
    threshold
        The value to be beaten, or None.
    power
        With a threshold, the share of runs that showed the value to be beyond it.
    typical_shots
        With a threshold and a sequential estimator, the median shots at which a run first showed
        that; infinite if most runs never did.
    quantity, confidence_level, method
        Those of the estimator.
    """

    quantity: str
    labels: tuple[str, ...]
    true_value: Array
    coverage: Array
    coverage_low: Array
    coverage_high: Array
    half_width: Array
    runs: int
    confidence_level: float
    method: str
    threshold: float | None = None
    power: Array | None = None
    typical_shots: Array | None = None

    def to_dict(self) -> dict[str, Any]:
        plain = {key: np.asarray(value).tolist() for key, value in vars(self).items()}
        if self.typical_shots is not None:
            plain["typical_shots"] = [
                n if math.isfinite(n) else None for n in plain["typical_shots"]
            ]
        return plain

    def _report(self) -> Report:
        columns = {
            "state": self.labels,
            "true value": [f"{value:.4f}" for value in self.true_value],
            "coverage": [f"{coverage:.1%}" for coverage in self.coverage],
            "median half-width": [f"{width:.3g}" for width in self.half_width],
        }
        if self.power is not None:
            columns[f"beyond {self.threshold:g}"] = [f"{rate:.1%}" for rate in self.power]
        if self.typical_shots is not None:
            columns["typical stop"] = [
                f"{n:,.0f}" if n < np.inf else "never" for n in self.typical_shots
            ]
        facts = [
            ("nominal", f"{percent(self.confidence_level)}, {self.method}"),
            ("runs", f"{self.runs:,} simulated for each state"),
        ]
        short = [
            name
            for name, c in zip(self.labels, self.coverage_high, strict=True)
            if c < self.confidence_level
        ]
        notes = [f"The coverage is clearly below nominal for: {', '.join(short)}."] if short else []
        table = [list(columns), *zip(*columns.values(), strict=True)]
        return Report(f"Audit: {self.quantity}", facts, table, notes)


def audit(
    estimator: Estimator | Plan | Estimate,
    states: Iterable[StateLike | Drifting] | Mapping[str, StateLike | Drifting] | None = None,
    *,
    fidelities: Iterable[float] | None = None,
    threshold: float | None = None,
    runs: int = 1000,
    readout: Readout | None = None,
    rng: Seed = None,
    executor: ExecutorLike | None = None,
    progress: bool | None = None,
) -> Audit:
    """Simulate an experiment many times, and see how often its interval holds the true value.

    Parameters
    ----------
    estimator
        The `Estimator` or `Plan` whose experiment is simulated. A property or a fidelity with
        `up_to` has neither, so give its result. Each run then takes as long as that result did.
    states
        The true states, as in `simulate`, in a list or a dict by name. A drifting source is run by
        the schedule, and its true value is its average. For a gate, the states are channels.
    fidelities
        Also simulate the target under white noise at these fidelities. With neither these nor
        `states`, a grid over the whole range is taken.
    threshold
        Also report how often the value is shown to be above it, or with only an upper limit,
        below it. By default, that of the plan.
    runs
        The number of experiments for each state.
    readout
        The detector to simulate, if it is not the one that the estimator assumes.
    rng
        A seed or numpy `Generator`.
    executor
        As in `risk_curve`. It does not change the result.
    progress
        As in `fidelity_estimator`.

    Returns
    -------
    Audit
        With the `coverage` and the `half_width` for each state. `plot_audit` draws it.

    Examples
    --------
    >>> estimator = qe.fidelity_estimator("bell", ["XX", "YY", "ZZ"], 500, method="adaptive")
    >>> report = qe.audit(estimator, fidelities=[0.9, 0.98], runs=500, rng=1)
    >>> report.half_width.round(2).tolist()
    [0.02, 0.01]
    >>> (report.coverage_high >= 0.95).tolist()  # consistent with the promised 95%
    [True, True]
    """
    audited = _audited(estimator)
    plan = estimator if isinstance(estimator, Plan) else None
    quantity, options = audited.quantity, audited.options
    runs, bar = check_integer("runs", runs, 1, 10**7), _bar(threshold, plan, options.sides)
    grid = set(_FIDELITIES)
    if plan is not None and plan.threshold is not None and plan.expected_value is not None:
        grid.add(plan.expected_value)
    named = list(_sources(quantity, audited.dimension, states, fidelities, sorted(grid)))
    if not named:
        raise InputError("There are no states to audit.")

    confusion = as_confusion(readout) or options.detector.known_confusion()
    target = quantity if isinstance(quantity, Target) else None
    trials = [
        audited.trial(timeline(source, audited.settings, audited.schedule, confusion, target), bar)
        for _, source in named
    ]
    sizes = [min(_BATCH, runs - done) for done in range(0, runs, _BATCH)]
    seeds = iter(check_rng(rng).spawn(len(trials) * len(sizes)))
    jobs = [partial(trial.run, size, next(seeds)) for trial in trials for size in sizes]
    batches = run_jobs(jobs, executor, "Audit", progress)
    covered, reach, stop = (
        np.concatenate(part).reshape(-1, runs) for part in zip(*batches, strict=True)
    )
    hits = np.count_nonzero(covered, axis=1)
    return Audit(
        quantity=audited.title,
        labels=tuple(name for name, _ in named),
        true_value=np.array([trial.truths[-1] for trial in trials]),
        coverage=hits / runs,
        coverage_low=binomial_limit(hits, runs, _COVERAGE_EPSILON),
        coverage_high=1 - binomial_limit(runs - hits, runs, _COVERAGE_EPSILON),
        half_width=np.median(reach, axis=1),
        runs=runs,
        confidence_level=options.confidence_level,
        method=options.method.name,
        threshold=None if bar is None else bar.threshold,
        power=None if bar is None else np.isfinite(stop).mean(axis=1),
        typical_shots=np.median(stop, axis=1) if bar and options.method.takes_any_shots else None,
    )


class _Audited(NamedTuple):
    title: str
    quantity: Quantity | None
    dimension: int
    options: Options
    settings: tuple[Measurement, ...]
    schedule: Schedule
    trial: Callable[[Timeline, Bar | None], Trial | RepeatedTrial]


def _audited(given: object) -> _Audited:
    if isinstance(given, Plan | Estimator):
        procedure = procedure_of(given.estimator if isinstance(given, Plan) else given)
        quantity, layout = procedure.quantity, procedure.layout
        return _Audited(
            title=quantity.description,
            quantity=quantity,
            dimension=quantity.dimension,
            options=procedure.options,
            settings=layout.settings,
            schedule=schedule_of(given, LOOKS if layout.any_shots else 1),
            trial=partial(Trial.of, procedure),
        )
    if isinstance(given, Estimate) and (own := origin_of(given).analysis) and own.value_of:
        return _Audited(
            title=given.quantity,
            quantity=own.quantity,
            dimension=dimension_of(own.settings) or 0,
            options=replace(own.options, alternative=given.alternative),
            settings=own.settings,
            schedule=in_turn(own.shots, own.options.rounds or 1),
            trial=partial(RepeatedTrial.of, own, own.value_of),
        )
    raise InputError(
        "audit needs an Estimator or a Plan, or the result of estimate_property or of up_to; "
        f"got {show(given)}."
    )


def _bar(threshold: float | None, plan: Plan | None, sides: Sides) -> Bar | None:
    if threshold is not None:
        return Bar(check_number("threshold", threshold), above=sides.lower)
    if plan is None or plan.threshold is None or plan.expected_value is None:
        return None
    return Bar(plan.threshold, above=plan.expected_value > plan.threshold)


def _sources(
    quantity: Quantity | None, dimension: int, states: Any, fidelities: Any, grid: Sequence[float]
) -> Iterator[tuple[str, Source | Callable[[float], Source]]]:
    several = isinstance(states, Mapping | list | tuple | Iterator | None)
    if not several and not (isinstance(states, np.ndarray) and states.ndim == 3):
        raise InputError("states must be a list or a dict of states. Put a single one in a list.")
    gate = isinstance(quantity, GateTarget)
    source_of = partial(sources_of, fidelity=None, dimension=dimension, gate=gate)
    if isinstance(states, Mapping):
        yield from ((str(name), source_of(state)) for name, state in states.items())
    elif states is not None:
        for i, state in enumerate(states):
            yield (
                state if isinstance(state, str) else f"{'channel' if gate else 'state'} {i}",
                source_of(state),
            )
    if isinstance(quantity, Target | GateTarget):
        default = grid if states is None else ()
        for given in default if fidelities is None else _listed(fidelities):
            fidelity = check_number("Each of fidelities", given, 0, 1, closed=True)
            yield f"white noise, F = {fidelity:g}", _noisy(quantity, fidelity)
    elif fidelities is not None:
        raise InputError("fidelities needs an estimator of a fidelity. Give states instead.")
    elif states is None:
        if quantity is None:
            raise InputError("A property has no target. Give the states to simulate.")
        vectors = np.linalg.eigh(quantity.varying).eigenvectors
        bottom, top = (np.outer(v, v.conj()) for v in vectors.T[[0, -1]])
        for share in np.linspace(0, 1, 5):
            mixed = share * top + (1 - share) * bottom
            yield f"{share:.0%} top eigenstate", Source(quantity.dimension, mixed=mixed)


def _noisy(target: Target | GateTarget, fidelity: float) -> Source:
    if isinstance(target, GateTarget):
        return depolarized(target.matrix, fidelity)
    return under_white_noise(target, fidelity)


def _listed(values: Any) -> Array:
    listed = list(values) if isinstance(values, Iterable) else [values]
    return check_array("fidelities", listed).ravel()
