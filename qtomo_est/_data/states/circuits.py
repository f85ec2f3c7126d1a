"""The pure states that Qiskit and Cirq objects describe. Qubit 0 is the first tensor factor."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._errors import InputError, check_memory, show_some
from ..._physics.quantities.stabilizers import Stabilizer
from ..._types import Array

_MAX_KET_QUBITS = 16  # beyond this, a Clifford circuit is kept as its stabilizers
_NEGLIGIBLE = 1e-9  # an amplitude that only rounding can have left
_NO_EFFECT = ("barrier", "delay")


def check_bound(what: str, parameters: Iterable[object], remedy: str) -> None:
    if names := show_some(map(str, parameters)):
        raise InputError(f"{what} has the unbound parameters {names}. Use {remedy}.")


def qiskit_state(what: str, value: Any) -> Array | Stabilizer | None:
    """The state of a circuit, `Clifford` or `StabilizerState`; None for any other object."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Clifford, StabilizerState

    if isinstance(value, StabilizerState):
        value = value.clifford
    if isinstance(value, Clifford):
        return Stabilizer.from_generators(_generators(value))
    if not isinstance(value, QuantumCircuit):
        return None
    check_bound(what, value.parameters, "assign_parameters")
    circuit, qubits = _without_idle_qubits(value)
    if circuit.num_qubits > _MAX_KET_QUBITS and (clifford := _as_clifford(circuit)) is not None:
        return _first_qubits(what, _generators(clifford), qubits)
    return _ket_of(what, circuit, qubits)


def _generators(clifford: Any) -> list[str]:
    return [label[0] + label[:0:-1] for label in clifford.to_labels(mode="S")]


def _without_idle_qubits(circuit: Any) -> tuple[Any, int]:
    """The circuit with the state's qubits first, and their number. Any others are ancillas.

    Transpiling moves qubits, and `layout` says where each one ends up.
    """
    from qiskit import QuantumCircuit

    own = list(range(circuit.num_qubits))
    if circuit.layout is not None:
        own = circuit.layout.final_index_layout(filter_ancillas=True)
    position = {circuit.qubits[index]: k for k, index in enumerate(own)}
    steps, touched = [], set()
    for step in circuit.data:
        fresh_reset = step.operation.name == "reset" and step.qubits[0] not in touched
        if step.operation.name not in _NO_EFFECT and not fresh_reset:
            steps.append(step)
            touched.update(step.qubits)
            for qubit in step.qubits:
                position.setdefault(qubit, len(position))
    compact = QuantumCircuit(len(position), global_phase=circuit.global_phase)
    compact.add_bits(circuit.clbits)
    for step in steps:
        compact.append(step.operation, [position[qubit] for qubit in step.qubits], step.clbits)
    return compact, len(own)


def _as_clifford(circuit: Any) -> Any:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Clifford

    try:
        return Clifford(circuit)
    except QiskitError:
        return None


def _not_pure(what: str) -> InputError:
    return InputError(
        f"{what} is a circuit whose state is not pure: it resets or discards an entangled qubit. "
        "Give a circuit of gates, or the ket."
    )


def _first_qubits(what: str, generators: list[str], qubits: int) -> Stabilizer:
    ancillas = len(generators) - qubits
    if not ancillas:
        return Stabilizer.from_generators(generators)
    # Elimination, with the ancillas first, leaves the stabilizers that do not touch them.
    turned = [label[0] + label[1 + qubits :] + label[1 : 1 + qubits] for label in generators]
    canonical = map(
        str, Stabilizer.from_generators(turned).tableau.to_stabilizers(canonicalize=True)
    )
    own = [s[0] + s[1 + ancillas :] for s in canonical if not s[1 : 1 + ancillas].strip("_")]
    if len(own) < qubits:
        raise _not_pure(what)
    return Stabilizer.from_generators(own)


def _ket_of(what: str, circuit: Any, qubits: int) -> Array:
    """A reset splits the state into branches, which must have merged again by the end."""
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Statevector

    size = circuit.num_qubits
    check_memory(f"The ket of {size} qubits", 64 * 2**size)
    branches = [Statevector.from_int(0, 2**size)]
    for operation, targets in _steps(circuit, range(size)):
        if operation.name == "reset":
            check_memory(f"The resets of {size} qubits", 128 * len(branches) * 2**size)
            kraus = np.array([[1, 0], [0, 0]]), np.array([[0, 1], [0, 0]])
            rows = [branch.evolve(k, targets).data for branch in branches for k in kraus]
            branches = list(map(Statevector, _independent(np.array(rows))))
            continue
        try:
            branches = [branch.evolve(operation, targets) for branch in branches]
        except QiskitError as error:
            raise InputError(f"{what} is a circuit that makes no one state: {error}") from None
    # Qiskit's last qubits, the ancillas, are the slowest index.
    kets = np.array([branch.data for branch in branches]).reshape(-1, 2**qubits)
    kets = kets if len(kets) == 1 else _independent(kets)
    if len(kets) > 1:
        raise _not_pure(what)
    return np.asarray(kets[0].reshape((2,) * qubits).T.ravel() * np.exp(1j * circuit.global_phase))


def _independent(rows: Array) -> Array:
    """The fewest kets with the same mixture as these."""
    _, sizes, kets = np.linalg.svd(rows, full_matrices=False)
    return np.asarray((sizes[:, None] * kets)[sizes > _NEGLIGIBLE])


def _steps(circuit: Any, places: Sequence[int]) -> Iterator[tuple[Any, list[int]]]:
    """Each operation with its qubits, with whatever may hide a reset unpacked."""
    from qiskit.circuit import Gate

    for step in circuit.data:
        operation = step.operation
        targets = [places[circuit.find_bit(qubit).index] for qubit in step.qubits]
        if operation.name == "initialize":
            yield from ((operation.definition.data[0].operation, [target]) for target in targets)
            yield operation.definition.data[-1].operation, targets
        elif not isinstance(operation, Gate) and getattr(operation, "definition", None):
            yield from _steps(operation.definition, targets)
        elif operation.name not in _NO_EFFECT:
            yield operation, targets


def cirq_state(what: str, circuit: Any) -> Array | Stabilizer:
    """The state of a circuit's qubits, in sorted order."""
    import cirq

    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"{what} cannot be a Cirq {type(circuit).__name__}. Give a circuit.")
    check_bound(what, sorted(cirq.parameter_names(circuit)), "resolve_parameters")
    operations, qubits = list(circuit.all_operations()), sorted(circuit.all_qubits())
    if not qubits or not all(map(cirq.has_unitary, operations)):
        raise InputError(f"{what} must be a circuit of gates, with no measurement, reset or noise.")
    if len(qubits) > _MAX_KET_QUBITS and all(map(cirq.has_stabilizer_effect, operations)):
        state = cirq.CliffordTableauSimulationState(
            cirq.CliffordTableau(len(qubits)), qubits=qubits
        )
        for operation in operations:
            cirq.act_on(operation, state)
        return Stabilizer.from_generators(map(str, state.tableau.stabilizers()))
    check_memory(
        f"The ket of {len(qubits)} qubits", 64 * int(np.prod(circuit.qid_shape(), dtype=object))
    )
    return np.asarray(circuit.final_state_vector(dtype=np.complex128))
