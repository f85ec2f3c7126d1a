"""Saved proofs keep verifying, and files from before there were any say how to get one."""

import json
from pathlib import Path

import pytest

import qtomo_est as qe

SAMPLES = Path(__file__).parents[2] / "samples"
RESULTS = sorted((SAMPLES / "results_v1").glob("*.json"))
ESTIMATORS = sorted((SAMPLES / "estimators_v3").glob("*.json"))
OLDER = [path for path in sorted(SAMPLES.glob("*_v[12].json")) if "expected" not in path.name]
RULE_PROOFS = {"affine", "binomial", "ladder", "ratio", "means", "betting", "sequential"}
RULE_PROOFS |= {"undone"}


def content(path):
    return json.loads(path.read_text())


def by_name(path):
    return path.stem


@pytest.mark.parametrize("path", RESULTS, ids=by_name)
def test_a_saved_result_is_proved(path):
    checked, stated = qe.verify(path), content(path)
    assert stated["low"] - 1e-9 <= checked.low <= checked.high <= stated["high"] + 1e-9
    assert checked.high - checked.low > 0.9 * (stated["high"] - stated["low"])


@pytest.mark.parametrize("path", ESTIMATORS, ids=by_name)
def test_a_saved_estimator_is_proved_and_gives_what_it_gave(path):
    assert f"qtomo_est.{qe.verify(path).kind}" == content(path)["format"]
    expected = content(SAMPLES / "expected_v3.json")[path.stem]
    result = qe.load_estimator(path).estimate(expected["counts"], check=False)
    assert [result.low, result.high] == pytest.approx(expected["limits"], abs=1e-7)


def test_damaged_bets_show_before_any_counts(edited):
    path = edited(SAMPLES / "estimators_v3" / "sequential.json", {"rule.horizons.0.ratios": [[1]]})
    for read in qe.verify, qe.load_estimator:
        with pytest.raises(qe.InputError, match="do not fit"):
            read(path)


def test_every_kind_of_rule_proof_has_a_sample():
    assert {content(path)["proof"]["rule"]["kind"] for path in ESTIMATORS} >= RULE_PROOFS
    assert qe.load_plan(SAMPLES / "estimators_v3" / "plan.json").rounds == 2


@pytest.mark.parametrize("path", OLDER, ids=by_name)
def test_an_older_file_holds_no_proof_and_says_how_to_get_one(path):
    with pytest.raises(qe.InputError, match=r"holds no proof\. .*(again|save)"):
        qe.verify(path)


def test_a_result_of_an_older_estimator_says_so_only_when_it_is_saved(tmp_path):
    estimator = qe.load_estimator(SAMPLES / "plan_v1.json")
    counts = {s.name: {s.outcomes[0]: estimator.shots[s.name]} for s in estimator.settings}
    result = estimator.estimate(counts, check=False)
    assert not any("proof" in note for note in result.notes)
    with pytest.warns(qe.QtomoWarning, match="older format"):
        result.save(tmp_path / "result.json")
    assert "older format" in content(tmp_path / "result.json")["notes"][-1]
    with pytest.raises(
        qe.InputError, match="since its estimator is from a file of an older format"
    ):
        qe.verify(tmp_path / "result.json")
    estimator.save(tmp_path / "again.json")
    assert qe.load_estimator(tmp_path / "again.json").risk == estimator.risk
