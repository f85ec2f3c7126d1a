"""Cirq circuits that measure a preparation in each setting."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...._errors import InputError, show
from ..schedule import (
    Gate,
    Step,
    basis_changes,
    chosen_qubits,
    input_changes,
    measured_already,
    numbered,
)
from ..tags import Tag


def cirq_batch(steps: Sequence[Step], circuit: Any, qubits: Any) -> dict[str, list[Any]]:
    import cirq

    chosen = chosen_qubits(steps, sorted(circuit.all_qubits()), qubits, cirq.Qid)
    if _measured_last(circuit) & set(chosen):
        raise measured_already()
    used = circuit.all_qubits()
    if any(qubit.dimension != 2 for qubit in chosen) or (used and used.isdisjoint(chosen)):
        raise InputError(f"qubits must be two-level qubits of the circuit; got {show(chosen)}.")
    programs = []
    for step, part in numbered(steps):
        start = _layer(input_changes(step.setting), chosen)
        change = _layer(basis_changes(step.setting), chosen)
        key = Tag(step.setting, part).cirq_key()
        readout = cirq.Circuit(cirq.measure(*(chosen[k] for k in step.setting.read), key=key))
        programs.append(start + circuit.unfreeze() + change + readout)
    return {"programs": programs, "repetitions": [step.shots for step in steps]}


def _measured_last(circuit: Any) -> set[Any]:
    """The qubits whose last operation is a measurement, in the circuit or in a subcircuit."""
    import cirq

    measured: set[Any] = set()
    for operation in circuit.all_operations():
        inner = operation.untagged
        measured.difference_update(inner.qubits)
        if isinstance(inner, cirq.CircuitOperation):
            measured.update(inner.qubit_map.get(q, q) for q in _measured_last(inner.circuit))
        elif cirq.is_measurement(inner):
            measured.update(inner.qubits)
    return measured


def _layer(changes: Mapping[int, tuple[Gate, ...]], qubits: Sequence[Any]) -> Any:
    import cirq

    fixed = {"x": cirq.X, "h": cirq.H, "s": cirq.S, "sdg": cirq.S**-1}
    turns = {"rz": cirq.rz, "ry": cirq.ry}
    return cirq.Circuit(
        (turns[gate.name](*gate.angles) if gate.angles else fixed[gate.name]).on(qubits[k])
        for k, gates in changes.items()
        for gate in gates
    )
