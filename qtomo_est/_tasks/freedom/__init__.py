"""The best fidelity over rotations of single qubits. docs/proofs-nonlinear.md has the proofs."""

from functools import partial

from ..._errors import InputError, check_choice
from ..._physics.counts.dataset import Dataset
from ..._physics.dimensions import describe_dimension, qubits_in
from ..._physics.measurements.base import dimension_of
from ..._physics.nonlinear.rotations import FREEDOMS, UpTo
from ..._physics.nonlinear.split import ShotSplit
from ..._physics.proofs.freedom import check_can_turn
from ..._physics.quantities.ghz import ghz_form
from ..._physics.quantities.linear import GateTarget, Target
from ..._search.methods.adaptive import Adaptive
from ..._search.methods.minimax import Minimax
from ..._search.nonlinear.rotations import best_value
from ..budget.analysis import Analysis
from ..budget.report import with_budget
from ..estimation.conclusion import Conclusion
from ..estimation.conventions import check_conventions, handedness_error
from ..estimation.options import Options
from ..estimation.parts import combined_premises
from .arc import over_arc
from .piloted import with_pilot

_COVERED = (Minimax, Adaptive)  # the proofs take the shots as fixed in advance


def best_fidelity(
    data: Dataset,
    target: Target | GateTarget,
    up_to: UpTo,
    options: Options,
    split: ShotSplit,
    *,
    check: bool,
) -> Conclusion:
    check_choice("up_to", up_to, tuple(FREEDOMS))
    _check_covered(data, target, options)
    again = partial(_conclusion, up_to)
    value_of = partial(best_value, FREEDOMS[up_to], target)
    analysis = Analysis.of_counts(data, target, options, again, split, value_of)
    return with_budget(again(analysis, check=check), analysis)


def _conclusion(up_to: UpTo, analysis: Analysis, check: bool = False) -> Conclusion:
    data, target, options = analysis.data, analysis.quantity, analysis.options
    assert target is not None and analysis.split is not None
    is_diagonal = FREEDOMS[up_to].is_diagonal
    if isinstance(target, Target) and is_diagonal and (ghz := ghz_form(target)) is not None:
        return over_arc(data, target, ghz, options, check=check)
    return with_pilot(data, target, up_to, options, analysis.split, check=check)


def _check_covered(data: Dataset, target: Target | GateTarget, options: Options) -> None:
    if type(options.method) not in _COVERED:
        raise InputError(
            f"up_to is not proved for method={options.method.name!r}. Use "
            f"{' or '.join(repr(method.name) for method in _COVERED)}, with shots fixed in advance."
        )
    if qubits_in(target.dimension) is None:
        raise InputError(
            f"up_to rotates qubits, and the {target.role} has dimension {target.dimension}."
        )
    check_can_turn(data, combined_premises(options, target.dimension))
    if (measured := dimension_of(data.settings)) != target.dimension:
        raise InputError(
            f"Dimension mismatch: the {target.role} is on {describe_dimension(target.dimension)}, "
            f"but the settings are on {describe_dimension(measured)}."
        )
    check_conventions(data, [target], options.detector.confusion)
    if data.provenance.handedness_unknown:
        raise handedness_error()  # the fitted angles would have no definite sign
