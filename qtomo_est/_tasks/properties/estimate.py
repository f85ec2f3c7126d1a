"""Intervals for purity and entanglement."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..._data.counts import CountsLike, as_dataset
from ..._data.readout import Readout
from ..._data.setting import SettingsLike
from ..._errors import InputError, show, warn
from ..._kernel.rounding import Range
from ..._kernel.sides import Alternative
from ..._physics.counts.dataset import Dataset
from ..._physics.detector import Detector
from ..._physics.measurements.base import dimension_of
from ..._physics.proofs.assumptions import of_counts, title_of
from ..._physics.routes.dense import DenseRoute
from ..._physics.routes.rates import uncertain_among
from ..._search.methods.adaptive import Adaptive
from ..._types import Seed
from ..cost import FIT_STEPS, check_time, interval_steps
from ..estimation.consistency import MAX_FIT_DIMENSION
from ..estimation.conventions import handedness_error, order_notes
from ..estimation.diagnostics import misfit_message
from ..estimation.drift import drift_message
from ..estimation.options import Options, make_options
from ..results.estimate import Estimate
from .background import is_uncertain, less_background
from .kinds import Property, PropertyName, property_kind, property_of
from .lower import lower_limit
from .parts import Subsystems, measured_subsystems, narrowed, part_of
from .split import seed_of, split_note, split_shots
from .tomogram import Tomogram
from .upper import upper_limit

_INCOMPLETE = (
    "These settings do not determine the state. The estimate is that of one fit among many, and "
    "the interval holds for all."
)
_NO_UPPER = "With accidentals or an intensity_error, the upper limit is the greatest possible."
_SMALLER = (
    "Ask for one property of a few qubits, with subsystem=[0, 1]. If every setting records bit "
    "strings, only the size of that subsystem counts."
)
_CROSSED = (
    "The lower limit came out above the upper one. The data contradict the model, or are among the "
    "runs that chance leaves outside it. The stretch between the two is given."
)


def estimate_property(
    counts: CountsLike,
    name: PropertyName,
    *,
    cut: Sequence[int] | None = None,
    subsystem: Sequence[int] | None = None,
    dims: Sequence[int] | None = None,
    settings: SettingsLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    readout: Readout | None = None,
    measurement_error: float = 0.0,
    rng: Seed = None,
    check: bool = True,
    progress: bool | None = None,
) -> Estimate:
    """The purity or entanglement of the state, with an interval that holds for every state.

    Parameters
    ----------
    counts
        As in `estimate_fidelity`. The settings need not determine the whole state.
    name
        "purity" is tr ρ². "negativity", N, is the size of the sum of the negative eigenvalues of
        the partial transpose, which is ½ for a Bell state, and "log-negativity" is log₂(1 + 2N).
        "concurrence" is for two qubits.
    cut
        For entanglement, the qubits on one of the two sides; by default the first.
    subsystem
        The qubits whose reduced state is meant; by default all. `cut` keeps their numbers.
    dims
        The subsystems' dimensions, if they are not qubits.
    settings
        Definitions of the names that are not Pauli labels, as in `Counts`.
    confidence_level
        As in `fidelity_estimator`.
    alternative
        "two-sided"; "greater" for only a lower limit, which is the test for entanglement; "less"
        for only an upper limit.
    readout
        As in `fidelity_estimator`.
    measurement_error
        As in `fidelity_estimator`.
    rng
        The seed that splits the shots for the lower limit. By default it is drawn afresh, as the
        guarantee needs; give a result's `seed` to get that result again. Keep the first answer:
        the best of several is not guaranteed.
    check
        Whether to warn if no state explains the counts, or if their repeats show drift.
    progress
        As in `fidelity_estimator`.

    Returns
    -------
    Estimate
        Its `value` is that of the maximum-likelihood fit, kept within the limits.

    Examples
    --------
    >>> simulated = qe.simulate("bell", "all", 1000, fidelity=0.95, rng=1)
    >>> qe.estimate_property(simulated, "negativity", alternative="greater").exceeds(0.4)
    True
    """
    kind = property_kind(name)
    options = property_options(confidence_level, alternative, readout, measurement_error, progress)
    if rng is not None and not options.sides.lower:
        raise InputError("rng splits the shots for a lower limit, and none is asked for.")
    data = as_dataset(counts, settings)
    quantity = property_of(kind, part_for(data, options, dims, subsystem, cut))
    return property_estimate(data, quantity, options, seed_of(rng), check=check)


def property_options(
    confidence_level: float,
    alternative: str,
    readout: Readout | None,
    measurement_error: float,
    progress: bool | None,
) -> Options:
    keywords = {"readout": readout, "measurement_error": measurement_error, "progress": progress}
    return make_options(confidence_level, Adaptive.name, alternative, keywords)


def part_for(
    data: Dataset, options: Options, dims: object, subsystem: object, cut: object
) -> Subsystems:
    check_plain(data)
    options.detector.known_confusion()  # which refuses an attenuation
    if data.provenance.handedness_unknown and options.detector.misreads:
        raise handedness_error()  # without it, a conjugate state has the same properties
    dimension = dimension_of(data.settings)
    assert dimension is not None
    options.detector.check_fits(dimension)
    sizes = measured_subsystems(dims, data.settings, dimension)
    return part_of(sizes, subsystem, cut)


def check_plain(data: Dataset) -> None:
    """Refuse counts that are not those of fixed settings on one density matrix."""
    if data.leaks:
        raise InputError(
            "Purity and entanglement have no place for leaked shots. Ask about the state of the "
            "others: Counts(counts, leakage='drop')."
        )
    for setting in data.settings:
        if setting.draw is not None or setting.dimension is None:
            raise InputError(
                f"{show(setting.name)} was drawn by the randomized scheme, which measures the "
                "fidelity with one target and nothing else."
            )


def check_cost(own: Dataset, options: Options) -> None:
    """For the counts of just the subsystem."""
    steps = FIT_STEPS
    if options.sides.lower:
        steps += FIT_STEPS + interval_steps(own.settings)
    check_time("A purity or an entanglement", own.settings, steps, _SMALLER)


def _misfit(data: Dataset, detector: Detector, part: Subsystems, tomogram: Tomogram) -> str | None:
    """Of the whole system if that is quick, and else of the part."""
    if tomogram.data is data:
        return misfit_message(data, detector, tomogram.fit)
    if math.prod(part.dims) > MAX_FIT_DIMENSION:
        data, detector, part = narrowed(data, detector, part, pooled=False)
    if part.size > MAX_FIT_DIMENSION:
        return misfit_message(tomogram.data, detector, tomogram.fit)
    return misfit_message(data, detector)


def property_estimate(
    data: Dataset, quantity: Property, options: Options, seed: int, *, check: bool
) -> Estimate:
    doubts, remarks = order_notes(data, None, options.detector.confusion)
    # Each limit is a statement of its own, which pays for any calibration by itself.
    sides = options.sides
    each = options.at_level(1 - options.each_limit).for_data(data)
    own, detector, part = narrowed(data, each.detector, quantity.part)
    check_cost(own, options)
    tomogram = Tomogram(less_background(own), detector, options.progress, each.epsilon)
    if check:
        found = [drift_message(data), _misfit(data, each.detector, quantity.part, tomogram)]
        doubts += filter(None, found)
    each = replace(each, detector=detector, alternative="greater")
    quantity = replace(quantity, part=part)
    notes = [*own.provenance.notes, *remarks, *tomogram.allowances.notes(corrected=True)]
    if (projectors := uncertain_among(own.settings)) is not None:
        notes += projectors.notes
    if part.is_whole and not tomogram.likelihood.is_complete():
        notes.append(_INCOMPLETE)

    low, high = quantity.bounds
    if sides.lower:
        halves = split_shots(own, tomogram.dimension, seed)
        low = quantity.bounds.clip(lower_limit(quantity, halves, each))
        notes.append(split_note(halves, "witness", seed))
    if sides.upper and is_uncertain(own):
        notes.append(_NO_UPPER)
    elif sides.upper:
        upper = upper_limit(quantity, tomogram, tomogram.left)
        high = quantity.bounds.clip(upper.limit)
        notes += upper.notes
    if low > high:
        low, high = high, low
        doubts.append(_CROSSED)
    for message in doubts:
        warn(message)

    fitted = quantity.value(part.reduced(tomogram.state(tomogram.fit.x)))
    result = plain_estimate(
        own,
        quantity.description,
        quantity.reported(fitted),
        quantity.reported_range(Range(low, high)),
        confidence_level=options.confidence_level,
        method=options.method.name,
        notes=(*notes, *doubts),
    )
    return replace(
        result,
        alternative=options.alternative,
        seed=seed if sides.lower else None,
        assumptions=of_counts(own, detector),
        warnings=tuple(doubts),
    )


def plain_estimate(
    data: Dataset,
    description: str,
    value: float,
    limits: Range,
    *,
    confidence_level: float,
    method: str,
    notes: tuple[str, ...],
) -> Estimate:
    """A two-sided result in the dense model, which claims nothing but its coverage."""
    return Estimate(
        quantity=title_of(description, data.settings, data),
        value=float(limits.clip(value)),
        low=float(limits.low),
        high=float(limits.high),
        confidence_level=confidence_level,
        method=method,
        alternative="two-sided",
        raw_value=float(value),
        risk=None,
        risk_lower_bound=None,
        optimality_factor=None,
        gap=None,
        floor=0.0,
        total_shots=data.total_shots,
        model=DenseRoute.name,
        solver="newton",
        notes=notes,
    )
