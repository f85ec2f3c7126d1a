"""Prior knowledge about the state, as linear constraints."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError, check_memory, check_number
from ..._types import Array
from .linear import Observable, quantity_from_json

# As shares of the largest eigenvalue, once the observable's constant is taken out:
_SAME_LEVEL = 1e-10  # eigenvalues this close belong to one sector
_AT_THE_EDGE = 1e-13  # a bound this near the last eigenvalue stands for that eigenvalue
_NO_WEIGHT = 1e-12  # outside a sector, of a direction that is kept

_BYTES_PER_ENTRY = 100  # of a prior's matrix, for it and its cuts


class Cut(NamedTuple):
    """tr(operator·ρ) ≤ bound."""

    operator: Array
    bound: float


@dataclass(frozen=True, eq=False)
class Constraint:
    """A prior on a system of known size."""

    observable: Observable
    subject: str  # what it bounds, in words
    low: float | None
    high: float | None
    sector: bool

    @property
    def description(self) -> str:
        if self.sector:
            return f"the state lies in the sector {self.observable.name} = {self.low:g}"
        limits = [f"at least {self.low:g}"] if self.low is not None else []
        limits += [f"at most {self.high:g}"] if self.high is not None else []
        return f"the {self.subject[0].lower()}{self.subject[1:]} is {' and '.join(limits)}"

    @property
    def cuts(self) -> list[Cut]:
        """Without the observable's constant. For a sector, the one whose boundary it is."""
        matrix, constant = self.observable.varying, self.observable.constant
        cuts = [Cut(-matrix, constant - self.low)] if self.low is not None else []
        if self.high is not None and not self.sector:
            cuts.append(Cut(matrix, self.high - constant))
        return cuts

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"observable": self.observable.to_json()}

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> "Constraint":
        low, high = (
            None if entry[k] is None else check_number(k, entry[k]) for k in ("low", "high")
        )
        observable = quantity_from_json(entry["observable"])
        if not isinstance(observable, Observable):
            raise InputError("its prior is on no observable")
        subject = str(entry.get("subject", observable.description))
        return cls(observable, subject, low, high, bool(entry["sector"]))


class Restrictions(NamedTuple):
    space: Array  # the subspace that holds the state, as columns
    cuts: list[Cut]  # those that remain within it


def restrictions(
    priors: Sequence[Constraint], dimension: int, frame: Array | None = None
) -> Restrictions:
    """Rounding decides the basis of the subspace, unless it is that nearest to a `frame`."""
    check_memory(f"A set of {len(priors):,} priors", _BYTES_PER_ENTRY * len(priors) * dimension**2)
    space = np.eye(dimension, dtype=complex)
    cuts = []
    for prior in priors:
        for operator, bound in prior.cuts:
            values, vectors = np.linalg.eigh(operator)
            size = np.abs(values).max()
            if bound > values[0] + _AT_THE_EDGE * size and not prior.sector:
                cuts.append(Cut(operator, bound + _AT_THE_EDGE * size))
                continue
            # A sector, or a bound at the edge of the spectrum: the state has no weight elsewhere.
            same = _SAME_LEVEL * size + 4 * math.ulp(prior.observable.constant)
            outside = vectors[:, np.abs(values - bound) > same].conj().T @ space
            weights, directions = np.linalg.eigh(outside.conj().T @ outside)
            space = space @ directions[:, weights < _NO_WEIGHT]
            if not space.size:
                raise InputError(f"No state satisfies the prior that {prior.description}.")
    # The whole space keeps its own basis, in which its models are written.
    if frame is not None and space.shape[1] < dimension and not np.array_equal(frame, space):
        if frame.shape != space.shape:
            raise InputError("its frame does not fit the sector of its priors")
        left, _, right = np.linalg.svd(space.conj().T @ frame)
        space = space @ left @ right  # a unitary factor, whatever the frame
    inside = [Cut(space.conj().T @ cut.operator @ space, cut.bound) for cut in cuts]
    return Restrictions(space, inside)
