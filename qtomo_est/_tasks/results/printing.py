"""A result's numbers and facts, as they are printed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..._kernel.rules.base import Drift
from ..._kernel.sides import SIDES
from ..display import Report, decimals, fixed, percent, upwards

if TYPE_CHECKING:
    from .estimate import Estimate

ASSUMPTIONS: dict[Drift, str] = {
    "none": "a steady source",
    "independent": "drift only between rounds, unaffected by outcomes; this is the average",
    "any": "drift only between rounds, of any kind; this is the average",
}
_UNITS = {"general": "repeats"}  # what a model counts, if not shots
_NEXT_TIME = (
    "For your next experiment, consider method='adaptive': it has the same guarantee, and is often "
    "much narrower. Choose before you see the counts."
)


def _places(result: Estimate) -> int:
    reach = SIDES[result.alternative].reach(result.value, result.low, result.high)
    return decimals(result.risk or reach or result.half_width)


def printed_numbers(result: Estimate) -> tuple[str, str, str]:
    """The estimate, and the limits rounded outwards."""
    places = _places(result)
    return fixed(result.value, places), fixed(result.low, places, -1), fixed(result.high, places, 1)


def is_of_the_framework(result: Estimate) -> bool:
    return result.model in _UNITS


def unit_of(result: Estimate) -> str:
    return _UNITS.get(result.model, "shots")


def interval_text(result: Estimate) -> str:
    sides, (_, low, high) = SIDES[result.alternative], printed_numbers(result)
    if sides.both:
        return f"[{low}, {high}]"
    return f"at least {low}" if sides.lower else f"at most {high}"


def estimate_report(result: Estimate) -> Report:
    sides, places = SIDES[result.alternative], _places(result)
    value = fixed(result.value, places)
    if result.risk is not None and sides.both:
        value += f" ± {upwards(result.risk)}"
    if fixed(result.raw_value, places) != fixed(result.value, places):
        value += f" (raw estimate {fixed(result.raw_value, places)})"
    facts = [
        ("estimate", value),
        ("interval", interval_text(result)),
        ("confidence", f"{percent(result.confidence_level)}, for every state"),
        (unit_of(result), f"{result.total_shots:,}"),
        ("assumes", ASSUMPTIONS[result.drift]),
        ("method", result.method),
    ]
    advised = result.risk is not None and not is_of_the_framework(result)
    return Report(result.quantity, facts, notes=(*result.notes, *([_NEXT_TIME] if advised else [])))


def details_of(result: Estimate) -> list[tuple[str, str]]:
    excess = "an unknown share" if result.gap is None else f"at most {result.gap:.2%}"
    facts = [
        ("model", result.model),
        ("solver", f"{result.solver}, which added {excess} to the width"),
    ]
    if result.floor:
        facts.append(("floor", f"± {upwards(result.floor)} stays however many shots are taken"))
    if result.risk_lower_bound and result.optimality_factor:
        least = result.risk_lower_bound / result.optimality_factor
        facts.append(
            ("best possible", f"no method has one width for all states below ± {least:.2g}")
        )
    return facts
