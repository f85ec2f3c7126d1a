"""The dense model: every density matrix, and every outcome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._errors import InputError, check_memory
from ..._minimax.maps import MatrixMap
from ..._minimax.problem import Problem
from ..._minimax.ranges import ROUNDING
from ..._minimax.sets.constrained import Constrained
from ..._minimax.sets.simple import ElementBasis, MatrixBasis, Spectraplex
from ..._types import Array
from ..born import Born, born_map
from ..dimensions import check_dense
from ..draws import advice_at_any_size
from ..states.priors import Constraint, restrictions
from ..statistics import EveryOutcome
from ..symmetry import symmetric_guide
from .base import Claims, Compiled, Experiment, Model

_MAX_WITH_CUTS = 32  # they need the Newton solver, whose steps take minutes beyond this
_RATIO = (
    "The projectors do not sum to a multiple of the identity, so the quantity is a ratio of rates, "
    "and the interval comes from test inversion (method='adaptive')."
)


class DenseModel(Model):
    name = "dense"

    def compile(self, experiment: Experiment, *, asked: bool) -> Compiled | None:
        quantity, settings, detector = experiment.quantity, experiment.settings, experiment.detector
        if any(setting.draws_each_shot for setting in settings):
            return None
        outcomes = sum(setting.size for setting in settings)
        try:
            check_dense(quantity.dimension, outcomes)
        except InputError as error:  # the advice takes time to find
            raise InputError(f"{error} {_advice(experiment)}") from None
        born = born_map(settings, quantity.dimension, detector.confusion)
        matrix, root = quantity.varying, born.root
        left = [detector.left_after_correcting(setting.read) for setting in settings]
        problem = Problem(
            states=Spectraplex(born.basis),
            functional=born.basis.to_vector(matrix if root is None else root @ matrix @ root),
            map=born.map,
            family=born.family,
            repeats=np.bincount(born.blocks, experiment.shots),
            error=experiment.block_errors(born.blocks, left),
        )
        compiled = Compiled(
            name=self.name,
            problem=problem,
            blocks=born.blocks,
            statistics=(EveryOutcome(),) * len(settings),
            bounds=quantity.varying_range,
            shift=quantity.constant,
            claims=Claims(
                lossless=True,
                corrects_readout=True,
                rescalable=True,
                any_shots=root is None,
                averages=root is None,
            ),
        )
        if root is not None:
            if experiment.priors:
                raise InputError("A prior cannot be used with projectors that do not form a POVM.")
            return replace(compiled, denominator=born.basis.to_vector(root @ root), notes=(_RATIO,))
        if experiment.priors:
            problem = _with_priors(problem, experiment.priors, born)
            allowed = problem.bounds.padded(ROUNDING * float(np.linalg.norm(matrix)))
            return replace(compiled, problem=problem, bounds=compiled.bounds.within(allowed))
        guide = symmetric_guide(problem, born, settings, detector.confusion)
        return replace(compiled, problem=replace(problem, guide=guide))


def _advice(experiment: Experiment) -> str:
    if experiment.priors:
        return "A prior needs that matrix. Leave it out, which is always valid."
    return advice_at_any_size(experiment.quantity)


def _with_priors(problem: Problem, priors: Sequence[Constraint], born: Born) -> Problem:
    space, cuts = restrictions(priors, born.basis.dimension)
    basis = born.basis
    if space.shape[1] < basis.dimension:
        basis = ElementBasis(space.shape[1])
        problem = _within(problem, space, basis, born)
    if not cuts:
        return problem
    if basis.dimension > _MAX_WITH_CUTS:
        raise InputError(
            f"A prior other than a sector works up to dimension {_MAX_WITH_CUTS} (5 qubits); this "
            f"state has dimension {basis.dimension}. Leave it out, which is always valid."
        )
    rows = np.array([basis.to_vector(cut.operator) for cut in cuts])
    bounds = np.array([cut.bound for cut in cuts])
    try:
        return replace(problem, states=Constrained(Spectraplex(basis), rows, bounds))
    except InputError:
        raise InputError(
            "No state satisfies all of the priors: they contradict each other."
        ) from None


def _within(problem: Problem, space: Array, basis: MatrixBasis, born: Born) -> Problem:
    """The problem for states on the columns of `space`, in the coordinates of `basis`."""
    check_memory("This symmetry sector", 32 * basis.size * (born.family.size + born.basis.size))
    elements = basis.to_matrix(np.eye(basis.size))
    embedded = born.basis.to_vector(space @ elements @ space.conj().T)
    return replace(
        problem,
        states=Spectraplex(basis),
        functional=embedded @ problem.functional,
        map=MatrixMap(np.stack([born.map.apply(element) for element in embedded], axis=1)),
        # Within a sector the functional may be all but zero, and its rounding is not.
        bias=ROUNDING * float(np.linalg.norm(problem.functional)),
    )
