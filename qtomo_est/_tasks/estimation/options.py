"""The keywords that estimating and planning share, checked once."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import check_choice, check_confidence, check_integer, check_number
from ..._minimax.rules.sides import ALTERNATIVES, SIDES, Alternative, Sides
from ..._minimax.solve import Effort, SolverName
from ..._quantum.data.dataset import Dataset
from ..._quantum.data.detector import Detector
from ..._quantum.data.readout import Readout, as_detector, readout_from_json
from ..._quantum.draws import holds_bits
from ..._quantum.measurements.base import Measurement
from ..._quantum.models import ModelName, model_names
from ..._quantum.models.base import Experiment
from ..._quantum.states.priors import Constraint, Prior, as_priors, constraint_of, prior_from_json
from ..._quantum.states.quantities import Quantity
from ..._types import Default
from .methods import method_named
from .methods.base import Method

_OF_COUNTS = ("bit_order", "label_order", "outcomes", "leakage", "postselect", "qubits")
_HOW_SOLVED = ("solver", "tol", "max_iter", "time_limit")


class Keywords(TypedDict, total=False):
    """Described in `fidelity_estimator`."""

    readout: Readout | None
    measurement_error: float
    prior: Prior | Sequence[Prior] | None
    rounds: int | None
    model: ModelName
    solver: SolverName
    tol: float
    max_iter: int | None
    time_limit: float | None
    progress: bool | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    confidence_level: float
    method: Method
    alternative: Alternative
    sides_chosen: bool  # whether the user gave the alternative
    detector: Detector
    priors: tuple[Prior, ...]
    rounds: int | None  # in each of which every setting has the same shots
    model: str
    effort: Effort
    progress: bool | None
    tuned: bool = False  # whether the quantity was chosen with the help of a calibration's counts
    most_per_draw: int | None = None  # as in `Experiment`

    @property
    def sides(self) -> Sides:
        return SIDES[self.alternative]

    @property
    def epsilon(self) -> float:
        """What each limit may spend."""
        return self.sides.each(1 - self.confidence_level - self.detector.spent)

    @property
    def drifts(self) -> bool:
        """Whether the state may differ from round to round. One round allows no such thing."""
        return self.rounds is not None and self.rounds > 1

    def at_level(self, confidence_level: float) -> Options:
        detector = self.detector.at_level(confidence_level)
        return replace(self, confidence_level=confidence_level, detector=detector)

    def for_data(self, data: Dataset) -> Options:
        bits = self.detector.needs_bits and holds_bits(data)
        detector = replace(self.detector, leaks=data.leaks, keeps_bits=bits)
        return replace(self, detector=detector).for_selection(data)

    def for_selection(self, data: Dataset) -> Options:
        """With the allowance scaled to the shots that a herald, or dropping leaks, has kept."""
        detector = replace(self.detector, any_look=self.method.takes_any_shots)
        detector = detector.selecting(data.provenance.kept_shots, self.confidence_level)
        return replace(self, detector=detector)

    def constraints(self, quantity: Quantity) -> tuple[Constraint, ...]:
        return tuple(constraint_of(prior, quantity.dimension) for prior in self.priors)

    def experiment(
        self, quantity: Quantity, settings: Sequence[Measurement], shots: ArrayLike
    ) -> Experiment:
        numbers = np.asarray(shots, dtype=float)
        priors = self.constraints(quantity)
        return Experiment(
            quantity,
            tuple(settings),
            numbers,
            self.detector,
            priors,
            adapts=not self.method.has_fixed_width,
            any_shots=self.method.takes_any_shots,
            reacts=self.tuned or (self.drifts and self.method.drift == "any"),
            most_per_draw=self.most_per_draw,
        )

    @property
    def how_solved(self) -> dict[str, Any]:
        """The keywords that say how to compute, as plain values."""
        effort = {name: np.asarray(getattr(self.effort, name)).item() for name in _HOW_SOLVED}
        return {"model": self.model, **effort}

    def to_json(self, quantity: Quantity) -> dict[str, Any]:
        readout = self.detector.confusion or self.detector.attenuation
        return {
            "readout": None if readout is None else readout.to_json(),
            "measurement_error": self.detector.error,
            "priors": [prior.to_json() for prior in self.constraints(quantity)],
            "rounds": self.rounds,
            "keeps_bits": self.detector.keeps_bits,
            "options": self.how_solved,
        }


def options_from_json(body: Mapping[str, Any]) -> Options:
    keywords = dict(body.get("options", {}))
    keywords["readout"] = body["readout"] and readout_from_json(body["readout"])
    keywords["measurement_error"] = body["measurement_error"]
    keywords["rounds"] = body.get("rounds")
    keywords["prior"] = tuple(map(prior_from_json, body["priors"]))
    options = make_options(body["confidence_level"], body["method"], body["alternative"], keywords)
    detector = replace(options.detector, keeps_bits=bool(body.get("keeps_bits")))
    return replace(options, detector=detector)


def make_options(
    confidence_level: float, method: str, alternative: str, keywords: Mapping[str, Any]
) -> Options:
    if unknown := [key for key in keywords if key not in Keywords.__annotations__]:
        hint = " Give it to load_counts, or to Counts." if unknown[0] in _OF_COUNTS else ""
        raise TypeError(f"Unexpected keyword argument {unknown[0]!r}.{hint}")
    return _checked(check_confidence(confidence_level), method, alternative, **keywords)


def _checked(
    confidence_level: float,
    method: str,
    alternative: str,
    *,
    readout: Readout | None = None,
    measurement_error: float = 0.0,
    prior: Prior | Sequence[Prior] | None = None,
    rounds: int | None = None,
    model: ModelName = "auto",
    solver: SolverName = "auto",
    tol: float = 1e-3,
    max_iter: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Options:
    error = check_number("measurement_error", measurement_error, 0, 1, closed=True)
    return Options(
        confidence_level=confidence_level,
        method=method_named(method),
        alternative=check_choice("alternative", alternative, ALTERNATIVES),
        sides_chosen=not isinstance(alternative, Default),
        detector=replace(as_detector(readout), error=error).at_level(confidence_level),
        priors=as_priors(prior),
        rounds=None if rounds is None else check_integer("rounds", rounds),
        model=check_choice("model", model, model_names()),
        effort=Effort(solver, tol, max_iter, time_limit),
        progress=progress,
    )


Function = TypeVar("Function", bound=Callable[..., Any])


def shows_keywords(function: Function) -> Function:
    """Put the `Keywords`, with their defaults, in the place of `**options` for `help`."""
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        p for p in inspect.signature(_checked).parameters.values() if p.kind is p.KEYWORD_ONLY
    ]
    function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    return function
