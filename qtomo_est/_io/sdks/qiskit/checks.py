"""What Qiskit's results show about whether their shots are independent copies of one state."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

from ...._errors import is_real, show, show_some
from ...._physics.measurements.base import Measurement
from ..labels import active_qubits
from ..tally import SdkTally
from .runs import Run

Measured = Sequence[tuple[Measurement, Run]]

_ONE_LAYOUT = "Give backend to measurement_circuits, and run its jobs as they are."


def check_runs(tally: SdkTally, measured: Measured) -> None:
    """Warn of whatever puts the guarantee in doubt."""
    _check_layouts(tally, measured)
    _check_simulated_qubits(tally, measured)
    _check_sweep(tally, measured)
    for setting, run in measured:
        if run.digest is not None:
            tally.check_is_new(setting, run.table, run.digest)
        check_shots(tally, run)
        _check_sampler_options(tally, run)


def _check_layouts(tally: SdkTally, measured: Measured) -> None:
    backends = sorted({run.backend for _, run in measured if run.backend})
    if len(backends) > 1:
        tally.doubt(
            f"The results come from the backends {show_some(backends)}. The interval holds only "
            "if they prepared the same state."
        )
    planned = [run for _, run in measured if run.tag]
    layouts = {(run.tag.backend, run.tag.layout) for run in planned if run.tag}
    places = [
        f"the qubits {show(list(qubits), 200)} of {show(backend)}" if qubits else "unknown qubits"
        for backend, qubits in sorted(layouts)
    ]
    if len(layouts) > 1:
        tally.doubt(
            f"The results have {len(layouts)} layouts, such as {places[0]} and {places[1]}. They "
            f"are different states, so the interval does not hold. {_ONE_LAYOUT}"
        )
    elif any(qubits for _, qubits in layouts):
        tally.note(f"The state was measured on {places[0]}.")
    elif len(planned) > 1 and any(run.from_runtime for run in planned):
        tally.doubt(
            "The results do not record a layout. Circuits that are transpiled one by one can "
            f"land on different qubits, and the interval then does not hold. {_ONE_LAYOUT}"
        )


def _check_simulated_qubits(tally: SdkTally, measured: Measured) -> None:
    """Aer lists the qubits that bear on a measurement, which depend on those that are read."""
    groups: defaultdict[tuple[int, ...], set[frozenset[int]]] = defaultdict(set)
    for setting, run in measured:
        if run.active:
            groups[tuple(active_qubits(setting))].add(run.active)
    for group in groups.values():
        for fewer, more in itertools.pairwise(sorted(group, key=lambda q: (len(q), sorted(q)))):
            if not fewer <= more:
                tally.doubt(
                    f"The results have several layouts, such as the qubits {show(sorted(fewer))} "
                    f"and {show(sorted(more))}. With noise they are different states, so the "
                    f"interval does not hold. {_ONE_LAYOUT}"
                )
                return


def _check_sweep(tally: SdkTally, measured: Measured) -> None:
    # A sweep with Aer's parameter_binds looks just like one bound circuit that was run again.
    unbound = Counter(run.tag.unbound for _, run in measured if run.tag)
    points = max((count for name, count in unbound.items() if name), default=1)
    if points > 1:
        tally.doubt(
            f"A circuit with free parameters has {points} results, which were added up. If they "
            "are points of a sweep, they are different states: give the results of one point. "
            f"With Aer's parameter_binds, those of point k are result.results[k::{points}]."
        )


def check_shots(tally: SdkTally, run: Run) -> None:
    if is_real(run.shots) and run.shots != sum(run.table.values()):
        tally.doubt(
            "The counts of a result do not add up to its shots. The interval holds only for raw "
            "counts, and only if whether a shot was kept does not depend on its outcome."
        )


def _check_sampler_options(tally: SdkTally, run: Run) -> None:
    if 0 < run.randomizations < sum(run.table.values()):
        tally.doubt(
            "The circuits were twirled, and the shots of one randomization share its gates, so "
            "they are not independent and the interval may not hold. Turn twirling off, or set "
            "options.twirling.shots_per_randomization = 1."
        )
    if run.randomizations:
        tally.note(
            "The result is about the twirled preparation and readout. A readout calibration "
            "must be twirled in the same way."
        )
    if run.skips_reset:
        tally.doubt(
            "The qubits were not reset between shots, so a shot may depend on the one before. "
            "Unless the circuit resets them itself, set options.execution.init_qubits = True."
        )
