"""The usual table of a tomography paper, with intervals that hold together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ..._data.counts import CountsLike, as_dataset
from ..._data.readout import Readout
from ..._data.setting import SettingsLike
from ..._data.states.priors import Prior
from ..._data.states.targets import as_target
from ..._errors import InputError
from ..._kernel.sides import Alternative
from ..._physics.nonlinear.properties import Concurrence, Negativity, Purity
from ..._physics.nonlinear.rotations import UpTo
from ..._types import Seed, StateLike
from ..display import percent
from ..estimation.conclusion import Conclusion, estimates_of
from ..estimation.consistency import MAX_FIT_DIMENSION
from ..estimation.options import refuses
from ..estimation.parts import split_by
from ..freedom import best_fidelity
from ..linear.estimate import linear_conclusion
from ..linear.points import over_sweeps
from ..results.table import EstimateTable
from .conclusion import check_cost, property_conclusion
from .estimate import OWN_PILOT, part_for, property_options

_ROWS = (Purity, Negativity, Concurrence)


class _JointTable(EstimateTable):
    _title = "Properties of the state"

    def _facts(self) -> list[tuple[str, str]]:
        first = next(iter(self.values()))
        return [
            *((name, result.quantity) for name, result in self.items()),
            ("confidence", f"{percent(first.confidence_level)} for all together, for every state"),
            ("shots", f"{first.total_shots:,}"),
        ]


@over_sweeps
@refuses(guess=OWN_PILOT)
def estimate_table(
    counts: CountsLike,
    target: StateLike | None = None,
    *,
    up_to: UpTo | None = None,
    cut: Sequence[int] | None = None,
    dims: Sequence[int] | None = None,
    settings: SettingsLike | None = None,
    confidence_level: float = 0.95,
    method: Literal["adaptive"] = "adaptive",
    alternative: Alternative = "two-sided",
    readout: Readout | None = None,
    measurement_error: float = 0.0,
    rounds: int | None = None,
    prior: Prior | Sequence[Prior] | None = None,
    rng: Seed = None,
    check: bool = True,
    progress: bool | None = None,
) -> EstimateTable:
    """Fidelity, purity and entanglement, with intervals that all hold together.

    Parameters
    ----------
    counts, up_to
        As in `estimate_fidelity`.
    target
        The pure state for the fidelity, which is estimated by the adaptive method. Without a target
        there is no fidelity.
    cut, dims, method, alternative, readout, measurement_error, rounds, prior, rng, check
        As in `estimate_property`.
    settings
        Definitions of the names that are not Pauli labels, as in `Counts`.
    confidence_level
        The least probability that every interval of the table holds its true value.
    progress
        As in `fidelity_estimator`.

    Returns
    -------
    EstimateTable
        A mapping from "fidelity", "purity", "negativity" and, for two qubits, "concurrence" to
        their `Estimate`. A single qubit has no entanglement.

    Examples
    --------
    >>> simulated = qe.simulate("bell", "all", 1000, fidelity=0.95, rng=1)
    >>> table = qe.estimate_table(simulated, "bell", alternative="greater")
    >>> list(table)
    ['fidelity', 'purity', 'negativity', 'concurrence']
    >>> table["concurrence"].exceeds(0.8)
    True
    """
    options = property_options(
        confidence_level,
        method,
        alternative,
        readout=readout,
        measurement_error=measurement_error,
        rounds=rounds,
        prior=prior,
        progress=progress,
    )
    if up_to is not None and target is None:
        raise InputError("up_to belongs to the fidelity, which needs a target.")
    if rng is not None and not options.sides.lower:
        raise InputError("rng splits the shots for a lower limit, and none is asked for.")
    data, split = as_dataset(counts, settings), split_by(rng)
    part = part_for(data, options, dims, None, cut)
    check_cost(data, needs_witness=options.sides.lower)
    quantities = [kind(part) for kind in _ROWS if kind.fits(part)]
    options = replace(options, together=len(quantities) if target is None else len(quantities) + 1)

    rows: dict[str, Conclusion] = {}
    if target is not None:
        state = as_target(target, part.size)
        if up_to is None:
            rows["fidelity"] = linear_conclusion(data, state, options, check=check)
        else:
            rows["fidelity"] = best_fidelity(data, state, up_to, options, split, check=check)
    # The first row checks the counts; but a large fidelity has no fit to test.
    unchecked = check and (target is None or part.size > MAX_FIT_DIMENSION)
    for quantity in quantities:
        rows[quantity.name] = property_conclusion(data, quantity, options, split, check=unchecked)
        unchecked = False
    results = estimates_of(list(rows.values()), together=True)
    return _JointTable(dict(zip(rows, results, strict=True)))
