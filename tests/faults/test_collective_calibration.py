"""The collective model pays for a calibration setting by setting."""

import qtomo_est as qe
from qtomo_est._tasks.results.estimate import origin_of

SETTINGS = ["XXX", "YYY", "ZZZ"]
READOUT = qe.Readout.calibration(
    {
        "000": {"000": 97_000, "001": 1000, "010": 1000, "100": 1000},
        "111": {"111": 97_000, "110": 1000, "101": 1000, "011": 1000},
    }
)
OPTIONS = {"readout": READOUT, "model": "collective", "method": "minimax"}


def allowance(estimator, counts):
    evidence = origin_of(estimator.estimate(counts, rebuild=True, check=False)).evidence()
    linear = evidence.proof.linear
    experiment = linear.experiment(evidence.proof.quantity, evidence.seen)
    return linear.recipe.compile(experiment, 0.05).model.error.max()


def test_a_plan_pays_for_the_settings_that_it_could_have_kept(tmp_path):
    """Which ones it keeps depends on the measured rates. That holds when it is built again, too."""
    counts = qe.simulate("w:3", SETTINGS, 77, rng=0)
    planned = qe.plan_shots("w:3", SETTINGS, total_shots=300, allocation="equal", **OPTIONS)
    fixed = qe.fidelity_estimator("w:3", SETTINGS, 100, **OPTIONS)
    estimators = planned.estimator, fixed
    found = [allowance(each, counts) for each in estimators]
    assert found[0] > 1.05 * found[1]
    for estimator, expected in zip(estimators, found, strict=True):
        estimator.save(tmp_path / "estimator.json")
        assert allowance(qe.load_estimator(tmp_path / "estimator.json"), counts) == expected
