"""Heralds, leaks and lost shots: which state a result is about."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from reference import ASYMMETRIC, bases, coherent, effects_of, law, projector, random_ket

import qtomo_est as qe
from qtomo_est._cli import main
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.setting import as_settings
from qtomo_est._tasks.estimation.options import make_options

LEAKY = {
    "XX": {"00": 490, "11": 490, "02": 20},
    "YY": {"01": 490, "10": 490, "lost": 20},
    "ZZ": {"00": 490, "11": 490, "L?": 20},
}


def test_the_reference_files(shared, capsys):
    folder = shared / "cases" / "faults"
    heralded = qe.load_counts(folder / "herald.json", postselect={2: 1})
    result = qe.estimate_fidelity(heralded, "bell", method="adaptive")
    assert result.value == pytest.approx(1) and result.high == 1
    assert result.quantity == "Fidelity with bell, given that qubit 2 reads 1"
    assert "1,500 of 3,000 shots were kept" in result.notes[0]
    for flag, value in ("fail", 0.98), ("drop", 1):
        command = ["fidelity", str(folder / "leakage.json"), "--target", "bell", "--json"]
        assert main([*command, "--leakage", flag, "--method", "adaptive"]) == 0
        assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(value, abs=1e-3)
    command = ["fidelity", str(folder / "herald.json"), "--target", "bell", "--postselect", "2=1"]
    assert main(command) == 0
    assert "given that qubit 2 reads 1" in capsys.readouterr().out


@pytest.mark.parametrize("order", ["q0-left", "q0-right"])
def test_a_herald_between_the_qubits_of_an_asymmetric_state(order):
    other = random_ket(8, 1)
    joint = np.stack([0.6 * other.reshape(2, 4), 0.8 * ASYMMETRIC.reshape(2, 4)], axis=1).ravel()
    labels = [label[0] + "Z" + label[1:] for label in bases(3)]
    data = qe.simulate(joint, labels, 2000, rng=0).to_dict()
    step = 1 if order == "q0-left" else -1
    data = {n[::step]: {k[::step]: c for k, c in table.items()} for n, table in data.items()}
    for bit, ket in (1, ASYMMETRIC), (0, other):
        counts = qe.Counts(data, bit_order=order, label_order=order, postselect={1: bit})
        result = qe.estimate_fidelity(counts, ket)
        assert result.high == 1 and result.low > 0.85


@pytest.mark.parametrize(
    ("data", "postselect", "message"),
    [
        ({"ZZ": {"01": 5}, "XX": {"01": 5}}, {1: 1}, "different bases"),
        ({"ZZ": {"00": 5}}, {1: 1}, "no shot in which qubit 1 reads 1"),
        ({"Z_": {"0": 5}}, {1: 1}, "does not record"),
        ({"ZZ": {"+1": 5}}, {1: 1}, "does not record"),
        ({"ZZ": {"01": 5}}, {0: 0, 1: 1}, "other qubits"),
        ({"ZZ": {"01": 5}}, {2: 1}, "from 0 to 1"),
        ({"ZZ": {"01": 5}}, [1], "must map"),
    ],
)
def test_heralds_that_select_no_one_state_are_refused(data, postselect, message):
    with pytest.raises(qe.InputError, match=message):
        qe.Counts(data, postselect=postselect)


@pytest.mark.parametrize(
    "options", [{"postselect": {1: 1}}, {"leakage": "drop"}, {"leakage": "fail"}]
)
def test_settings_that_keep_different_shares_are_warned_of(options):
    bad = "00" if "postselect" in options else "02"
    with pytest.warns(qe.QtomoWarning, match="from 50.0% to 90.0%"):
        qe.Counts({"XZ": {"01": 900, bad: 100}, "ZZ": {"01": 500, bad: 500}}, **options)


def test_the_advice_on_leaks_can_be_followed():
    with pytest.raises(qe.InputError, match=r"leakage='fail'.*leakage='drop'"):
        qe.Counts(LEAKY)
    failed = qe.estimate_fidelity(qe.Counts(LEAKY, leakage="fail"), "bell", method="adaptive")
    assert (failed.value, failed.total_shots) == (pytest.approx(0.98, abs=1e-3), 3000)
    dropped = qe.estimate_fidelity(qe.Counts(LEAKY, leakage="drop"), "bell", method="adaptive")
    assert dropped.quantity.endswith("given that no qubit leaked or was lost")
    assert "2,940 of 3,000" in dropped.notes[0] and dropped.low > 0.99

    with pytest.raises(qe.InputError, match=r"Counts\(counts, leakage='drop'\)"):
        qe.reconstruct(qe.Counts(LEAKY, leakage="fail"))
    assert qe.Counts(qe.Counts(LEAKY, leakage="fail"), leakage="drop").total_shots == 2940
    plan = qe.fidelity_estimator("bell", list(LEAKY), 1000, method="adaptive")
    with pytest.raises(qe.InputError, match="rebuild=True"):
        plan.estimate(qe.Counts(LEAKY, leakage="fail"))
    assert plan.estimate(qe.Counts(LEAKY, leakage="fail"), rebuild=True).low == failed.low


def test_a_leak_must_show_in_every_setting():
    with pytest.raises(qe.InputError, match="every qubit"):
        qe.Counts({"XX": {"00": 9, "02": 1}, "Z_": {"0": 10}}, leakage="drop")


def test_a_leak_in_a_discarded_qubit_or_an_unheralded_shot_is_no_failure():
    data = {"ZZZ": {"001": 80, "021": 10, "201": 10, "200": 50, "002": 7, "lost": 3}}
    counts = qe.Counts(data, leakage="fail", postselect={2: 1}, qubits=[0])
    assert counts.to_dict() == {"Z": {"0": 90, "2": 10}}


def test_a_leak_counts_as_zero_for_an_observable():
    counts = qe.Counts({"Z": {"0": 8000, "2": 2000}}, leakage="fail")
    for model in "dense", "relaxation":
        result = qe.estimate_expectation(counts, "Z + 0.5", model=model, method="adaptive")
        assert result.low < 0.8 * 1.5 < result.high < result.low + 0.05
    with pytest.raises(qe.InputError, match="never takes"):
        qe.estimate_expectation(counts, "Z + 2")


@pytest.mark.parametrize("method", ["minimax", "adaptive"])
@pytest.mark.parametrize(
    ("ket", "labels", "model"),
    [
        (random_ket(4, 2), bases(2), "dense"),
        (np.array([1, 0, 0, 1j]) / np.sqrt(2), ["XY", "YX", "ZZ"], "twirl"),
        (np.array([1, 0, 0, 1j]) / np.sqrt(2), ["XY", "ZZ"], "relaxation"),
    ],
)
def test_coverage_with_leaks_as_failures(ket, labels, model, method):
    from qtomo_est._data.states.targets import as_target
    from qtomo_est._tasks.estimation.build import build

    rng, shots, runs = np.random.default_rng(0), 60, 300
    options = make_options(0.9, method, "two-sided", {"model": model})
    options = options.for_data(as_dataset(qe.Counts(LEAKY, leakage="fail")))
    settings = as_settings(labels)
    estimator = build(as_target(ket), settings, np.full(len(labels), shots), options)
    for rho, fidelity, leak in (projector(ket), 1, 0.1), (coherent(ket, 0.7), 0.7, 0.5):
        laws = {n: [*(1 - leak) * law(e, rho), leak] for n, e in effects_of(labels).items()}
        hits = 0
        for _ in range(runs):
            keys = "00", "01", "10", "11", "20"
            data = {
                n: dict(zip(keys, rng.multinomial(shots, p), strict=True)) for n, p in laws.items()
            }
            limits = estimator.apply(data)
            hits += limits.low <= (1 - leak) * fidelity <= limits.high
        assert hits / runs >= 0.9 - 3.5 * np.sqrt(0.09 / runs)


def test_selected_counts_are_saved_whole(tmp_path):
    data = {"ZZ": {"01": 80, "21": 10, "00": 50}}
    counts = qe.Counts(data, leakage="fail", postselect={1: 1})
    counts.save(tmp_path / "c.json")
    assert json.loads((tmp_path / "c.json").read_text())["format_version"] == 2
    again = qe.load_counts(tmp_path / "c.json")
    assert qe.estimate_fidelity(again, "product:0") == qe.estimate_fidelity(counts, "product:0")
    assert qe.load_counts(io.StringIO(json.dumps(data)), leakage="drop").total_shots == 130


def test_the_sample_of_format_version_two():
    counts = qe.load_counts(Path(__file__).parents[2] / "samples" / "counts_v2.json")
    result = qe.estimate_fidelity(counts, "product:0", method="adaptive")
    assert result.value == pytest.approx(80 / 90, abs=0.01)
    assert result.quantity.endswith("given that qubit 1 reads 1")
