"""The least allowance that explains the counts, and the interval with it.

Let g be the first value of the grid that covers the real error. The search ends beyond g only by a
false alarm of the test of fit, and an interval for g is valid. So with the false alarms taken out
of the interval's error probability, it is rare to get an allowance that covers the real error and
an interval that misses. Nothing says that the allowance does cover the real error.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..._kernel.tails.deviance import FALSE_ALARM
from ..estimation.consistency import MAX_FIT_DIMENSION
from ..results.channels import as_reported
from ..results.estimate import Estimate
from .analysis import Allowance, Analysis

_TESTS = 2  # of fit: on all outcomes, and on what bears on the quantity
_TWO_DIGITS = tuple(range(10, 100))
_NOT_TESTED = (
    f"The fit was not tested. That needs a dimension of at most {MAX_FIT_DIMENSION}, the outcomes "
    "of each setting, and no leaks that count as failures."
)
_ANY_LOOK = (
    "No interval is given with it: the test of fit does not hold at every look. State the "
    "allowance, and take new data."
)


class Explanation(NamedTuple):
    fits: bool | None
    allowance: float | None = None
    result: Estimate | None = None
    notes: tuple[str, ...] = ()


def explain(analysis: Analysis, allowance: Allowance, tick: Callable[[], object]) -> Explanation:
    level, stated = analysis.options.confidence_level, allowance.stated(analysis)
    false_alarm = min(FALSE_ALARM, (1 - level) / (2 * _TESTS))
    if analysis.data.leaks or not analysis.fit_test(false_alarm).applies:
        return Explanation(fits=None, notes=(_NOT_TESTED,))

    def passes(value: float) -> bool:
        tick()
        test = allowance.set_to(analysis, value).fit_test(false_alarm)
        if test.refutes_on(analysis.quantity.varying, analysis.data):
            return False
        return not test.run(analysis.data).refuted

    if passes(stated):
        return Explanation(fits=True)
    # A value is passed over only if it, or a larger one, was proved too small.
    grid = allowance.round_values(above=stated, digits=_TWO_DIGITS)
    index = bisect_left(grid, True, key=passes)
    if index == len(grid):
        note = f"No {allowance.name} up to {grid[-1] if grid else stated:g} explains the counts."
        return Explanation(fits=False, notes=(note,))
    least = grid[index]
    notes = (
        f"Nothing explains the counts unless {allowance.name} is about {least:g} or more. That "
        "value was chosen after the data. It is a lower limit on the error, which may be larger: "
        "an error that looks like another state leaves no trace in the fit.",
    )
    if analysis.options.method.takes_any_shots:
        return Explanation(False, least, None, (*notes, _ANY_LOOK))
    result = _estimate(allowance.set_to(analysis, least), level + _TESTS * false_alarm)
    condition = f"if {allowance.name} ≤ {least:g} (chosen after the data)"
    marked = replace(
        result,
        quantity=f"{result.quantity}, {condition}",
        confidence_level=level,
        # The test of fit does not hold if the source reacts to outcomes.
        drift="independent" if result.drift == "any" else result.drift,
        notes=(*result.notes, *notes),
    )
    return Explanation(False, least, marked, notes)


def _estimate(analysis: Analysis, level: float) -> Estimate:
    stricter = replace(analysis, options=analysis.options.at_level(level))
    result = stricter.built(with_floor=True).estimate(analysis.data, check=False)
    return as_reported(result, analysis.quantity)
