"""A process fidelity, with the average gate fidelity that follows from it."""

from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

from ..._kernel.rounding import sum_up
from ..._physics.quantities.linear import GateTarget, Quantity
from ..display import Report
from .estimate import Estimate, estimate_report, origin_of, with_origin

_PROCESS, _AVERAGE = "Process fidelity", "Average gate fidelity"
_LIMITS = ("value", "low", "high")


@dataclass(frozen=True, repr=False, kw_only=True)
class ChannelEstimate(Estimate):
    """An interval that holds for every channel."""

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
        d = self.dimension

        def average(value: float) -> Fraction:
            return (d * Fraction(value) + 1) / (d + 1)

        widths = {name: getattr(self, name) for name in ("risk", "risk_lower_bound", "floor")}
        changed = {name: width and width * d / (d + 1) for name, width in widths.items()}
        changed |= {
            "quantity": self.quantity.replace(_PROCESS, _AVERAGE, 1),
            "value": float(average(self.value)),
            "raw_value": float(average(self.raw_value)),
            "low": -sum_up([-average(self.low)]),
            "high": sum_up([average(self.high)]),
        }
        return ChannelEstimate(**(_fields_of(self) | changed))

    def to_dict(self) -> dict[str, Any]:
        average = self.average_gate_fidelity
        limits = {name: getattr(average, name) for name in _LIMITS}
        return super().to_dict() | {"average_gate_fidelity": limits}


def _fields_of(result: Estimate) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(Estimate)}


def as_reported(result: Estimate, quantity: Quantity) -> Estimate:
    """With what a gate adds to a result."""
    return gate_estimate(result, quantity) if isinstance(quantity, GateTarget) else result


def gate_estimate(result: Estimate, gate: GateTarget) -> GateEstimate:
    reported = GateEstimate(**_fields_of(result), dimension=gate.dimension)
    return with_origin(reported, origin_of(result))


def channel_estimate(result: Estimate) -> Estimate:
    return with_origin(ChannelEstimate(**_fields_of(result)), origin_of(result))


def channel_report(result: ChannelEstimate) -> Report:
    report = estimate_report(result)
    facts = [(key, text.replace("every state", "every channel")) for key, text in report.facts]
    if isinstance(result, GateEstimate):
        average = dict(estimate_report(result.average_gate_fidelity).facts)
        value = average["estimate"].split()[0]
        facts.insert(2, ("average gate fidelity", f"{value}, {average['interval']}"))
    return replace(report, facts=facts)
