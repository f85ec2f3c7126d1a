"""What measured flips do to any scores: against the formulas, and against the true effect."""

import itertools
import math
from functools import reduce

import numpy as np
import pytest
from kernel.misread import bernstein, exact_limits, flips, misreading, seen
from kernel.parts import close, spent
from scipy.linalg import hadamard

from qtomo_est._kernel.ledger import Ledger, Share
from qtomo_est._kernel.readout.flips import LimitedFlips

# The last qubit is never read, and has no contrast.
RATES = np.array([[0.02, 0.06], [0.1, 0.04], [0.05, 0.08], [0.5, 0.5]])
SHOTS = np.array([[100.0, 150], [200, 100], [100, 250], [100, 100]])
BLOCKS = (0, 1, 2), (0, 1, 2), (2, 0)
EPSILON = 0.5


def limited(shots, rates=RATES, ledger=None):
    return LimitedFlips(misreading(flips(rates), shots, BLOCKS), ledger or Ledger("", EPSILON))


def joint(rates, block):
    return reduce(np.kron, flips(rates[list(block)]))


def changes(score, block, qubit):
    """Of the score if this qubit's bit flips, and which outcomes have that bit as 0 and as 1."""
    mask, outcomes = 1 << len(block) - 1 - block.index(qubit), np.arange(len(score))
    return score[outcomes ^ mask] - score, [(outcomes & mask) == 0, (outcomes & mask) > 0]


class WrittenOut:
    def __init__(self, shots, rates):
        self.shots, self.rates = shots[:3], rates[:3]
        each = EPSILON * Share.RATE_LIMITS / 16
        self.low, self.high = exact_limits(self.rates, self.shots, each)
        self.errors = np.maximum(self.high - self.rates, self.rates - self.low)
        self.contrast, self.least = 1 - self.rates.sum(axis=1), 1 - self.high.sum(axis=1)
        worst = np.maximum(self.low, np.minimum(self.high, 0.5))
        self.variances = worst * (1 - worst) / self.shots
        exponent = np.log(4**3 / (EPSILON * Share.SUM_OF_RATES))
        self.total = bernstein(1 / shots.min(), self.variances.max(axis=1).sum(), exponent)

    def orders(self, block, qubits, scales, first):
        if not qubits:
            return 0.0
        sizes = [scales[q] * self.errors[q].max() for q in qubits]
        equal = [scales[list(block)].max() * self.total / len(qubits)] * len(qubits)
        return min(math.prod(1 + np.array(x)) - 1 - (first - 1) * sum(x) for x in (sizes, equal))

    def change(self, block, score, scales, first):
        masks = itertools.product([0, 1], repeat=len(block))
        orders = [
            self.orders(block, list(itertools.compress(block, m)), scales, first) for m in masks
        ]
        parities = hadamard(len(score)) @ score / len(score)
        return min(np.abs(parities) @ orders, np.ptp(score) / 2 * orders[-1])

    def corners(self, qubit, ideal, frequencies, radius):
        estimate, bias, squares, greatest = np.zeros(2), np.zeros(2), np.zeros(2), 0.0
        for block, score, f in zip(BLOCKS, ideal, frequencies, strict=True):
            if qubit not in block:
                continue
            inverse = np.linalg.inv(joint(self.rates, block))
            change, halves = changes(score, block, qubit)
            ranges = np.array([np.ptp([0, *change[half]]) for half in halves])
            estimate += [(change * (inverse @ f))[half].sum() for half in halves]
            bias += self.orders(block, block, 2 / self.contrast, 1) * ranges / 2
            squares += (np.linalg.norm(inverse, 1) * ranges) ** 2
            greatest += np.abs(change).max()
        a, b = np.minimum(np.abs(estimate) + bias + radius * np.sqrt(squares), greatest)
        return [(a, min(b, greatest - a)), (min(a, greatest - b), b)]

    def effect(self, scores, frequencies, radius, if_fixed):
        ideal = [own @ joint(self.rates, block) for own, block in zip(scores, BLOCKS, strict=True)]
        corners = np.array([self.corners(q, ideal, frequencies, radius) for q in range(3)])

        def worst(factors, power=1):
            return sum((corners[q] ** power @ factors[q]).max() for q in range(3))

        least, moves = self.least[:, None], 2 * (2 - self.least) / self.least
        higher = sum(
            self.change(*own, 2 / self.contrast, 2) for own in zip(BLOCKS, ideal, strict=True)
        )
        shifts = [self.change(*own, moves, 1) for own in zip(BLOCKS, scores, strict=True)]
        step = (corners.max(axis=1) / least / self.shots).max()
        deviation = np.sqrt(worst(self.variances / least**2, 2))
        if if_fixed is not None:
            measured, margin = (
                worst(self.rates / self.shots / least**2, 2),
                -np.log(if_fixed) * step**2 / 2,
            )
            deviation = min(deviation, np.sqrt(measured + margin) + np.sqrt(margin))
        e = self.errors / self.contrast[:, None]
        bends = e * self.errors.sum(axis=1)[:, None] / least
        return [deviation, step, worst(bends) + higher, worst(e) + higher, *shifts]


