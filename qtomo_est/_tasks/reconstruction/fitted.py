"""A fitted density matrix. It is a point estimate; only its region has a guarantee."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._data.states.sampling import as_source
from ..._data.states.targets import package_of
from ..._errors import check_choice
from ..._files import as_path, open_document, save_document, write_bytes
from ..._json import complex_from_json, complex_to_json
from ..._physics.dimensions import describe_dimension
from ..._types import Array, PathLike, StateLike
from ..display import Report, Reported, fixed
from ..estimation.conventions import check_order
from ..properties.dims import subsystems
from .region import ConfidenceRegion, record_of, region_facts, region_from_json

FITS = {"mle": "maximum likelihood", "pls": "projected least squares", "linear": "linear inversion"}
VERSION = 2  # written only with a region, whose counts version 1 cannot hold
NO_GUARANTEE = (
    "These are point estimates, with no guarantee. Intervals come from the estimate functions."
)
ONLY_THE_DISTANCES = (
    "The two distances, from the fit to the true state, are guaranteed. The other figures are not."
)


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction(Reported):
    """A fitted density matrix, from `reconstruct`. Only its `region` carries a guarantee.

    Attributes
    ----------
    rho
        The matrix, with qubit 0 as the first tensor factor.
    region
        The `ConfidenceRegion` around `rho`, if a `confidence_level` was given; otherwise None.
    dims
        The dimension of each subsystem.
    method
        "mle", "pls" or "linear", as in `reconstruct`.
    total_shots
        The shots that were fitted.
    deviance
        The misfit, much like χ²: twice the log-likelihood lost against the raw frequencies. None if
        `rho` forbids an outcome that was seen.
    gap
        For "mle": no state's log-likelihood is more than this above that of `rho`.
    determined
        Whether the settings tell all states apart. If not, other states fit just as well.
    notes
        Remarks and warnings about the data.
    """

    rho: Array
    dims: tuple[int, ...]
    method: str
    total_shots: int
    deviance: float | None
    gap: float | None
    determined: bool
    notes: tuple[str, ...]
    _order_declared: bool
    region: ConfidenceRegion | None = None

    def __post_init__(self) -> None:
        self.rho.flags.writeable = False

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.rho, dtype=dtype, copy=copy)

    def to_qobj(self) -> Any:
        """The matrix as a qutip `Qobj`, with its subsystems."""
        import qutip

        return qutip.Qobj(self.rho, dims=[list(self.dims)] * 2)

    def point_estimates(self, target: StateLike | None = None) -> dict[str, float]:
        """Figures of the fitted matrix. They are biased, and carry no guarantee.

        For intervals, use `estimate_table`.

        Parameters
        ----------
        target
            A pure or mixed state σ, for the fidelity (tr √(√ρ σ √ρ))².

        Returns
        -------
        dict
            The "purity"; the von Neumann "entropy" in bits; for two qubits the "concurrence"; the
            "negativity" between the first subsystem and the rest; and with a target the "fidelity".
            A linear fit with a negative eigenvalue has only the purity, and the fidelity with a
            pure target.

        Examples
        --------
        >>> fit = qe.reconstruct({"X": [500, 500], "Y": [500, 500], "Z": [900, 100]})
        >>> figures = fit.point_estimates("product:0")
        >>> round(figures["purity"], 2), round(figures["fidelity"], 2)
        (0.82, 0.9)
        """
        import qutip

        physical = np.linalg.eigvalsh(self.rho)[0] > -1e-9
        rho = self.to_qobj()
        figures = {"purity": rho.purity()}
        if physical:
            figures["entropy"] = qutip.entropy_vn(rho, base=2)
        if physical and self.dims == (2, 2):
            figures["concurrence"] = qutip.concurrence(rho)
        if physical and len(self.dims) > 1:
            mask = [1] + [0] * (len(self.dims) - 1)
            figures["negativity"] = (
                -qutip.partial_transpose(rho, mask).eigenenergies().clip(max=0).sum()
            )
        if target is not None:
            source = as_source(target, dimension=len(self.rho))
            source.check_fits(len(self.rho), None)
            check_order(self._order_declared, package_of(target) == "qiskit")
            if source.target is not None:
                other = qutip.Qobj(source.target.ket, dims=[list(self.dims), [1] * len(self.dims)])
                figures["fidelity"] = qutip.expect(rho, other)
            elif physical:
                # The squared singular values of √ρ √σ; eigenvalues keep a singular ρ well behaved.
                roots = [_root(qutip.Qobj(m, dims=rho.dims)) for m in (self.rho, source.matrix)]
                figures["fidelity"] = np.linalg.norm((roots[0] @ roots[1]).full(), "nuc") ** 2
        return {name: float(np.real(value)) + 0.0 for name, value in figures.items()}

    def to_dict(self) -> dict[str, Any]:
        """Plain values; `rho` is nested lists that end in [re, im] pairs."""
        public = {key: value for key, value in vars(self).items() if key[0] != "_"}
        return public | {
            "rho": complex_to_json(self.rho),
            "dims": list(self.dims),
            "notes": list(self.notes),
            "region": None if self.region is None else self.region.to_dict(),
        }

    def save(self, path: PathLike) -> None:
        """Write the fit as JSON that `load_reconstruction` reads, or only its matrix.

        Parameters
        ----------
        path
            The file to write. A name that ends in .npy gets only `rho`, for `numpy.load`.

        Examples
        --------
        >>> qe.reconstruct({"X": [500, 500], "Y": [500, 500], "Z": [900, 100]}).save("rho.npy")
        >>> np.load("rho.npy").shape
        (2, 2)
        """
        if as_path(path).suffix.lower() != ".npy":
            body = self.to_dict()
            body["order_declared"] = self._order_declared
            if self.region is None:
                del body["region"]
            else:
                body["region"] |= record_of(self.region).to_json()
            save_document(path, "reconstruction", 1 if self.region is None else VERSION, body)
            return
        stream = io.BytesIO()
        np.save(stream, self.rho)
        write_bytes(path, stream.getvalue())

    def _report(self) -> Report:
        return fit_report(self, {})


def fit_report(fit: Reconstruction, figures: Mapping[str, float]) -> Report:
    values = [fixed(value, 4) for value in np.linalg.eigvalsh(fit.rho)[::-1]]
    size = describe_dimension(len(values)) if set(fit.dims) == {2} else f"dimension {len(values)}"
    title = f"Reconstructed state of {size}"
    gap = "" if fit.gap is None else f", likelihood gap {fit.gap:.2g}"
    facts = [("method", FITS[fit.method] + gap), ("shots", f"{fit.total_shots:,}")]
    if fit.deviance is not None:
        facts.append(("deviance", f"{fit.deviance:,.1f}"))
    shown = values if len(values) <= 8 else [*values[:5], "...", values[-1]]
    facts.append(("eigenvalues", ", ".join(shown)))
    facts += [(name, f"{value:.4f}") for name, value in figures.items()]
    if fit.region is None:
        return Report(title, facts, notes=(*fit.notes, NO_GUARANTEE))
    return Report(title, facts + region_facts(fit.region), notes=(*fit.notes, ONLY_THE_DISTANCES))


def _root(state: Any) -> Any:
    values, kets = state.eigenstates()
    return sum(math.sqrt(v) * ket.proj() for v, ket in zip(values, kets, strict=True) if v > 1e-15)


def load_reconstruction(path: PathLike) -> Reconstruction:
    """Read a saved fit.

    Parameters
    ----------
    path
        A JSON file that `Reconstruction.save` wrote.

    Returns
    -------
    Reconstruction
        With its `region`, if it had one.

    Examples
    --------
    >>> qe.reconstruct({"X": [500, 500], "Y": [500, 500], "Z": [900, 100]}).save("fit.json")
    >>> qe.load_reconstruction("fit.json").rho.diagonal().real.round(2).tolist()
    [0.9, 0.1]
    """
    with open_document(path, {"reconstruction": VERSION}) as (_, body):
        rho = complex_from_json("rho", body["rho"])
        dims, saved = subsystems(body["dims"], len(rho)), body.get("region")
        return Reconstruction(
            rho,
            dims,
            check_choice("method", body["method"], tuple(FITS)),
            body["total_shots"],
            None if body["deviance"] is None else float(body["deviance"]),
            None if body["gap"] is None else float(body["gap"]),
            body["determined"],
            tuple(body["notes"]),
            bool(body["order_declared"]),
            None if saved is None else region_from_json(saved, rho, dims),
        )
