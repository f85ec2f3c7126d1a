"""Propose the weights with which a GHZ parity scan's phases give the coherence."""

import numpy as np

from ..._physics.experiment import Experiment
from ..._physics.routes.parity_scan import combination_of, waves_of
from ..._types import Array

_RANK_CUTOFF = 1e-10  # weaker combinations of the phases are lost in rounding
_DAMPINGS = np.append(0, np.geomspace(1e-6, 1e3, 19))  # for each phase
_OWN_EMPHASIS = 300.0  # on the wanted coherence, in the fit
_TYPICALLY_OUTSIDE = 0.1  # 1 − P, by which a width that follows the data multiplies the aliasing
_DEVIATIONS = 2.5
_LEAST_RESPONSE = 1e-3  # to the wanted coherence, by which the combination is divided


def scan_weights(angles: dict[int, float], experiment: Experiment, *, adapts: bool) -> Array:
    """Those with the least aliasing plus noise, among fits that are damped more and more."""
    if not angles:
        return np.zeros(0)
    qubits, shots = experiment.qubits, experiment.shots[list(angles)]
    waves = waves_of(angles, qubits)
    emphasis = np.append(_OWN_EMPHASIS, np.ones(len(waves) - 1))[:, None]
    root = np.sqrt(shots / shots.max())
    system = np.vstack([emphasis * waves.real, emphasis * waves.imag]) * root
    left, sizes, right = np.linalg.svd(system, full_matrices=False)
    sizes = np.where(sizes > _RANK_CUTOFF * sizes[0], sizes, np.inf)

    def fitted(damping: float) -> Array:
        weights = root * (_OWN_EMPHASIS * left[0] / (sizes + damping / sizes) @ right)
        # The wanted coherence must be whole, however much of it the fit gave to its aliases.
        return np.asarray(weights / max((waves[0] @ weights).real, _LEAST_RESPONSE))

    outside = _TYPICALLY_OUTSIDE if adapts else 1.0

    def cost(weights: Array) -> float:
        _, own, alias = combination_of(weights, waves, qubits)
        noise = _DEVIATIONS * np.sqrt(weights**2 @ (1 / shots))
        allowance = 2 * experiment.detector.error * np.abs(weights).sum()
        return float(own + outside * alias + noise + allowance)

    return min([*map(fitted, len(angles) * _DAMPINGS), np.zeros(len(angles))], key=cost)
