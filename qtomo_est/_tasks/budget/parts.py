"""What a half-width is made of, and how it grows. These figures describe; they are no intervals."""

from collections.abc import Callable
from typing import NamedTuple

from ..._kernel.sides import SIDES
from ..estimation.conclusion import Conclusion
from ..results.estimate import Estimate
from .analysis import ALLOWANCES, Allowance, Analysis

_SLOPE_STEP = 8  # in least steps


class WidthParts(NamedTuple):
    statistical: float
    systematic: dict[str, float]
    floor: float  # what the settings leave open, within the statistical part


def _reach(conclusion: Conclusion) -> float:
    if conclusion.proved.risk is not None:
        return conclusion.proved.risk
    return conclusion.premises.sides.reach(conclusion.value, *conclusion.proved.limits)


def width_parts(result: Estimate, analysis: Analysis, tick: Callable[[], object]) -> WidthParts:
    """Take the allowances away one after another, and note what each had added."""
    reach = result.risk or SIDES[result.alternative].reach(result.value, result.low, result.high)
    floor, parts = result.floor, {}
    fewer = {}
    for name, allowance in reversed(ALLOWANCES.items()):
        if allowance.applies(analysis) and allowance.stated(analysis):
            fewer[name] = analysis = allowance.set_to(analysis, 0.0)
    if (exact := analysis.with_exact_readout()) is not analysis:
        fewer["calibration"] = exact
    for name, reduced in fewer.items():
        conclusion = reduced.conclusion(with_floor=reduced is exact)
        left, floor = min(_reach(conclusion), reach), conclusion.summary.floor
        parts[name], reach = reach - left, left
        tick()
    return WidthParts(reach, parts, floor)


def slope_of(analysis: Analysis, allowance: Allowance) -> float:
    """Between two larger allowances, since the first step from none may cost an exact formula."""
    step = min(_SLOPE_STEP * allowance.least_step(analysis), allowance.most / 10)
    far = min(allowance.stated(analysis) + 2 * step, allowance.most)
    near, wide = (
        allowance.set_to(analysis, value).conclusion().proved for value in (far - step, far)
    )
    if near.risk is not None and wide.risk is not None:
        return max(wide.risk - near.risk, 0.0) / step
    # Of the limit that moves faster: the other may be held at the end of the range.
    before, after = near.limits, wide.limits
    return max(before.low - after.low, after.high - before.high, 0.0) / step
