"""Check a saved result, plan or estimator: evaluate its proof again, and trust nothing else."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from .._data.gates.unitaries import as_gate
from .._data.states.observables import as_observable
from .._data.states.targets import as_target, is_file
from .._errors import InputError, check_choice, check_confidence, check_number, show, show_some
from .._files import open_document
from .._kernel.ledger import Ledger
from .._kernel.rounding import FUNCTION_ROUNDING, ROUNDING, Range
from .._kernel.rules.base import DRIFTS, Drift
from .._physics.measurements import implied_setting
from .._physics.measurements.base import Measurement
from .._physics.proofs.assumptions import SOURCES, assumptions_of, title_of
from .._physics.proofs.base import Proved
from .._physics.quantities.linear import ChoiObservable, GateTarget, Quantity, Target
from .._types import PathLike
from .display import Report, Reported, decimals, fixed, percent, upwards
from .saving.estimators import VERSIONS, proved_procedure
from .saving.results import RESULT_VERSION, evidence_from_json

Body = Mapping[str, Any]
_KINDS = {"result": RESULT_VERSION, **VERSIONS}
_UNPROVED = {"counts": 99, "reconstruction": 99}  # of any version
_HOW_TO_GET_ONE = {
    "result": "Estimate again from the counts, with no saved estimator of an older format, and "
    "save that result unchanged. Results of qtomo_est.framework have no saved proof.",
    "estimator": "It is of an older format. Build the estimator again, and save that.",
    "plan": "It is of an older format. Plan again, or build an estimator for its shots.",
    "counts": "Estimate from these counts, and save the result.",
    "reconstruction": "Ask its region for an interval, and save that result.",
}
_BEFORE_THE_COUNTS = (
    "that the question, the options and the proof's weights were chosen before the counts they test"
)
_THE_LAB = "that the lab is as the assumptions say"
_AS_MEASURED = "that these are all the counts, as they were measured"
_NAMED_WITHIN = 1e-5  # of its largest entry: a name gives its numbers to six digits


@dataclass(frozen=True, repr=False)
class Verification(Reported):
    """What a file was shown to prove. Print it for the ledger and the assumptions in words.

    Attributes
    ----------
    kind
        "result", "plan" or "estimator".
    quantity, confidence_level
        What the file is about, and at which level.
    low, high
        For a result, the limits that its proof gives; else None.
    risk
        For a minimax estimator or plan, the half-width that its proof gives; else None.
    ledger
        Each event that would void the limits, with its probability. They add up to at most
        1 − `confidence_level`.
    assumptions
        What the guarantee rests on.
    unchecked
        What no file can show, so that you must take it from its authors.
    """

    kind: Literal["result", "plan", "estimator"]
    quantity: str
    confidence_level: float
    low: float | None
    high: float | None
    risk: float | None
    ledger: tuple[tuple[str, float], ...]
    assumptions: tuple[str, ...]
    unchecked: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        ledger = [{"event": event, "probability": chance} for event, chance in self.ledger]
        words = {"assumptions": list(self.assumptions), "unchecked": list(self.unchecked)}
        return asdict(self) | {"ledger": ledger} | words

    def _report(self) -> Report:
        facts = [("confidence", percent(self.confidence_level))]
        if self.low is not None and self.high is not None:
            places = decimals((self.high - self.low) / 2)
            limits = f"[{fixed(self.low, places, -1)}, {fixed(self.high, places, 1)}]"
            facts.insert(0, ("interval", limits))
        if self.risk is not None:
            facts.insert(0, ("risk", f"± {upwards(self.risk)}"))
        total = sum(chance for _, chance in self.ledger)
        events = [f"{chance:<9.3g} {event}" for event, chance in self.ledger]
        facts += _listed("fails only if", [*events, f"{total:<9.3g} in all"])
        facts += _listed("assumes", self.assumptions)
        facts += _listed("cannot check", self.unchecked)
        return Report(f"Proved {self.kind}: {self.quantity}", facts)


def _listed(heading: str, lines: Sequence[str]) -> list[tuple[str, str]]:
    return [(heading if number == 0 else "", line) for number, line in enumerate(lines)]


def verify(path: PathLike) -> Verification:
    """Check the proof in a saved result, plan or estimator.

    It builds the measurements anew from their definitions, and evaluates the proof on the counts.
    It runs no search, and trusts no bound in the file. If the file claims more than its proof
    gives, or holds no proof, it raises an `InputError` that says so.

    Parameters
    ----------
    path
        A JSON file that `Estimate.save`, `Plan.save` or `Estimator.save` wrote.

    Returns
    -------
    Verification
        What was proved, with its ledger, its assumptions, and what a file cannot show.

    Examples
    --------
    >>> counts = {"Z": {"0": 981, "1": 19}}
    >>> qe.estimate_fidelity(counts, "product:0", method="adaptive").save("result.json")
    >>> round(qe.verify("result.json").low, 4)
    0.9705
    """
    opened = open_document(path, _KINDS | _UNPROVED, failure="{where} is not proved: {reason}.")
    # A forged number may overflow. The kernel refuses what is not finite.
    with opened as (kind, body), np.errstate(all="ignore"):
        if "proof" not in body or kind in _UNPROVED:
            raise InputError(f"it holds no proof. {_HOW_TO_GET_ONE[kind]}")
        return _of_result(body) if kind == "result" else _of_estimator(body, kind == "plan")


def _of_result(body: Body) -> Verification:
    evidence = evidence_from_json(body)
    level = check_confidence(body["confidence_level"])
    if level > evidence.level.confidence_level:
        raise InputError(f"its proof is for a confidence of {evidence.level.confidence_level:g}")
    proved, ledger = evidence.evaluate()
    proof, data = evidence.proof, evidence.data
    title = title_of(proof.description, proved.settings, data)
    if not f"{body['quantity']},".startswith(f"{title},"):  # it may add a proviso
        raise InputError(f"its proof is about another quantity, {show(title, 120)}")
    if body["total_shots"] != data.total_shots:
        raise InputError(f"its counts hold {data.total_shots:,} shots")
    _check_limits(body, proved)

    unchecked = [_BEFORE_THE_COUNTS, _AS_MEASURED, _THE_LAB, *proof.unchecked]
    if proved.refuted:
        unchecked.append("how the limits were placed: no value passes the tests, so any are valid")
    assumed = assumptions_of(proved.settings, data, evidence.seen, proof.linear_quantity)
    return Verification(
        kind="result",
        quantity=str(body["quantity"]),
        confidence_level=level,
        low=float(proved.limits.low),
        high=float(proved.limits.high),
        risk=None,
        ledger=_entries(ledger),
        assumptions=(SOURCES[proved.drift], *assumed),
        unchecked=(*unchecked, *_names(proof.linear_quantity, proved.settings)),
    )


def _check_limits(body: Body, proved: Proved) -> None:
    """Up to another machine's rounding."""
    stated = Range(*(check_number(name, body[name]) for name in ("low", "high")))
    low, high = limits = proved.limits
    leeway = FUNCTION_ROUNDING * limits.width + ROUNDING * max(map(abs, limits))
    if not (stated.low <= low + leeway and high - leeway <= stated.high):
        raise InputError(
            f"it states [{stated.low:.9g}, {stated.high:.9g}], and its proof gives only "
            f"[{low:.9g}, {high:.9g}] for its counts"
        )
    if (
        proved.value is not None
        and abs(check_number("value", body["value"]) - proved.value) > leeway
    ):
        raise InputError(f"its counts give the estimate {proved.value:.9g}")
    drift: Drift = check_choice("drift", body["drift"], DRIFTS)
    if DRIFTS.index(drift) > DRIFTS.index(proved.drift):
        raise InputError(f"its proof needs {SOURCES[proved.drift]}")


