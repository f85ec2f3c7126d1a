"""Intervals for a gate from counts, and estimators from the design of its experiment."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias, Unpack

from ..._data.counts import CountsLike
from ..._data.gates.preparations import PreparationsLike, gate_dataset
from ..._data.gates.unitaries import as_gate
from ..._data.setting import SettingsLike
from ..._errors import InputError
from ..._kernel.sides import Alternative
from ..._physics.measurements.base import dimension_of
from ..._physics.nonlinear.rotations import UpTo
from ..._search.methods import MethodName
from ..._types import GateLike, Seed, Shots
from ..estimation.build import build
from ..estimation.conclusion import estimate_of
from ..estimation.options import Keywords, make_options, shows_keywords
from ..estimation.parts import split_by
from ..freedom import best_fidelity
from ..linear.estimate import linear_conclusion
from ..linear.estimator import Estimator, estimator_of
from ..linear.points import over_sweeps
from ..results.channels import GateEstimate
from ..schemes import gate_experiment, pair_shots

# By input and then by setting, or by the names of their pairs.
GateCountsLike: TypeAlias = Mapping[str, CountsLike] | CountsLike


@shows_keywords
def process_fidelity_estimator(
    gate: GateLike,
    preparations: PreparationsLike | None,
    settings: SettingsLike,
    shots: Shots | Mapping[str, Mapping[str, int]],
    *,
    preparation_error: float = 0.0,
    confidence_level: float = 0.95,
    method: MethodName = "minimax",
    alternative: Alternative = "two-sided",
    **options: Unpack[Keywords],
) -> Estimator:
    """The estimator of a gate's process fidelity for an experiment, before its data.

    Errors of preparation and measurement count against the gate, unless `preparation_error`,
    `readout` or `measurement_error` describes them.

    Parameters
    ----------
    gate
        The intended gate: a name such as "cnot" or "rx:pi/2", a unitary, a Qobj, a .npy file, or a
        Qiskit or Cirq circuit, on up to three qubits or eight levels.
    preparations
        The inputs: product states such as "0,+i"; a mapping from names to kets, density matrices
        or Bloch vectors; or "all" (0, 1, +, -, +i, -i on each qubit), "minimal" (0, 1, +, +i) or
        "two-bases" (the products of 0 and 1, and those of + and -).
    settings
        As in `fidelity_estimator`. Each follows each input, and the pair is named "0,+i>XZ".
        With None for `preparations`, these may be such pairs, as `Counts.settings` are.
    shots
        One integer for every pair; or a mapping, by pair or by input and then by setting, which
        may leave pairs out.
    preparation_error
        A bound on the trace distance between each true input and the stated one.
    confidence_level, method, alternative
        As in `fidelity_estimator`.
    **options
        The other keywords of `fidelity_estimator`.

    Returns
    -------
    Estimator
        Give the counts to its `estimate`, which returns a `GateEstimate`.

    Examples
    --------
    The half-width for a Hadamard gate, with 1000 shots for each pair of an input and a basis:

    >>> round(qe.process_fidelity_estimator("h", "all", "all", 1000).risk, 3)
    0.026
    """
    checked = make_options(confidence_level, method, alternative, options)
    quantity, pairs = gate_experiment(gate, preparations, settings, preparation_error)
    return estimator_of(build(quantity, *pair_shots(shots, pairs), checked))


@over_sweeps
@shows_keywords
def estimate_process_fidelity(
    counts: GateCountsLike,
    gate: GateLike,
    *,
    up_to: UpTo | None = None,
    preparations: PreparationsLike | None = None,
    settings: SettingsLike | None = None,
    preparation_error: float = 0.0,
    confidence_level: float = 0.95,
    method: MethodName = "minimax",
    alternative: Alternative = "two-sided",
    check: bool = True,
    rng: Seed = None,
    **options: Unpack[Keywords],
) -> GateEstimate:
    """The process fidelity with a unitary gate, with an interval that holds for every channel.

    The channel is what the device really does to its input, noise included.

    Parameters
    ----------
    counts
        `{"0,+i": {"XZ": {"01": 5, ...}, ...}, ...}`, by input, setting and outcome, with qubit 0
        leftmost; or a `Counts`.
    gate, preparation_error
        As in `process_fidelity_estimator`.
    up_to
        "phase" for the best fidelity over Z rotations of the qubits before and after the gate,
        and "local" for the best over all their rotations. There is then only a lower limit, and
        the result has the fitted `phases`.
    preparations
        Definitions of the inputs, if any is not a product of 0, 1, +, -, +i and -i.
    settings
        Definitions of the names that are not Pauli labels, as in `Counts`.
    confidence_level, method, alternative
        As in `fidelity_estimator`.
    check
        Whether to warn if no channel explains the counts, if their repeats show drift, or if
        another bit order or sign convention fits far better.
    rng
        With `up_to`, the seed that splits the shots, as in `estimate_property`.
    **options
        The other keywords of `fidelity_estimator`.

    Returns
    -------
    GateEstimate
        The process fidelity. It also has the `average_gate_fidelity`.

    Examples
    --------
    >>> simulated = qe.simulate("x", "all", 1000, preparations="all", fidelity=0.98, rng=1)
    >>> result = qe.estimate_process_fidelity(simulated, "x", method="adaptive")
    >>> result.exceeds(0.96), result.average_gate_fidelity.exceeds(0.975)
    (True, True)
    """
    checked = make_options(confidence_level, method, alternative, options)
    if up_to is None and rng is not None:
        raise InputError("rng splits the shots for up_to. Without that, nothing is random.")
    data = gate_dataset(counts, preparations, settings)
    quantity = as_gate(gate, dimension_of(data.settings), preparation_error)
    if up_to is None:
        conclusion = linear_conclusion(data, quantity, checked, check=check)
    else:
        conclusion = best_fidelity(data, quantity, up_to, checked, split_by(rng), check=check)
    result = estimate_of(conclusion)
    assert isinstance(result, GateEstimate)
    return result
