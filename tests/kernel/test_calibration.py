"""The bias from a calibration, against the formulas of docs/proofs-scores.md, qubit by qubit."""

import itertools
import math

import numpy as np
import pytest
from kernel.parts import close, spent
from scipy import stats

from qtomo_est._kernel.calibration import CalibrationBias, MeasuredRates, Terms
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.tails.bennett import deviations, tilts

MEASURED = np.array([[0.02, 0.05], [0.08, 0.01], [0.0, 0.03]])
SHOTS = np.array([[100.0, 200.0], [300.0, 100.0], [100.0, 400.0]])
# Each term: its size, its block and its qubits.
TERMS = [(0.5, 0, (0, 1, 2)), (0.3, 0, (1,)), (0.8, 1, (0, 2))]
WEIGHTS, ENVELOPE = np.array([0.7, -1.3]), np.array([0.9, 1.4])


def calibration(shots=SHOTS, measured=MEASURED, terms=TERMS, ledger=None):
    sizes, blocks, qubits = zip(*terms, strict=True)
    pairs = [(term, q) for term, own in enumerate(qubits) for q in own]
    listed = Terms(np.array(sizes), np.array(blocks), *np.transpose(pairs))
    rates, account = MeasuredRates(measured, shots), ledger or Ledger("", 0.5)
    return CalibrationBias.paid_from(account, rates, listed, np.arange(len(measured)))


def higher_orders(values):
    sets = (own for k in (2, 3) for own in itertools.combinations(values, k))
    return sum(map(math.prod, sets))


class WrittenOut:
    def __init__(self, shots, measured=MEASURED):
        hits, each = np.round(measured * shots), 0.04 / 12
        self.shots, self.measured = shots, measured
        self.low = np.nan_to_num(stats.beta.ppf(each, hits, shots - hits + 1))
        self.high = stats.beta.isf(each, hits + 1, shots - hits)
        self.errors = np.maximum(self.high - measured, measured - self.low)
        self.contrast, self.least = 1 - measured.sum(axis=1), 1 - self.high.sum(axis=1)
        self.scale = shots * self.least[:, None] ** 2
        worst = np.maximum(self.low, np.minimum(self.high, 0.5))
        self.variances = worst * (1 - worst) / self.scale
        self.steps = 1 / (shots.min(axis=1) * self.least)
        self.bends = self.errors.max(axis=1) * self.errors.sum(axis=1) / self.least / self.contrast
        self.rates = 2 * self.errors.max(axis=1) / self.contrast

    def over_terms(self, function, weights):
        return sum(size * abs(weights[block]) * function(list(own)) for size, block, own in TERMS)

    def steepest(self, weights):
        return 2 * self.over_terms(lambda own: np.eye(3)[own].sum(axis=0), weights)

    def worst(self, weights):
        return self.over_terms(lambda own: np.prod(1 + self.rates[own]) - 1, weights)

    def typical(self, own):
        variance, gap = self.variances.max(axis=1)[own], 0.1 * self.least[own]
        strays = np.exp(-2 * gap**2 / (1 / self.shots[own]).sum(axis=1))
        mean = 2 * (np.sqrt(variance * strays) + 2 * variance / 0.9)
        noise, means = 4 * variance / 0.81, np.prod(1 + mean) - 1
        squares = higher_orders(mean) ** 2 + noise.sum() * means**2
        return np.sqrt(squares + higher_orders(noise) * (1 + means) ** 2)

    def higher(self, weights, envelope, chance):
        in_box = self.over_terms(lambda own: higher_orders(self.rates[own]), weights)
        if (self.contrast < 0.9 * (1 - self.low.sum(axis=1))).any():
            return in_box
        return min(in_box, self.over_terms(self.typical, envelope) / np.sqrt(chance))

    def bias(self, epsilon, for_variance, slopes):
        steepest = self.steepest(WEIGHTS)
        slopes = np.full((3, 2), np.inf) if slopes is None else slopes
        widest = (np.minimum(steepest, slopes.max(axis=1)) * self.steps).max()

        def variance_at(each):
            by_slopes = (slopes**2 * each.clip(1e-300)).sum(axis=1)
            return np.minimum(steepest**2 * each.max(axis=1), by_slopes).sum()

        margin = widest * np.sqrt(-2 * np.log(for_variance) * variance_at(self.high / self.scale))
        variance = min(
            variance_at(self.measured / self.scale) + margin, variance_at(self.variances)
        )
        linear = deviations(tilts(widest, max(variance, widest**2), [epsilon]), variance)[0]
        total = linear + steepest @ self.bends + self.higher(WEIGHTS, ENVELOPE, 0.015)
        return min(total, self.worst(WEIGHTS))


def test_what_it_spends():
    for qubits, higher in (7, 0.03), (8, 0.45):
        ledger, terms = Ledger("", 0.5), [(1.0, 0, range(qubits)), (1.0, 0, (0,))]
        found = calibration(np.full((8, 2), 100.0), np.zeros((8, 2)), terms, ledger)
        close(spent(ledger), [0.04, 0.5 * higher, 0.5 * (0.92 - higher)])
        close([32 * found.each_limit, found.for_higher, found.first_order.epsilon], spent(ledger))