def _of_estimator(body: Body, is_plan: bool) -> Verification:
    procedure, ledger = proved_procedure(body)
    quantity, settings, premises = procedure.quantity, procedure.layout.settings, procedure.premises
    unchecked = ["that it was made before the counts that it is used on", _THE_LAB]
    if is_plan and procedure.rule.risk is None:
        unchecked.append("the width and the power that it expects, which have no guarantee")
    return Verification(
        kind="plan" if is_plan else "estimator",
        quantity=quantity.description,
        confidence_level=procedure.options.confidence_level,
        low=None,
        high=None,
        risk=procedure.rule.risk,
        ledger=_entries(ledger),
        assumptions=(SOURCES[premises.drift], *assumptions_of(settings, None, premises, quantity)),
        unchecked=(*unchecked, *_names(quantity, settings)),
    )


def _entries(ledger: Ledger) -> tuple[tuple[str, float], ...]:
    return tuple((title, float(epsilon)) for title, epsilon in ledger.events())


def _names(quantity: Quantity | None, settings: Sequence[Measurement]) -> Iterator[str]:
    """The proof uses definitions. Say which of their names are mere labels."""
    if quantity is not None and not _is_named_truly(quantity):
        yield f"that the {quantity.role} that the file defines is {show(quantity.name)}"
    implied = ((setting, implied_setting(setting.name)) for setting in settings)
    if own := [s.name for s, meant in implied if meant is None or not meant.reveals(s)]:
        yield f"that the file's definitions of {show_some(own, 3)} are what was measured"


def _is_named_truly(quantity: Quantity) -> bool:
    """False if its name defines nothing. A name that defines something else is refused."""
    meant: Quantity | None = None
    with suppress(InputError):
        meant = None if is_file(quantity.name) else _meant_by_name(quantity)
    if meant is not None and not _are_alike(meant, quantity):
        raise InputError(f"the {quantity.role} that it defines is not {show(quantity.name)}")
    return meant is not None


def _meant_by_name(quantity: Quantity) -> Quantity | None:
    if isinstance(quantity, Target):
        return as_target(quantity.name)
    if isinstance(quantity, GateTarget):
        return as_gate(quantity.name, quantity.dimension)
    if isinstance(quantity, ChoiObservable) or not isinstance(quantity.given, dict):
        return None
    return as_observable(quantity.name, quantity.dimension)


def _are_alike(meant: Quantity, defined: Quantity) -> bool:
    if not (isinstance(meant.given, dict) and isinstance(defined.given, dict)):
        return meant.same(defined)
    terms = meant.given.keys() | defined.given.keys()
    gaps = [abs(meant.given.get(label, 0) - defined.given.get(label, 0)) for label in terms]
    return max(gaps) <= _NAMED_WITHIN * max(map(abs, defined.given.values()))
