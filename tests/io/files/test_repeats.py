"""Every layout keeps its repeats and their times, and the sums stay what they were."""

import json
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset

RUNS = [{"0": 6, "1": 2}, {"0": 8}, {"0": 4, "1": 4}]
NOON = datetime(2025, 3, 1, 12, tzinfo=UTC).timestamp()


def times(counts, name="Z"):
    return [repeat.time for repeat in as_dataset(counts).repeats_of(name)]


def lines(*rows):
    return "\n".join(" ".join(rows).split()) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        lines("setting,0,1 Z,6,2 X,1,1 Z,8,0 Z,4,4"),
        lines("setting,0,1,shots Z,0.75,0.25,8 Z,1,0,8 Z,0.5,0.5,8"),
        lines("setting,outcome,counts Z,0,6 Z,1,2 Z,0,8 Z,1,0 Z,0,4 Z,1,4"),
        lines("setting,outcome,counts Z,0,6 Z,1,2 Z,0,8 Z,0,4 Z,1,4"),
        lines("setting,outcome,counts Z,1,2 Z,0,6 X,0,1 Z,0,8 X,0,1 Z,1,4 Z,0,4"),
        lines("run,setting,outcome,counts a,Z,0,6 b,Z,0,8 c,Z,0,4 a,Z,1,2 c,Z,1,4"),
        lines("setting,outcome,p,shots Z,0,0.75,8 Z,1,0.25,8 Z,0,1,8 Z,1,0.5,8 Z,0,0.5,8"),
        lines("outcome,Z,X 0,6,1 1,2,1 0,8,1 1,0,1 0,4,1 1,4,1"),
        "setting;counts\n" + "".join(f"Z;{run}\n" for run in RUNS),
        json.dumps({"Z": RUNS}),
        json.dumps({"Z": [{"counts": run} for run in RUNS]}),
        json.dumps({"Z": [{"outcomes": list(Counter(run).elements())} for run in RUNS]}),
        "".join(json.dumps({"Z": run}) + "\n" for run in RUNS),
        "".join(json.dumps({"setting": "Z", "counts": run}) + "\n" for run in RUNS),
    ],
)
def test_layouts(load, text):
    counts = load(text, "data")
    assert counts.repeats["Z"] == RUNS
    assert counts["Z"] == {"0": 18, "1": 6}


def test_equal_rows_keep_their_places_and_the_bit_order(load):
    counts = load(lines("setting,01,10 XZ,1,2 XZ,3,0 XZ,1,2"), bit_order="q0-right")
    assert counts.repeats["XZ"] == [{"10": 1, "01": 2}, {"10": 3}, {"10": 1, "01": 2}]


def test_expectation_values(load):
    counts = load(lines("observable,expectation,shots Z,0.5,8 Z,1,8"))
    assert counts.repeats["Z"] == [{"+1": 6, "-1": 2}, {"+1": 8}]


@pytest.mark.parametrize(
    "text",
    [
        lines("setting,outcome,counts Z,0,60 Z,0,70 Z,1,20 Z,1,30"),
        lines("timestamp,setting,outcome,counts 1,Z,0,60 2,Z,0,70 3,Z,1,20 4,Z,1,30"),
        lines("run,setting,outcome,counts 1,Z,0,60 2,Z,0,70 3,Z,1,20 4,Z,1,30"),
        lines("run,setting,outcome,counts l,Z,0,60 1,Z,1,20 2,Z,0,70 3,Z,0,0 2,Z,1,30"),
    ],
)
def test_long_rows_whose_runs_are_in_doubt_are_one_repeat(load, text):
    assert load(text).repeats["Z"] == [{"0": 130, "1": 50}]


@pytest.mark.parametrize("form", ["csv", "json", "npz", "row", "ones"])
def test_single_shots_are_cut_into_consecutive_blocks(load, tmp_path, form):
    size = 70_400 if form == "csv" else 640  # a table is read in chunks of 65,536 rows
    bits = np.random.default_rng(0).integers(2, size=(size, 2))
    shots = [f"{a}{b}" for a, b in bits.tolist()]
    np.savez(tmp_path / "shots.npz", ZZ=bits)
    texts = {
        "csv": "setting,outcome\n" + "".join(f"ZZ,{shot}\nXX,00\n" for shot in shots),
        "json": json.dumps({"ZZ": shots}),
        "ones": "setting,outcome,counts\n" + "".join(f"ZZ,{shot},1\n" for shot in shots),
        "row": "ZZ," + ",".join(shots),
    }
    counts = load(texts[form], "data") if form in texts else qe.load_counts(tmp_path / "shots.npz")
    assert counts.repeats["ZZ"] == [Counter(block) for block in np.reshape(shots, (32, -1))]


