"""Names whose meaning their spelling does not settle: those with an arrow, and prepared bits."""

import itertools
import json

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._cli import main

NAMES = ["H->V", "0->1", "|+> basis", "H->X", "0 -> 1", "a>z", "|0> Z", "01>a"]


@pytest.mark.parametrize("label_order", [None, "q0-right"])
@pytest.mark.parametrize("name", NAMES)
def test_a_name_with_an_arrow_may_be_defined_at_estimation(load, name, label_order):
    text = f"setting,outcome,counts\n{name},0,950\n{name},1,50\n"
    expected = qe.estimate_expectation({"Y": {"0": 950, "1": 50}}, "Y")
    given = qe.Counts({name: {"0": 950, "1": 50}}, label_order=label_order)
    for counts in given, load(text, label_order=label_order):
        result = qe.estimate_expectation(counts, "Y", settings={name: "Y"})
        assert (result.low, result.high) == pytest.approx((expected.low, expected.high))


@pytest.mark.parametrize("name", NAMES[:5])
def test_prose_keeps_its_spelling(name):
    counts = qe.Counts({name: {"0": 950, "1": 50}})
    assert list(counts) == [name]
    assert qe.expectation_estimator("Y", {name: "Y"}, 1000).estimate(counts).low > 0.8
    assert name in qe.Counts({name: {"0": 1}, "XZ": {"00": 1}}, label_order="q0-right")


def test_pairs_are_still_pairs():
    table = {"00": 1}
    assert list(qe.Counts({"0->xz": table, "|+1> > ZZ": table})) == ["0,->XZ", "+,1>ZZ"]
    assert list(qe.Counts({"0->tilt": table, "0+>tilt": table})) == ["0,->tilt", "0,+>tilt"]
    assert list(qe.Counts({"0->tilt": table}, label_order="q0-right")) == ["-,0>tilt"]


def calibration(spell_prepared, spell_read):
    """Qubit 0 is misread in 1% of the shots, and qubit 1 in 10%."""
    rows = ["prepared,outcome,counts"]
    for prepared, read in itertools.product(["00", "01", "10", "11"], repeat=2):
        flips = np.array(list(prepared)) != np.array(list(read))
        count = round(10**5 * np.where(flips, [0.01, 0.1], [0.99, 0.9]).prod())
        rows.append(f"{spell_prepared(prepared)},{spell_read(read)},{count}")
    return "\n".join(rows)


def reverse(bits):
    return bits[::-1]


COLUMNS = {"setting": "prepared", "outcome": "outcome", "counts": "counts"}
ONE_ZERO = {"ZZ": {"10": 8910, "11": 990, "00": 90, "01": 10}}  # |10⟩ through that detector


def holds_one_zero(readout):
    counts = qe.Counts(ONE_ZERO, bit_order="q0-left")
    first, second = qe.estimate_expectations(counts, ["ZI", "IZ"], readout=readout)
    return first.low == -1 and first.high < -0.9 and second.high == 1 and second.low > 0.9


@pytest.mark.parametrize(
    ("loading", "calibrating"), [("q0-right", None), (None, "q0-right"), ("q0-right", "q0-right")]
)
def test_prepared_bits_are_reversed_with_the_outcomes(load, loading, calibrating):
    counts = load(calibration(reverse, reverse), columns=COLUMNS, bit_order=loading)
    assert holds_one_zero(qe.Readout.calibration(counts, correlated=True, bit_order=calibrating))


def test_prepared_bits_in_the_other_order_are_warned_of(load):
    text = calibration(str, reverse)
    with pytest.warns(qe.QtomoWarning, match="were read so"):
        readout = qe.Readout.calibration(load(text, columns=COLUMNS, bit_order="q0-right"))
    assert holds_one_zero(readout)
    with pytest.warns(qe.QtomoWarning, match="better in reverse"):
        qe.Readout.calibration(load(text, columns=COLUMNS))


@pytest.mark.parametrize("flags", ["", "--correlated"])
@pytest.mark.parametrize("spell", [reverse, lambda bits: int(reverse(bits))])
def test_the_command_line_takes_the_table(tmp_path, monkeypatch, capsys, spell, flags):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cal.csv").write_text(calibration(spell, spell))
    (tmp_path / "run.json").write_text(json.dumps({"ZZ": [90, 8910, 10, 990]}))
    line = "expect run.json --observable Z0 --readout cal.csv --bit-order q0-right --json"
    assert main(f"{line} --label-order q0-right {flags}".split()) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["low"] == -1 < result["high"] < -0.9


def test_the_calibration_of_a_lab(shared):
    file = shared / "cases/faults/calibration_q0_right.csv"
    counts = qe.load_counts(file, columns=COLUMNS, bit_order="q0-right")
    readout = qe.Readout.calibration(counts, correlated=True)
    run = {"ZZ": {"10": 9317, "00": 385, "11": 288, "01": 10}}
    result = qe.estimate_expectation(run, "ZI", readout=readout)
    assert result.low == -1 < result.high < -0.9
