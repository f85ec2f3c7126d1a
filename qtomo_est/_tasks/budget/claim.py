"""The error up to which a claim holds.

Intervals need not be nested as the allowance grows, so a bisection would not be valid. The steps
are fixed before the data, and tried in order until the first that fails. To hold up to the real
error or beyond, a false claim must then pass the first step that covers the real error. That is one
fixed test with a true assumption.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..._errors import InputError, check_array, check_number, show
from ..results.estimate import Estimate
from .analysis import Allowance, Analysis


class Margin(NamedTuple):
    holds_up_to: float | None = None
    falls_at: float | None = None
    limits: tuple[tuple[float, float], ...] = ()  # each allowance, and the weakest limit up to it


def steps_for(
    analysis: Analysis, allowance: Allowance, given: Iterable[float] | None
) -> list[float]:
    stated = allowance.stated(analysis)
    if given is None:
        return allowance.round_values(above=max(stated, allowance.least_step(analysis)))
    values = check_array("steps", list(given) if isinstance(given, Iterable) else given)
    if values.ndim != 1 or not values.size:
        raise InputError(f"steps must be a list of allowances; got {show(given)}.")
    checked = {
        check_number("Each of steps", v, stated, allowance.most, closed=True) for v in values
    }
    return sorted(checked - {stated})


def claim_margin(
    result: Estimate,
    threshold: float,
    analysis: Analysis,
    allowance: Allowance,
    steps: list[float],
    tick: Callable[[], object],
) -> Margin:
    above, held = result.exceeds(threshold), allowance.stated(analysis)
    if not above and not result.is_below(threshold):
        return Margin(falls_at=held)
    limit = result.low if above else result.high
    rows = [(held, limit)]
    for step in steps:
        found = allowance.set_to(analysis, step).conclusion().proved.limits
        tick()
        limit = min(limit, found.low) if above else max(limit, found.high)
        rows.append((step, limit))
        if not (limit > threshold if above else limit < threshold):
            return Margin(held, step, tuple(rows))
        held = step
    return Margin(held, None, tuple(rows))
