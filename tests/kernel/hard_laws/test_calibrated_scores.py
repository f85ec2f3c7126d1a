"""Scores with a calibration undone, and rules that learn the spread, on hard laws."""

import itertools

import numpy as np
import pytest
from propagated import calibration, counts_of, flip_matrix, kron, table
from scipy.stats import binom

import qtomo_est as qe
from qtomo_est._kernel.families import Categorical
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.readout.base import Misreading, ReadAlike
from qtomo_est._kernel.rules.betting import BettingTest
from qtomo_est._kernel.rules.undone import Calibrated
from qtomo_est._kernel.scores import NODES, Form
from qtomo_est._kernel.tails.frequencies import Frequencies
from qtomo_est._kernel.tails.variance import variance_limit

BLOCKS, QUBITS = 3, 3
SIZE = 2**QUBITS


def detector(rng, *, correlated):
    flips = np.array([flip_matrix(rng.uniform(0, 0.12, 2) ** 1.5) for _ in range(QUBITS)])
    if not correlated:
        return flips
    return (0.95 * kron(flips) + 0.05 * rng.dirichlet(np.full(SIZE, 0.2), SIZE).T)[None]


def true_effect(matrices, measured, shots, ideal, laws):
    """Straight from the definitions: the deviation and the step of L, B − L, B and φ̂ − φ."""
    true, seen = kron(matrices), kron(measured)
    right, used = ideal @ np.linalg.inv(true), ideal @ np.linalg.inv(seen)
    bias = np.sum(used.T @ laws * (true - seen))
    variance, step, linear = 0.0, 0.0, 0.0
    for factor, matrix in enumerate(matrices):
        slopes = np.zeros_like(matrix)
        for entry in np.ndindex(*matrix.shape):
            changed = matrices.copy()
            changed[factor] = 0
            changed[factor][entry] = 1
            slopes[entry] = np.sum(right.T @ laws * kron(changed))
        variance += (
            (matrix * slopes**2).sum() - ((matrix * slopes).sum(axis=0) ** 2).sum()
        ) / shots
        step = max(step, np.ptp(slopes, axis=0).max() / shots)
        linear += np.sum(slopes * (matrix - measured[factor]))
    shifts = np.abs(used - right).max(axis=1)
    return np.array([np.sqrt(variance), step, abs(bias - linear), abs(bias), *shifts]), used


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("any_look", [False, True])
def test_the_bounds_on_a_calibrations_effect(correlated, any_look):
    """Each may fail in under 1% of the runs. Those of first order are nearly reached in some."""
    rng, family, ratios = np.random.default_rng(0), Categorical([SIZE] * BLOCKS), []
    classes = np.arange(family.size).reshape(BLOCKS, SIZE)
    parity = kron([np.array([1.0, -1.0])] * QUBITS)
    for run in range(60):
        matrices, (shots, repeats) = (
            detector(rng, correlated=correlated),
            10 ** rng.integers(3, 6, 2),
        )
        measured = np.array([rng.multinomial(shots, m.T).T / shots for m in matrices])
        ideal = rng.normal(size=(BLOCKS, SIZE)) if run % 2 else np.tile(parity, (BLOCKS, 1))
        laws = rng.dirichlet(np.full(SIZE, 0.1), BLOCKS)
        laws = laws if run % 4 else np.tile(laws[0], (BLOCKS, 1))
        observed = rng.multinomial(repeats, laws @ kron(matrices).T).ravel().astype(float)
        misreading = Misreading(
            matrices=measured,
            shots=np.full(matrices.shape[:2], float(shots)),
            groups=(ReadAlike(np.arange(len(matrices)), np.arange(BLOCKS), classes),),
            errors=np.zeros(BLOCKS),
            reacts=False,
            leaks=False,
            in_the_model=(),
        )
        limited = Calibrated.paid_from(Ledger("", 0.05), misreading).limited
        seen = Frequencies.of_fixed_repeats(family, observed, misreading.errors, 1e-4)
        if any_look:
            planned = np.array([500.0, 500.0, 500.0 if run % 3 else 100.0])
            arguments = family, observed, misreading.errors, 1e-4, planned
            seen = Frequencies.at_any_look(*arguments, drifts=False)
        truth, used = true_effect(matrices, measured, shots, ideal, laws)
        assert misreading.of_read_outcomes(ideal.ravel()) == pytest.approx(used.ravel())
        *numbers, shifts = limited.effect(used.ravel(), seen, 1e-3)
        ratios.append(truth / np.array([*numbers, *shifts]))
    assert np.max(ratios) <= 1
    assert np.max(ratios, axis=0)[:2].min() > 0.8 and np.max(ratios, axis=0).min() > 0.02


