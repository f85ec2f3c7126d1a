"""The record behind an `Estimator`: all that turns counts into an interval, and its saved form."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from ..._errors import InputError, check_choice, check_number, plural, warn
from ..._minimax.problem import Problem
from ..._minimax.ranges import Range
from ..._minimax.rules import rule_from_json
from ..._minimax.rules.base import Limits, Rule
from ..._minimax.rules.sides import Alternative
from ..._quantum.data.dataset import Dataset, Tables
from ..._quantum.models import compile_model
from ..._quantum.states.quantities import Quantity, quantity_from_json
from ..._types import Array
from ..display import percent
from ..gates.checks import GateDiagnostics
from ..reporting.assumptions import of_experiment, title_of
from .conventions import check_conventions, order_notes
from .diagnostics import Diagnostics
from .drift import drift_message
from .layout import Layout, layout_from_json
from .options import Options, options_from_json
from .result import ASSUMPTIONS, Drift, Estimate, refutation, with_origin, within

# Version 2 is written only for what version 1 cannot hold.
VERSIONS = {"estimator": 2, "plan": 2}
_STRAYED = 1.5  # between the most and the least of their planned shots that two settings have


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary:
    """What an estimator passes on to each of its results."""

    confidence_level: float
    method: str
    alternative: Alternative
    risk_lower_bound: float | None
    optimality_factor: float | None
    gap: float | None
    floor: float
    model: str
    solver: str
    drift: Drift
    notes: tuple[str, ...]


class Findings(NamedTuple):
    """What the checks of the counts found."""

    drift: str | None = None
    others: tuple[str, ...] = ()

    @property
    def messages(self) -> list[str]:
        return [message for message in (self.drift, *self.others) if message]


@dataclass(frozen=True, eq=False, kw_only=True)
class Procedure:
    quantity: Quantity
    options: Options
    layout: Layout
    rule: Rule
    shift: float  # the quantity is this plus what the rule estimates
    bounds: Range  # of the quantity
    summary: Summary

    def noting(self, note: str) -> "Procedure":
        return replace(self, summary=replace(self.summary, notes=(*self.summary.notes, note)))

    def raw_limits(self, observed: Array) -> Limits:
        value, low, high, refuted = self.rule.limits(observed)
        return Limits(value + self.shift, *Range(low, high).shifted(self.shift), refuted)

    def limits(self, observed: Array) -> Limits:
        return self._within(self.raw_limits(observed))

    def _within(self, raw: Limits) -> Limits:
        return within(raw, self.bounds, self.options.sides, self.rule.risk)

    def rejects(self, rows: Array, value: float, *, above: bool) -> Array:
        """For rows of observations with the same shots: is the quantity shown above, or below?"""
        return self.rule.rejects(rows, value - self.shift, above=above)

    def apply(self, tables: Tables) -> Limits:
        return self.limits(self.layout.observe(tables))

    def value_of(self, tables: Tables) -> float:
        return self.bounds.clip(self.shift + self.rule.estimate(self.layout.observe(tables)))

    @property
    def version(self) -> int:
        options, layout = self.options, self.layout
        if layout.is_of_a_gate or options.rounds or options.detector.attenuation is not None:
            return 2
        of_parts = (max(part.setting.version, part.statistic.version) for part in layout.parts)
        return max(self.rule.version, *of_parts)

    def whole_rounds(self, data: Dataset) -> int | None:
        """How many of the planned rounds these counts are, if they are a whole number of them."""
        rounds, planned = self.options.rounds, self.layout.shots_by_name
        if rounds is None or data.provenance.conditions or data.keys() != planned.keys():
            return None
        if self.layout.is_drawn:
            return rounds
        taken = {divmod(data.shots[name] * rounds, shots) for name, shots in planned.items()}
        number, left_over = taken.pop()
        return None if taken or left_over else number

    def _drift_allowed(self, data: Dataset) -> tuple[Drift, list[str]]:
        if not self.options.drifts or self.whole_rounds(data) is not None:
            return self.summary.drift, []
        return "none", ["These counts are not whole rounds, so the interval needs a steady source."]

    def _remarks_on_shares(self, data: Dataset) -> list[str]:
        taken = [data.shots.get(name, 0) / n for name, n in self.layout.shots_by_name.items()]
        if max(taken) <= _STRAYED * min(taken):
            return []
        return [
            "The shots are far from the proportions that the estimator was built for. The interval "
            "holds, but it would be narrower with those."
        ]

    @cached_property
    def diagnostics(self) -> Diagnostics:
        priors = self.options.constraints(self.quantity)
        kind = GateDiagnostics if self.layout.is_of_a_gate else Diagnostics
        return kind(self.quantity, self.layout.settings, self.options.detector, priors)

    def findings(self, data: Dataset, limits: Limits, *, with_quantity: bool = True) -> Findings:
        """The counts may have other numbers of shots. `limits` are those of the result."""
        others = self.diagnostics.messages(data, self.value_of, limits)
        return Findings(drift_message(data, self, with_quantity=with_quantity), tuple(others))

    def estimate(self, data: Dataset, *, check: bool, found: Findings | None = None) -> Estimate:
        """`found` is what the caller's own checks found, and warned of."""
        self.layout.check(data)
        confusion = self.options.detector.confusion
        check_conventions(data, self.diagnostics.quantities, confusion)
        raw = self.raw_limits(self.layout.observe(data))
        limits = self._within(raw)
        doubts, remarks = order_notes(data, self.quantity, confusion)
        drift, caveats = self._drift_allowed(data)
        remarks += caveats + self._remarks_on_shares(data)
        earlier = [] if found is None else found.messages
        if found is None:
            found = self.findings(data, limits) if check else Findings()
        doubts += found.messages
        if limits.refuted:
            doubts.append(refutation(self.quantity.noun, self.summary.confidence_level))
        for message in doubts:
            if message not in earlier:
                warn(message)
        notes = (*data.provenance.notes, *remarks, *self.summary.notes, *doubts)
        result = Estimate(
            quantity=title_of(self.quantity.description, self.layout.settings, data),
            value=limits.value,
            low=limits.low,
            high=limits.high,
            raw_value=raw.value,
            risk=self.rule.risk,
            total_shots=data.total_shots,
            assumptions=of_experiment(self.quantity, self.options, self.layout, data),
            # Drift casts no doubt on an interval that allows for it.
            warnings=tuple(doubt for doubt in doubts if drift == "none" or doubt != found.drift),
            **vars(replace(self.summary, notes=notes, drift=drift)),
        )
        return with_origin(result, self, data)

    def facts(self) -> list[tuple[str, str]]:
        summary, layout = self.summary, self.layout
        sided = "" if self.options.sides.both else f", one-sided ({summary.alternative})"
        subject = "channel" if layout.is_of_a_gate else "state"
        return [
            ("confidence", f"{percent(summary.confidence_level)}{sided}, for every {subject}"),
            ("shots", f"{sum(layout.shots):,} in {plural(len(layout.settings), 'setting')}"),
            ("assumes", ASSUMPTIONS[summary.drift]),
            ("method", summary.method),
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "quantity": self.quantity.to_json(),
            **vars(self.summary),
            "range": list(self.bounds),
            "shift": self.shift,
            **self.options.to_json(self.quantity),
            "settings": self.layout.to_json(),
            "rule": self.rule.to_json(),
        }


