"""Round trips, damage, and a sample of every format version, which must keep opening."""

import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from reference import qutrit_bases, random_ket

import qtomo_est as qe

SAMPLES = Path(__file__).parents[2] / "samples"
KET = random_ket(4, 0)
SIXTEEN = qe.photon_counts({a + b: 50 for a in "HVDR" for b in "HVDR"}, circular="R=H+iV").settings
TILTED = [qe.Setting.product([(0.6, 0, 0.8), "Y"], name="tilted"), "parity:XY", "Z_"]
BUILDS = {
    "dense": (
        lambda: qe.fidelity_estimator(
            KET, TILTED, [50, 60, 70], readout=qe.Readout.flips(0.01, 0.02)
        ),
        KET,
    ),
    "povm": (
        lambda: qe.fidelity_estimator(random_ket(3, 0), qutrit_bases(), 50, alternative="greater"),
        random_ket(3, 0),
    ),
    "ladder": (
        lambda: qe.fidelity_estimator("ghz:3", ["XXX", "ZZZ"], 50, method="adaptive"),
        "ghz:3",
    ),
    "binomial": (lambda: qe.fidelity_estimator("bell", "all", 50, method="adaptive"), "bell"),
    "ratio": (lambda: qe.fidelity_estimator(KET, SIXTEEN, 60), KET),
    "witness": (lambda: qe.fidelity_estimator("cluster:14", "two-setting", 50), "cluster:14"),
    "sum": (
        lambda: qe.expectation_estimator("Z0 Z1 - 0.5 Z7 + X3", ["Z" * 8, "X" * 8], 50),
        "ghz:8",
    ),
    "prior": (
        lambda: qe.expectation_estimator(
            np.diag([0, 1, 2, 5]), ["ZZ"], 50, prior=qe.Prior.sector("ZZ", 1)
        ),
        "bell",
    ),
}


@pytest.mark.parametrize("kind", BUILDS)
def test_round_trip(kind, tmp_path):
    estimator = BUILDS[kind][0]()
    counts = qe.simulate(BUILDS[kind][1], estimator, rng=0)
    estimator.save(tmp_path / "e.json")
    for copy in qe.load_estimator(tmp_path / "e.json"), pickle.loads(pickle.dumps(estimator)):
        assert copy.estimate(counts) == estimator.estimate(counts)
        assert copy.to_dict() == estimator.to_dict()


@pytest.mark.parametrize("kind", [*BUILDS, "plan"])
def test_version_one_samples_give_what_they_gave_when_saved(kind):
    expected = json.loads((SAMPLES / "expected_v1.json").read_text())[kind]
    result = qe.load_estimator(SAMPLES / f"{kind}_v1.json").estimate(expected["counts"])
    assert [result.value, result.low, result.high] == pytest.approx(expected["limits"], abs=1e-10)


def test_plan_and_reconstruction(tmp_path):
    plan = qe.load_plan(SAMPLES / "plan_v1.json")
    assert (plan.total_shots, plan.expected_value, plan.model) == (60, 0.9, "sampled")
    fit = qe.load_reconstruction(SAMPLES / "reconstruction_v1.json")
    assert fit.rho == pytest.approx(np.array([[1, -1j], [1j, 1]]) / 2, abs=1e-3)
    for saved, load in (plan, qe.load_plan), (fit, qe.load_reconstruction):
        saved.save(tmp_path / "again.json")
        assert load(tmp_path / "again.json").to_dict() == saved.to_dict()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: "", "not valid JSON"),
        (lambda text: "[1]", "not a saved estimator"),
        (lambda text: "[" * 10**5, "nested"),
        (lambda text: text.replace('"risk": 0.', '"risk": 0.0'), "checksum"),
        (lambda text: text.replace('"shots": 50', '"shots": 51'), "checksum"),
        (lambda text: text.replace('"shift": 0.0', '"shift": NaN'), "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "upgrade"),
    ],
)
def test_damage_is_an_error(change, message, tmp_path):
    (tmp_path / "e.json").write_text(change((SAMPLES / "dense_v1.json").read_text()))
    with pytest.raises(qe.InputError, match=message):
        qe.load_estimator(tmp_path / "e.json")


def test_other_formatting_is_no_damage(tmp_path):
    document = json.loads((SAMPLES / "dense_v1.json").read_text())
    (tmp_path / "e.json").write_text(json.dumps(document, indent=4, sort_keys=True), "utf-8-sig")
    assert qe.load_estimator(tmp_path / "e.json").risk == document["rule"]["risk"]


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"random": {"pass": 766, "fail": 34}}, "800 shots.*1,657.*Rebuild"),
        ({"random": {"pass": 3172, "fail": 142}}, "3,314 shots.*1,657.*Rebuild"),
        ({"XX": {"00": 1657}}, "lack 'random' and also have 'XX'"),
    ],
)
def test_other_shots_or_settings_are_an_error(counts, message):
    with pytest.raises(qe.InputError, match=message):
        qe.fidelity_estimator("bell", "random", 1657).estimate(counts)


def test_one_name_for_two_measurements_is_an_error():
    counts = qe.Counts({"a": {"0": 5}}, settings={"a": "X"})
    with pytest.raises(qe.InputError, match="different settings"):
        qe.fidelity_estimator("product:0", {"a": "Z"}, 5).estimate(counts)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "e.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(qe.InputError, match="No space"):
        qe.load_estimator(SAMPLES / "dense_v1.json").save(tmp_path / "e.json")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("e.json", "old")]


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-11])
def test_effects_are_read_back_to_the_last_bit(noise, tmp_path):
    rng = np.random.default_rng(0)
    effects = qutrit_bases()["B1"] + noise * (rng.normal(size=(3, 3, 3, 2)) @ [1, 1j])
    qe.fidelity_estimator(random_ket(3, 0), {"B": effects}, 50).save(tmp_path / "first.json")
    qe.load_estimator(tmp_path / "first.json").save(tmp_path / "second.json")
    assert (tmp_path / "second.json").read_text() == (tmp_path / "first.json").read_text()
