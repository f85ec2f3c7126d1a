"""GHZ fidelity at any size, from populations and the parity in the basis cos φ X + sin φ Y.

F = (P + C)/2, with P the weight of 0…0 and 1…1, and C twice the real part of their coherence. The
parity at φ links each bit string to its complement with the phase e^(imφ), m = zeros − ones. So
Σ a_k parity(φ_k) differs from C by at most P times the error of Σ a_k e^(imφ_k) at m = n, plus
1 − P times its largest size at any other m. That last term is the aliasing.

Another bit pattern or phase is the same state in other local bases, which `Ghz` undoes.
"""

from typing import NamedTuple

import numpy as np

from ..._minimax.ranges import UNIT
from ..._minimax.rules.scores.forms import Form
from ..._minimax.sets.constrained import Constrained
from ..._minimax.sets.simple import BoxSet, StateSet
from ..._types import Array
from ..measurements.base import Measurement
from ..scores.blocks import NODES, ScoreBlocks, Scores
from ..scores.score import Score
from ..states.ghz import Ghz, ghz_form
from ..states.quantities import Target
from ..statistics import Parities
from .base import (
    KET_BIAS,
    MAX_DENSE_QUBITS,
    RELAXED,
    Claims,
    Compiled,
    Experiment,
    Model,
    coin_problem,
)

_NO_ALIASING = 1e-7  # below this, the aliasing is merely a small error term
_RANK_CUTOFF = 1e-10  # weaker combinations of the phases are lost in rounding
_DAMPINGS = np.append(0, np.geomspace(1e-6, 1e3, 19))  # for each phase
_OWN_EMPHASIS = 300.0  # on the wanted coherence, in the fit
_TYPICALLY_OUTSIDE = 0.1  # 1 − P, by which a width that follows the data multiplies the aliasing
_DEVIATIONS = 2.5
_LEAST_RESPONSE = 1e-3  # to the wanted coherence, by which the combination is divided
_ROUNDING = 1e-13  # of each term of a response, for each qubit


class ParityScanModel(Model):
    name = "relaxation"

    def compile(self, experiment: Experiment, *, asked: bool) -> Compiled | None:
        target, settings = experiment.quantity, experiment.settings
        if not isinstance(target, Target) or not experiment.qubits:
            return None
        wanted = asked or experiment.is_large or experiment.calibration_dominates
        if not wanted or experiment.stabilizer_target(asked=True):
            return None
        if (ghz := ghz_form(target)) is None:
            return None
        scanned = any(s.label is None and ghz.scan_angle(s) is not None for s in settings)
        if asked or (ghz.is_plain and scanned) or experiment.qubits > MAX_DENSE_QUBITS:
            return self._compile(experiment, ghz)
        return None

    def _compile(self, experiment: Experiment, ghz: Ghz) -> Compiled:
        settings, shots, qubits = experiment.settings, experiment.shots, experiment.qubits
        angles = [ghz.scan_angle(setting) for setting in settings]
        scan = [i for i, angle in enumerate(angles) if angle is not None]
        combination = _combine(np.array([angles[i] for i in scan]), shots[scan], experiment)

        # The state: each parity's chance of −1, 1 − P, a spare for other settings, and the error.
        outside, spare = len(scan), len(scan) + 1
        size = len(scan) + 3
        coordinates = np.array([outside if _is_population(s) else spare for s in settings])
        coordinates[scan] = range(len(scan))
        used, blocks = np.unique(coordinates, return_inverse=True)
        neighbours = tuple(0b11 << q for q in range(qubits - 1))
        signs = tuple(np.where(np.diff(ghz.pattern), -1.0, 1.0).tolist())
        others = {
            outside: Score.of(Parities(neighbours, signs), joint=True),
            spare: Score.of(Parities(), joint=True),
        }
        parity = Score.of(Parities((2**qubits - 1,), (1.0,)))
        undoes = experiment.can_undo(np.ones((1, qubits), bool))
        read = ScoreBlocks(
            detector=experiment.detector,
            shots=shots,
            blocks=blocks,
            ideal=[others.get(coordinate, parity) for coordinate in coordinates],
            undoes=undoes,
            reacts=experiment.reacts,
            left=[
                0.0 if undoes else experiment.detector.left_after_ignoring(s.read) for s in settings
            ],
        )

        coherence = np.append(-2 * combination.weights, [0, 0, combination.error])  # C − Σ a
        leaving = np.eye(size)[outside]
        problem = coin_problem(
            _states(combination, coherence, leaving),
            (coherence - leaving) / 2,
            used,
            repeats=np.bincount(blocks, shots),
            bias=KET_BIAS,
        )
        shift = float(1 + combination.weights.sum()) / 2
        scores = None
        if experiment.adapts and outside in used and combination.weights.any():
            scores = _histograms(read, combination, problem.functional[used], leaving[used], shift)
        return Compiled(
            name=self.name,
            problem=read.as_read(problem),
            blocks=blocks,
            statistics=read.statistics(),
            bounds=UNIT.shifted(-shift),
            shift=shift,
            claims=Claims(corrects_readout=undoes, any_shots=True, averages=True),
            scores=scores,
            notes=(*_notes(combination, ghz), *read.notes),
        )


