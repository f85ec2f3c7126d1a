"""The randomized scheme as a coin. One draw is one repeat, however many shots share its setting."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._errors import InputError, show
from ..._minimax.families import DiscreteFamily
from ..._minimax.maps import MatrixMap
from ..._minimax.problem import Problem
from ..._minimax.rules.scores.forms import Form
from ..._minimax.rules.scores.nested import Nested
from ..._minimax.sets.simple import SimplexSet
from ..dimensions import qubits_in
from ..draws import IF_SELECTED, pass_rates, scheme_target, times_drawn
from ..measurements.base import Measurement
from ..paulis import digits_of, place_values
from ..scores.blocks import NODES, ScoreBlocks, Scores
from ..scores.score import Score
from ..states.quantities import Target
from ..states.stabilizers import to_mask
from ..statistics import EveryOutcome, Parities
from .base import KET_BIAS, Claims, Compiled, Experiment, Model

_FEWEST_TO_LEARN = 100  # draws, from which their spread says more than their range


class SampledModel(Model):
    name = "sampled"
    may_be_asked_for = False

    def compile(self, experiment: Experiment, *, asked: bool) -> Compiled | None:
        if not _is_drawn(experiment):
            return None
        if experiment.priors:
            raise InputError("A prior cannot be used with the randomized scheme.")
        target, settings = scheme_target(experiment.quantity), experiment.settings
        recorded = any(setting.draws_each_shot for setting in settings)
        each = (_shots_per_recorded_draw if recorded else _shots_per_listed_draw)(experiment)
        if experiment.most_per_draw is not None and each > 1 and experiment.detector.error:
            raise InputError(
                "measurement_error lets the share of kept shots depend on the setting, which "
                "biases draws of several shots. Use leakage='fail', or take one shot for each draw "
                "and say shots_per_draw=1."
            )
        read, rates = _read(experiment, target, each), pass_rates(target)
        problem = Problem(
            states=SimplexSet(2),
            functional=np.array([0.0, 1.0]),
            map=MatrixMap(np.array([rates, 1 - np.array(rates)])),
            family=DiscreteFamily([2]),
            repeats=np.array([experiment.shots.sum() / each]),
            bias=KET_BIAS,
        )
        outcomes = (EveryOutcome(shots_per_repeat=each),)
        scores = None
        if experiment.adapts and (each > 1 or read.undoes):
            scores = _histograms(experiment, target, read, each)
            scores = replace(scores, statistics=outcomes) if recorded else scores
        note = "The guarantee includes the random draw of the settings: do not redraw or pick them."
        if each > 1 and experiment.most_per_draw is None:
            note += f" The {each:g} shots of a draw share its setting, and are analysed as such."
        return Compiled(
            name=self.name,
            problem=read.as_read(problem),
            blocks=read.blocks,
            statistics=outcomes if recorded else read.statistics(),
            claims=Claims(
                lossless=each == 1 and not read.undoes,
                corrects_readout=read.undoes,
                any_shots=each == 1 and recorded,
                averages=True,
                identical_repeats=True,
            ),
            scores=scores,
            notes=(note, *read.notes),
        )


def _read(experiment: Experiment, target: Target, each: float) -> ScoreBlocks:
    """No range or allowance may depend on the draw, so they are those of a string on all qubits."""
    settings, qubits = experiment.settings, qubits_in(target.dimension) or 0
    # An enumerated range would be lopsided, and not hold a string of the other sign.
    score = partial(Score.of, enumerated=False)
    widest = score(Parities((2**qubits - 1,), (1.0,)))
    ideal = [widest if s.draws_each_shot else score(_check(target, s)) for s in settings]
    undoes = experiment.can_undo(np.ones((1, qubits), bool))
    left = 0.0 if undoes else experiment.detector.left_after_ignoring(np.arange(qubits))
    return ScoreBlocks(
        detector=experiment.detector,
        shots=experiment.shots,
        blocks=np.zeros(len(settings), np.intp),
        ideal=[replace(own, shots_per_repeat=each) for own in ideal],
        undoes=undoes,
        reacts=experiment.reacts,
        left=[left] * len(settings),
        widest=widest,
    )


def _histograms(experiment: Experiment, target: Target, read: ScoreBlocks, each: float) -> Scores:
    rates, draws = pass_rates(target), experiment.shots.sum() / each
    fidelity = Form((1 - rates.low) / rates.width, np.array([-1 / rates.width]))
    # A draw's own mean is known only if it is listed, and none of its shots leaked.
    known = not experiment.settings[0].draws_each_shot and not experiment.detector.leaks
    equal = experiment.most_per_draw is None
    learns = each == 1 or (known and equal and draws >= _FEWEST_TO_LEARN)
    scores = read.histograms([fidelity], [fidelity], NODES if learns else 2)
    if each == 1 or not equal or target.stabilizer is None:
        return scores
    # A stabilizer fails only on the part of the state that is orthogonal to the target.
    slack = float(read.allowances[0])
    if read.calibration is not None:
        slack += read.calibration.worst(np.ones(1))
    return replace(scores, nested=Nested(each, 1 - rates.low, float(read.bases[0]), slack))


def _is_drawn(experiment: Experiment) -> bool:
    """Settings drawn for another quantity are simply given ones, which is always valid."""
    quantity, settings = experiment.quantity, experiment.settings
    if any(setting.draws_each_shot for setting in settings):
        return True
    return isinstance(quantity, Target) and all(
        setting.draw is not None and setting.draw.target == quantity.fingerprint
        for setting in settings
    )


def _shots_per_recorded_draw(experiment: Experiment) -> float:
    if len(experiment.settings) > 1:
        raise InputError(
            "The outcomes of the randomized scheme cannot be mixed with other settings."
        )
    if experiment.most_per_draw is not None:
        return float(experiment.most_per_draw)
    draw, shots = experiment.settings[0].draw, experiment.shots[0]
    if draw is None:
        return 1.0
    if shots % draw.times:
        raise InputError(f"{shots:,.0f} shots cannot be shared equally by {draw.times:,} draws.")
    return float(shots / draw.times)


def _shots_per_listed_draw(experiment: Experiment) -> float:
    if experiment.most_per_draw is not None:
        return float(experiment.most_per_draw)
    times = times_drawn(experiment.settings)
    made = [setting.draw.total for setting in experiment.settings if setting.draw is not None]
    if set(made) != {times.sum()}:
        raise InputError(
            f"These settings hold {times.sum():,} draws of the randomized scheme, but "
            f"{made[0]:,} were made. The guarantee needs one whole draw. To analyse them as "
            f"given settings instead, pass counts.to_dict(). {IF_SELECTED}"
        )
    each = experiment.shots / times
    if np.ptp(each) or each[0] % 1:
        raise InputError(
            "Every draw of the randomized scheme needs the same number of shots; these have "
            f"from {each.min():g} to {each.max():g}. Run the plan's shots exactly. {IF_SELECTED}"
        )
    return float(each[0])


def _check(target: Target, setting: Measurement) -> Parities:
    """The setting's parity, with the sign that the target gives it."""
    label = setting.label or ""
    digits = digits_of([label])[0]
    if target.stabilizer is not None:
        sign = target.stabilizer.expectation(label)
    else:
        sign = np.sign(target.pauli_expectations[digits @ place_values(len(label))])
    if not sign or not digits.any():
        raise InputError(
            f"The randomized scheme for this target never draws {show(setting.name)}. "
            "Check the target, and the order of the labels."
        )
    return Parities((to_mask(digits > 0),), (float(sign),))
