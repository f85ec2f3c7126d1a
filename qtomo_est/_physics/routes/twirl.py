"""The twirl: for a stabilizer target and Pauli settings, only the 2ⁿ syndromes matter.

Averaging a state over the target's stabilizers changes neither its fidelity nor the law of the
stabilizer parities that a setting reveals, and it makes the rest of the outcome uniform. So
nothing is lost in taking the states to be a simplex, and the outcomes to be those parities.
"""

from dataclasses import dataclass

import numpy as np

from ..._kernel.families import Categorical
from ..._kernel.maps import LinearMap
from ..._kernel.model import LinearModel
from ..._kernel.sets.simple import Probabilities
from ..._types import Array
from ..detector import Allowances
from ..experiment import Experiment
from ..measurements.base import Measurement
from ..paulis import digits_of
from ..quantities.stabilizers import Stabilizer, to_mask
from ..scores.statistics import Parities, Syndrome
from .base import KET_BIAS, Claims, Compiled, Route

MAX_TWIRL_QUBITS = 12
_MAX_TABLE = 2**22  # settings times syndromes


class ClassMap(LinearMap):
    """In block l, all of state s's weight goes to the parameter index[l, s]."""

    def __init__(self, index: Array, size: int) -> None:
        self.index, self.shape = index, (size, index.shape[1])

    def apply(self, x: Array) -> Array:
        return np.bincount(self.index.ravel(), np.tile(x, len(self.index)), self.shape[0])

    def adjoint(self, w: Array) -> Array:
        return np.asarray(w[self.index].sum(axis=0))


@dataclass(frozen=True, eq=False)
class TwirlRoute(Route):
    kind = "twirl"
    name = "twirl"

    def compile(self, experiment: Experiment, allowances: Allowances) -> Compiled:
        stabilizer, settings = experiment.stabilizer, experiment.settings
        if stabilizer is None or not fits_twirl(experiment):
            raise self.refusal()
        group = _Group(stabilizer)
        bases = [group.revealed_basis(setting) for setting in settings]
        syndromes = np.arange(2**stabilizer.qubits)
        family = Categorical([2 ** len(basis) for basis in bases])
        classes = np.array([_classes(basis, syndromes) for basis in bases])
        linear = ClassMap(classes + family.starts[:, None], family.size)
        blocks = np.arange(len(settings))
        left = [allowances.after_ignoring(setting.read) for setting in settings]
        model = LinearModel(
            states=Probabilities(len(syndromes)),
            functional=np.where(syndromes == 0, 1.0, 0.0),
            map=linear,
            family=family,
            repeats=experiment.shots,
            error=allowances.of_blocks(left, blocks, experiment.shots),
            bias=KET_BIAS,
        )
        return Compiled(
            model=model,
            blocks=blocks,
            statistics=tuple(Syndrome(group.parities(basis)) for basis in bases),
            claims=Claims(lossless=True, rescalable=True, any_shots=True, averages=True),
        )


def fits_twirl(experiment: Experiment) -> bool:
    qubits = experiment.qubits
    return qubits <= MAX_TWIRL_QUBITS and len(experiment.settings) * 2**qubits <= _MAX_TABLE


class _Group:
    """All stabilizers. Bit i of an element's number says whether generator i is a factor."""

    def __init__(self, stabilizer: Stabilizer) -> None:
        import stim

        elements = [stim.PauliString(stabilizer.qubits)]
        for generator in map(stim.PauliString, stabilizer.generators):
            elements += [element * generator for element in elements]
        digits = digits_of([str(element)[1:] for element in elements])
        self.signs = [element.sign.real for element in elements]
        self.supports = [to_mask(row) for row in digits > 0]
        # Two bits for each qubit: its letter in `codes`, and both set in `covers` if it has one.
        self.places = 4 ** np.arange(stabilizer.qubits)
        self.codes = digits @ self.places
        self.covers = np.where(digits > 0, 0b11, 0) @ self.places

    def revealed_basis(self, setting: Measurement) -> Array:
        """Elements that generate all those whose sign the setting reveals."""
        label = digits_of([setting.label or ""])[0] @ self.places
        if setting.records_parity:
            members = np.flatnonzero((self.codes == label) | (self.codes == 0))
        else:
            members = np.flatnonzero(label & self.covers == self.codes)
        # In a sorted subspace, the members at positions 1, 2, 4, ... are a basis.
        return members[2 ** np.arange(len(members).bit_length() - 1)]

    def parities(self, elements: Array) -> Parities:
        masks = tuple(self.supports[k] for k in elements)
        return Parities(masks, tuple(self.signs[k] for k in elements))


def _classes(basis: Array, syndromes: Array) -> Array:
    """For each syndrome, the number whose bit i says that it fails element i of the basis."""
    fails = np.bitwise_count(basis[:, None] & syndromes) & 1
    return np.asarray((1 << np.arange(len(basis))) @ fails)
