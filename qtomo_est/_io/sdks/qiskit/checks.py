"""What Qiskit's results show about whether their shots are independent copies of one state."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from ...._errors import is_real, show, show_some
from ...._quantum.measurements.base import Measurement
from ..collector import Collector
from ..labels import active_qubits
from .runs import Run

Measured = Sequence[tuple[Measurement, Run]]

_ONE_LAYOUT = "Give backend to measurement_circuits, and run its jobs as they are."
# Independent runs with the same counts agree shot by shot less often than exp(-this).
_COINCIDENCE = 20.0


def check_runs(collector: Collector, measured: Measured) -> None:
    """Warn of whatever puts the guarantee in doubt."""
    _check_layouts(collector, measured)
    _check_simulated_qubits(collector, measured)
    _check_repeats(collector, measured)
    for _, run in measured:
        check_shots(collector, run)
        _check_sampler_options(collector, run)


def _check_layouts(collector: Collector, measured: Measured) -> None:
    backends = sorted({run.backend for _, run in measured if run.backend})
    if len(backends) > 1:
        collector.doubt(
            f"The results come from the backends {show_some(backends)}. The interval holds only "
            "if they prepared the same state."
        )
    planned = [run for _, run in measured if run.tag]
    layouts = {(run.tag.details.backend, run.tag.details.layout) for run in planned if run.tag}
    places = [
        f"the qubits {show(list(qubits), 200)} of {show(backend)}" if qubits else "unknown qubits"
        for backend, qubits in sorted(layouts)
    ]
    if len(layouts) > 1:
        collector.doubt(
            f"The results have {len(layouts)} layouts, such as {places[0]} and {places[1]}. They "
            f"are different states, so the interval does not hold. {_ONE_LAYOUT}"
        )
    elif any(qubits for _, qubits in layouts):
        collector.note(f"The state was measured on {places[0]}.")
    elif len(planned) > 1 and any(run.from_runtime for run in planned):
        collector.doubt(
            "The results do not record a layout. Circuits that are transpiled one by one can "
            f"land on different qubits, and the interval then does not hold. {_ONE_LAYOUT}"
        )


def _check_simulated_qubits(collector: Collector, measured: Measured) -> None:
    """Aer lists the qubits that bear on a measurement, which depend on those that are read."""
    groups: defaultdict[tuple[int, ...], set[frozenset[int]]] = defaultdict(set)
    for setting, run in measured:
        if run.active:
            groups[tuple(active_qubits(setting))].add(run.active)
    for group in groups.values():
        for fewer, more in itertools.pairwise(sorted(group, key=lambda q: (len(q), sorted(q)))):
            if not fewer <= more:
                collector.doubt(
                    f"The results have several layouts, such as the qubits {show(sorted(fewer))} "
                    f"and {show(sorted(more))}. With noise they are different states, so the "
                    f"interval does not hold. {_ONE_LAYOUT}"
                )
                return


def _check_repeats(collector: Collector, measured: Measured) -> None:
    # A sweep with Aer's parameter_binds looks just like one bound circuit that was run again.
    unbound = Counter(run.tag.details.unbound for _, run in measured if run.tag)
    points = max((count for name, count in unbound.items() if name), default=1)
    if points > 1:
        collector.doubt(
            f"A circuit with free parameters has {points} results, which were added up. If they "
            "are points of a sweep, they are different states: give the results of one point. "
            f"With Aer's parameter_binds, those of point k are result.results[k::{points}]."
        )
    seen = set()
    for setting, run in measured:
        if (setting.name, run.digest) in seen and _log_orderings(run) > _COINCIDENCE:
            collector.doubt(
                "Two results of one setting agree shot by shot, so they are not independent and "
                "the interval does not hold. Give each result once, and do not fix the seed of a "
                "simulator that uses it anew for every circuit."
            )
        if run.digest:
            seen.add((setting.name, run.digest))


def _log_orderings(run: Run) -> float:
    """The logarithm of the number of sequences of shots that have these counts."""
    counts = run.table.values()
    return math.lgamma(sum(counts) + 1) - sum(math.lgamma(count + 1) for count in counts)


def check_shots(collector: Collector, run: Run) -> None:
    if is_real(run.shots) and run.shots != sum(run.table.values()):
        collector.doubt(
            "The counts of a result do not add up to its shots. The interval holds only for raw "
            "counts, and only if whether a shot was kept does not depend on its outcome."
        )


def _check_sampler_options(collector: Collector, run: Run) -> None:
    if 0 < run.randomizations < sum(run.table.values()):
        collector.doubt(
            "The circuits were twirled, and the shots of one randomization share its gates, so "
            "they are not independent and the interval may not hold. Turn twirling off, or set "
            "options.twirling.shots_per_randomization = 1."
        )
    if run.randomizations:
        collector.note(
            "The result is about the twirled preparation and readout. A readout calibration "
            "must be twirled in the same way."
        )
    if run.skips_reset:
        collector.doubt(
            "The qubits were not reset between shots, so a shot may depend on the one before. "
            "Unless the circuit resets them itself, set options.execution.init_qubits = True."
        )
