"""Qiskit circuits that measure a preparation in each setting."""

from collections.abc import Callable, Sequence
from typing import Any

from ...._errors import InputError, show, warn
from ...._physics.measurements.base import Measurement
from ..schedule import (
    Gate,
    Step,
    basis_changes,
    chosen_qubits,
    input_changes,
    measured_already,
    numbered,
)
from ..tags import TAG, Tag

Pub = tuple[Any, None, int]
# Appends gates to one qubit of a circuit.
Appender = Callable[[Any, int, tuple[Gate, ...]], None]


def qiskit_pubs(steps: Sequence[Step], circuit: Any, qubits: Any) -> list[Pub]:
    wires = state_wires(steps, circuit, qubits)
    pubs: list[Pub] = []
    for number, (step, part) in enumerate(numbered(steps)):
        name = f"{circuit.name}_{number}"
        tag = Tag(step.setting, part, unbound=name if circuit.num_parameters else "")
        pubs.append((measuring(circuit, name, wires, tag, append_gates), None, step.shots))
    return pubs


def state_wires(steps: Sequence[Step], circuit: Any, qubits: Any) -> list[int]:
    """The position in the circuit of each of the plan's qubits, which must still hold the state."""
    ends = None if circuit.layout is None else circuit.layout.final_index_layout()
    chosen = chosen_qubits(steps, list(circuit.qubits), ends if qubits is None else qubits)
    last = {
        qubit: instruction.operation.name
        for instruction in circuit.data
        if instruction.operation.name not in ("barrier", "delay")
        for qubit in instruction.qubits
    }
    names = {register.name for register in circuit.cregs}
    if TAG in names or any(last.get(qubit) == "measure" for qubit in chosen):
        raise measured_already()
    if sum(register.size for register in circuit.cregs) != circuit.num_clbits:
        raise InputError("Put each classical bit of the circuit in exactly one register.")
    wires = [circuit.find_bit(qubit).index for qubit in chosen]
    if ends is not None and not set(wires) <= set(ends):
        warn(
            f"The circuit has been transpiled, so qubits={show(wires)} are physical qubits, but "
            f"its own qubits end on {show(ends)}. Choose among "
            "circuit.layout.final_index_layout()."
        )
    return wires


def append_gates(circuit: Any, wire: int, gates: tuple[Gate, ...]) -> None:
    for gate in gates:
        getattr(circuit, gate.name)(*gate.angles, wire)


def _with_input(
    gate: Any, name: str, wires: list[int], setting: Measurement, append: Appender
) -> Any:
    """A copy of the gate's circuit that first prepares the setting's input."""
    starts = wires
    if gate.layout is not None:  # transpiling may have moved the qubits on the way
        first = gate.layout.initial_index_layout(filter_ancillas=True)
        origin = dict(zip(gate.layout.final_index_layout(), first, strict=True))
        starts = [origin.get(wire, wire) for wire in wires]
    circuit = gate.copy_empty_like(name)
    circuit.global_phase = 0  # composing brings it back
    for qubit, gates in input_changes(setting).items():
        append(circuit, starts[qubit], gates)
    # Without it a transpiler could merge the input into the gate.
    circuit.barrier(starts)
    circuit.compose(gate, inplace=True, inline_captures=True)
    return circuit


def measuring(preparation: Any, name: str, wires: list[int], tag: Tag, append: Appender) -> Any:
    """A copy of the preparation that goes on to measure the setting of the tag."""
    from qiskit import ClassicalRegister

    read = tag.setting.read
    if tag.setting.prepares:
        circuit = _with_input(preparation, name, wires, tag.setting, append)
    else:
        circuit = preparation.copy(name)
    circuit.metadata = {**(preparation.metadata or {}), **tag.qiskit_metadata()}
    register = ClassicalRegister(len(read), TAG)
    circuit.add_register(register)
    # Without it a transpiler could prepare a different state for each setting.
    circuit.barrier(wires)
    for qubit, gates in basis_changes(tag.setting).items():
        append(circuit, wires[qubit], gates)
    circuit.measure([wires[qubit] for qubit in read], register)
    return circuit