def experiment(seed, rates=RATES):
    """Scores of the read outcomes, the true laws, and the frequencies that they would give."""
    rng = np.random.default_rng(seed)
    scores = [
        rng.normal(size=8),
        hadamard(8)[3] + 0.1 * rng.normal(size=8),
        2 * np.eye(4)[seed % 4],
    ]
    laws = [rng.dirichlet(np.full(len(own), 0.4)) for own in scores]
    return scores, laws, [joint(rates, block) @ p for block, p in zip(BLOCKS, laws, strict=True)]


LOPSIDED = np.array([[0.02, 0.6], [0.5, 0.04], [0.05, 0.44], [0.5, 0.5]])


@pytest.mark.parametrize(
    ("seed", "shots", "rates", "radius", "if_fixed"),
    [
        (0, SHOTS, RATES, 0.3, 0.3),
        (1, 100 * SHOTS, RATES, 0.01, None),
        (2, 10 * SHOTS, RATES, 0.05, 1e-12),
        (3, 30 * SHOTS, RATES, 0.002, 0.1),
        (4, np.full((4, 2), 500.0), LOPSIDED, 0.01, None),
        (5, np.full((4, 2), 100.0), 0 * RATES, 0.01, 0.5),
    ],
)
def test_the_effect_is_its_formula(seed, shots, rates, radius, if_fixed):
    scores, _, frequencies = experiment(seed, rates)
    *found, shifts = limited(shots, rates).effect(
        np.concatenate(scores), seen(frequencies, radius), if_fixed
    )
    close(
        [*found, *shifts],
        WrittenOut(shots, rates).effect(scores, frequencies, radius, if_fixed),
        1e-6,
    )


def test_errors_with_a_small_sum_do_most_if_they_are_equal():
    found, exact, scales = limited(SHOTS), WrittenOut(SHOTS, RATES), np.array([2.0, 3.0, 2.5, 9.0])
    found.total_error = exact.total = 0.03
    sets = [list(itertools.compress(range(3), m)) for m in itertools.product([0, 1], repeat=3)]
    for first in 1, 2:
        orders = found._orders(found.misreading.groups[0], scales, first=first)
        close(orders[1:], [exact.orders(BLOCKS[0], own, scales, first) for own in sets[1:]], 1e-6)
        assert orders[0] == 0


def test_it_bounds_the_true_effect_of_other_rates():
    shots, rng = 10 * SHOTS, np.random.default_rng(0)
    for seed in range(6):
        true = RATES + rng.choice([-2.0, 2.0], (4, 2)) * np.sqrt(RATES * (1 - RATES) / shots)
        scores, laws, frequencies = experiment(seed, true)
        effect = limited(shots).effect(np.concatenate(scores), seen(frequencies, 1e-9), None)
        bias, slopes = 0.0, np.zeros((4, 2))
        for block, score, p, shift in zip(BLOCKS, scores, laws, effect.shifts, strict=True):
            ideal = score @ joint(RATES, block)
            bias += score @ joint(true, block) @ p - ideal @ p
            assert np.abs(ideal @ np.linalg.inv(joint(true, block)) - score).max() <= shift
            for qubit in block:
                change, halves = changes(ideal, block, qubit)
                slopes[qubit] += [
                    (change * p)[half].sum() / (1 - true[qubit].sum()) for half in halves
                ]
        assert abs(bias) <= effect.worst
        assert abs(bias - np.sum(slopes * (true - RATES))) <= effect.rest
        assert np.sum(slopes**2 * true * (1 - true) / shots) <= effect.deviation**2
        assert np.abs(slopes / shots).max() <= effect.step


def test_what_it_spends_and_when_it_is_usable():
    ledger = Ledger("", EPSILON)
    found = limited(SHOTS, ledger=ledger)
    close(spent(ledger), [EPSILON * Share.RATE_LIMITS, EPSILON * Share.SUM_OF_RATES])
    assert found.is_usable and (found.uses, found.uses_if_fixed) == (8, 1)
    poor = limited(SHOTS, np.vstack([[0.4, 0.4], RATES[1:]]))
    assert not poor.is_usable
    scores = np.arange(20.0)
    close(found.misreading.of_read_outcomes(found.misreading.of_true_outcomes(scores)), scores)
