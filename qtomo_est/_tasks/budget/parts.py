"""What a half-width is made of, and how it grows. These figures describe; they are no intervals."""

from collections.abc import Callable
from typing import NamedTuple

from ..estimation.procedure import Procedure
from .analysis import ALLOWANCES, Allowance, Analysis

_SLOPE_STEP = 8  # in least steps


class WidthParts(NamedTuple):
    statistical: float
    systematic: dict[str, float]
    floor: float  # what the settings leave open, within the statistical part


def _reach(procedure: Procedure, analysis: Analysis) -> float:
    if procedure.rule.risk is not None:
        return procedure.rule.risk
    limits = procedure.apply(analysis.data)
    return analysis.options.sides.reach(limits.value, limits.low, limits.high)


def width_parts(procedure: Procedure, analysis: Analysis, tick: Callable[[], object]) -> WidthParts:
    """Take the allowances away one after another, and note what each had added."""
    reach, parts = _reach(procedure, analysis), {}
    fewer = {}
    for name, allowance in reversed(ALLOWANCES.items()):
        if allowance.applies(analysis) and allowance.stated(analysis):
            fewer[name] = analysis = allowance.set_to(analysis, 0.0)
    if (exact := analysis.with_exact_readout()) is not analysis:
        fewer["calibration"] = exact
    for name, reduced in fewer.items():
        procedure = reduced.built(with_floor=reduced is exact)
        left = min(_reach(procedure, reduced), reach)
        parts[name], reach = reach - left, left
        tick()
    return WidthParts(reach, parts, procedure.summary.floor)


def slope_of(analysis: Analysis, allowance: Allowance) -> float:
    """Between two larger allowances, since the first step from none may cost an exact formula."""
    step = min(_SLOPE_STEP * allowance.least_step(analysis), allowance.most / 10)
    far = min(allowance.stated(analysis) + 2 * step, allowance.most)
    near, wide = (allowance.set_to(analysis, value).built() for value in (far - step, far))
    if near.rule.risk is not None and wide.rule.risk is not None:
        return max(wide.rule.risk - near.rule.risk, 0.0) / step
    # Of the limit that moves faster: the other may be held at the end of the range.
    before, after = near.apply(analysis.data), wide.apply(analysis.data)
    return max(before.low - after.low, after.high - before.high, 0.0) / step