def test_shots_that_were_written_out_from_counts_have_no_order(load):
    shots = ["1"] * 300 + ["0"] * 700
    for text in json.dumps({"Z": shots}), lines("setting,outcome", *(f"Z,{s}" for s in shots)):
        assert load(text, "data").repeats["Z"] == [{"0": 700, "1": 300}]


def test_very_many_rows_are_pooled(load):
    counts = load("setting,0,1\n" + "Z,3,1\n" * 4096 + "Z,1,3\n" * 4096)
    assert counts.repeats["Z"] == [{"0": 6, "1": 2}] * 2048 + [{"0": 2, "1": 6}] * 2048


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("timestamp", ["2025-03-01T12:00:00Z", "2025-03-01T13:01:00+01:00"], [NOON, NOON + 60]),
        ("Time", ["2025-03-01 12:00", "2025/03/01 12:01"], [NOON, NOON + 60]),
        ("date,time", ["2025-03-01,12:00:00", "2025-03-01,12:01:00"], [NOON, NOON + 60]),
        ("timestamp", [1000 * NOON, 1000 * NOON + 500], [NOON, NOON + 0.5]),
        ("timestamp (min)", [1, 2.5], [60, 150]),
        ("date", ["01/02/2025", "02/02/2025"], [None, None]),
        ("date", ["01.03.2025 12:00", "1 Mar 2025 12:01:00"], [NOON, NOON + 60]),
        ("date", ['"March 1, 2025 12:00"', "01-Mar-2025 12:01"], [NOON, NOON + 60]),
        ("timestamp", [45717.5, 45717.6], [None, None]),
        ("date", [45000, 45001], [None, None]),
        ("timestamp", [20250301, "soon"], [None, None]),
        ("timestamp", ["2025-13-45", ""], [None, None]),
    ],
)
def test_columns_of_times(load, heading, cells, expected):
    counts = load(f"setting,0,1,{heading}\nZ,1,2,{cells[0]}\nZ,1,2,{cells[1]}\n")
    assert times(counts) == expected
    assert counts["Z"] == {"0": 2, "1": 4}


def test_a_number_under_time_may_be_a_delay_until_columns_names_it(load):
    text = lines("setting,outcome,counts,time Z,0,5,0 Z,1,1,0 Z,0,4,30 Z,1,3,30")
    with pytest.raises(qe.InputError, match="different states"):
        load(text)
    assert times(load(text, columns={"time": "time"})) == [0, 30]


def test_a_block_of_shots_has_the_time_of_its_middle(load):
    counts = load("timestamp,setting,outcome\n" + "".join(f"{k},Z,{k % 2}\n" for k in range(3200)))
    assert times(counts) == pytest.approx(49.5 + 100 * np.arange(32))


def test_keys_of_times(load):
    runs = {"Z": [{"counts": RUNS[0], "timestamp": 5}, {"counts": RUNS[1]}]}
    assert times(load(json.dumps(runs), "a.json")) == [5, None]
    whole = {"date": "2025-03-01T12:00", "counts": {"Z": RUNS[0]}}
    assert times(load(json.dumps(whole), "a.json")) == [NOON]
    text = "".join(json.dumps({"Z": RUNS[0], "timestamp": k}) + "\n" for k in (1, 2))
    assert times(load(text, "a.jsonl")) == [1, 2]


def test_hdf5_runs_come_in_the_order_of_their_numbers(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "runs.h5", "w") as file:
        for k in range(1, 12):
            file.create_dataset(f"job{k}", data=[k, 20]).attrs.update(setting="Z", timestamp=k)
    counts = qe.load_counts(tmp_path / "runs.h5")
    assert counts.repeats["Z"] == [{"0": k, "1": 20} for k in range(1, 12)]
    assert times(counts) == list(range(1, 12))


def test_passes_through_projectors(load):
    header = "projector,counts,exposure"
    counts = load(lines(header, "H,6,1 V,2,1 D,5,1 A,5,1 H,9,2 V,7,2 D,1,2 A,0,2"))
    assert counts.repeats["Z"] == [{"0": 6, "1": 2}, {"0": 9, "1": 7}]
    assert counts.repeats["X"] == [{"0": 5, "1": 5}, {"0": 1}]
    # Each pass alone would be biased towards the projector that was exposed longer.
    uneven = load(lines(header, "H,6,1 V,4,2 H,12,2 V,2,1"))
    assert uneven.repeats["Z"] == [{"0": 18, "1": 6}]
