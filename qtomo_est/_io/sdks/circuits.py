"""From a plan and a preparation to circuits that measure it, in Qiskit or Cirq."""

from __future__ import annotations

from collections.abc import Sequence

from ..._errors import InputError, check_integer, show, warn
from ..._tasks.planning.plan import Plan
from ..._types import SdkObject
from .cirq.circuits import cirq_batch
from .qiskit.circuits import qiskit_pubs
from .qiskit.hardware import qiskit_jobs
from .schedule import PlanLike, steps_of


def measurement_circuits(
    plan: PlanLike | None,
    circuit: SdkObject,
    *,
    qubits: Sequence[int | SdkObject] | None = None,
    backend: SdkObject = None,
    calibration_shots: int | None = None,
) -> SdkObject:
    """The circuits that carry out a plan on the state that `circuit` prepares.

    Each circuit carries its setting, so `from_qiskit` and `from_cirq` need only the results.

    Parameters
    ----------
    plan
        A plan, whose `schedule` is followed; a dict from each label or `Setting` to its shots; or
        a list of such pairs in running order, in which a setting may repeat. Qubit 0 is the first
        letter. With `calibration_shots` it may be None, for a calibration alone.
    circuit
        A Qiskit or Cirq circuit without final measurements. It is not changed. For the plan of a
        gate it is that gate, and each input is prepared in front of it.
    qubits
        The circuit's qubits that stand for the plan's qubits 0, 1, ..., as objects or positions.
        By default they are all of its qubits: in Qiskit's order, or sorted for Cirq. In a
        transpiled circuit they are physical qubits, by default those where its own qubits end.
    backend
        The Qiskit backend to run on. The preparation is transpiled once, unless it has been
        already, so that every setting measures the same state on the same physical qubits.
    calibration_shots
        With `backend`, also prepare all zeros and all ones on those qubits, with this many shots
        each. `from_qiskit(results, calibration=True)` reads them. By default they are those of the
        plan's `calibration`, if it has one.

    Returns
    -------
    list or dict
        For Qiskit, a list of pubs `(circuit, None, shots)` for `sampler.run(pubs)`. With
        `backend`, a list of jobs, each a list of pubs with equal shots that its sampler takes as
        they are. For Cirq, a dict of `programs` and `repetitions` for `sampler.run_batch(**batch)`.

    Examples
    --------
    >>> from qiskit import QuantumCircuit
    >>> from qiskit.primitives import StatevectorSampler
    >>> bell = QuantumCircuit(2)
    >>> _ = bell.h(0), bell.cx(0, 1)
    >>> pubs = qe.measurement_circuits({"XX": 100, "YY": 100, "ZZ": 100}, bell)
    >>> simulated = qe.from_qiskit(StatevectorSampler(seed=1).run(pubs).result())
    >>> qe.estimate_fidelity(simulated, "bell", method="adaptive").exceeds(0.95)
    True
    """
    if calibration_shots is None and isinstance(plan, Plan) and plan.calibration:
        if backend is None:
            warn("The plan's calibration is left out: its circuits need a Qiskit backend.")
        else:
            calibration_shots = max(plan.calibration.values())
    if calibration_shots is not None:
        calibration_shots = check_integer("calibration_shots", calibration_shots)
        if backend is None:
            raise InputError("calibration_shots needs backend, which fixes the physical qubits.")
    steps = [] if plan is None and calibration_shots else steps_of(plan)
    packages = {kind.__module__.partition(".")[0] for kind in type(circuit).__mro__}
    if "qiskit" in packages and hasattr(circuit, "cregs"):
        if backend is None:
            return qiskit_pubs(steps, circuit, qubits)
        return qiskit_jobs(steps, circuit, qubits, backend, calibration_shots)
    if "cirq" in packages and hasattr(circuit, "moments"):
        if backend is not None:
            raise InputError("backend applies only to a Qiskit circuit.")
        return cirq_batch(steps, circuit, qubits)
    raise InputError(f"circuit must be a Qiskit or Cirq circuit; got {show(circuit)}.")
