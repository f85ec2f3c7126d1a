"""What a measured full matrix does to any scores: against the formulas, and the true effect."""

import numpy as np
import pytest
from kernel.misread import bernstein, exact_limits, misreading, seen
from kernel.parts import close, spent
from numpy.linalg import norm

from qtomo_est._kernel.ledger import Ledger, Share
from qtomo_est._kernel.readout.matrix import LimitedMatrix

EPSILON = 0.5
SMALL = np.array([[0.9, 0.04, 0.02], [0.07, 0.86, 0.1], [0.03, 0.1, 0.88]])
SHOTS = np.array([100.0, 200, 100])


def noisy(size, share):
    counts = np.random.default_rng(size).multinomial(share, np.full(size, 1 / size), size).T
    return (counts + (100 - share) * np.eye(size)) / 100


def limited(matrix, shots, blocks=3, ledger=None):
    given = misreading(matrix[None], shots[None], [(0,)] * blocks)
    return LimitedMatrix(given, ledger or Ledger("", EPSILON))


class WrittenOut:
    def __init__(self, matrix, shots):
        self.size, self.fewest, self.inverse = len(matrix), shots.min(), np.linalg.inv(matrix)
        low, high = exact_limits(matrix, shots, EPSILON * Share.RATE_LIMITS / (2 * matrix.size))
        self.weights, units = high / shots * (1 - np.eye(self.size)), np.eye(self.size)
        gaps = units[:, None] - units
        self.stiffness = norm(np.einsum("rz,rzi,rzj->ij", self.weights, gaps, gaps), 2)
        variance = max(self.stiffness, ((1 - norm(low, axis=0) ** 2) / shots).max())
        exponent = np.log(2 * self.size / (EPSILON * Share.MATRIX_NORM))
        self.radius = bernstein(2**0.5 / self.fewest, variance, exponent)
        self.as_measured = matrix / shots
        self.amplified = norm(self.inverse, 2)
        self.stray = self.radius * self.amplified
        misread = np.maximum(high - matrix, matrix - low) * (1 - units)
        by_limits = np.minimum((matrix - low).sum(axis=0), misread.sum(axis=0)).max()
        self.variation = min(by_limits, self.size**0.5 * self.radius / 2)

    def gain(self, v):
        return np.sqrt((self.weights * np.subtract.outer(v, v) ** 2).sum(axis=0).max())

    def moves(self, v, blocks, if_fixed):
        amplitude = norm(self.inverse, 1)
        length, factor = self.stray / (1 - self.stray) * norm(v), 2 * self.variation * amplitude
        entry = min(length, factor / (1 - factor) * np.ptp(v) / 2 if factor < 1 else np.inf)
        for passes in range(4):
            length = min(length, self.size**0.5 * entry)
            gain = min(self.stiffness**0.5 * length, 2 * norm(self.weights, 1) ** 0.5 * entry)
            if if_fixed is None or passes == 3:
                return length, entry, gain
            step, exponent = (
                (np.ptp(v) + 2 * entry) / self.fewest,
                np.log(2 * blocks * self.size / if_fixed),
            )
            entry = min(entry, amplitude * bernstein(step, (self.gain(v) + gain) ** 2, exponent))
        raise AssertionError

    def effect(self, scores, frequencies, radius, if_fixed):
        rows, stray = scores - scores.mean(axis=1)[:, None], self.stray
        lengths, entries, moved = np.transpose([self.moves(v, len(rows), if_fixed) for v in rows])
        gains, ranges = np.array(list(map(self.gain, rows))), np.ptp(rows, axis=1)
        laws, margin = (self.inverse @ frequencies.T).T, 2**0.5 * self.amplified * radius
        norms = np.minimum((norm(laws, axis=1) + margin) / (1 - stray), 1)
        gamma, noise = sum(map(np.outer, rows, laws)), margin * norm(rows)
        strayed = (1 / (1 - stray) ** 2 - 1) * (norm(gamma) + noise)
        nuclear = (np.linalg.svd(gamma)[1].sum() + self.size**0.5 * noise) / (1 - stray) ** 2
        squares, off = (gamma - np.diag(gamma)[None]) ** 2, margin * norm(gains)
        off += min((moved + stray * gains) @ norms, self.stiffness**0.5 * strayed)
        deviations = [np.sqrt(np.sum(self.weights * squares)) + off, (gains + moved) @ norms]
        widest = max(map(np.ptp, gamma.T)) + 2**0.5 * (strayed + noise)
        step = min(widest, (ranges + 2 * entries) @ norms) / self.fewest
        if if_fixed is not None:
            root = step * np.sqrt(np.log(1 / if_fixed) / 2)
            deviations.append(
                root + np.hypot(root, np.sqrt(np.sum(self.as_measured * squares)) + off)
            )
        rest = np.minimum(lengths * self.radius * norms, 2 * entries * self.variation).sum()
        return [
            min(deviations),
            step,
            min(rest, stray * self.radius * nuclear),
            ranges.sum() * self.variation,
            *entries,
        ]