@pytest.mark.parametrize("correlated", [False, True])
def test_scores_that_are_chosen_to_suit_the_calibrations_error(correlated):
    rng, family, ratios = np.random.default_rng(1), Categorical([SIZE]), []
    group = ReadAlike(np.arange(1 if correlated else QUBITS), np.arange(1), np.arange(SIZE)[None])
    for _ in range(8):
        matrices = detector(rng, correlated=correlated)
        measured = np.array([rng.multinomial(20_000, m.T).T / 20_000 for m in matrices])
        shots = np.full(matrices.shape[:2], 20_000.0)
        misreading = Misreading(
            matrices=measured,
            shots=shots,
            groups=(group,),
            errors=np.zeros(1),
            reacts=True,
            leaks=False,
            in_the_model=(),
        )
        calibrated = Calibrated.paid_from(Ledger("", 0.05), misreading)
        errors = kron(matrices) - kron(measured)
        column = np.abs(errors).sum(axis=0).argmax()
        scores, law = np.sign(errors[:, column]), kron(matrices)[:, column]
        seen = Frequencies.of_fixed_repeats(family, 1e8 * law, np.zeros(1), 1e-3)
        bound = calibrated.for_any_scores(calibrated.limited.effect(scores, seen, None))
        ratios.append(scores @ errors[:, column] / bound)
    assert 0.2 < max(ratios) <= 1


def likely(shots, rate):
    """The counts that hold all but 0.2% of the probability, each with its own."""
    counts = np.arange(*np.add(binom.ppf([0.001, 0.999], shots, rate), [0, 1]), dtype=int)
    return list(zip(counts.tolist(), binom.pmf(counts, shots, rate), strict=True))


def test_coverage_of_one_qubit_over_all_calibrations_and_counts():
    """The state |0⟩, whose error is all from one rate. What is not listed counts as a miss."""
    rate, calibrating, shots, covered = 0.03, 300, 200, 0.0
    hits, chances = np.transpose(likely(shots, 0.1 + 0.9 * rate))
    for wrong, chance in likely(calibrating, rate):
        tables = {"0": [calibrating - wrong, wrong], "1": [0, calibrating]}
        options = {"readout": qe.Readout.calibration(tables), "alternative": "greater"}
        rule = qe.fidelity_estimator(
            "product:0", ["Z"], shots, method="adaptive", confidence_level=0.5, **options
        )._procedure
        lows = np.array([rule.limits(np.array([shots - k, k])).low for k in hits])
        covered += chance * chances @ (lows <= 0.9)
    assert 0.5 <= covered < 0.99


@pytest.mark.parametrize("correlated", [False, True])
def test_coverage_when_the_calibration_is_drawn_anew(correlated):
    """It has nearly all of the noise, and a product state meets only one of its columns."""
    rng, rates, misses = np.random.default_rng(2), (0.02, 0.1), 0
    state = np.diag([0.02, 0.03, 0.05, 0.9])
    for _ in range(24):
        readout = calibration(2, 20_000, rates, correlated=correlated, rng=rng)
        result = qe.estimate_fidelity(
            counts_of(state, ["ZZ"], 10**6, rates, rng),
            "product:11",
            method="adaptive",
            readout=readout,
            confidence_level=0.5,
            check=False,
        )
        misses += not result.low <= 0.9 <= result.high
    assert 1 <= misses <= 12


@pytest.mark.parametrize("observable", [{"XX": 1, "ZZ": -1}, {"XX": 1, "ZZ": -0.7}])
@pytest.mark.parametrize("rates", [(0.002, 0.02), (0.03, 0.001)])
def test_coverage_when_rare_failures_hide_the_spread(observable, rates):
    options = {"method": "adaptive", "model": "dense", "confidence_level": 0.9}
    estimator = qe.expectation_estimator(observable, ["XX", "ZZ"], 200, **options)._procedure
    truth, below, above = np.dot(list(observable.values()), 1 - 2 * np.array(rates)), 0.0, 0.0
    for (x, first), (z, second) in itertools.product(*(likely(200, rate) for rate in rates)):
        counts = {"XX": table([200 - x, x, 0, 0]), "ZZ": table([200 - z, z, 0, 0])}
        limits = estimator.apply(counts)
        assert limits.high - limits.low < 0.4  # a fair coin's would be 0.4 or more
        below += first * second * (limits.low <= truth)
        above += first * second * (limits.high >= truth)
    assert min(below, above) >= 0.95


@pytest.mark.parametrize("rate", [0.01, 0.04, 0.15, 0.5])
def test_the_limit_on_the_variance_of_rare_events(rate):
    ones, shots = np.arange(301), np.array([300.0])
    limits = [variance_limit(np.ones(1), shots, np.array([[300.0 - k, k]]), 0.1) for k in ones]
    assert binom.pmf(ones, 300, rate) @ (np.array(limits) < rate * (1 - rate) / 300) <= 0.1


def test_bets_against_a_source_that_reacts():
    """After a lucky round the source turns bad, and after an unlucky one it turns good."""
    rng, misses = np.random.default_rng(3), 0
    test = BettingTest(
        Form(0.0, np.array([1.0, 0.5])), np.full(2, 200.0), Ledger("", 0.3), drifts=True
    )
    for _ in range(25):
        histograms, rates, missed = np.zeros((2, NODES)), [], False
        for _ in range(5):
            is_lucky = histograms[:, -1].sum() > 2 * 40 * sum(rates)
            rates.append(0.02 if is_lucky else 0.9)
            hits = rng.binomial(40, rates[-1], 2)
            histograms[:, [0, -1]] += np.column_stack([40 - hits, hits])
            missed |= test(histograms).limit > 1.5 * np.mean(rates)
        misses += missed
        assert test(histograms).limit > 1.5 * np.mean(rates) - 0.35
    assert misses <= 0.3 * 25
