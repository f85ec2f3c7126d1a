"""The lower limit of a property: the pilot chooses a witness, and the other shots measure it."""

from dataclasses import replace

import numpy as np

from ..._kernel.tails.exponent import sharp_exponent
from ..._physics.counts.dataset import Dataset
from ..._physics.quantities.linear import Observable
from ..._search.ball import Ball, Passed
from ..._search.rules.ladder import rung_distance
from ..._types import Array
from ..estimation.build import draft, finish
from ..estimation.options import Options
from ..sweep import Progress
from .background import as_described, is_uncertain, less_background
from .kinds import Property
from .split import Halves
from .tomogram import Tomogram

_HEDGING = 1.0  # the weight of the barrier in the pilot's fit


def pilot_state(halves: Halves, options: Options, dimension: int) -> Array:
    if halves.pilot is None:
        return np.eye(dimension) / dimension
    pilot = Tomogram(less_background(halves.pilot), options.detector, options.progress)
    return pilot.hedged_state(_HEDGING)


def lower_limit(quantity: Property, halves: Halves, options: Options) -> float:
    """Of the convex function. The options are those of this one limit, for all the counts."""
    rest = Tomogram(as_described(halves.rest), options.detector, options.progress, options.epsilon)
    part = quantity.part
    guess = pilot_state(halves, options, rest.dimension)
    if not rest.is_small:
        return _by_ladder(part.lifted(quantity.witness(part.reduced(guess))), halves.rest, options)
    ball = _expected_ball(rest, guess, rest.left)
    touching = rest.touching(ball, quantity)
    has_allowance = is_uncertain(halves.rest) or not options.detector.is_known_exactly
    if rest.denominator is not None or has_allowance:
        # One test suits a quotient only near one value, and is not tuned to an allowance.
        return _by_ladder(touching.witness, halves.rest, options)
    ratio = ball.ratio_against(touching.x)
    exponent = sharp_exponent(options.epsilon, float(rest.problem.family.ranges(ratio).max()))
    test = Passed(rest.problem, ratio, rest.tally, exponent, touching.x)
    return rest.least(test, touching)


def _expected_ball(rest: Tomogram, guess: Array, epsilon: float) -> Ball:
    """The states that the other shots could not rule out, if they came out as the pilot expects.

    It uses their numbers of shots, and none of their outcomes.
    """
    problem, x = rest.problem, rest.likelihood.born.coordinates(guess)
    expected = problem.family.spread(problem.repeats) * problem.parameters(x).clip(0)
    return Ball(problem, expected, threshold=2 * rung_distance(epsilon), inside=x)


def _by_ladder(witness: Array, rest: Dataset, options: Options) -> float:
    observable = Observable("the witness", (witness + witness.conj().T) / 2)
    shots, tuned = list(rest.shots.values()), replace(options, tuned=True)
    with Progress("Solving", options.progress) as tick:
        drafted = draft(observable, rest.settings, shots, tuned, tick)
    return finish(drafted, with_floor=False).apply(rest).low
