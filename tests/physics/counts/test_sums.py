"""Counts add up, and remember their parts through every later step."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.rounds import looks_at, rounds_of

FIRST, SECOND = {"ZZ": {"00": 5, "11": 3}}, {"ZZ": {"00": 1, "01": 2}, "XX": {"00": 4}}
NOON = datetime(2025, 3, 1, 12, tzinfo=UTC)


def times(counts, name="ZZ"):
    return [repeat.time for repeat in as_dataset(counts).repeats_of(name)]


def test_sums_keep_their_parts_in_order_and_leave_them_unchanged():
    first, second = qe.Counts(FIRST), qe.Counts(SECOND)
    for total in first + second, first + SECOND, FIRST + second, sum([first, second]):
        assert total.to_dict() == {"ZZ": {"00": 6, "11": 3, "01": 2}, "XX": {"00": 4}}
        assert total.repeats == {"ZZ": [FIRST["ZZ"], SECOND["ZZ"]], "XX": [SECOND["XX"]]}
    assert (first.to_dict(), second.to_dict()) == (FIRST, SECOND)
    with pytest.raises(TypeError):
        first + 1


def test_what_cannot_be_added():
    def tilted(z):
        return qe.Counts({"a": {"0": 1}}, settings=[qe.Setting.product([[0, 0, z]], name="a")])

    with pytest.raises(qe.InputError, match="different measurements"):
        tilted(1) + tilted(-1)
    with pytest.raises(qe.InputError, match="different kinds of outcome"):
        qe.Counts(FIRST) + qe.Counts({"ZZ": {"+1": 4}})
    with pytest.raises(qe.InputError, match="different kinds of outcome"):
        qe.Counts({"ZZ": {"lost": 1, "00": 4}}, leakage="fail") + qe.Counts({"ZZ": {"+1": 4}})
    with pytest.raises(qe.InputError, match="selected in different ways"):
        qe.Counts({"Z": {"0": 1}}) + qe.Counts(FIRST, postselect={1: 0})


def test_a_plain_table_is_read_as_the_counts_that_it_is_added_to():
    leaky = qe.Counts({"Z": {"0": 5, "2": 1}}, leakage="fail") + {"Z": {"0": 4, "2": 2}}
    assert leaky["Z"] == {"0": 9, "2": 3}
    assert (qe.Counts({"Z": {"+1": 5, "-1": 1}}) + {"Z": {1: 4}})["Z"] == {"+1": 9, "-1": 1}


def test_times():
    for time in NOON, NOON.replace(tzinfo=None), np.datetime64("2025-03-01T12"), NOON.timestamp():
        assert times(qe.Counts(FIRST, time=time)) == [NOON.timestamp()]
    assert times(qe.Counts(FIRST, time=np.datetime64("1971"))) == [365 * 86400]
    for time in "noon", np.nan, np.datetime64("NaT"):
        with pytest.raises(qe.InputError, match="time"):
            qe.Counts(FIRST, time=time)


def test_saved_repeats(tmp_path):
    (qe.Counts(FIRST, time=NOON) + qe.Counts(SECOND)).save(tmp_path / "sum.json")
    sample = Path(__file__).parents[2] / "samples" / "counts_repeats_v1.json"
    for counts in map(qe.load_counts, (tmp_path / "sum.json", sample)):
        assert counts.repeats == {"ZZ": [FIRST["ZZ"], SECOND["ZZ"]], "XX": [SECOND["XX"]]}
        assert times(counts) == [NOON.timestamp(), None]


def test_heralds_qubits_and_leaks():
    total = qe.Counts(FIRST, time=1) + qe.Counts({"ZZ": SECOND["ZZ"]}, time=2)
    heralded = qe.Counts(total, postselect={1: 1})
    assert (heralded.repeats, times(heralded, "Z")) == ({"Z": [{"1": 3}, {"0": 2}]}, [1, 2])
    assert qe.Counts(total, qubits=[1, 0]).repeats["ZZ"][1] == {"00": 1, "10": 2}

    merging = {"ZZ": [{"00": 1}, {"10": 2}], "ZX": [{"00": 3}, {"01": 1}, {"11": 4}, {"10": 1}]}
    assert qe.Counts(merging, qubits=[0]).repeats == {"Z": [{"0": 5}, {"1": 7}]}

    leaky = {"Z": [{"0": 5, "2": 1}, {"lost": 1}, {"1": 4}]}
    assert qe.Counts(leaky, leakage="fail").repeats == leaky
    assert qe.Counts(leaky, leakage="drop").repeats == {"Z": [{"0": 5}, {"1": 4}]}


def test_rounds_and_looks_follow_the_times():
    data = as_dataset(sum(qe.Counts({"Z": {"0": t}, "X": {"1": 1}}, time=t) for t in (4, 1, 3, 2)))
    rounds = [(own.data["Z"], own.time, own.position) for own in rounds_of(data, 3)]
    assert rounds == [({"0": 3}, 1.5, 1.5), ({"0": 7}, 3.5, 3.5)]
    assert [look.shots["Z"] for look in looks_at(data, 9, in_step=False)] == [1, 3, 6, 10]