# The rates and the shots decide which bound is the least.
REGIMES = {
    "few shots": (SHOTS, MEASURED),
    "some": (10 * SHOTS, MEASURED),
    "many": (1000 * SHOTS, MEASURED),
    "poor": (3 * SHOTS, np.array([[0.02, 0.05], [0.55, 0.1], [0.0, 0.03]])),
    "one poor qubit": (
        SHOTS * [[1000], [1], [1000]],
        np.array([[0.02, 0.05], [0.2, 0.3], [0, 0.03]]),
    ),
}


@pytest.mark.parametrize("slopes", [None, np.array([[0.6, 2.0], [3.0, 0.4], [9.0, 1.0]])])
@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.usefixtures("markov")
def test_the_bias_of_a_form(regime, slopes):
    found, exact = calibration(*REGIMES[regime]), WrittenOut(*REGIMES[regime])
    close(found.worst(WEIGHTS), exact.worst(WEIGHTS), 1e-6)
    for for_variance in 0.3, 1e-9:
        biases = found.biases(WEIGHTS, [0.1, 1e-30], for_variance, ENVELOPE, slopes)
        close(biases, [exact.bias(e, for_variance, slopes) for e in (0.1, 1e-30)], 1e-6)
    assert found.biases(np.zeros(2), [0.1, 0.2], 0.1, ENVELOPE, slopes).tolist() == [0, 0]


@pytest.mark.parametrize("regime", REGIMES)
def test_the_bias_of_each_block(regime):
    found, exact = calibration(*REGIMES[regime]), WrittenOut(*REGIMES[regime])
    exponent, expected = np.log(2 * 3 / (0.5 * 0.89)), []
    for unit in np.eye(3):
        steepest = exact.steepest(unit)
        linear = np.sqrt(2 * exponent * steepest**2 @ exact.variances.max(axis=1))
        linear += 2 / 3 * exponent * (steepest * exact.steps).max()
        total = linear + steepest @ exact.bends + exact.higher(unit, unit, 0.015 / 3)
        expected.append(min(total, exact.worst(unit)))
    close(found.in_each_block(3, all_states=False), expected, 1e-6)
    close(found.in_each_block(3, all_states=True), list(map(exact.worst, np.eye(3))), 1e-6)


def test_the_typical_higher_orders():
    for shots in 2 * SHOTS, 1000 * SHOTS:
        exact = [WrittenOut(shots).typical(list(own)) for *_, own in TERMS]
        close(calibration(shots)._typical_higher, exact, 1e-6)
    assert calibration(*REGIMES["one poor qubit"])._typical_higher is None


def test_the_worst_bias_holds_for_a_parity_at_each_corner_of_the_box():
    exact, found = WrittenOut(SHOTS), calibration(terms=[(1.0, 0, (0, 1, 2))])
    biases = []
    for ends in itertools.product([exact.low, exact.high], repeat=3):
        true = np.array([end[q] for q, end in enumerate(ends)])
        # What stands for a true bit's ±1 has the mean ±(1 − 2 × its rate's error/contrast).
        factors = 1 - 2 * (true - MEASURED) / exact.contrast[:, None]
        biases += [abs(math.prod(own) - 1) for own in itertools.product(*factors)]
    assert 0.4 * found.worst(np.ones(1)) < max(biases) <= found.worst(np.ones(1))


@pytest.mark.parametrize(
    ("rate", "qubits", "usable"),
    [(0.47, 1, True), (0.48, 1, False), (0.45, 10, True), (0.45, 11, False)],
)
def test_a_calibration_must_show_some_contrast(rate, qubits, usable):
    measured = np.vstack([np.full((qubits, 2), rate), [0, 0]])
    terms = [(1.0, 0, range(qubits)), (1.0, 0, (qubits,))]
    assert calibration(np.full(measured.shape, 1e8), measured, terms).is_usable == usable


def test_a_rate_near_one_half_has_the_variance_of_a_fair_coin():
    measured, shots = np.array([[0.5, 0.0], [0.45, 0.0], [0.6, 0.0]]), np.full((3, 2), 400.0)
    close(calibration(shots, measured)._variances, WrittenOut(shots, measured).variances, 1e-6)


def test_each_qubit_is_judged_by_its_own_contrast():
    measured, shots = np.array([[0.2, 0.2], [0.1, 0.1], [0.0, 0.0]]), np.full((3, 2), 1e5)
    assert calibration(shots, measured)._typical_higher is not None
    shots[1] = 50
    assert calibration(shots, measured)._typical_higher is None


@pytest.mark.usefixtures("markov")
def test_a_form_that_leaves_out_a_qubit_keeps_the_bias_of_the_others():
    assert calibration().biases(np.array([0, 1.0]), [0.1], 0.1, ENVELOPE, None)[0] > 0.1
