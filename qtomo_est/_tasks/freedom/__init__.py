"""The best fidelity over rotations of single qubits. docs/proofs-nonlinear.md has the proofs."""

from dataclasses import replace
from typing import Literal

from ..._errors import InputError, check_choice, show
from ..._physics.counts.dataset import Dataset
from ..._physics.dimensions import describe_dimension, qubits_in
from ..._physics.measurements.base import dimension_of
from ..._physics.proofs.assumptions import title_of
from ..._physics.quantities.ghz import ghz_form
from ..._physics.quantities.linear import Target
from ..._search.methods.adaptive import Adaptive
from ..._search.methods.minimax import Minimax
from ..._types import Seed
from ..estimation.conventions import check_conventions, handedness_error
from ..estimation.options import Options
from ..properties.split import seed_of
from ..results.estimate import Estimate
from .arc import over_arc
from .piloted import with_pilot
from .rotations import FREEDOMS

UpTo = Literal["phase", "local"]

# The proofs take the shots as fixed in advance, and as copies of one state.
_COVERED = (Minimax, Adaptive)


def best_fidelity(
    data: Dataset, target: Target, up_to: object, options: Options, rng: Seed, *, check: bool
) -> Estimate:
    freedom = FREEDOMS[check_choice("up_to", up_to, tuple(FREEDOMS))]
    seed = seed_of(rng)
    _check_covered(data, target, options)
    options = replace(options.for_data(data), tuned=True)
    ghz = ghz_form(target) if freedom.is_diagonal else None
    if ghz is None:
        result = with_pilot(data, target, freedom, options, seed, check=check)
    else:
        result = over_arc(data, target, ghz, options, check=check)
    description = f"{target.description}, up to {freedom.words}"
    return replace(
        result,
        quantity=title_of(description, data.settings, data),
        confidence_level=options.confidence_level,
        total_shots=data.total_shots,
        risk=None,
        risk_lower_bound=None,
        optimality_factor=None,
    )


def _check_covered(data: Dataset, target: Target, options: Options) -> None:
    if type(options.method) not in _COVERED:
        raise InputError(
            f"up_to is not proved for method={options.method.name!r}. Use "
            f"{' or '.join(repr(method.name) for method in _COVERED)}, with shots fixed in advance."
        )
    if options.drifts:
        raise InputError(
            "up_to is proved only for a steady source, so it cannot be used with rounds. Fix the "
            "target's phase from another run, or leave rounds out."
        )
    if qubits_in(target.dimension) is None:
        raise InputError(f"up_to rotates qubits, and the target has dimension {target.dimension}.")
    for setting in data.settings:
        if setting.draw is not None or setting.draws_each_shot:
            raise InputError(
                f"{show(setting.name)} was drawn by the randomized scheme, which measures the "
                "fidelity with one target and cannot follow a rotation. Leave out up_to."
            )
    if (measured := dimension_of(data.settings)) != target.dimension:
        raise InputError(
            f"Dimension mismatch: the target is on {describe_dimension(target.dimension)}, but "
            f"the settings are on {describe_dimension(measured)}."
        )
    check_conventions(data, [target], options.detector.confusion)
    if data.provenance.handedness_unknown:
        raise handedness_error()  # the fitted angles would have no definite sign
