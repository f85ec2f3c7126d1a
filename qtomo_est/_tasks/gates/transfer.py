"""Intervals for chosen entries of a channel's Pauli transfer matrix."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

from ..._data.gates.preparations import PreparationsLike, gate_dataset
from ..._data.setting import SettingsLike
from ..._errors import InputError, check_number, show
from ..._kernel.sides import Alternative
from ..._physics.dimensions import qubits_in
from ..._physics.measurements.base import dimension_of
from ..._physics.quantities.linear import ChoiObservable
from ..._search.methods import MethodName
from ..._types import ExecutorLike
from ..estimation.options import Keywords, make_options, shows_keywords
from ..linear.points import over_sweeps
from ..linear.several import estimate_each
from ..results.estimate import Estimate
from .estimate import GateCountsLike


@over_sweeps
@shows_keywords
def estimate_transfer_elements(
    counts: GateCountsLike,
    elements: Iterable[tuple[str, str]],
    *,
    simultaneous: bool = True,
    preparations: PreparationsLike | None = None,
    settings: SettingsLike | None = None,
    preparation_error: float = 0.0,
    confidence_level: float = 0.95,
    method: MethodName = "minimax",
    alternative: Alternative = "two-sided",
    check: bool = True,
    executor: ExecutorLike | None = None,
    **options: Unpack[Keywords],
) -> dict[str, Estimate]:
    """Intervals for entries tr(P Λ(Q))/d of the Pauli transfer matrix of a channel Λ.

    Parameters
    ----------
    counts, preparations, settings, preparation_error, check
        As in `estimate_process_fidelity`.
    elements
        Pairs (P, Q) of Pauli strings: the output's, then the input's.
    simultaneous
        Whether all intervals hold together, which makes each wider. Otherwise each holds on its
        own.
    confidence_level, method, alternative
        As in `fidelity_estimator`.
    executor
        As in `risk_curve`.
    **options
        The other keywords of `fidelity_estimator`.

    Returns
    -------
    dict
        An `Estimate` for each element, under the key "R[P,Q]".

    Examples
    --------
    Decay from |1⟩ to |0⟩ shows in the entry from I to Z:

    >>> counts = {"0": {"Z": {"0": 1000}}, "1": {"Z": {"0": 200, "1": 800}}}
    >>> qe.estimate_transfer_elements(counts, [("Z", "I")])["R[Z,I]"].exceeds(0.1)
    True
    """
    checked = make_options(confidence_level, method, alternative, options)
    error = check_number("preparation_error", preparation_error, 0, 1, closed=True)
    data = gate_dataset(counts, preparations, settings)
    qubits = qubits_in(dimension_of(data.settings) or 0)
    if qubits is None:
        raise InputError("A Pauli transfer matrix needs a system of qubits.")
    listed = [] if isinstance(elements, str) or not isinstance(elements, Iterable) else elements
    entries = dict(_entry(element, qubits, error) for element in listed)
    if not entries:
        raise InputError(f"elements must be a list such as [('X', 'Z')]; got {show(elements)}.")
    results = estimate_each(
        data, list(entries.values()), checked, executor, simultaneous=simultaneous, check=check
    )
    return dict(zip(entries, results, strict=True))


def _entry(element: object, qubits: int, error: float) -> tuple[str, ChoiObservable]:
    labels = [str(label).upper() for label in element] if isinstance(element, tuple | list) else []
    if len(labels) != 2 or any(len(label) != qubits or label.strip("IXYZ") for label in labels):
        raise InputError(
            f"An element must be two Pauli strings of length {qubits}, the output's and the "
            f"input's; got {show(element)}."
        )
    output, source = labels
    if not output.strip("I"):
        raise InputError(f"The row {output} of a transfer matrix is the same for every channel.")
    key = f"R[{output},{source}]"
    # tr(P Λ(Q))/d is tr((Qᵀ ⊗ P) J), and of the Pauli matrices only Y changes in a transpose.
    sign = (-1.0) ** source.count("Y")
    return key, ChoiObservable(f"Transfer matrix {key}", {source + output: sign}, False, error)
