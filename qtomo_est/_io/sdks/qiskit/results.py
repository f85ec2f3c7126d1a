"""Counts from Qiskit's results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from ...._data.counts import Counts
from ...._data.outcomes import ORDERS, Order
from ...._data.selection import Leakage
from ...._data.setting import SettingsLike
from ...._data.sweep import By, Sweep, reads_sweeps
from ...._errors import InputError, check_choice, check_indices, show, show_some
from ...._physics.measurements.base import Measurement
from ...._physics.measurements.inputs import split_pair
from ...._types import SdkObject
from ..digits import check_index_width, index_width, refuse_leakage
from ..labels import is_lopsided, labelled, pauli_label
from ..sweeps import qiskit_points, sweep_of
from ..tags import TAG, Tag, check_given_as, untagged
from ..tally import Postselect, SdkTally
from .calibration import add_prepared, add_readout_experiment
from .checks import check_runs
from .objects import flattened, single_run
from .records import Component, components_of
from .runs import Run
from .saved import is_qiskit_json
from .tomography import Choice, add_tomography


@reads_sweeps
def from_qiskit(
    data: SdkObject,
    *,
    by: By | None = None,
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
) -> Counts | Sweep:
    """Counts from Qiskit, whose bits have qubit 0 on the right.

    Parameters
    ----------
    data
        The result, or a list of results, of circuits made by `measurement_circuits`; the data or
        records of a tomography of qiskit-experiments; or a dict from each setting to its counts,
        memory, `Result`, pub result or `BitArray`.
    by
        For a sampler's sweep: each parameter's name with its values, as in `{"theta": angles}`.
    settings, qubits
        As in `Counts`.
    label_order
        Where qubit 0 is in the labels of the dict: "q0-right", as in Qiskit's Pauli labels, which
        is assumed, or "q0-left", as in a plan.
    register
        The classical register, or registers in order, that hold the qubits.
    clbits
        The classical bit that holds each qubit, counted within `register` if that is given.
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
    Counts or Sweep
        With qubit 0 on the left, in both labels and outcomes. A `Sweep` if you give `by`.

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
    if by is not None:
        _refuse("a sweep", calibration=calibration or None, **choice._asdict())
        where = {"label_order": label_order, "register": register, "clbits": clbits}
        kept = {"qubits": qubits, "postselect": postselect, "leakage": leakage}
        read = partial(from_qiskit, settings=settings, **where, **kept)
        return sweep_of(by, qiskit_points(data, by), read)
    tally = SdkTally(settings, postselect, leakage)
    if isinstance(data, Mapping) and not is_qiskit_json(data):
        _refuse("a dict of labels", calibration=calibration or None, **choice._asdict())
        _add_labelled(tally, data, label_order, register, clbits)
        return tally.heralded(qubits, bits_reversed=True)
    if any(option is not None for option in (label_order, register, clbits)):
        raise InputError(
            "label_order, register and clbits apply only to a dict of labels. These results say "
            "themselves where each qubit is; choose among them with qubits."
        )
    planned, components = _sorted(data)
    if not components:
        _refuse("the results of measurement_circuits", **choice._asdict())
    if calibration:
        unused = {"settings": settings, "postselect": postselect, "leakage": leakage}
        _refuse("a calibration", basis=basis, branch=branch, **unused)
        _add_calibration(tally, planned, components, component, qubits)
        return tally.heralded(None)
    if components:
        add_tomography(tally, components, choice, qubits)
    _add_planned(tally, planned, alone=not components)
    return tally.heralded(qubits, bits_reversed=True)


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
        else:
            raise untagged("A result" if isinstance(item, Run) else show(item))
    return planned, components_of(records, experiment_data)


def _add_planned(tally: SdkTally, planned: list[tuple[Tag, Run]], *, alone: bool) -> None:
    measured = [(tag, run) for tag, run in planned if not tag.prepared]
    if alone and planned and not measured:
        raise InputError("These results are only a calibration. Read them with calibration=True.")
    for tag, run in measured:
        _add_run(tally, tag.setting, run, [TAG], None)
    check_runs(tally, [(tag.setting, run) for tag, run in planned])


