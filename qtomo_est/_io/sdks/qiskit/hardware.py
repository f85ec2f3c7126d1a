"""Jobs for one Qiskit backend: one transpiled preparation, measured in the backend's own gates."""

import itertools
from collections.abc import Sequence
from typing import Any

from ...._errors import InputError, show
from ..schedule import Gate, Step, numbered
from ..tags import Tag
from .calibration import calibration_setting
from .circuits import Pub, append_gates, measuring, state_wires
from .jobs import JobLimits, grouped

_SEED = 0  # of the transpiler, so that a later call finds the same qubits
# For a backend that states no limits; none states one on the shots of a whole job.
_DEFAULT_CIRCUITS = 300
_EXECUTIONS = 10**7


def qiskit_jobs(
    steps: Sequence[Step], circuit: Any, qubits: Any, backend: Any, calibration_shots: int | None
) -> list[list[Pub]]:
    is_gate = any(step.setting.prepares for step in steps)
    device = _Device(backend, circuit, state_wires(steps, circuit, qubits), is_gate=is_gate)
    limits = _limits(backend)
    jobs = []
    if calibration_shots is not None:
        width = len(device.wires)
        calibration = [Step(calibration_setting(bit * width), calibration_shots) for bit in "01"]
        jobs += device.pubs(grouped(calibration, limits), calibrates=True)
    if steps:
        jobs += device.pubs(grouped(steps, limits), calibrates=False)
    return jobs


def _limits(backend: Any) -> JobLimits:
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    shots = getattr(configuration, "max_shots", None) or _EXECUTIONS
    stated = backend.max_circuits, getattr(configuration, "max_experiments", None)
    circuits = min(filter(None, stated), default=_DEFAULT_CIRCUITS)
    return JobLimits(min(shots, _EXECUTIONS), circuits, _EXECUTIONS)


class _Device:
    """A backend with the preparation placed on it. `wires` are the state's physical qubits."""

    def __init__(self, backend: Any, circuit: Any, wires: list[int], *, is_gate: bool) -> None:
        if not hasattr(backend, "target") or not hasattr(backend, "max_circuits"):
            raise InputError(
                "backend must be a Qiskit backend, such as the one given to the sampler; "
                f"got {show(backend)}."
            )
        if circuit.num_parameters:
            raise InputError(
                f"The circuit has the free parameters {show(sorted(map(str, circuit.parameters)))}"
                ". Bind them first, with assign_parameters."
            )
        self._backend = backend
        self._native: dict[tuple[int, tuple[Gate, ...]], list[Any]] = {}
        self._numbers = itertools.count()
        if circuit.layout is not None:
            _check_runs_on(backend, circuit)
            self._preparation, self.wires = circuit, wires
            return
        self._preparation = self._transpiled(circuit, qubits_initially_zero=not is_gate)
        layout = self._preparation.layout
        ends = range(circuit.num_qubits) if layout is None else layout.final_index_layout()
        self.wires = [ends[wire] for wire in wires]

    def pubs(self, jobs: list[list[Step]], *, calibrates: bool) -> list[list[Pub]]:
        steps = numbered([step for job in jobs for step in job])
        pubs = (self._pub(step, part, calibrates) for step, part in steps)
        return [list(itertools.islice(pubs, len(job))) for job in jobs]

    def _pub(self, step: Step, part: int, calibrates: bool) -> Pub:
        prepared = step.setting.name if calibrates else ""
        backend, layout = str(self._backend.name), tuple(self.wires)
        tag = Tag(step.setting, part, backend, layout, prepared=prepared, continues=step.continues)
        preparation = self._basis_state(prepared) if calibrates else self._preparation
        name = f"{self._preparation.name}_{next(self._numbers)}"
        return measuring(preparation, name, self.wires, tag, self._append), None, step.shots

    def _basis_state(self, bits: str) -> Any:
        from qiskit import QuantumCircuit

        circuit = QuantumCircuit(self._preparation.num_qubits)
        for wire, bit in zip(self.wires, bits, strict=True):
            if bit == "1":
                self._append(circuit, wire, (Gate("x"),))
        return circuit

    def _append(self, circuit: Any, wire: int, gates: tuple[Gate, ...]) -> None:
        """Each physical qubit has its own gates, so each gets its own translation."""
        from qiskit import QuantumCircuit

        if (wire, gates) not in self._native:
            alone = QuantumCircuit(1)
            append_gates(alone, 0, gates)
            native = self._transpiled(alone, initial_layout=[wire], optimization_level=1)
            self._native[wire, gates] = [instruction.operation for instruction in native.data]
        for operation in self._native[wire, gates]:
            circuit.append(operation, [wire])

    def _transpiled(self, circuit: Any, **options: Any) -> Any:
        from qiskit import transpile
        from qiskit.transpiler import TranspilerError

        try:
            return transpile(circuit, self._backend, seed_transpiler=_SEED, **options)
        except TranspilerError as error:
            raise InputError(
                f"The circuit cannot be transpiled for {show(self._backend.name)}: {error}"
            ) from None


def _check_runs_on(backend: Any, circuit: Any) -> None:
    for instruction in circuit.data:
        name = instruction.operation.name
        wires = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        if name not in ("barrier", "store") and not backend.target.instruction_supported(
            name, wires
        ):
            raise InputError(
                f"The circuit has been transpiled, but {show(backend.name)} has no {name} on the "
                f"qubits {list(wires)}. Transpile it for this backend, or pass it as it was before."
            )
