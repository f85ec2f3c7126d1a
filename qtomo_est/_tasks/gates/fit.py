"""The most likely channel for a gate's counts. It is a point estimate, with no guarantee."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._data.gates.channels import as_channel
from ..._data.gates.preparations import PreparationsLike, gate_dataset
from ..._data.readout import Readout, as_confusion
from ..._data.setting import SettingsLike
from ..._errors import check_integer, check_number, warn
from ..._json import complex_to_json
from ..._physics.detector import Detector
from ..._physics.dimensions import describe_dimension, qubits_in
from ..._physics.gates import choi_basis
from ..._physics.paulis import digits_of_numbers, labels_of
from ..._search.fits.deviance import Fit
from ..._search.fits.fitting import maximum_likelihood
from ..._search.fits.likelihood import GateLikelihood
from ..._types import Array
from ..display import Report, Reported, fixed
from ..estimation.conventions import handedness_error, order_notes
from ..estimation.diagnostics import data_warnings
from ..reconstruction.fitted import NO_GUARANTEE
from ..sweep import Progress
from .estimate import GateCountsLike

_MAX_STEPS = 5000
_RESOLVED = 1e-9  # for each shot: as far as the bound over channels resolves the log-likelihood
_SHOWN = 4  # eigenvalues


@dataclass(frozen=True, eq=False, repr=False)
class ProcessReconstruction(Reported):
    """A fitted channel Λ, from `reconstruct_process`. It carries no guarantee.

    It is physical: completely positive, and trace preserving.

    Attributes
    ----------
    choi
        The Choi matrix Σ |i⟩⟨j| ⊗ Λ(|i⟩⟨j|), of trace d. The input is the first factor, and qubit 0
        the first of each.
    transfer_matrix
        tr(P Λ(Q))/d, with a row for each output P and a column for each input Q.
    labels
        The names of its rows and columns.
    dimension
        d, the dimension of the system that the gate acts on.
    total_shots, deviance, gap, determined, notes
        As in `Reconstruction`, for channels.
    """

    choi: Array
    total_shots: int
    deviance: float
    gap: float
    determined: bool
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        self.choi.flags.writeable = False

    @property
    def dimension(self) -> int:
        return math.isqrt(len(self.choi))

    @property
    def labels(self) -> tuple[str, ...]:
        """Of the transfer matrix: Pauli strings, or for a qudit Gell-Mann's matrices by number."""
        numbers = np.arange(self.dimension**2)
        if (qubits := qubits_in(self.dimension)) is None:
            return tuple(map(str, numbers))
        return tuple(labels_of(digits_of_numbers(numbers, qubits)))

    @property
    def transfer_matrix(self) -> Array:
        """tr(P Λ(Q))/d, with a row for each output P and a column for each input Q."""
        return _transfer_matrix(self.choi)

    def to_qobj(self) -> Any:
        """qutip's superoperator, which can be applied to a state."""
        import qutip

        qubits = qubits_in(self.dimension)
        system = [2] * qubits if qubits else [self.dimension]
        dims = [[system, system], [system, system]]
        return qutip.to_super(qutip.Qobj(self.choi, dims=dims, superrep="choi"))

    def to_dict(self) -> dict[str, Any]:
        """Plain values; `choi` is nested lists that end in [re, im] pairs."""
        return vars(self) | {
            "choi": complex_to_json(self.choi),
            "transfer_matrix": self.transfer_matrix.tolist(),
            "labels": list(self.labels),
            "notes": list(self.notes),
        }

    def _report(self) -> Report:
        weights = np.linalg.eigvalsh(self.choi)[::-1] / self.dimension
        facts = [
            ("method", f"maximum likelihood, likelihood gap {self.gap:.2g}"),
            ("shots", f"{self.total_shots:,}"),
            ("deviance", f"{self.deviance:,.1f}"),
            ("largest Kraus weights", ", ".join(fixed(w, 4) for w in weights[:_SHOWN])),
        ]
        title = f"Reconstructed channel on {describe_dimension(self.dimension)}"
        return Report(title, facts, notes=(*self.notes, NO_GUARANTEE))


def _transfer_matrix(choi: Array) -> Array:
    basis = choi_basis(math.isqrt(len(choi)))
    return basis.table(basis.to_vector(choi)).T


def transfer_matrix_of(channel: object, dimension: int) -> Array:
    source = as_channel(channel, None, dimension)
    source.check_fits(dimension, None)
    return _transfer_matrix(dimension * source.matrix)


def reconstruct_process(
    counts: GateCountsLike,
    *,
    preparations: PreparationsLike | None = None,
    settings: SettingsLike | None = None,
    readout: Readout | None = None,
    tol: float = 0.1,
    max_iter: int | None = None,
    time_limit: float | None = None,
    check: bool = True,
    progress: bool | None = None,
) -> ProcessReconstruction:
    """Fit a channel to a gate's counts, by maximum likelihood.

    Parameters
    ----------
    counts, preparations, settings
        As in `estimate_process_fidelity`.
    readout, progress
        As in `fidelity_estimator`.
    tol
        When to stop, as in `reconstruct`.
    max_iter
        When to stop, as in `reconstruct`.
    time_limit
        When to stop, as in `reconstruct`.
    check
        Whether to warn if no channel explains the counts, or if their repeats show drift.

    Returns
    -------
    ProcessReconstruction
        The fit, which carries no guarantee. `plot_process` draws it.

    Examples
    --------
    >>> simulated = qe.simulate("x", "all", 10_000, preparations="all", fidelity=0.925, rng=1)
    >>> fit = qe.reconstruct_process(simulated)
    >>> dict(zip(fit.labels, fit.transfer_matrix.diagonal().round(1).tolist()))
    {'I': 1.0, 'X': 0.9, 'Y': -0.9, 'Z': -0.9}
    """
    seconds = np.inf if time_limit is None else check_number("time_limit", time_limit, 0)
    steps = _MAX_STEPS if max_iter is None else check_integer("max_iter", max_iter)
    confusion = as_confusion(readout)
    data = gate_dataset(counts, preparations, settings)
    if data.provenance.handedness_unknown:
        raise handedness_error()
    tol = max(check_number("tol", tol, 0), _RESOLVED * data.total_shots)
    likelihood = GateLikelihood(data.settings, confusion)
    deadline = time.monotonic() + seconds
    with Progress("Fitting", progress) as tick:

        def stop(fit: Fit) -> bool:
            tick()
            spent = fit.steps >= steps or time.monotonic() > deadline
            return fit.deviance - fit.least <= 2 * tol or spent

        fit = maximum_likelihood(likelihood, likelihood.tally(data), stop)

    messages, remarks = order_notes(data, None, confusion)
    if not (determined := likelihood.is_complete()):
        messages.append("These inputs and settings do not determine the channel: others fit too.")
    if (gap := max(fit.deviance - fit.least, 0.0) / 2) > tol:
        messages.append(f"The fit stopped at a likelihood gap of {gap:.3g}, above tol={tol:g}.")
    if check:
        messages += data_warnings(data, Detector(confusion), fit)
    for message in messages:
        warn(message)
    state = likelihood.born.state(fit.x)
    return ProcessReconstruction(
        choi=state * math.isqrt(len(state)),
        total_shots=data.total_shots,
        deviance=fit.deviance,
        gap=gap,
        determined=determined,
        notes=(*data.provenance.notes, *remarks, *messages),
    )
