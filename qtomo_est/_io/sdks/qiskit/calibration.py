"""Readout calibrations, named by their prepared bits, for `Readout.calibration`."""

from collections.abc import Mapping
from typing import Any

from ...._data.repeats import under_keys
from ...._errors import InputError, check_indices, show
from ...._physics.measurements.base import Measurement
from ...._physics.measurements.pauli import PauliBits
from ..tally import SdkTally
from .checks import check_shots
from .records import Component, Record, chosen


def calibration_setting(prepared: str) -> Measurement:
    return PauliBits.of("Z" * len(prepared), name=prepared)


def add_prepared(tally: SdkTally, prepared: str, table: Mapping[str, int], qubits: Any) -> None:
    """The outcomes of these prepared bits, on the `qubits` to keep, in their new order."""
    if prepared.strip("01") or any(len(key) != len(prepared) for key in table):
        raise InputError(f"The outcomes of a calibration do not fit {show(prepared)}.")
    every = range(len(prepared))
    kept = every if qubits is None else check_indices("qubits", qubits, len(every))
    reduced = {bits: "".join(bits[k] for k in kept) for bits in (prepared, *table)}
    tally.add_run(tally.define(calibration_setting(reduced[prepared])), under_keys(table, reduced))


def add_readout_experiment(
    tally: SdkTally, components: list[Component], component: Any, qubits: Any
) -> None:
    """Its counts, for the qubits of the tomography if there is one."""
    if not any(own.has("state_label") for own in components):
        raise InputError(
            "The experiment has no readout calibration. Run a mitigated tomography, or "
            "LocalReadoutError on the same qubits."
        )
    if any(own.has("m_idx") for own in components):
        tomography = chosen(components, "m_idx", component)
        readout = _nearest_calibration(components, tomography)
        columns = _measured_columns(tally, readout, tomography)
    else:
        readout = chosen(components, "state_label", component)
        columns = list(range(len(_prepared(readout.records[0]))))
    widths = {len(_prepared(record)) for record in readout.records}
    if len(widths) > 1 or min(widths) <= max(columns):
        raise InputError("The circuits of the calibration differ in their number of qubits.")
    for record in readout.records:
        prepared = _prepared(record)
        table = record.run.bits(prepared, record.positions("clbits", columns), len(columns))
        add_prepared(tally, "".join(prepared[k] for k in columns), table, qubits)
        check_shots(tally, record.run)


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


def _measured_columns(tally: SdkTally, readout: Component, tomography: Component) -> list[int]:
    """The position in the calibration of each qubit of the tomography."""
    calibrated = readout.listed("physical_qubits")
    measured = tomography.listed("m_qubits")
    if calibrated and measured:
        return [calibrated.index(qubit) for qubit in measured]
    width = len(_prepared(readout.records[0]))
    advice = "Give from_qiskit the experiment's data in place of its records."
    if width != tomography.width:
        raise InputError(f"Records do not say which calibrated qubits were measured. {advice}")
    tally.doubt(
        "Records do not name their qubits, so the calibration was taken to have those of the "
        f"tomography, in the same order. With measurement_indices it may not. {advice}"
    )
    return list(range(width))
