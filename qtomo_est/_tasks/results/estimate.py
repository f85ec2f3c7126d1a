"""The one result type for intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from ..._errors import InputError, check_number, warn
from ..._kernel.rules.base import Drift
from ..._kernel.sides import SIDES, Alternative
from ..._physics.proofs.base import Evidence
from ..._types import PathLike
from ..display import Report, Reported, decimals, fixed, percent, upwards
from .saved import NO_PROOF, save_result

if TYPE_CHECKING:
    from ..._physics.counts.dataset import Dataset
    from ..budget.report import ErrorBudget
    from ..estimation.procedure import Procedure

Varied = Literal["measurement_error", "intensity_error", "preparation_error"]
ASSUMPTIONS: dict[Drift, str] = {
    "none": "a steady source",
    "independent": "drift only between rounds, unaffected by outcomes; this is the average",
    "any": "drift only between rounds, of any kind; this is the average",
}
Result = TypeVar("Result", bound="Estimate")
_ORIGIN = "_origin"
_UNITS = {"general": "repeats"}  # what a model counts, if not shots
_NEXT_TIME = (
    "For your next experiment, consider method='adaptive': it has the same guarantee, and is often "
    "much narrower. Choose before you see the counts."
)


class Origin(NamedTuple):
    """What a result came from."""

    evidence: Callable[[], Evidence | None]
    # If it is the result of one estimator on some counts.
    procedure: Procedure | None = None
    data: Dataset | None = None

    @classmethod
    def of(cls, evidence: Evidence | None) -> Origin:
        return cls(partial(copy, evidence))


class _WithOrigin:
    """A slot for a result's `Origin`.

    It is no field and not in `vars`, so those stay plain, and a changed copy does not inherit it.
    """

    __slots__ = (_ORIGIN,)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {_ORIGIN: getattr(self, _ORIGIN, None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, repr=False)
class Estimate(_WithOrigin, Reported):
    """An interval that holds the true value with at least `confidence_level`, for every state.

    Attributes
    ----------
    quantity
        What was estimated, in words.
    value, low, high
        The estimate and its limits, all within the quantity's range.
    half_width
        Half the distance from `low` to `high`. The estimate need not be in the middle.
    confidence_level, method, alternative
        As they were asked for; see `fidelity_estimator`.
    total_shots
        The shots that it rests on.
    notes, assumptions, warnings
        All remarks in words; what the guarantee rests on besides `drift`; and those of the notes
        that cast doubt on it.
    drift
        What the source may do between rounds: "none", or drift that is "independent" of the
        outcomes, or "any". With drift, the interval is for the average over the run.
    floor
        The half-width that no number of shots removes; 0 if the settings determine the quantity.
    seed
        If the shots were split at random, the `rng` that gives this result again.
    phases
        For up_to="phase", the fitted phase of each qubit's |1⟩ in radians, with no guarantee.
    raw_value
        The estimate before it was kept within the limits.
    risk
        The minimax half-width about `raw_value`, known before the data; None for other methods.
    risk_lower_bound, optimality_factor
        No estimator of any kind has a risk below their quotient; None where that is not claimed.
    gap
        How much wider than the method's best the solver may have left it, as a fraction.
    model, solver
        How it was computed.
    """

    quantity: str
    value: float
    low: float
    high: float
    confidence_level: float
    method: str
    alternative: Alternative
    raw_value: float
    risk: float | None
    risk_lower_bound: float | None
    optimality_factor: float | None
    gap: float | None
    floor: float
    total_shots: int
    model: str
    solver: str
    notes: tuple[str, ...] = ()
    seed: int | None = None
    phases: tuple[float, ...] | None = None
    drift: Drift = "none"
    assumptions: tuple[str, ...] = ("shots fixed in advance", "measurements as described")
    warnings: tuple[str, ...] = ()

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def exceeds(self, threshold: float) -> bool:
        """Whether the true value is shown to be above a threshold, at this confidence.

        Parameters
        ----------
        threshold
            The value to beat.

        Returns
        -------
        bool
            True if `low` is above it. False means "not shown", and not "below".

        Examples
        --------
        The estimate is 0.97, but 1000 shots do not show more than 0.96:

        >>> counts = {"Z": {"0": 970, "1": 30}}
        >>> result = qe.estimate_fidelity(counts, "product:0", method="adaptive")
        >>> result.exceeds(0.95), result.exceeds(0.96)
        (True, False)
        """
        return self.low > check_number("threshold", threshold)

    def is_below(self, threshold: float) -> bool:
        """Whether the true value is shown to be below a threshold, at this confidence.

        Parameters
        ----------
        threshold
            The value to stay under, such as 0 for an entanglement witness.

        Returns
        -------
        bool
            True if `high` is below it. False means "not shown", and not "above".

        Examples
        --------
        >>> simulated = qe.simulate("bell", ["XX", "ZZ"], 500, fidelity=0.9, rng=1)
        >>> witness = qe.estimate_expectation(simulated, "1 - XX - ZZ", method="adaptive")
        >>> witness.is_below(0)
        True
        """
        return self.high < check_number("threshold", threshold)

    def budget(
        self,
        threshold: float | None = None,
        *,
        vary: Varied | None = None,
        steps: Iterable[float] | None = None,
    ) -> ErrorBudget:
        """The statistical and systematic parts of the width, and how much error the result bears.

        It builds the estimator a few times more, and with a threshold some twenty times.

        Parameters
        ----------
        threshold
            Also find the allowance up to which the value is still shown to be beyond this. An
            allowance is a bound that you state on a systematic error.
        vary
            The allowance to study. By default "intensity_error" for projectors that are counted
            one at a time, and else "measurement_error". A gate also has "preparation_error".
        steps
            The allowances at which the claim is tried, from the least up; by default ten in each
            decade. They must not depend on the counts.

        Returns
        -------
        ErrorBudget
            With the `statistical` and `systematic` parts, and for a threshold `holds_up_to`.

        Examples
        --------
        >>> simulated = qe.simulate("bell", "all", 2000, fidelity=0.97, rng=0)
        >>> result = qe.estimate_fidelity(simulated, "bell", measurement_error=0.002)
        >>> budget = result.budget(0.9, steps=[0.003, 0.01, 0.1])
        >>> budget.systematic < budget.statistical, budget.holds_up_to
        (True, 0.01)
        """
        from ..budget.report import error_budget

        _, procedure, data = origin_of(self)
        if procedure is None or data is None:
            raise InputError(
                "This result has no error budget, since it is not that of one estimator. Ask for "
                "one plain fidelity or expectation; for the randomized scheme, give shots_per_draw."
            )
        return error_budget(self, procedure, data, threshold=threshold, vary=vary, steps=steps)

    def sentence(
        self, markup: Literal["text", "latex"] = "text", *, name: str | None = None
    ) -> str:
        """The result as a paper would report it, with its assumptions and what to cite.

        Parameters
        ----------
        markup
            "text", or "latex". Either way the limits are rounded outwards.
        name
            What to call the quantity, such as "ground-state energy". It is used as it stands, so
            for LaTeX it may hold a formula.

        Returns
        -------
        str
            A few sentences. Any warning about the data is among them.

        Examples
        --------
        >>> counts = {"Z": {"0": 981, "1": 19}}
        >>> result = qe.estimate_fidelity(counts, "product:0", method="adaptive")
        >>> "95% confidence interval of [0.97048, 0.98853]" in result.sentence()
        True
        """
        from .sentence import sentence

        return sentence(self, markup, name)

    def save(self, path: PathLike) -> None:
        """Write the result with its counts and its proof, so that anyone can `verify` it.

        Parameters
        ----------
        path
            The JSON file to write. It has the keys of `to_dict` too.

        Examples
        --------
        >>> qe.estimate_fidelity({"Z": {"0": 981, "1": 19}}, "product:0").save("result.json")
        >>> qe.verify("result.json").confidence_level
        0.95
        """
        origin, reported = origin_of(self), self.to_dict()
        if (evidence := origin.evidence()) is None:
            reported["notes"].append(_without_proof(self, origin))
        save_result(path, reported, evidence)
        if evidence is None:
            warn(reported["notes"][-1])

    def details(self) -> str:
        """The printed result, with the model, the solver and how near to the best it is."""
        report = self._report()
        return replace(report, facts=[*report.facts, *_details(self)]).text()

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(self).items()
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in fields}
        return plain | {"half_width": self.half_width}

    def _report(self) -> Report:
        return estimate_report(self)


def with_origin(result: Result, origin: Origin) -> Result:
    """The same result, able to give its proof and its budget."""
    object.__setattr__(result, _ORIGIN, origin)
    return result


def origin_of(result: Estimate) -> Origin:
    """A result that was made or changed by hand has no evidence."""
    return getattr(result, _ORIGIN, None) or Origin.of(None)


def _without_proof(result: Estimate, origin: Origin) -> str:
    if origin.procedure is not None:
        why = (
            "its estimator is from a file of an older format. Build the estimator again, and "
            "estimate with that"
        )
    elif result.model in _UNITS:
        why = "qtomo_est.framework saves none"
    else:
        why = "it was made or changed by hand. Save it as it was returned"
    return f"{NO_PROOF}{why}."


def cautioned(result: Estimate, warnings: Sequence[str]) -> Estimate:
    """The same result, with those of these warnings that it lacks."""
    return replace(
        result,
        notes=(*result.notes, *(note for note in warnings if note not in result.notes)),
        warnings=tuple(dict.fromkeys([*result.warnings, *warnings])),
    )


def _places(result: Estimate) -> int:
    reach = SIDES[result.alternative].reach(result.value, result.low, result.high)
    return decimals(result.risk or reach or result.half_width)


def printed_numbers(result: Estimate) -> tuple[str, str, str]:
    """The estimate, and the limits rounded outwards."""
    places = _places(result)
    return fixed(result.value, places), fixed(result.low, places, -1), fixed(result.high, places, 1)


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
    advised = result.risk is not None and result.model not in _UNITS
    return Report(result.quantity, facts, notes=(*result.notes, *([_NEXT_TIME] if advised else [])))


def _details(result: Estimate) -> list[tuple[str, str]]:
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


def refutation(noun: str, confidence_level: float) -> str:
    return (
        f"The data contradict the model, or are among the {percent(1 - confidence_level)} of runs "
        f"that chance leaves outside it: no possible {noun} passes its tests. An interval around "
        "the nearest value is given instead of an empty one."
    )