def experiment(matrix, blocks, seed, spread=0.4):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=(blocks, len(matrix)))
    scores[0], scores[1] = 3 * np.eye(len(matrix))[1], np.resize([1, -1], len(matrix))
    laws = rng.dirichlet(np.full(len(matrix), spread), blocks)
    return scores, laws, laws @ matrix.T


@pytest.mark.parametrize("if_fixed", [None, 0.1, 1e-30])
@pytest.mark.parametrize(
    ("matrix", "shots", "blocks", "radius", "spread"),
    [
        (SMALL, SHOTS, 3, 0.3, 0.4),
        (SMALL, 1000 * SHOTS, 3, 0.001, 0.4),
        (SMALL, 1000 * SHOTS, 20, 0.01, 5),
        (np.eye(3), 10 * SHOTS, 3, 0.01, 0.4),
        (noisy(16, 5), np.full(16, 1000.0), 4, 0.01, 5),
        (noisy(16, 30), np.full(16, 300.0), 4, 0.01, 0.1),
        (noisy(16, 60), np.full(16, 1e5), 30, 0.001, 1),
        (noisy(16, 20), np.full(16, 1e5), 3, 0.001, 50),
    ],
)
def test_the_effect_is_its_formula(matrix, shots, blocks, radius, spread, if_fixed):
    scores, _, frequencies = experiment(matrix, blocks, 0, spread)
    found = limited(matrix, shots, blocks)
    assert found.is_usable
    *bounds, shifts = found.effect(scores.ravel(), seen(frequencies, radius), if_fixed)
    close(
        [*bounds, *shifts],
        WrittenOut(matrix, shots).effect(scores, frequencies, radius, if_fixed),
        1e-7,
    )


def test_it_bounds_the_true_effect_of_the_matrix_that_was_sampled():
    shots, rng = 30 * SHOTS, np.random.default_rng(0)
    for seed in range(6):
        measured = rng.multinomial(shots.astype(int), SMALL.T).T / shots
        scores, laws, frequencies = experiment(SMALL, 3, seed)
        effect = limited(measured, shots).effect(scores.ravel(), seen(frequencies, 1e-9), 0.1)
        right, delta = scores @ measured @ np.linalg.inv(SMALL), SMALL - measured
        bias, gamma = np.sum(scores @ delta * laws), right.T @ laws
        variances = (SMALL * gamma**2).sum(axis=0) - (SMALL * gamma).sum(axis=0) ** 2
        assert (np.abs(right - scores).max(axis=1) <= effect.shifts).all()
        assert abs(bias) <= effect.worst and abs(bias - np.sum(gamma * delta)) <= effect.rest
        assert variances @ (1 / shots) <= effect.deviation**2
        assert (np.ptp(gamma, axis=0) / shots).max() <= effect.step


def test_what_it_spends_and_when_it_is_usable():
    ledger = Ledger("", EPSILON)
    found = limited(SMALL, SHOTS, ledger=ledger)
    close(spent(ledger), [EPSILON * Share.RATE_LIMITS, EPSILON * Share.MATRIX_NORM])
    close((1 / WrittenOut(SMALL, SHOTS).amplified - found.least_gain) / 1e-9, 1, 1e-3)
    assert (found.uses, found.uses_if_fixed) == (5, 2)
    for share, usable in (0.89, True), (0.91, False):
        found.radius = share * found.least_gain
        assert found.is_usable == usable


def test_a_gain_is_rounded_up():
    found, v = limited(SMALL, SHOTS), np.array([1.0, -2, 0.5])
    excess = found._gains(v[None])[0] / np.sqrt(
        (found.weights * np.subtract.outer(v, v) ** 2).sum(0).max()
    )
    assert 1e-10 < excess - 1 < 1e-8


def test_a_column_with_few_shots_sets_the_radius():
    matrix, shots = noisy(16, 20), np.append(3000.0, np.full(15, 1e6))
    close(limited(matrix, shots).radius, WrittenOut(matrix, shots).radius, 1e-7)
