"""Intervals for purity and entanglement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from ..._data.counts import CountsLike, as_dataset
from ..._data.readout import Readout
from ..._data.setting import SettingsLike
from ..._data.states.priors import Prior
from ..._errors import InputError, show_some
from ..._kernel.sides import Alternative
from ..._physics.counts.dataset import Dataset, Provenance
from ..._physics.nonlinear.parts import Subsystems, can_narrow, part_of, reading
from ..._physics.nonlinear.properties import PropertyName, property_kind, property_of
from ..._physics.nonlinear.tomogram import state_dimension
from ..._types import Seed
from ..estimation.conclusion import estimate_of
from ..estimation.conventions import check_conventions, handedness_error
from ..estimation.options import Options, make_options, refuses
from ..estimation.parts import split_by
from ..linear.points import over_sweeps
from ..results.estimate import Estimate
from .conclusion import property_conclusion
from .dims import measured_subsystems

OWN_PILOT = "A property takes no guess: a part of its own shots chooses the witness."


@over_sweeps
@refuses(guess=OWN_PILOT)
def estimate_property(
    counts: CountsLike,
    name: PropertyName,
    *,
    cut: Sequence[int] | None = None,
    subsystem: Sequence[int] | None = None,
    dims: Sequence[int] | None = None,
    settings: SettingsLike | None = None,
    confidence_level: float = 0.95,
    method: Literal["adaptive"] = "adaptive",
    alternative: Alternative = "two-sided",
    readout: Readout | None = None,
    measurement_error: float = 0.0,
    rounds: int | None = None,
    prior: Prior | Sequence[Prior] | None = None,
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
        "purity" is tr ρ², and "renyi2" is −log₂ of it. "negativity", N, is the size of the sum of
        the negative eigenvalues of the partial transpose, which is ½ for a Bell state, and
        "log-negativity" is log₂(1 + 2N). "concurrence" is for two qubits.
    cut
        For entanglement, the qubits on one of the two sides; by default the first.
    subsystem
        The qubits whose reduced state is meant; by default all. `cut` keeps their numbers.
    dims
        The subsystems' dimensions, if they are not qubits.
    settings
        Definitions of the names that are not Pauli labels, as in `Counts`.
    confidence_level, readout, measurement_error, progress
        As in `fidelity_estimator`.
    method
        Only "adaptive": the width follows the data, and the shots are fixed in advance.
    alternative
        "two-sided"; "greater" for only a lower limit, which is the test for entanglement; "less"
        for only an upper limit.
    rounds
        As in `fidelity_estimator`. The property is then that of the average state. Give each
        setting's counts as a list of its rounds, since their sums allow only a wider interval.
    prior
        As in `fidelity_estimator`. It is about the whole system.
    rng
        The seed that splits the shots for the lower limit. By default it is drawn afresh, as the
        guarantee needs; give a result's `seed` to get that result again. Keep the first answer:
        the best of several is not guaranteed.
    check
        Whether to warn if no state explains the counts, or if their repeats show drift.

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
    options = property_options(
        confidence_level,
        method,
        alternative,
        readout=readout,
        measurement_error=measurement_error,
        rounds=rounds,
        prior=prior,
        progress=progress,
    )
    data = as_dataset(counts, settings)
    quantity = property_of(kind, part_for(data, options, dims, subsystem, cut))
    if rng is not None and not quantity.convex_sides(options.sides).lower:
        limit = "an upper" if quantity.is_decreasing else "a lower"
        raise InputError(f"rng splits the shots for {limit} limit, and none is asked for.")
    data = _bearing_on(quantity.part, data, options)
    return estimate_of(property_conclusion(data, quantity, options, split_by(rng), check=check))


def property_options(
    confidence_level: float, method: str, alternative: str, **keywords: Any
) -> Options:
    options = make_options(confidence_level, method, alternative, keywords)
    if options.method.has_fixed_width or options.method.takes_any_shots:
        raise InputError(
            "A property has only the adaptive method: its width follows the data, and its proof "
            "needs shots fixed in advance."
        )
    return options


def part_for(
    data: Dataset, options: Options, dims: object, subsystem: object, cut: object
) -> Subsystems:
    dimension = state_dimension(data)
    confusion = options.detector.known_confusion()
    if data.provenance.handedness_unknown and confusion is not None:
        raise handedness_error()  # without it, a conjugate state has the same properties
    options.detector.check_fits(dimension)
    if priors := options.premises(dimension).priors:
        check_conventions(data, [prior.observable for prior in priors], confusion)
    return part_of(measured_subsystems(dims, data.settings, dimension), subsystem, cut)


def _bearing_on(part: Subsystems, data: Dataset, options: Options) -> Dataset:
    """Without the settings that the result does not rest on."""
    if not can_narrow(data, options.premises(state_dimension(data)), part):
        return data
    tables = {setting.name: data[setting.name] for setting in reading(data, part)}
    if not (others := [name for name in data if name not in tables]):
        return data
    note = f"{show_some(others)} say nothing of qubits {list(part.kept)} and were left out."
    repeats = {name: data.repeats_of(name) for name in tables}
    return replace(data, tables=tables, repeats=repeats).noting(Provenance(notes=(note,)))
