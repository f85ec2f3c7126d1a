"""Outcome keys and subsets of qubits."""

import json

import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.setting import as_setting


def test_zero_counts_may_be_left_out():
    assert qe.Counts({"ZX": {"10": 5, "00": 0}}) == qe.Counts({"ZX": {"10": 5}})


def test_signs_are_eigenvalues():
    assert qe.Counts({"Z": {1: 3, -1: 7}})["Z"] == {"+1": 3, "-1": 7}


def test_a_lone_one_follows_the_other_settings():
    parities = [qe.Setting.parity("XX"), qe.Setting.parity("YY")]
    assert qe.Counts({"XX": {"1": 5}, "YY": {"-1": 5}}, settings=parities)["XX"] == {"+1": 5}
    assert qe.Counts({"Z": {"1": 5}, "X": {"0": 5}})["Z"] == {"1": 5}
    assert qe.Counts({"Z": {"1": 5}})["Z"] == {"1": 5}


@pytest.mark.parametrize(
    "data", [{"parity:XX": {"1": 5}}, {"Z": {"1": 5}, "X": {"0": 5}, "Y": {"-1": 5}}]
)
def test_a_lone_one_is_not_guessed(data):
    with pytest.raises(qe.InputError, match="bit 1 or the eigenvalue"):
        qe.Counts(data)


def test_copying_counts_keeps_a_bit_a_bit():
    counts = qe.Counts({"Z": {"0": 0, "1": 5}, "X": {"-1": 5}})
    assert qe.Counts(counts) == counts


def test_bits_and_eigenvalues_do_not_add_up():
    with pytest.raises(qe.InputError, match="different kinds"):
        qe.Counts({"XX": {"00": 5}, "xx": {"-1": 5}})


def test_subsets_reorder_and_add_up(load):
    data = {"ZXY": {"100": 4}, "ZZY": {"100": 1, "110": 3}, "ZI_": {"10": 2}}
    counts = load(json.dumps(data), "data.json", qubits=[2, 0])
    assert counts.to_dict() == {"YZ": {"01": 8}, "_Z": {"1": 2}}


def test_subsets_of_parities_say_what_they_leave_out(load):
    counts = load('{"ZII": -1, "IXY": 1, "ZXI": -1}', "data.json", shots=5, qubits=[2, 1])
    assert counts.to_dict() == {"YX": {"+1": 5}}
    assert "'ZII', 'ZXI'" in as_dataset(counts).provenance.notes[-1]


def test_subsets_of_product_bases(load):
    tilt = qe.Setting.product(["Z", (0.6, 0, 0.8)], name="tilt")
    counts = load('{"tilt": {"01": 2}}', "data.json", settings=[tilt], qubits=[1])
    assert counts.to_dict() == {"tilt": {"1": 2}}
    assert as_setting(counts.settings[0]).axes.tolist() == [[0.6, 0, 0.8]]


@pytest.mark.parametrize("qubits", [[2], [0, 0], [], [-1], "01", 1])
def test_bad_subsets(load, qubits):
    with pytest.raises(qe.InputError, match="qubits"):
        load('{"ZZ": {"01": 2}}', "data.json", qubits=qubits)