def procedure_from_json(body: Mapping[str, Any]) -> Procedure:
    options, quantity = options_from_json(body), quantity_from_json(body["quantity"])
    layout = layout_from_json(body["settings"], any_shots=options.method.takes_any_shots)
    statistics = tuple(each.for_detector(options.detector.confusion) for each in layout.statistics)
    layout = replace(layout, statistics=statistics)
    entries = {"drift": "none", **body}
    summary = {field.name: entries[field.name] for field in fields(Summary)}
    summary["notes"] = tuple(map(str, body["notes"]))
    summary["drift"] = check_choice("drift", summary["drift"], tuple(ASSUMPTIONS))
    for name in "floor", "gap", "risk_lower_bound", "optimality_factor":
        summary[name] = None if body[name] is None else check_number(name, body[name])
    rule = rule_from_json(body["rule"], layout.size)
    shift = check_number("shift", body["shift"])
    return Procedure(
        quantity=quantity,
        options=options,
        layout=layout,
        rule=rule.for_problem(partial(_compiled_again, quantity, options, layout, shift)),
        shift=shift,
        bounds=Range(*(check_number("range", end) for end in body["range"])),
        summary=Summary(**summary),
    )


def _compiled_again(quantity: Quantity, options: Options, layout: Layout, shift: float) -> Problem:
    compiled = compile_model(
        options.experiment(quantity, layout.settings, layout.shots), options.model
    )
    starts = tuple(compiled.problem.family.starts[compiled.blocks].tolist())
    if (compiled.statistics, starts) != (layout.statistics, layout.starts):
        raise InputError("its rule does not fit its model")
    # Another machine may round the model's constant in another way.
    return replace(compiled.problem, bias=compiled.problem.bias + abs(compiled.shift - shift))
