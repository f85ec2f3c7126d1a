"""The counts to expect at a given value. They guide a plan, and are no part of any guarantee."""

from dataclasses import replace

import numpy as np

from ..._data.states.sampling import under_white_noise
from ..._physics.measurements.base import dimension_of
from ..._physics.quantities.linear import Target
from ..._types import Array
from ..estimation.build import Draft
from ..estimation.procedure import Procedure

_TRIAL_SHOTS = 20_000  # that estimate a setting's law, where the state is too large to write down
_MOST_BITS = 4 * 10**6  # in all of those together
_FEWEST_TRIAL_SHOTS = 200
_AS_GOOD_AS_EXACT = 10**12  # shots, which cost nothing if the state can be written down
_SEED = 0  # fixed, like the points of a quadrature: the same call gives the same plan


def laws_at(expected: float, procedure: Procedure, drafted: Draft) -> list[Array]:
    """For each block, the probability of each class: for a target, under white noise."""
    compiled, target, layout = drafted.compiled, procedure.quantity, procedure.layout
    detector = procedure.options.detector
    drawn = layout.is_drawn or dimension_of(layout.settings) is None
    exact = compiled.claims.lossless and (compiled.claims.corrects_readout or not detector.misreads)
    if exact or drawn or detector.attenuation is not None or not isinstance(target, Target):
        return model_laws(expected, drafted)
    # A relaxation's own states are not white noise, so the real thing is simulated.
    noise = min((1 - expected) / (1 - 1 / target.dimension), 1.0)
    pure, mixed = (_frequencies(procedure, target, f) for f in (1.0, 1 / target.dimension))
    return _by_block((1 - noise) * pure + noise * mixed, drafted)


def model_laws(expected: float, drafted: Draft) -> list[Array]:
    """Those of a central state of the model. Its scores have the greatest spread that they can."""
    problem, scores = drafted.posed.problem, drafted.histograms
    law = problem.parameters(problem.state_with(expected - drafted.compiled.shift)).clip(0)
    return _by_block(law if scores is None else scores.from_ends(law), drafted)


def _by_block(classes: Array, drafted: Draft) -> list[Array]:
    family = drafted.compiled.model.family
    cuts = family.starts[1:] if drafted.histograms is None else len(family.starts)
    return [law / law.sum() for law in np.split(classes, cuts)]


def _frequencies(procedure: Procedure, target: Target, fidelity: float) -> Array:
    layout, confusion = procedure.layout, procedure.options.detector.confusion
    source = under_white_noise(target, fidelity)
    bits = len(layout.settings) * target.dimension.bit_length()
    affordable = np.clip(_MOST_BITS // bits, _FEWEST_TRIAL_SHOTS, _TRIAL_SHOTS)
    shots = np.full(len(layout.settings), _AS_GOOD_AS_EXACT if source.is_dense else affordable)
    tables = source.sample(layout.settings, shots, confusion, target, np.random.default_rng(_SEED))
    named = {setting.name: table for setting, table in zip(layout.settings, tables, strict=True)}
    return replace(layout, any_shots=False).observe(named)
