"""From a plan and a preparation to circuits that measure it, in Qiskit or Cirq."""

import math
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

from .._errors import InputError, check_integer, show
from .._quantum.settings import Setting, as_settings
from .adapters import TAG, setting_to_tag
from .sdk_results import CIRQ_PREFIX
from .subsets import check_indices

Jobs = list[tuple[Setting, int]]


def measurement_circuits(plan: Any, circuit: Any, *, qubits: Sequence[Any] | None = None) -> Any:
    """The circuits that carry out a plan on the state that `circuit` prepares.

    Parameters
    ----------
    plan
        A plan, or a dict from each label or `Setting` to its shots. Qubit 0 is the first letter.
    circuit
        A Qiskit or Cirq circuit without final measurements. It is not changed.
    qubits
        The circuit's qubits that stand for the plan's qubits 0, 1, ..., as objects or positions.
        By default they are all of its qubits: in Qiskit's order, or sorted for Cirq.

    Returns
    -------
    For Qiskit, a list of ``(circuit, None, shots)`` for ``sampler.run(pubs)``. For Cirq, a dict of
    ``programs`` and ``repetitions`` for ``sampler.run_batch(**batch)``. Each circuit carries its
    setting, so `from_qiskit` and `from_cirq` need only the results.
    """
    jobs = _jobs(plan)
    packages = {kind.__module__.partition(".")[0] for kind in type(circuit).__mro__}
    if "qiskit" in packages and hasattr(circuit, "cregs"):
        return _qiskit_circuits(jobs, circuit, qubits)
    if "cirq" in packages and hasattr(circuit, "moments"):
        return _cirq_circuits(jobs, circuit, qubits)
    raise InputError(f"circuit must be a Qiskit or Cirq circuit; got {show(circuit)}.")


def _jobs(plan: Any) -> Jobs:
    if isinstance(plan, Mapping):
        pairs = list(zip(as_settings(list(plan)), plan.values(), strict=True))
    elif hasattr(plan, "settings") and isinstance(getattr(plan, "shots", None), Mapping):
        pairs = [(setting, plan.shots.get(setting.name, 0)) for setting in plan.settings]
    else:
        raise InputError(f"plan must be a plan, or a dict such as {{'XZ': 100}}; got {show(plan)}.")
    jobs = [(s, check_integer(f"The shots of {show(s.name)}", shots, 0)) for s, shots in pairs]
    jobs = [(setting, shots) for setting, shots in jobs if shots]
    for setting, _ in jobs:
        if setting._kind == "random":
            raise InputError("The randomized scheme has no fixed circuits. Draw its Paulis first.")
        if setting._qubits is None or not len(setting._read):
            raise InputError(
                f"{show(setting.name)} is not a measurement of single qubits in chosen bases, "
                "so no circuit can be made for it."
            )
    if len({setting._qubits for setting, _ in jobs}) != 1:
        raise InputError("The plan needs settings with shots, all on the same number of qubits.")
    return jobs


def _chosen(
    jobs: Jobs, available: list[Any], qubits: Any, foreign: type | None = None
) -> list[Any]:
    """The circuit's qubit for each of the plan's; one of type `foreign` may be idle."""
    if qubits is None:
        chosen = available
    else:
        listed = list(qubits) if isinstance(qubits, Sequence) else qubits
        own = isinstance(listed, list) and all(
            not hasattr(q, "__index__") and (isinstance(q, foreign) if foreign else q in available)
            for q in listed
        )
        if own and len(set(listed)) == len(listed):
            chosen = listed
        else:
            chosen = [available[k] for k in check_indices("qubits", listed, len(available))]
    if len(chosen) != jobs[0][0]._qubits:
        source = "the circuit has" if qubits is None else "qubits lists"
        raise InputError(
            f"The plan is for {jobs[0][0]._qubits} qubits, but {source} {len(chosen)}. "
            "List those to measure in qubits."
        )
    return chosen