def _is_population(setting: Measurement) -> bool:
    return setting.records_bits and set(setting.label or "") == {"Z"}


class _Combination(NamedTuple):
    weights: Array  # the a_k
    own: float  # their error at m = n
    alias: float  # their largest response at any other m

    @property
    def error(self) -> float:
        return max(self.own, self.alias)


def _histograms(
    read: ScoreBlocks, combination: _Combination, weights: Array, leaving: Array, shift: float
) -> Scores:
    _, own, alias = combination
    error = (alias - own) / 2 * leaving
    upper = [Form(own / 2, weights + error)]
    if combination.error > _NO_ALIASING:
        upper.append(Form(1 - shift, -leaving))  # F ≤ P
    return read.histograms([Form(-own / 2, weights - error)], upper, NODES)


def _combine(angles: Array, shots: Array, experiment: Experiment) -> _Combination:
    """The weights with the least aliasing plus noise, among fits that are damped more and more."""
    qubits, nothing = experiment.qubits, _Combination(np.zeros(len(angles)), own=1.0, alias=0.0)
    if not len(angles):
        return nothing
    waves = np.exp(1j * np.outer(np.arange(qubits, -1, -2), angles))
    wanted = np.eye(len(waves))[0]
    emphasis = np.where(wanted > 0, _OWN_EMPHASIS, 1.0)[:, None]
    root = np.sqrt(shots / shots.max())
    system = np.vstack([emphasis * waves.real, emphasis * waves.imag]) * root
    left, sizes, right = np.linalg.svd(system, full_matrices=False)
    sizes = np.where(sizes > _RANK_CUTOFF * sizes[0], sizes, np.inf)

    def fitted(damping: float) -> _Combination:
        weights = root * (_OWN_EMPHASIS * left[0] / (sizes + damping / sizes) @ right)
        # The wanted coherence must be whole, however much of it the fit gave to its aliases.
        weights /= max((waves[0] @ weights).real, _LEAST_RESPONSE)
        errors = np.abs(waves @ weights - wanted) + _ROUNDING * qubits * np.abs(weights).sum()
        return _Combination(weights, float(errors[0]), float(errors[1:].max(initial=0)))

    outside = _TYPICALLY_OUTSIDE if experiment.adapts else 1.0

    def cost(each: _Combination) -> float:
        noise = _DEVIATIONS * np.sqrt(each.weights**2 @ (1 / shots))
        allowance = 2 * experiment.detector.allowance * np.abs(each.weights).sum()
        return float(each.own + outside * each.alias + noise + allowance)

    return min([*map(fitted, len(angles) * _DAMPINGS), nothing], key=cost)


def _states(combination: _Combination, coherence: Array, leaving: Array) -> StateSet:
    """The error is the last coordinate, in units of its largest size."""
    weights, own, alias = combination
    size = len(coherence)
    box = BoxSet(np.append(np.zeros(size - 1), -1), np.ones(size))
    if combination.error <= _NO_ALIASING:
        return box
    error = combination.error * np.eye(size)[-1]
    rows = [sign * error - (alias - own) * leaving for sign in (1, -1)]
    rows += [sign * coherence + leaving for sign in (1, -1)]  # |C| ≤ P
    bounds = [own, own, 1 - weights.sum(), 1 + weights.sum()]
    return Constrained(box, np.array(rows), np.array(bounds))


def _notes(combination: _Combination, ghz: Ghz) -> tuple[str, ...]:
    kept = f"Only the GHZ populations and the parities are used. {RELAXED}"
    if combination.error <= _NO_ALIASING:
        return (kept,)
    count = len(ghz.pattern) + 1
    aliased = (
        "These phases alias the GHZ coherence with others, and the interval allows for the "
        f"worst of them. The {count} phases πk/{count} would isolate it."
    )
    if ghz.pattern.any():
        aliased += " Give each the opposite sign on the qubits that differ from qubit 0."
    return kept, aliased
