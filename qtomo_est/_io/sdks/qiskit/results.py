"""Counts from Qiskit's results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...._errors import InputError, check_indices, show, show_some
from ...._quantum.data.counts import Counts
from ...._quantum.data.leakage import Leakage
from ...._quantum.measurements.base import Measurement
from ...._quantum.measurements.inputs import canonical_pair
from ...._quantum.measurements.keys import Order
from ...._quantum.measurements.pauli import is_label
from ...._quantum.measurements.setting import SettingsLike
from ...._types import SdkObject
from ..collector import Collector
from ..digits import check_index_width, index_width
from ..heralds import Postselect
from ..labels import pauli_label
from ..tags import TAG, Tag
from .calibration import Calibration
from .checks import check_runs
from .objects import flattened, single_run
from .records import Component, components_of, unlabelled
from .runs import Run
from .saved import is_qiskit_json
from .tomography import Choice, add_calibration, add_tomography


def from_qiskit(
    data: SdkObject,
    *,
    settings: SettingsLike | None = None,
    label_order: Order | None = None,
    register: str | Sequence[str] | None = None,
    clbits: Sequence[int] | None = None,
    qubits: Sequence[int] | None = None,
    postselect: Postselect | None = None,
    leakage: Leakage | None = None,
    calibration: bool = False,
    component: int | Sequence[int] | None = None,
    basis: SdkObject = None,
    branch: int | None = None,
) -> Counts:
    """Counts from Qiskit, whose bits have qubit 0 on the right.

    Parameters
    ----------
    data
        The result, or a list of results, of circuits made by `measurement_circuits`; the data or
        records of a tomography of qiskit-experiments; or a dict from each setting to its counts,
        memory, `Result`, pub result or `BitArray`.
    settings
        As in `Counts`.
    label_order
        Where qubit 0 is in the labels of the dict: "q0-right", as in Qiskit's Pauli labels, which
        is assumed, or "q0-left", as in a plan.
    register
        The classical register, or registers in order, that hold the qubits.
    clbits
        The classical bit that holds each qubit, counted within `register` if that is given.
    qubits
        As in `Counts`.
    postselect
        Keep only the shots in which each herald has its value. A herald is a qubit, as in
        `{2: 1}`, or a register, as in `{"herald": 1}` or `{"flags": [1, 0]}`.
    leakage
        "fail" or "drop", for outcomes with a digit above 1. See `Counts`.
    calibration
        Return the readout calibration that was run with the settings, for `Readout.calibration`.
        Its names are the prepared bits. Give the same `qubits` as for the counts.
    component
        The tomography to read, of several in a batch or parallel experiment: its index, or one
        index for each level.
    basis
        What `m_idx` 0, 1, ... mean in bare records: letters such as "XYZ", Bloch vectors, or the
        experiment's measurement basis. By default "ZXY".
    branch
        The outcome of the conditional bits of a tomography, as the experiment numbers it.

    Returns
    -------
    Counts
        With qubit 0 on the left, in both labels and outcomes.

    Examples
    --------
    Qubit 0 was measured in Z and read 1. `measurement_circuits` shows a whole run.

    >>> table = {"01": 52, "11": 48}  # as from result.get_counts()
    >>> qe.from_qiskit({"XZ": table}).to_dict()
    {'ZX': {'10': 52, '11': 48}}
    """
    if not isinstance(calibration, bool):
        raise InputError(f"calibration must be True or False; got {show(calibration)}.")
    choice = Choice(component, basis, branch)
    collector = Collector(settings, postselect, leakage=leakage, knows_leaks=True)
    if isinstance(data, Mapping) and not is_qiskit_json(data):
        _refuse("a dict of labels", calibration=calibration or None, **vars(choice))
        _add_labelled(collector, data, label_order, register, clbits)
        return collector.finish(qubits, bits_reversed=True)
    if any(option is not None for option in (label_order, register, clbits)):
        raise InputError(
            "label_order, register and clbits apply only to a dict of labels. These results say "
            "themselves where each qubit is; choose among them with qubits."
        )
    planned, components = _sorted(data)
    if not components:
        _refuse("the results of measurement_circuits", **vars(choice))
    if calibration:
        unused = {"settings": settings, "postselect": postselect, "leakage": leakage}
        _refuse("a calibration", basis=basis, branch=branch, **unused)
        return _calibration(planned, components, choice, qubits)
    if components:
        add_tomography(collector, components, choice, qubits)
    _add_planned(collector, planned, alone=not components)
    return collector.finish(qubits, bits_reversed=True)


def _refuse(what: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} does not apply to {what}. Leave it out.")


def _sorted(data: Any) -> tuple[list[tuple[Tag, Run]], list[Component]]:
    """The runs of `measurement_circuits`, and the components of an experiment."""
    experiment_data = data if hasattr(data, "analysis_results") else None
    if experiment_data is not None and not (data := experiment_data.data()):
        raise InputError("The experiment has no data yet. Call block_for_results() first.")
    planned, records = [], []
    for item in flattened(data):
        if isinstance(item, Run) and item.tag is not None:
            planned.append((item.tag, item))
        elif isinstance(item, Mapping):
            records.append(item)
        elif isinstance(item, Run):
            raise unlabelled("A result")
        else:
            raise unlabelled(show(item))
    return planned, components_of(records, experiment_data)


def _add_planned(collector: Collector, planned: list[tuple[Tag, Run]], *, alone: bool) -> None:
    measured = [(tag, run) for tag, run in planned if not tag.details.prepared]
    if alone and planned and not measured:
        raise InputError("These results are only a calibration. Read them with calibration=True.")
    for tag, run in measured:
        _add_run(collector, tag.setting, run, [TAG], None)
    check_runs(collector, [(tag.setting, run) for tag, run in planned])


def _calibration(
    planned: list[tuple[Tag, Run]],
    components: list[Component],
    choice: Choice,
    qubits: Sequence[int] | None,
) -> Counts:
    calibration = Calibration(qubits)
    runs = [(tag.details.prepared, run) for tag, run in planned if tag.details.prepared]
    if components and planned:
        raise InputError("Read the calibration of an experiment apart from other results.")
    if components:
        add_calibration(calibration, components, choice)
    elif not runs:
        raise InputError(
            "These results hold no calibration. Give calibration_shots to measurement_circuits."
        )
    for prepared, run in runs:
        calibration.add(prepared, run.bits(prepared, _columns(prepared, run, [TAG]), len(prepared)))
    check_runs(calibration.collector, [(tag.setting, run) for tag, run in planned])
    return calibration.finish()


def _add_labelled(
    collector: Collector, data: Mapping[Any, Any], label_order: Any, register: Any, clbits: Any
) -> None:
    if label_order == "q0-left" and any(pauli_label(key) for key in data):
        raise InputError("A Pauli object knows its own order. Leave label_order out.")
    chosen = None if clbits is None else check_indices("clbits", clbits)
    registers = [register] if isinstance(register, str) else register
    measured = []
    order = "q0-right" if label_order is None else label_order
    if label_order is None and any(_is_lopsided_pair(key, collector) for key in data):
        order = "q0-left"
        collector.doubt(
            "The inputs and labels of a gate were read with qubit 0 on the left. Declare "
            "label_order: 'q0-right' for Qiskit's own order, or else 'q0-left'."
        )
    for setting, value in collector.labelled(data, order):
        run = single_run(setting.name, value)
        if run.tag is None:
            _add_run(collector, setting, run, registers, chosen)
        elif run.tag.setting.name == setting.name and registers in (None, [TAG]) and not chosen:
            _add_run(collector, run.tag.setting, run, [TAG], None)
        else:
            raise InputError(
                f"The result given as {show(setting.name)} (qubit 0 on the left) comes from the "
                f"circuit for {show(run.tag.setting.name)}. Pass such results without a dict or "
                "clbits."
            )
        measured.append((setting, run))
    check_runs(collector, measured)
    if label_order is None and any(_is_reversed(key, collector) for key in data):
        collector.note("The labels were read as Qiskit's, with qubit 0 on the right.")


def _is_lopsided_pair(key: Any, collector: Collector) -> bool:
    if not isinstance(key, str) or key in collector.defined:
        return False
    return canonical_pair(key, reverse=True) != canonical_pair(key, reverse=False)


def _is_reversed(key: Any, collector: Collector) -> bool:
    letters = key.removeprefix("parity:") if isinstance(key, str) else ""
    is_own = key in collector.defined or not is_label(letters.strip().upper())
    return not is_own and letters != letters[::-1]


def _add_run(
    collector: Collector, setting: Measurement, run: Run, registers: Any, clbits: list[int] | None
) -> None:
    name, heralds = setting.name, collector.heralds
    columns = _state_columns(collector, name, run, registers, clbits)
    others = {
        register: len(span)
        for register, span in run.registers.items()
        if register and len(span) and not set(span) & set(columns or span)
    }
    wanted = heralds.wanted(f"the result of {show(name)}", others)
    if wanted:
        columns = [*(columns or ()), *_columns(name, run, list(heralds.by_name))]
    if run.tag and (pooled := [register for register in others if register not in heralds.by_name]):
        collector.note(
            f"The shots were added up whatever {show_some(pooled)} read, so the result is about "
            "the average state. To keep the shots with one value, use postselect."
        )
    table = run.bits(name, columns, index_width(setting))
    widest = max(map(len, table), default=0) - len(wanted)
    if widest > (setting.qubits or 0):
        raise InputError(
            f"The outcomes of {show(name)} have {widest} bits for {setting.qubits} qubits. "
            "Tell from_qiskit with clbits or register which bits hold the qubits."
        )
    if columns is None and (largest := run.largest_index()) is not None:
        check_index_width(collector, setting, largest)
    if collector.leakage is not None:
        run.check_shows_leaks(name)
    collector.add(setting, table, wanted, run.tag)


def _state_columns(
    collector: Collector, name: str, run: Run, registers: Any, clbits: list[int] | None
) -> list[int] | None:
    """The classical bit of each qubit, or None if that is all of them in order."""
    if registers is not None and list(run.registers) == [""]:
        collector.doubt("A BitArray is a single register, so register was not used.")
        registers = None
    heralds = collector.heralds.by_name
    if registers is None:
        rest = [register for register in run.registers if register not in heralds]
        if run.is_pub and len(rest) > 1:
            raise InputError(
                f"The result of {show(name)} has the registers {show_some(rest)}. Tell "
                "from_qiskit with register which of them hold the qubits."
            )
        # Beside a herald, clbits of a Result still count all of its bits.
        if not heralds or not rest or (clbits and not run.is_pub):
            return clbits
        registers = rest
    columns = _columns(name, run, registers)
    if run.width not in (None, sum(map(len, run.registers.values()))):
        collector.doubt(
            "The registers of a result do not hold each of its classical bits once, so where "
            "they lie was assumed. Choose the bits with clbits alone."
        )
    if clbits is None:
        return columns
    return [columns[k] for k in check_indices("clbits", clbits, len(columns))]


def _columns(name: str, run: Run, registers: Any) -> list[int]:
    listed = isinstance(registers, list | tuple) and all(
        isinstance(register, str) and register in run.registers for register in registers
    )
    if not listed or not registers or len(set(registers)) < len(registers):
        found = show_some(run.registers) or "not named; use clbits"
        raise InputError(f"register is {show(registers)}, but those of {show(name)} are {found}.")
    columns = [k for register in registers for k in run.registers[register]]
    if not columns:
        raise InputError(f"The registers {show(registers)} of {show(name)} have no bits.")
    return columns
