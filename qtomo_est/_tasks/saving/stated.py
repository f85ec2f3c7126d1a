"""What a saved result states, held against what its proof gives."""

from collections.abc import Mapping
from typing import Any

from ..._errors import InputError, check_choice, check_confidence, check_number, show
from ..._kernel.rounding import FUNCTION_ROUNDING, ROUNDING, Range
from ..._kernel.rules.base import DRIFTS, Drift
from ..._kernel.sides import ALTERNATIVES, SIDES
from ..._physics.proofs.assumptions import SOURCES, assumptions_of, title_of
from ..._physics.proofs.base import Evidence, Proved
from ..._physics.quantities.linear import GateTarget, Quantity
from ..._search.methods import METHODS

Body = Mapping[str, Any]


def check_stated(body: Body, evidence: Evidence, proved: Proved) -> None:
    """Refuse a result that claims more than its proof. It may claim less."""
    if check_confidence(body["confidence_level"]) > evidence.level.confidence_level:
        raise InputError(f"its proof is for a confidence of {evidence.level.confidence_level:g}")
    title = title_of(evidence.proof.description, proved.settings, evidence.data)
    if body["quantity"] != title:
        raise InputError(f"its proof is about another quantity, {show(title, 120)}")
    if body["total_shots"] != (shots := evidence.data.total_shots + proved.other_shots):
        raise InputError(f"its counts hold {shots:,} shots")
    _check_interval(body, proved.limits, proved.value)
    _check_widths(body, proved)
    _check_method(body, evidence, proved)
    _check_assumptions(body, evidence, proved)
    if "average_gate_fidelity" in body:
        _check_average(body, evidence.proof.linear_quantity, proved)


def _leeway(limits: Range) -> float:
    """For another machine's rounding."""
    return FUNCTION_ROUNDING * limits.width + ROUNDING * max(map(abs, limits))


def _check_interval(entry: Body, limits: Range, value: float | None) -> None:
    low, high = (check_number(name, entry[name]) for name in ("low", "high"))
    leeway = _leeway(limits)
    if not (limits.width >= 0 and low <= limits.low + leeway and limits.high - leeway <= high):
        raise InputError(
            f"it states [{low:.9g}, {high:.9g}], and its proof gives only "
            f"[{limits.low:.9g}, {limits.high:.9g}] for its counts"
        )
    if value is not None and not abs(check_number("value", entry["value"]) - value) <= leeway:
        raise InputError(f"its counts give the estimate {value:.9g}")


def _check_widths(body: Body, proved: Proved) -> None:
    leeway, half_width = _leeway(proved.limits), proved.limits.width / 2
    if check_number("half_width", body["half_width"]) < half_width - leeway:
        raise InputError(f"its proof gives a half-width of {half_width:.9g}")
    if body["risk"] is None:
        return
    if proved.risk is None or proved.raw_value is None:
        raise InputError("it states a risk, and the width of its proof depends on the counts")
    # The limits are cut to the quantity's range, and these two are not.
    raw = Range(proved.raw_value, proved.raw_value).padded(proved.risk)
    moved = abs(check_number("raw_value", body["raw_value"]) - proved.raw_value)
    if not check_number("risk", body["risk"]) >= proved.risk + moved - _leeway(raw):
        raise InputError(
            f"its proof gives a risk of {proved.risk:.9g} about {proved.raw_value:.9g}"
        )


def _check_method(body: Body, evidence: Evidence, proved: Proved) -> None:
    premises = evidence.premises
    stated = SIDES[check_choice("alternative", body["alternative"], ALTERNATIVES)]
    if not set(stated.signs) <= set(premises.sides.signs):
        raise InputError(f"its proof is for the alternative {premises.alternative!r}")
    if (method := METHODS.get(str(body["method"]))) is None:  # such as that of a region
        return
    if method.takes_any_shots and not premises.any_shots:
        raise InputError(
            f"its method is {method.name!r}, and its proof needs shots fixed in advance"
        )
    is_linear = proved.raw_value is not None
    if method.has_fixed_width and is_linear and proved.risk is None:
        raise InputError(f"its method is {method.name!r}, and its proof's width follows the counts")


def _check_assumptions(body: Body, evidence: Evidence, proved: Proved) -> None:
    drift: Drift = check_choice("drift", body["drift"], DRIFTS)
    if DRIFTS.index(drift) > DRIFTS.index(proved.drift):
        raise InputError(f"its proof needs {SOURCES[proved.drift]}")
    stated = list(body["assumptions"])
    for assumption in assumed(evidence, proved):
        if assumption not in stated:
            raise InputError(f"its assumptions leave out {show(assumption, 120)}")


def assumed(evidence: Evidence, proved: Proved) -> tuple[str, ...]:
    """All but what the source may do."""
    quantity = evidence.proof.linear_quantity
    own = assumptions_of(proved.settings, evidence.data, evidence.seen, quantity)
    return tuple(dict.fromkeys([*own, *proved.other_assumptions]))


def _check_average(body: Body, gate: Quantity | None, proved: Proved) -> None:
    is_a_fidelity = body["quantity"].startswith("Process fidelity")  # and no change in one
    if not (isinstance(gate, GateTarget) and is_a_fidelity and body["dimension"] == gate.dimension):
        raise InputError("it states the average fidelity of a gate that its proof is not about")

    def average(fidelity: float) -> float:
        return (gate.dimension * fidelity + 1) / (gate.dimension + 1)

    limits = Range(*map(average, proved.limits))
    value = None if proved.value is None else average(proved.value)
    try:
        _check_interval(body["average_gate_fidelity"], limits, value)
    except InputError as error:
        raise InputError(f"for the average gate fidelity, {error}") from None
