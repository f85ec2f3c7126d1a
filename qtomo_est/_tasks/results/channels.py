"""A process fidelity, with the average gate fidelity that follows from it."""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from ..._kernel.rounding import Range
from ..._physics.proofs.base import Evidence, Proved
from ..._physics.proofs.derived import OfAverageGate, as_average, average_fidelity
from ..display import Report
from .estimate import Estimate, Origin, origin_of, with_origin
from .printing import estimate_report

_WIDTHS = ("risk_lower_bound", "floor")
_LIMITS = ("value", "low", "high")


@dataclass(frozen=True, repr=False, kw_only=True)
class ChannelEstimate(Estimate):
    """An interval that holds for every channel."""

    _subject = "channel"

    def _report(self) -> Report:
        return channel_report(self)


@dataclass(frozen=True, repr=False, kw_only=True)
class GateEstimate(ChannelEstimate):
    """An `Estimate` of a gate's process fidelity F, with all of that class's attributes.

    Attributes
    ----------
    dimension
        d, the dimension of the system that the gate acts on.
    average_gate_fidelity
        The `Estimate` of (dF + 1)/(d + 1), the fidelity of the output averaged over pure inputs.
    """

    dimension: int

    @property
    def average_gate_fidelity(self) -> Estimate:
        """(dF + 1)/(d + 1). Its interval holds whenever that of F does."""
        d, limits = self.dimension, Range(self.low, self.high)
        process = Proved(limits, (), self.value, raw_value=self.raw_value, risk=self.risk)
        average = average_fidelity(process, d)
        own = {field.name: getattr(self, field.name) for field in fields(Estimate)}
        own |= {name: own[name] and own[name] * d / (d + 1) for name in _WIDTHS}
        own |= {name: getattr(average, name) for name in ("value", "raw_value", "risk")}
        own |= average.limits._asdict() | {"quantity": as_average(self.quantity)}
        return with_origin(ChannelEstimate(**own), Origin(partial(_of_average, origin_of(self))))

    def to_dict(self) -> dict[str, Any]:
        average = self.average_gate_fidelity
        limits = {name: getattr(average, name) for name in _LIMITS}
        return super().to_dict() | {"average_gate_fidelity": limits}


def _of_average(origin: Origin) -> Evidence | None:
    evidence = origin.evidence()
    return None if evidence is None else replace(evidence, proof=OfAverageGate(evidence.proof))


def channel_report(result: ChannelEstimate) -> Report:
    report = estimate_report(result)
    facts = [(key, text.replace("every state", "every channel")) for key, text in report.facts]
    if isinstance(result, GateEstimate):
        average = dict(estimate_report(result.average_gate_fidelity).facts)
        value = average["estimate"].split()[0]
        facts.insert(2, ("average gate fidelity", f"{value}, {average['interval']}"))
    return replace(report, facts=facts)