def _rotations(setting: Setting) -> list[tuple[int, str, float]]:
    """Gates that turn each qubit's axis to +z, as (qubit, gate, angle)."""
    gates = []
    for k, (x, y, z) in enumerate(setting._bloch.tolist()):
        if (x, y, z) == (0, 1, 0):
            gates += [(k, "sdg", 0.0), (k, "h", 0.0)]
        elif (x, y, z) == (1, 0, 0):
            gates.append((k, "h", 0.0))
        elif (x, y, z) not in ((0, 0, 0), (0, 0, 1)):
            gates += [(k, "rz", -math.atan2(y, x)), (k, "ry", -math.atan2(math.hypot(x, y), z))]
    return gates


def _measured_already() -> InputError:
    return InputError(
        "The circuit ends by measuring a qubit of the plan, which destroys the state. "
        "Remove its final measurements."
    )


def _qiskit_circuits(jobs: Jobs, circuit: Any, qubits: Any) -> list[tuple[Any, None, int]]:
    from qiskit import ClassicalRegister

    if circuit.layout is not None and qubits is None:
        raise InputError(
            "The circuit has been transpiled, which may have moved its qubits. Transpile the "
            "measurement circuits instead, or pass qubits=circuit.layout.final_index_layout()."
        )
    chosen = _chosen(jobs, list(circuit.qubits), qubits)
    last = {
        qubit: step.operation.name
        for step in circuit.data
        if step.operation.name not in ("barrier", "delay")
        for qubit in step.qubits
    }
    names = {register.name for register in circuit.cregs}
    if TAG in names or any(last.get(qubit) == "measure" for qubit in chosen):
        raise _measured_already()
    if sum(register.size for register in circuit.cregs) != circuit.num_clbits:
        raise InputError("Put each classical bit of the circuit in exactly one register.")
    pubs = []
    for number, (setting, shots) in enumerate(jobs):
        copy = circuit.copy(f"{circuit.name}_{number}")
        copy.metadata = {**(circuit.metadata or {}), TAG: setting_to_tag(setting)}
        register = ClassicalRegister(len(setting._read), TAG)
        copy.add_register(register)
        # Without it a transpiler could prepare a different state for each setting.
        copy.barrier(chosen)
        for k, gate, angle in _rotations(setting):
            getattr(copy, gate)(*([angle] if gate in ("rz", "ry") else []), chosen[k])
        copy.measure([chosen[k] for k in setting._read], register)
        pubs.append((copy, None, shots))
    return pubs


def _cirq_circuits(jobs: Jobs, circuit: Any, qubits: Any) -> dict[str, list[Any]]:
    import cirq

    chosen = _chosen(jobs, sorted(circuit.all_qubits()), qubits, cirq.Qid)
    last = {qubit: step for step in circuit.all_operations() for qubit in step.qubits}
    if any(qubit in last and cirq.is_measurement(last[qubit]) for qubit in chosen):
        raise _measured_already()
    if any(qubit.dimension != 2 for qubit in chosen) or (not set(chosen) & set(last) and last):
        raise InputError(f"qubits must be two-level qubits of the circuit; got {show(chosen)}.")
    fixed, turns = {"h": cirq.H, "sdg": cirq.S**-1}, {"rz": cirq.rz, "ry": cirq.ry}
    programs = []
    for setting, _ in jobs:
        change = cirq.Circuit(
            (fixed[gate] if gate in fixed else turns[gate](angle)).on(chosen[k])
            for k, gate, angle in _rotations(setting)
        )
        key = CIRQ_PREFIX + quote(setting_to_tag(setting), safe="")
        readout = cirq.Circuit(cirq.measure(*(chosen[k] for k in setting._read), key=key))
        programs.append(circuit.unfreeze() + change + readout)
    return {"programs": programs, "repetitions": [shots for _, shots in jobs]}
