"""The record behind an `Estimator`: all that turns counts into an interval."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from ..._errors import plural, warn
from ..._kernel.rules.base import Drift, Limits
from ..._kernel.sides import Alternative
from ..._physics.counts.dataset import Dataset, Tables
from ..._physics.proofs.assumptions import assumptions_of, title_of
from ..._physics.proofs.base import Evidence
from ..._physics.proofs.linear import CertifiedRule, LinearProof, OfLinear
from ..._physics.quantities.linear import Quantity
from ..._physics.routes.recipe import NOT_DEALT
from ..._types import Array
from ..display import percent
from ..results.estimate import ASSUMPTIONS, Estimate, Origin, refutation, with_origin
from .conventions import check_conventions, order_notes
from .diagnostics import Diagnostics
from .drift import drift_message
from .gate_checks import GateDiagnostics
from .options import Options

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
class Procedure(CertifiedRule):
    quantity: Quantity
    options: Options
    summary: Summary
    proof: LinearProof | None  # None if it is from a file that holds none

    def noting(self, note: str) -> "Procedure":
        return replace(self, summary=replace(self.summary, notes=(*self.summary.notes, note)))

    def rejects(self, rows: Array, value: float, *, above: bool) -> Array:
        """For rows of observations with the same shots: is the quantity shown above, or below?"""
        return self.rule.rejects(rows, value - self.shift, above=above)

    def value_of(self, tables: Tables) -> float:
        return self.bounds.clip(self.shift + self.rule.estimate(self.layout.observe(tables)))

    def proof_for(self, data: Dataset) -> LinearProof | None:
        """With all that the kernel needs to give the limits of these counts without a search."""
        if self.proof is None:
            return None
        numbers = self.proof.rule.for_observed(self.rule, self.layout.observe(data))
        return replace(self.proof, rule=numbers)

    def evidence(self, data: Dataset) -> Evidence | None:
        if (proof := self.proof_for(data)) is None:
            return None
        return Evidence(OfLinear(self.quantity, proof), data, self.premises, self.options.level)

    def _remarks_on_rounds(self, data: Dataset) -> list[str]:
        if self.drift_allowed(data) == self.premises.drift:
            return []
        return ["These counts are not whole rounds, so the interval needs a steady source."]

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
        priors = self.premises.priors
        kind = GateDiagnostics if self.layout.is_of_a_gate else Diagnostics
        return kind(self.quantity, self.layout.settings, self.options.detector, priors)

    def findings(self, data: Dataset, limits: Limits, *, with_quantity: bool = True) -> Findings:
        """The counts may have other numbers of shots. `limits` are those of the result."""
        others = self.diagnostics.messages(data, self.value_of, limits)
        return Findings(drift_message(data, self, with_quantity=with_quantity), tuple(others))

    def estimate(self, data: Dataset, *, check: bool, found: Findings | None = None) -> Estimate:
        """`found` is what the caller's own checks found, and warned of."""
        self.layout.check(data)
        self.options.check_unused(data)
        confusion = self.options.detector.confusion
        check_conventions(data, self.diagnostics.quantities, confusion)
        raw = self.raw_limits(self.layout.observe(data))
        limits = self.cut(raw)
        doubts, remarks = order_notes(data, self.quantity, confusion)
        drift = self.drift_allowed(data)
        remarks += self._remarks_on_rounds(data) + self._remarks_on_shares(data)
        earlier = [] if found is None else found.messages
        if found is None:
            found = self.findings(data, limits) if check else Findings()
        doubts += found.messages
        if drift != "none" and NOT_DEALT in self.summary.notes:
            doubts.append(NOT_DEALT)
        if limits.refuted:
            doubts.append(refutation(self.quantity.noun, self.summary.confidence_level))
        for message in doubts:
            if message not in earlier:
                warn(message)
        own = [note for note in self.summary.notes if note not in doubts]
        notes = (*data.provenance.notes, *remarks, *own, *doubts)
        result = Estimate(
            quantity=title_of(self.quantity.description, self.layout.settings, data),
            value=limits.value,
            low=limits.low,
            high=limits.high,
            raw_value=raw.value,
            risk=self.rule.risk,
            total_shots=data.total_shots,
            assumptions=assumptions_of(self.layout.settings, data, self.premises, self.quantity),
            # Drift casts no doubt on an interval that allows for it.
            warnings=tuple(doubt for doubt in doubts if drift == "none" or doubt != found.drift),
            **vars(replace(self.summary, notes=notes, drift=drift)),
        )
        return with_origin(result, Origin(partial(self.evidence, data), self, data))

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
