"""Coincidences that a file lists by projector, in one pass through them or in several."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import InputError, check_integer, check_number, is_real, show
from ..._quantum.data.counts import Counts, annotated, as_dataset
from ..._quantum.data.numbers import check_count
from ..._quantum.data.parsing import Explicit, order_declared
from ..._quantum.data.photons import photon_counts
from ..._quantum.data.repeats import Repeat, even_slices, mean_time
from ..._quantum.measurements.inputs import PairName, input_name, split_pair
from ..._quantum.measurements.pauli import is_label
from ..shots import scaled_counts
from .growing import whole_passes
from .inputs import expects_inputs, setting_part
from .journal import MOST_REPEATS, Exposed, Journal, Log, Topic
from .options import ReadOptions
from .spelling import is_polarisation
from .text.cells import number

_PROJECTOR = "projector"  # the form of a `Topic`
_MOST_PASSES = 64  # each is read as a table of its own; beyond it, neighbours are added up
_CIRCULAR_INPUTS = {"R=H+iV": {"R": "+i", "L": "-i"}, "R=H-iV": {"R": "-i", "L": "+i"}}
_EVEN_LOSS = (
    "Only coincidences were counted. The gate is taken to lose every input equally often; "
    "otherwise the counts follow no channel, and the interval does not hold."
)


class Photons:
    """The projectors of a file, each under its letters or as a pair such as "H,D>VV"."""

    def __init__(self, journal: Journal, options: ReadOptions) -> None:
        self._journal, self._options = journal, options

    def add(self, name: str, cell: Any, exposure: Any = 1, accidentals: Any = 0) -> None:
        reverse = self._options.label_order == "q0-right"
        label = setting_part(name).upper()[:: -1 if reverse else 1]
        if (pair := split_pair(name)) is not None:
            label = str(PairName(input_name(self._input(pair), reverse=reverse), label))
        value, time = number(cell), number(exposure)
        if value < 0 or self._options.shots is None:
            value = check_count(f"The count of {show(label)}", value)
        if time <= 0:
            raise InputError(f"The exposure of {show(label)} must be positive; got {time}.")
        what = f"The accidentals of {show(label)}"
        background = check_number(what, number(accidentals), 0, closed=True)
        self._journal.add(Topic(label, _PROJECTOR), Exposed(value, time, background))

    def _input(self, pair: PairName) -> str | list[str]:
        """With R and L as the states that they stand for."""
        letters = pair.input.replace(",", "").replace(" ", "").upper()
        letters = letters if is_polarisation(letters) else ""
        circular = self._options.circular
        if circular is None and {"R", "L"} & set(letters + pair.setting.upper()):
            raise InputError("For a gate, say what R means: circular='R=H+iV' or 'R=H-iV'.")
        states = _CIRCULAR_INPUTS.get(circular or "", {})
        return [states.get(letter, letter) for letter in letters] or pair.input

    def _logs(self) -> dict[str, Log]:
        return {t.name: log for t, log in self._journal.logs.items() if t.form == _PROJECTOR}

    def totals(self) -> dict[str, float]:
        return {name: _summed(log).coincidences for name, log in self._logs().items()}

    def counts(self) -> Counts:
        options = self._options
        options.used.update(["circular", "intensity_error"])
        by_input: dict[str, dict[str, Log]] = {}
        for name, log in self._logs().items():
            prepared, label = split_pair(name) or ("", name)
            by_input.setdefault(prepared, {})[label] = log
        counts = self._of_one_state(by_input[""]) if "" in by_input else self._of_a_gate(by_input)
        declared = order_declared(options.bit_order, options.label_order)
        return annotated(counts, order_declared=declared)

    def _of_one_state(self, logs: Mapping[str, Log]) -> Counts:
        options = self._options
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
        if options.shots is not None or options.intensity_error or has_background:
            return whole
        return self._with_passes(whole, logs, passes)

    def _of_a_gate(self, by_input: Mapping[str, Mapping[str, Log]]) -> Counts:
        repeats, notes = Explicit(), [_EVEN_LOSS]
        for prepared, logs in by_input.items():
            data = as_dataset(self._of_one_state(logs))
            if not all(map(is_label, data)):
                raise InputError(
                    f"The projectors of the input {show(prepared)} must form complete bases with "
                    "equal exposure, and have no accidentals or intensity_error: a gate takes "
                    "only measurements whose effects sum to the identity."
                )
            repeats.update({str(PairName(prepared, n)): data.repeats_of(n) for n in data})
            notes += data.provenance.notes
        return annotated(Counts(repeats), notes=notes)

    def _with_passes(self, whole: Counts, logs: Mapping[str, Log], passes: int | None) -> Counts:
        """Passes have one law, whatever their intensity, if their exposures are in proportion."""
        passes, *others = {passes or log.size for log in logs.values()}
        if others or passes > MOST_REPEATS:
            return whole
        listed = [log.listed()[:passes] for log in logs.values()]
        counts = np.array([[item.coincidences for item, _ in own] for own in listed])
        exposures = np.array([[item.exposure for item, _ in own] for own in listed], float)
        if not np.allclose(exposures / exposures[0], exposures[:, :1] / exposures[0, 0], 1e-9, 0):
            return whole

        data, circular = as_dataset(whole), self._options.circular
        exposure = dict(zip(logs, exposures.sum(axis=1).tolist(), strict=True))
        repeats: dict[str, list[Repeat]] = {name: [] for name in data}
        for part in even_slices(passes, min(passes, _MOST_PASSES)):
            table = dict(zip(logs, counts[:, part].sum(axis=1).tolist(), strict=True))
            if not any(table.values()):
                continue
            time = mean_time(stamp.time for own in listed for _, stamp in own[part])
            one = (
                whole if passes == 1 else photon_counts(table, circular=circular, exposure=exposure)
            )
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
