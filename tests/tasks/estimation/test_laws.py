"""Three laws of an adaptive interval's width, on the expected counts of generated experiments."""

from dataclasses import dataclass, replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from propagated import bases, calibration, counts_of, half_width, matrix_of, mixed

import qtomo_est as qe

quickly = settings(max_examples=3, derandomize=True, deadline=None, database=None)
LABELS = [a + b for a in "IXYZ" for b in "IXYZ"][1:]


@dataclass(frozen=True)
class Trial:
    seed: int
    of_a_target: bool
    fidelity: float
    shots: int
    detector: str
    flip: float
    calibrating: int
    allowance: float = 0.0

    @property
    def ket(self):
        rng = np.random.default_rng(self.seed)
        ket = [1, 0, 0, 1] + self.seed % 2 * (rng.normal(size=4) + 1j * rng.normal(size=4))
        return ket / np.linalg.norm(ket)

    @property
    def terms(self):
        rng = np.random.default_rng(self.seed)
        labels = rng.choice(LABELS if self.seed % 2 else ["XX", "YY", "ZZ"], 2, replace=False)
        return {str(label): float(rng.choice([-1, 1, 0.3])) for label in labels}

    @property
    def rates(self):
        return (0, 0) if self.detector == "perfect" else (self.flip, 2 * self.flip)

    @property
    def readout(self):
        if self.detector in ("perfect", "known"):
            return None if self.detector == "perfect" else qe.Readout.flips(*self.rates)
        return calibration(2, self.calibrating, self.rates, correlated=self.detector == "full")

    @property
    def needed(self):
        """Settings that determine the quantity."""
        return bases(2) if self.of_a_target else sorted({t.replace("I", "Z") for t in self.terms})

    def counts(self, labels=None):
        return counts_of(
            mixed(self.ket, self.fidelity), labels or self.needed, self.shots, self.rates
        )

    def estimate(self, counts=None, *, as_matrix=False, **options):
        options |= {"readout": self.readout, "measurement_error": self.allowance}
        options |= {"method": "adaptive", "check": False}
        if self.of_a_target:
            target = np.outer(self.ket, self.ket.conj()) if as_matrix else self.ket
            return qe.estimate_fidelity(counts or self.counts(), target, **options)
        observable = matrix_of(self.terms) if as_matrix else self.terms
        return qe.estimate_expectation(counts or self.counts(), observable, **options)


trials = st.builds(
    Trial,
    seed=st.integers(0, 1000),
    of_a_target=st.booleans(),
    fidelity=st.floats(0.6, 0.97),
    shots=st.floats(2.7, 4.5).map(lambda power: int(10**power)),
    detector=st.sampled_from(["flips", "full", "known", "perfect"]),
    flip=st.floats(0.005, 0.04),
    calibrating=st.floats(3.3, 6.5).map(lambda power: int(10**power)),
)


def ratios_of_the_same_question(trial):
    backwards = {s: dict(reversed(own.items())) for s, own in reversed(trial.counts().items())}
    others = {"order": trial.estimate(backwards), "matrix": trial.estimate(as_matrix=True)}
    return _ratios(trial, others)


def ratios_of_knowing_more(trial):
    prior = qe.Prior.fidelity(trial.ket, at_least=trial.fidelity - 0.3)
    others = {
        "shots": replace(trial, shots=int(1.5 * trial.shots)).estimate(),
        "calibration": replace(trial, calibrating=2 * trial.calibrating).estimate(),
        "prior": trial.estimate(prior=prior),
    }
    if spare := [label for label in bases(2) if label not in trial.needed]:
        others["setting"] = trial.estimate(trial.counts([*trial.needed, spare[0]]))
    return _ratios(trial, others)


def ratios_of_a_small_change(trial):
    changed = {
        "shot": replace(trial, shots=trial.shots + 1),
        "calibration shot": replace(trial, calibrating=trial.calibrating + 1),
        "flips": replace(trial, flip=1.1 * trial.flip),
        "allowance": replace(trial, allowance=1e-9),
    }
    return _ratios(trial, {name: other.estimate() for name, other in changed.items()})


def _ratios(trial, others):
    own = half_width(trial.estimate())
    return {name: half_width(result) / own for name, result in others.items()}


@quickly
@given(trials)
def test_the_same_question_gets_the_same_answer(trial):
    ratios = ratios_of_the_same_question(trial)
    assert max(abs(ratio - 1) for ratio in ratios.values()) < 0.01, ratios


@quickly
@given(trials)
def test_knowing_more_costs_little(trial):
    ratios = ratios_of_knowing_more(trial)
    assert max(ratios.values()) < 1.1, ratios


@quickly
@given(trials)
def test_a_small_change_has_a_small_effect(trial):
    ratios = ratios_of_a_small_change(trial)
    assert max(abs(ratio - 1) for ratio in ratios.values()) < 0.1, ratios
