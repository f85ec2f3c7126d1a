"""Counts and readout calibrations from the experiments of qiskit-experiments."""

from dataclasses import dataclass
from typing import Any

from ...._errors import InputError, check_integer, show, show_some
from ...._quantum.measurements.base import Measurement
from ...._quantum.measurements.prepared import Prepared
from ..collector import Collector
from ..tags import is_implied
from .bases import PAULI_ORDER, Basis, has_mitigator, own_basis
from .calibration import Calibration
from .checks import check_shots
from .inputs import ASSUMED, input_of, own_inputs
from .numbering import check_numbering
from .records import Component, Record, unlabelled

_CALIBRATE = "Readout.calibration(from_qiskit(data, calibration=True))"


@dataclass(frozen=True)
class Choice:
    """The options of `from_qiskit` that only an experiment can have."""

    component: Any = None
    basis: Any = None
    branch: Any = None


def add_tomography(
    collector: Collector, components: list[Component], choice: Choice, qubits: Any
) -> None:
    collector.refuse_named_heralds("records do not name their registers; use branch")
    tomography = _chosen(components, "m_idx", choice.component)
    basis = _basis(collector, tomography, choice.basis)
    for record in tomography.records:
        setting = _setting(collector, tomography, record, basis)
        _add_record(collector, record, setting, choice.branch)
    check_numbering(collector, tomography, qubits)
    if any(component.has("state_label") for component in components):
        collector.note(f"The counts are raw. Their readout error is {_CALIBRATE}.")
    if has_mitigator(tomography.experiment):
        collector.doubt(
            "The basis of the experiment has a readout mitigator, which was not applied. Give "
            "its assignment matrices to the estimator, as readout=Readout.confusion(matrices)."
        )


def _chosen(components: list[Component], key: str, wanted: Any) -> Component:
    """The one component whose records have this key, among those that `wanted` leads to."""
    candidates = [component for component in components if component.has(key)]
    if not candidates and any(component.has("state_label") for component in components):
        raise InputError("The experiment is only a calibration. Read it with calibration=True.")
    if not candidates:
        raise unlabelled(f"The metadata {show(components[0].records[0].run.metadata)}")
    paths = [c.path[0] if len(c.path) == 1 else c.path for c in candidates]
    if wanted is not None:
        if paths == [()]:
            raise InputError("component applies only to a batch or parallel experiment.")
        steps = wanted if isinstance(wanted, list | tuple) else [wanted]
        start = tuple(check_integer("component", step, 0) for step in steps)
        candidates = [c for c in candidates if c.path[: len(start)] == start]
    if len(candidates) != 1:
        raise InputError(
            f"The experiment has the components {show_some(paths)} to choose from, which are "
            f"different states. Name one, as in from_qiskit(data, component={paths[0]})."
        )
    return candidates[0]


def _basis(collector: Collector, tomography: Component, declared: Any) -> Basis:
    own = own_basis(tomography.experiment)
    if own is not None and declared is not None:
        raise InputError(
            "The experiment knows its own basis. Leave basis out, or pass data.data()."
        )
    if own is None and declared is None:
        collector.note(
            "Records do not hold their basis, so m_idx 0, 1, 2 were read as Z, X, Y. For another "
            "measurement_basis, give from_qiskit the experiment's data, or declare it with basis."
        )
        declared = PAULI_ORDER
    return Basis(declared if own is None else own, tomography.metadata.get("m_qubits"))


def _setting(
    collector: Collector, tomography: Component, record: Record, basis: Basis
) -> Measurement:
    metadata = record.run.metadata
    if "m_idx" not in metadata:
        raise unlabelled(f"The metadata {show(metadata)}")
    if not isinstance(metadata["m_idx"], list | tuple):
        raise InputError(f"m_idx must be a list; got {show(metadata['m_idx'])}.")
    setting = basis.setting(metadata["m_idx"])
    if not metadata.get("p_idx"):
        return setting
    inputs = own_inputs(tomography.experiment)
    if inputs is None:
        collector.note(ASSUMED)
    preparation = input_of(inputs, metadata["p_idx"], tomography.metadata.get("p_qubits"))
    return Prepared.of(preparation, setting)


