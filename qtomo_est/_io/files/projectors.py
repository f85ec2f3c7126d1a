"""Coincidences that a file lists by projector, in one pass through them or in several."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._data.counts import Counts, annotated, as_dataset
from ..._data.parsing import Explicit, order_declared
from ..._data.photons import photon_counts
from ..._data.repeats import even_slices, mean_time
from ..._errors import InputError, check_integer, is_real, show
from ..._physics.counts.repeats import Repeat
from ..._physics.measurements.inputs import PairName, input_name, split_pair
from ..._physics.measurements.pauli import is_label
from ..shots import scaled_counts
from .inputs import expects_inputs
from .options import ReadOptions
from .runs.growing import whole_passes
from .runs.journal import MOST_REPEATS, Exposed, Log
from .spelling import is_polarisation, setting_part

_MOST_PASSES = 64  # each is read as a table of its own; beyond it, neighbours are added up
_CIRCULAR_INPUTS = {"R=H+iV": {"R": "+i", "L": "-i"}, "R=H-iV": {"R": "-i", "L": "+i"}}
_EVEN_LOSS = (
    "Only coincidences were counted. The gate is taken to lose every input equally often; "
    "otherwise the counts follow no channel, and the interval does not hold."
)


def projector_label(name: str, options: ReadOptions) -> str:
    """Its letters with photon 0 first, after any input of a gate, as in "H,+i>VV"."""
    reverse = options.label_order == "q0-right"
    label = setting_part(name).upper()[:: -1 if reverse else 1]
    if (pair := split_pair(name)) is None:
        return label
    letters = pair.input.replace(",", "").replace(" ", "").upper()
    letters = letters if is_polarisation(letters) else ""
    if options.circular is None and {"R", "L"} & set(letters + label):
        raise InputError("For a gate, say what R means: circular='R=H+iV' or 'R=H-iV'.")
    states = _CIRCULAR_INPUTS.get(options.circular or "", {})
    prepared = [states.get(letter, letter) for letter in letters] or pair.input
    return str(PairName(input_name(prepared, reverse=reverse), label))


def counts_of_projectors(logs: Mapping[str, Log], options: ReadOptions) -> Counts:
    options.used.update(["circular", "intensity_error"])
    of_a_gate = any(map(split_pair, logs))
    counts = _of_a_gate(logs, options) if of_a_gate else _of_one_state(logs, options)
    return annotated(counts, order_declared=order_declared(options.bit_order, options.label_order))


def _of_one_state(logs: Mapping[str, Log], options: ReadOptions) -> Counts:
    passes = None if options.snapshot is None else whole_passes(logs, options.snapshot)
    sums = {label: _summed(log, passes) for label, log in logs.items()}
    whole = photon_counts(
        projector_values({label: own.coincidences for label, own in sums.items()}, options),
        circular=options.circular,
        exposure={label: own.exposure for label, own in sums.items()},
        accidentals={label: own.accidentals for label, own in sums.items()},
        intensity_error=options.intensity_error or 0.0,
    )
    has_background = any(own.accidentals for own in sums.values())
    passes, *others = {passes or log.size for log in logs.values()}
    if options.shots is not None or options.intensity_error or has_background:
        return whole
    return whole if others or passes > MOST_REPEATS else _with_passes(whole, logs, passes, options)


def _of_a_gate(logs: Mapping[str, Log], options: ReadOptions) -> Counts:
    by_input: dict[str, dict[str, Log]] = {}
    for name, log in logs.items():
        prepared, label = split_pair(name) or ("", name)
        by_input.setdefault(prepared, {})[label] = log
    repeats, notes = Explicit(), [_EVEN_LOSS]
    for prepared, own in by_input.items():
        data = as_dataset(_of_one_state(own, options))
        if not prepared or not all(map(is_label, data)):
            raise InputError(
                f"The projectors of the input {show(prepared)} must form complete bases with "
                "equal exposure, and have no accidentals or intensity_error: a gate takes only "
                "measurements whose effects sum to the identity."
            )
        repeats.update({str(PairName(prepared, name)): data.repeats_of(name) for name in data})
        notes += data.provenance.notes
    return annotated(Counts(repeats), notes=notes)


def _with_passes(
    whole: Counts, logs: Mapping[str, Log], passes: int, options: ReadOptions
) -> Counts:
    """Passes have one law, whatever their intensity, only if their exposures are in proportion."""
    listed = [log.listed()[:passes] for log in logs.values()]
    counts = np.array([[item.coincidences for item, _ in own] for own in listed])
    exposures = np.array([[item.exposure for item, _ in own] for own in listed], float)
    if not np.allclose(exposures / exposures[0], exposures[:, :1] / exposures[0, 0], 1e-9, 0):
        return whole

    data, circular = as_dataset(whole), options.circular
    exposure = dict(zip(logs, exposures.sum(axis=1).tolist(), strict=True))
    repeats: dict[str, list[Repeat]] = {name: [] for name in data}
    for part in even_slices(passes, min(passes, _MOST_PASSES)):
        table = dict(zip(logs, counts[:, part].sum(axis=1).tolist(), strict=True))
        if not any(table.values()):
            continue
        time = mean_time(stamp.time for own in listed for _, stamp in own[part])
        one = whole if passes == 1 else photon_counts(table, circular=circular, exposure=exposure)
        for name, found in one.items():
            repeats[name].append(Repeat(dict(found), time))
    return Counts(data.with_repeats(repeats))


def _summed(log: Log, passes: int | None = None) -> Exposed:
    """One projector over all its passes, or over the first few."""
    return Exposed(*(np.array(log.often(passes)) @ np.array(log.items, float)).tolist())


def projector_values(values: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """Check the options for a table of projectors, and scale averages by the total shots."""
    if options.bit_order == "q0-right" and options.label_order != "q0-right":
        raise InputError("Projectors have no bits to reverse. Use label_order to reverse them.")
    if options.settings and not expects_inputs(options):
        raise InputError("The projectors define the measurement, so settings cannot be given.")
    if options.shots is None:
        return values
    if not is_real(options.shots):
        raise InputError("For projectors, shots must be one number: all coincidences together.")
    return scaled_counts("coincidences", values, check_integer("shots", options.shots))
