"""Counts from a tomography of qiskit-experiments."""

from typing import Any, NamedTuple

from ...._errors import InputError, check_integer, show
from ...._physics.measurements.base import Measurement
from ...._physics.measurements.prepared import Prepared
from ..digits import refuse_leakage
from ..tags import is_implied, untagged
from ..tally import SdkTally
from .bases import Basis, input_of
from .checks import check_shots
from .numbering import check_numbering
from .records import PAULI_BASES, Component, Record, chosen

_CALIBRATE = "Readout.calibration(from_qiskit(data, calibration=True))"


class Choice(NamedTuple):
    """The options of `from_qiskit` that only an experiment can have."""

    component: Any
    basis: Any
    branch: Any


def add_tomography(
    tally: SdkTally, components: list[Component], choice: Choice, qubits: Any
) -> None:
    if tally.heralds:
        raise InputError(
            "Records do not name their registers. Use branch; a herald among the measured qubits "
            "goes by its position, as in {2: 1}."
        )
    tomography = chosen(components, "m_idx", choice.component)
    basis = _basis(tally, tomography, choice.basis)
    for record in tomography.records:
        setting = _setting(tally, tomography, record, basis)
        _add_record(tally, record, setting, choice.branch)
    check_numbering(tally, tomography, qubits)
    if any(component.has("state_label") for component in components):
        tally.note(f"The counts are raw. Their readout error is {_CALIBRATE}.")
    if any(getattr(own, "_mitigator", None) is not None for own in tomography.bases("measurement")):
        tally.doubt(
            "The basis of the experiment has a readout mitigator, which was not applied. Give "
            "its assignment matrices to the estimator, as readout=Readout.confusion(matrices)."
        )


def _basis(tally: SdkTally, tomography: Component, declared: Any) -> Basis:
    own = tomography.basis("measurement")
    if own is not None and declared is not None:
        raise InputError(
            "The experiment knows its own basis. Leave basis out, or pass data.data()."
        )
    if own is None and declared is None:
        tally.note(
            "Records do not hold their basis, so m_idx 0, 1, 2 were read as Z, X, Y. For another "
            "measurement_basis, give from_qiskit the experiment's data, or declare it with basis."
        )
        declared = PAULI_BASES["PauliMeasurementBasis"]
    return Basis(declared if own is None else own, tomography.metadata.get("m_qubits"))


def _setting(tally: SdkTally, tomography: Component, record: Record, basis: Basis) -> Measurement:
    metadata = record.run.metadata
    if "m_idx" not in metadata:
        raise untagged(f"The metadata {show(metadata)}")
    if not isinstance(metadata["m_idx"], list | tuple):
        raise InputError(f"m_idx must be a list; got {show(metadata['m_idx'])}.")
    setting = basis.setting(metadata["m_idx"])
    if not metadata.get("p_idx"):
        return setting
    inputs = tomography.basis("preparation")
    if inputs is None:
        tally.note(
            "Records do not hold their inputs, so p_idx 0, 1, 2, 3 were read as 0, 1, +, +i. For "
            "another preparation_basis, give from_qiskit the experiment's data."
        )
    preparation = input_of(inputs, metadata["p_idx"], tomography.metadata.get("p_qubits"))
    return Prepared.of(preparation, setting)


def _add_record(tally: SdkTally, record: Record, setting: Measurement, branch: Any) -> None:
    metadata = record.run.metadata
    if not is_implied(setting):
        tally.define(setting)
    if record.run.is_packed:
        refuse_leakage(tally, setting)
    clbits = record.positions("clbits", metadata.get("clbits"))
    if len(clbits) != len(metadata["m_idx"]):
        raise InputError(
            f"m_idx has {len(metadata['m_idx'])} entries, but clbits has {len(clbits)}."
        )
    conditional, wanted = _branch_bits(tally, record, branch)
    table = record.run.bits(setting.name, clbits + conditional, len(clbits))
    tally.add_run(setting, table, wanted)
    check_shots(tally, record.run)


def _branch_bits(tally: SdkTally, record: Record, branch: Any) -> tuple[list[int], str]:
    """The conditional bits, and what they read in the branch."""
    listed = record.run.metadata.get("cond_clbits")
    if not listed:
        if branch is not None:
            raise InputError("branch applies only to tomography with conditional_circuit_clbits.")
        return [], ""
    clbits = sorted(record.positions("cond_clbits", listed))
    last = 2 ** len(clbits) - 1
    if branch is None:
        tally.doubt(
            "The tomography is conditional, and its branches were added up: the result is about "
            f"their mixture. For one of them, give from_qiskit a branch from 0 to {last}."
        )
        return [], ""
    # As in the experiment's conditional_circuit_outcome, the lowest classical bit counts 1.
    number = check_integer("branch", branch, 0, last)
    tally.condition = f"the conditional bits read {number}"
    return clbits, format(number, f"0{len(clbits)}b")[::-1]