def _add_record(collector: Collector, record: Record, setting: Measurement, branch: Any) -> None:
    metadata = record.run.metadata
    if not is_implied(setting):
        collector.define(setting)
    if collector.leakage is not None:
        record.run.check_shows_leaks(setting.name)
    clbits = record.positions("clbits", metadata.get("clbits"))
    if len(clbits) != len(metadata["m_idx"]):
        raise InputError(
            f"m_idx has {len(metadata['m_idx'])} entries, but clbits has {len(clbits)}."
        )
    conditional, wanted = _branch_bits(collector, record, branch)
    table = record.run.bits(setting.name, clbits + conditional, len(clbits))
    collector.add(setting, table, wanted)
    check_shots(collector, record.run)


def _branch_bits(collector: Collector, record: Record, branch: Any) -> tuple[list[int], str]:
    """The conditional bits, and what they read in the branch."""
    listed = record.run.metadata.get("cond_clbits")
    if not listed:
        if branch is not None:
            raise InputError("branch applies only to tomography with conditional_circuit_clbits.")
        return [], ""
    clbits = sorted(record.positions("cond_clbits", listed))
    last = 2 ** len(clbits) - 1
    if branch is None:
        collector.doubt(
            "The tomography is conditional, and its branches were added up: the result is about "
            f"their mixture. For one of them, give from_qiskit a branch from 0 to {last}."
        )
        return [], ""
    # As in the experiment's conditional_circuit_outcome, the lowest classical bit counts 1.
    number = check_integer("branch", branch, 0, last)
    collector.conditions[:] = [f"the conditional bits read {number}"]
    return clbits, format(number, f"0{len(clbits)}b")[::-1]


def add_calibration(calibration: Calibration, components: list[Component], choice: Choice) -> None:
    """The readout experiment's counts, for the qubits of the tomography if there is one."""
    if not any(component.has("state_label") for component in components):
        raise InputError(
            "The experiment has no readout calibration. Run a mitigated tomography, or "
            "LocalReadoutError on the same qubits."
        )
    if any(component.has("m_idx") for component in components):
        tomography = _chosen(components, "m_idx", choice.component)
        readout = _nearest_calibration(components, tomography)
        columns = _measured_columns(calibration, readout, tomography)
    else:
        readout = _chosen(components, "state_label", choice.component)
        columns = list(range(len(_prepared(readout.records[0]))))
    widths = {len(_prepared(record)) for record in readout.records}
    if len(widths) > 1 or min(widths) <= max(columns):
        raise InputError("The circuits of the calibration differ in their number of qubits.")
    for record in readout.records:
        prepared = _prepared(record)
        table = record.run.bits(prepared, record.positions("clbits", columns), len(columns))
        calibration.add("".join(prepared[k] for k in columns), table)
        check_shots(calibration.collector, record.run)


def _prepared(record: Record) -> str:
    label = record.run.metadata.get("state_label")
    if not isinstance(label, str) or not label or label.strip("01"):
        raise InputError(f"state_label must be bits; got {show(label)}.")
    return label[::-1]


def _nearest_calibration(components: list[Component], tomography: Component) -> Component:
    """Of those on the right qubits, the one that shares the most levels with the tomography."""
    measured = set(tomography.metadata.get("m_qubits", ()))
    candidates = [
        component
        for component in components
        if component.has("state_label")
        and measured <= set(component.metadata.get("physical_qubits", measured))
    ]
    if not candidates:
        raise InputError(f"No calibration of the experiment covers the qubits {sorted(measured)}.")
    for depth in range(len(tomography.path), 0, -1):
        if near := [c for c in candidates if c.path[:depth] == tomography.path[:depth]]:
            return near[0]
    return candidates[0]


def _measured_columns(
    calibration: Calibration, readout: Component, tomography: Component
) -> list[int]:
    """The position in the calibration of each qubit of the tomography."""
    calibrated = readout.listed("physical_qubits")
    measured = tomography.listed("m_qubits")
    if calibrated and measured:
        return [calibrated.index(qubit) for qubit in measured]
    width = len(_prepared(readout.records[0]))
    advice = "Give from_qiskit the experiment's data in place of its records."
    if width != tomography.width:
        raise InputError(f"Records do not say which calibrated qubits were measured. {advice}")
    calibration.collector.doubt(
        "Records do not name their qubits, so the calibration was taken to have those of the "
        f"tomography, in the same order. With measurement_indices it may not. {advice}"
    )
    return list(range(width))
