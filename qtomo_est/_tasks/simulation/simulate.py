"""Simulated counts."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..._data.counts import Counts
from ..._data.gates.preparations import PreparationsLike
from ..._data.readout import Readout, as_confusion
from ..._data.setting import SettingsLike
from ..._data.states.dicke import QubitNoise
from ..._data.states.sampling import Source, with_noise
from ..._errors import InputError, check_integer, check_number, check_rng
from ..._physics.experiment import check_rounds
from ..._physics.measurements.base import Measurement
from ..._physics.quantities.linear import Target
from ..._types import Seed, Shots, StateLike
from ..linear.estimator import Estimator, procedure_of
from ..planning.plan import Plan
from ..schedule import Schedule, in_turn, shuffled
from ..schemes import (
    check_shots,
    dimension_given,
    dimension_of_gate,
    fixed_settings,
    gate_pairs,
    pair_shots,
    reusable,
)
from .timeline import Drifting, schedule_of, sources_of, timeline


def simulate(
    state: StateLike | Drifting,
    settings: SettingsLike | Plan | Estimator = "all",
    shots: Shots | None = None,
    *,
    preparations: PreparationsLike | None = None,
    fidelity: float | None = None,
    damping: float = 0.0,
    excitation: float = 0.0,
    dephasing: float = 0.0,
    readout: Readout | None = None,
    rounds: int | None = None,
    rng: Seed = None,
) -> Counts:
    """Counts of a simulated experiment.

    Parameters
    ----------
    state
        Anything that can be a target, a density matrix, or a Stim circuit, which may be noisy.
        For a drifting source, a function from the share of the run done, 0 to 1, to a state.
        For a gate's experiment, the channel: a gate, Kraus operators, a Choi matrix, or a channel
        of qutip, Qiskit or Cirq.
    settings
        As in `fidelity_estimator`; or a plan or estimator, which has its own shots, readout
        and schedule.
    shots
        As in `fidelity_estimator`. Leave it out with a plan or estimator.
    preparations
        The inputs, as in `process_fidelity_estimator`. They make it the experiment of a gate.
    fidelity
        Add white noise, a share of the fully mixed state, to a pure state or a gate until this is
        its fidelity. Above 8 qubits it must be at least 1/2ⁿ.
    damping, excitation, dephasing
        For a W or Dicke state in collective settings, in place of `fidelity`: each qubit's chance
        to decay from 1 to 0, then to jump from 0 to 1, and then to get a Z error.
    readout
        The detector's errors to simulate.
    rounds
        Take the settings in this many shuffled rounds, and not one after another.
    rng
        A seed or numpy `Generator`.

    Returns
    -------
    Counts
        Simulated, and ready for any of the estimate functions.

    Examples
    --------
    >>> simulated = qe.simulate("ghz:3", ["XXX", "ZZZ"], 100, rng=1)
    >>> simulated.shots
    {'XXX': 100, 'ZZZ': 100}
    >>> sorted(simulated["ZZZ"])
    ['000', '111']
    """
    generator, confusion = check_rng(rng), as_confusion(readout)
    fidelity = None if fidelity is None else check_number("fidelity", fidelity, 0, 1, closed=True)
    if isinstance(settings, Plan | Estimator):
        if shots is not None or rounds is not None:
            raise InputError("A plan or an estimator has its own shots and rounds.")
        if preparations is not None:
            raise InputError("A plan or an estimator has its own inputs.")
        procedure = procedure_of(settings.estimator if isinstance(settings, Plan) else settings)
        quantity, chosen, schedule = (
            procedure.quantity,
            procedure.layout.settings,
            schedule_of(settings),
        )
        source = sources_of(state, fidelity, quantity.dimension, gate=procedure.layout.is_of_a_gate)
        confusion = confusion or procedure.options.detector.known_confusion()
        target = quantity if isinstance(quantity, Target) else _at_start(source).target
    elif preparations is not None:
        given, inputs = reusable(settings), reusable(preparations)
        source = sources_of(state, fidelity, dimension_of_gate(inputs, given), gate=True)
        if shots is None:
            raise InputError("Give the shots, or a plan in place of the settings.")
        pairs, numbers = pair_shots(shots, gate_pairs(inputs, given, _at_start(source).dimension))
        chosen, target = tuple(pairs), None
        schedule = _schedule(chosen, numbers.tolist(), rounds, generator)
    else:
        given = reusable(settings)
        source = sources_of(state, fidelity, dimension_given(given) or 2)
        if shots is None:
            raise InputError("Give the shots, or a plan in place of the settings.")
        first = _at_start(source)
        chosen, target = fixed_settings(given, first.dimension, first.target), first.target
        schedule = _schedule(chosen, check_shots(shots, chosen).tolist(), rounds, generator)
    chances = {"damping": damping, "excitation": excitation, "dephasing": dephasing}
    noise = QubitNoise(*(check_number(key, p, 0, 1, closed=True) for key, p in chances.items()))
    if any(noise):
        source = with_noise(source, noise, chosen)
    return Counts(timeline(source, chosen, schedule, confusion, target).sample(generator))


def _at_start(source: Source | Callable[[float], Source]) -> Source:
    return source if isinstance(source, Source) else source(0.0)


def _schedule(
    settings: Sequence[Measurement], shots: list[int], rounds: int | None, rng: np.random.Generator
) -> Schedule:
    if rounds is None:
        return in_turn(shots)
    rounds = check_integer("rounds", rounds)
    check_rounds(settings, shots, rounds)
    return shuffled(settings, shots, rounds, rng)