def _add_calibration(
    tally: SdkTally,
    planned: list[tuple[Tag, Run]],
    components: list[Component],
    component: Any,
    qubits: Any,
) -> None:
    runs = [(tag.prepared, run) for tag, run in planned if tag.prepared]
    if components and planned:
        raise InputError("Read the calibration of an experiment apart from other results.")
    if components:
        add_readout_experiment(tally, components, component, qubits)
    elif not runs:
        raise InputError(
            "These results hold no calibration. Give calibration_shots to measurement_circuits."
        )
    for prepared, run in runs:
        table = run.bits(prepared, _columns(prepared, run, [TAG]), len(prepared))
        add_prepared(tally, prepared, table, qubits)
    check_runs(tally, [(tag.setting, run) for tag, run in planned])


def _add_labelled(
    tally: SdkTally, data: Mapping[Any, Any], label_order: Any, register: Any, clbits: Any
) -> None:
    reverse = _are_reversed(tally, data, label_order)
    chosen = None if clbits is None else check_indices("clbits", clbits)
    registers = [register] if isinstance(register, str) else register
    measured = []
    for setting, value in labelled(tally, data, reverse=reverse):
        run = single_run(setting.name, value)
        if run.tag is None:
            _add_run(tally, setting, run, registers, chosen)
        else:
            chooses_bits = registers not in (None, [TAG]) or bool(chosen)
            check_given_as(run.tag, setting, chooses_bits=chooses_bits)
            _add_run(tally, run.tag.setting, run, [TAG], None)
        measured.append((setting, run))
    check_runs(tally, measured)


def _are_reversed(tally: SdkTally, keys: Iterable[Any], label_order: Any) -> bool:
    """Whether the labels have qubit 0 on the right. Where that is assumed, say so."""
    if label_order == "q0-left" and any(map(pauli_label, keys)):
        raise InputError("A Pauli object knows its own order. Leave label_order out.")
    if label_order is not None:
        return check_choice("label_order", label_order, ORDERS) == "q0-right"
    texts = [key for key in keys if isinstance(key, str) and key not in tally.defined]
    lopsided = [key for key in texts if is_lopsided(key)]
    if any(map(split_pair, lopsided)):
        tally.doubt(
            "The inputs and labels of a gate were read with qubit 0 on the left. Declare "
            "label_order: 'q0-right' for Qiskit's own order, or else 'q0-left'."
        )
        return False
    if lopsided:
        tally.note("The labels were read as Qiskit's, with qubit 0 on the right.")
    return True


def _add_run(
    tally: SdkTally, setting: Measurement, run: Run, registers: Any, clbits: list[int] | None
) -> None:
    name = setting.name
    columns = _state_columns(tally, name, run, registers, clbits)
    others = {
        register: len(span)
        for register, span in run.registers.items()
        if register and len(span) and not set(span) & set(columns or span)
    }
    wanted = tally.wanted(setting, others, run.tag)
    if wanted:
        columns = [*(columns or ()), *_columns(name, run, list(tally.heralds))]
    table = run.bits(name, columns, index_width(setting))
    widest = max(map(len, table), default=0) - len(wanted)
    if widest > (setting.qubits or 0):
        raise InputError(
            f"The outcomes of {show(name)} have {widest} bits for {setting.qubits} qubits. "
            "Tell from_qiskit with clbits or register which bits hold the qubits."
        )
    if columns is None and (largest := run.largest_index()) is not None:
        check_index_width(tally, setting, largest)
    if run.is_packed:
        refuse_leakage(tally, setting)
    tally.add_run(setting, table, wanted, run.tag)


def _state_columns(
    tally: SdkTally, name: str, run: Run, registers: Any, clbits: list[int] | None
) -> list[int] | None:
    """The classical bit of each qubit, or None if that is all of them in order."""
    if registers is not None and list(run.registers) == [""]:
        tally.doubt("A BitArray is a single register, so register was not used.")
        registers = None
    heralds = tally.heralds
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
        tally.doubt(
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
