"""No range may follow a measured attenuation, and labels that share shots must say so."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import multinomial

import qtomo_est as qe

ENERGY, GROUND = {"ZI": -1, "IZ": -1, "ZZ": 0.9}, -1.1
FLIP = 0.01
LAW = np.kron([1 - FLIP, FLIP], [1 - FLIP, FLIP])


def attenuation(wrong, shots=1000, **options):
    tallies = {label: {"+1": shots - int(n), "-1": int(n)} for label, n in wrong.items()}
    return qe.Readout.attenuation(tallies, **options)


@pytest.mark.parametrize("method", ["minimax", "adaptive", "sequential"])
@pytest.mark.parametrize("wrong", [(10, 10, 20), (6, 7, 26), (8, 12, 23)])
def test_exact_coverage_of_a_ground_state_given_the_calibration(method, wrong):
    readout, shots = attenuation(dict(zip(ENERGY, wrong, strict=True))), 60
    estimator = qe.expectation_estimator(ENERGY, ["ZZ"], shots, readout=readout, method=method)
    covered = 0.0
    for flips in np.ndindex(4, 4, 2):
        table = [shots - sum(flips), *flips]
        result = estimator.estimate({"ZZ": table}, check=False)
        if result.low <= GROUND <= result.high:
            covered += multinomial.pmf(table, shots, LAW)
    assert covered >= 0.95


def test_a_saved_range_that_leaves_out_the_ground_state_is_not_used():
    estimator = qe.load_estimator(Path(__file__).parent / "saved_by_d8a2440" / "attenuated.json")
    assert estimator.estimate({"ZZ": [980, 10, 10, 0]}).low <= GROUND


LABELS = ["Z" + "I" * k + "Z" + "I" * (8 - k) for k in range(9)]


@pytest.mark.parametrize("method", ["minimax", "adaptive"])
def test_nine_labels_from_one_run(method, tmp_path):
    # Only qubit 0 is misread, in 5% of the shots, so all labels have the same tally.
    # Those from 37 to 64 have a probability of 96%, and the limits rise with the tally.
    counts = {"Z" * 10: {"0" * 10: 725_000, "1" + "0" * 9: 275_000}}  # each term is 0.5
    for wrong in 37, 64:
        readout = attenuation(dict.fromkeys(LABELS, wrong), shared_shots=True)
        estimator = qe.expectation_estimator(
            dict.fromkeys(LABELS, 1), list(counts), 10**6, readout=readout, method=method
        )
        estimator.save(tmp_path / "shared.json")
        result = qe.load_estimator(tmp_path / "shared.json").estimate(counts)
        assert 3.5 < result.low <= 4.5 <= result.high < 5.5
        assert "no shot serves two labels" not in result.sentence()


def test_a_result_says_that_labels_need_their_own_shots():
    readout = attenuation({"ZI": 10, "IZ": 10, "ZZ": 20})
    result = qe.estimate_expectation({"ZZ": [980, 10, 10, 0]}, ENERGY, readout=readout)
    assert "no shot serves two labels" in result.sentence()
    assert any("no shot serves two labels" in note for note in result.notes)


def test_two_spellings_of_a_label_add_up_in_any_order():
    runs = [("ZZ", {"+1": 900, "-1": 100}), ("parity:ZZ", {"+1": 950, "-1": 50})]
    lows = {
        qe.estimate_expectation({"ZZ": [80, 10, 10, 0]}, "ZZ", readout=readout).low
        for readout in (
            qe.Readout.attenuation(dict(runs)),
            qe.Readout.attenuation(dict(runs[::-1])),
            attenuation({"ZZ": 150}, 2000),
        )
    }
    assert len(lows) == 1
