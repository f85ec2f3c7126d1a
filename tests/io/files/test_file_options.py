"""No option, and no remark that changes the meaning of a file, is passed over in silence."""

import io
import json

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.setting import as_setting

EXPECTED = {"ZX": {"10": 3, "11": 1}}
TEXT = json.dumps(EXPECTED)
LONG = "setting,outcome,counts\nZX,10,3\nZX,11,1\n"
KWIAT = "tomo_input=[[1,0,9,1,0],[1,0,1,0,1]]"
VALUES = "pauli,expectation,shots\nZX,0.5,4\n"


def npz(**arrays):
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "option"),
    [
        (npz(ZX=[0, 0, 3, 1]), "a.npz", {"sheet": "run 2"}),
        (npz(ZX=[0, 0, 3, 1]), "a.npz", {"encoding": "cp1252"}),
        (LONG.encode("utf-16"), "a.csv", {"encoding": "cp1252"}),
        (LONG, "a.csv", {"circular": "R=H-iV"}),
        (LONG, "a.csv", {"format": "kwiat"}),
        (LONG, "a.csv", {"shots": {"XZ": 5}}),
        (LONG, "a.csv", {"settings": ["XZ"]}),
        (TEXT, "a.json", {"columns": {"counts": "raw"}}),
        (KWIAT, "a.txt", {"columns": {"counts": 1}}),
        (KWIAT, "a.txt", {"circular": "R=H+iV"}),
        (KWIAT, "a.txt", {"leakage": "fail"}),
        (KWIAT, "a.txt", {"outcomes": "bits"}),
        (VALUES, "a.csv", {"bit_order": "q0-right"}),
        (VALUES, "a.csv", {"leakage": "drop"}),
        (VALUES, "a.csv", {"outcomes": "bits"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_an_option_without_effect_warns(load, content, name, option):
    with pytest.warns(qe.QtomoWarning, match=next(iter(option))):
        counts = load(content, name, **option)
    assert counts == load(content, name)
    assert any(next(iter(option)) in note for note in as_dataset(counts).provenance.notes)


@pytest.mark.parametrize(
    ("content", "name", "option"),
    [
        (LONG.encode("utf-16"), "a.csv", {"encoding": "utf-16"}),
        (LONG.encode("utf-8-sig"), "a.csv", {"encoding": "utf-8-sig"}),
        (LONG, "a.csv", {"shots": {"zx": 4}}),
        (LONG, "a.csv", {"settings": ["ZX", "XX"]}),
        (LONG, "a.csv", {"settings": "random"}),
        ('{"ZX": {"counts": {"00": 9}, "raw": [0, 0, 3, 1]}}', "a", {"columns": {"counts": "raw"}}),
    ],
)
def test_an_option_that_is_followed_is_quiet(load, content, name, option):
    assert load(content, name, **option).to_dict() == EXPECTED


def test_settings_that_overrule_the_file_warn(load):
    tilted = {"name": "ZX", "kind": "basis", "axes": [[0.6, 0, 0.8], [1, 0, 0]]}
    text = json.dumps({"settings": [tilted], "counts": EXPECTED})
    with pytest.warns(qe.QtomoWarning, match="defines 'ZX' otherwise"):
        load(text, "a.json", settings=["ZX"])
    assert as_setting(load(text, "a.json").settings[0]).axes[0].tolist() == [0.6, 0, 0.8]


def beside(**entries):
    return json.dumps({"counts": EXPECTED} | entries)


RUNS = [{"counts": {"10": 3}, "theta": 0}, {"counts": {"11": 1}, "theta": 0.1}]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG.replace("outcome", "outcome (little endian)"), {}, "order"),
        (beside(convention="little-endian"), {}, "order"),
        (beside(meta={"bit_order": "q0-right"}), {"bit_order": "q0-left"}, "bit_order as"),
        (beside(meta={"label_order": "q0-right"}), {"bit_order": "q0-left"}, "label_order as"),
        (beside(meta={"readout_mitigated": True}), {}, "not raw counts"),
        (LONG.replace("counts", "counts (background subtracted)"), {}, "not raw counts"),
        (LONG.replace("counts", "counts [1/s]"), {}, "not raw counts"),
        (json.dumps({"ZX": RUNS}), {}, "differ in 'theta'"),
        (json.dumps({"ZX": {"basis": "XZ", "counts": EXPECTED["ZX"]}}), {}, "setting is 'XZ'"),
        (json.dumps({"ZX": {"lost": 2, "counts": EXPECTED["ZX"]}}), {}, "lost"),
        (beside(lost=2), {}, "lost"),
    ],
)
def test_a_remark_that_changes_the_meaning_warns(load, text, options, message):
    with pytest.warns(qe.QtomoWarning, match=message):
        assert load(text, "data", **options).to_dict() == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        beside(mitigated=False, unmitigated=True, note="after lunch"),
        beside(bit_order="q0-left", convention="big-endian"),
        LONG.replace("counts", "counts (uncorrected)"),
        json.dumps({"ZX": [run | {"theta": 0, "job": str(run)} for run in RUNS]}),
    ],
)
def test_harmless_remarks_are_quiet(load, text):
    assert load(text, "data").to_dict() == EXPECTED


LEAKS = {"ZX": {"10": 2, "02": 1, "1L": 1, "?0": 1, "LL": 1, "lost": 1}}
ROWS = [(key, count) for key, count in LEAKS["ZX"].items()]
SHOTS = [key for key, count in ROWS for _ in range(count)]
LEAKY = {
    "mapping": json.dumps(LEAKS),
    "shots": json.dumps({"ZX": SHOTS}),
    "rows": json.dumps({"ZX": [key if key == "lost" else list(key) for key in SHOTS]}),
    "records": json.dumps([{"basis": "ZX", "bits": key} for key in SHOTS]),
    "yaml": "ZX:\n" + "".join(f"  '{key}': {n}\n" for key, n in ROWS),
    "long": "setting,outcome,counts\n" + "".join(f"ZX,{key},{n}\n" for key, n in ROWS),
    "transposed": "outcome,ZX\n" + "".join(f"{key},{n}\n" for key, n in ROWS),
    "wide": "setting,10,02,1L,?0,LL,lost\nZX,2,1,1,1,1,1\n",
    "dicts": f'setting,counts\nZX,"{LEAKS["ZX"]}"\n',
    "single": "setting,outcome\n" + "".join(f"ZX,{key}\n" for key in SHOTS),
    "npz": npz(ZX=SHOTS),
}


@pytest.mark.parametrize("layout", LEAKY)
def test_leaks_in_every_layout(load, layout):
    assert load(LEAKY[layout], "data", leakage="fail").to_dict() == LEAKS
    assert load(LEAKY[layout], "data", leakage="drop").to_dict() == {"ZX": {"10": 2}}
    with pytest.raises(qe.InputError, match="leakage="):
        load(LEAKY[layout], "data")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (npz(ZX=[[1, 0], [1, 2]]), {}),
        ('{"ZX": {"10": 1, "12": 1}}', {}),
        ('{"10": 1, "12": 1}', {"settings": "ZX"}),
        ('[{"basis": "ZX", "bits": [1, 0]}, {"basis": "ZX", "bits": [1, 2]}]', {}),
        ("setting,q0,q1\nZX,1,0\nZX,1,2\n", {}),
    ],
)
def test_a_level_is_not_an_index(load, content, options):
    counts = load(content, "data", leakage="fail", **options)
    assert counts.to_dict() == {"ZX": {"10": 1, "12": 1}}
    with pytest.raises(qe.InputError):
        load(content, "data", **options)


def test_leaks_beside_indices_lost_zeros_and_letters(load):
    indices = load('{"ZX": {"2": 3, "lost": 1}}', "a.json", leakage="fail", bit_order="q0-left")
    assert indices["ZX"] == {"10": 3, "lost": 1}
    assert load("setting,2,10\nZX,1,3\n", leakage="fail")["ZX"] == {"02": 1, "10": 3}
    text = '{"Y": {"0": 3, "L": 1}}'
    assert load(text, "a.json", leakage="fail")["Y"] == {"0": 3, "L": 1}
    with pytest.warns(qe.QtomoWarning, match="read as a polarisation"):
        assert load(text, "a.json")["Y"] == {"0": 3, "1": 1}
    light = load('{"Y": {"R": 3, "L": 1, "lost": 2}}', "a.json", leakage="fail", circular="R=H+iV")
    assert light["Y"] == {"0": 3, "1": 1, "lost": 2}
    with pytest.raises(qe.InputError, match="stands apart"):
        load(beside(lost=2), "a.json", leakage="fail")


def test_shared_leakage_and_herald(shared):
    faults = shared / "cases" / "faults"
    leaky = qe.load_counts(faults / "leakage.json", leakage="fail")
    assert leaky["YY"] == {"01": 490, "10": 490, "20": 20}
    heralded = qe.load_counts(faults / "herald.json", postselect={2: 1})
    assert heralded["YY"] == {"01": 250, "10": 250}


def test_postselect(load):
    text = "setting,outcome,counts\nZZX,110,3\nZZX,111,1\nZZX,000,7\n"
    assert load(text, postselect={0: 1}).to_dict() == EXPECTED


def test_outcomes_says_what_a_lone_one_is(load):
    assert load('{"Z": {"1": 5}}', "a.json", outcomes="eigenvalues")["Z"] == {"+1": 5}
    assert load('{"Z": {"1": 5}}', "a.json", outcomes="bits")["Z"] == {"1": 5}
    assert load("setting,outcome\nZI,1\n", outcomes="eigenvalues")["ZI"] == {"+1": 1}
    for document in {"Z": {"1": 5}}, {"counts": {"Z": {"1": 5}}}:
        text = json.dumps(document | {"outcomes": "eigenvalues"})
        assert load(text, "a.json")["Z"] == {"+1": 5}
        with pytest.raises(qe.InputError, match="differs"):
            load(text, "a.json", outcomes="bits")
    for text in '{"Z": {"V": 5}}', '{"ZZ": {"11": 5}}':
        with pytest.raises(qe.InputError, match="outcomes says"):
            load(text, "a.json", outcomes="eigenvalues")


def test_arrays_of_signs(load):
    ones = np.ones((3, 2), int)
    counts = load(npz(ZX=[[-1, 1]], XX=ones), "a.npz")
    assert counts.to_dict() == {"ZX": {"10": 1}, "XX": {"00": 3}}
    assert load(npz(XX=ones), "a.npz")["XX"] == {"11": 3}
    assert load(npz(XX=ones), "a.npz", outcomes="eigenvalues")["XX"] == {"00": 3}
    single = load(npz(X=[[1], [-1]], Z=ones[:, :1]), "a.npz")
    assert single.to_dict() == {"X": {"+1": 1, "-1": 1}, "Z": {"+1": 3}}


@pytest.mark.parametrize(
    "content",
    [
        '{"levels": {"02": 2, "21": 1}}',
        '{"levels": [0, 0, 2, 0, 0, 0, 0, 1, 0]}',
        '{"levels": [[0, 2], [0, 2], [2, 1]]}',
        json.dumps([{"basis": "levels", "bits": row} for row in ([0, 2], [0, 2], [2, 1])]),
        "setting,outcome,counts\nlevels,02,2\nlevels,21,1\n",
        "setting,outcome,counts\nlevels,2,2\nlevels,21,1\n",
        "setting,02,21\nlevels,2,1\n",
        "setting,q0,q1\nlevels,0,2\nlevels,0,2\nlevels,2,1\n",
        npz(levels=[[0, 2], [0, 2], [2, 1]]),
    ],
    ids=range(9),
)
def test_qutrits(load, content):
    setting = qe.Setting.product([np.eye(3)] * 2, name="levels")
    assert load(content, "data", settings=[setting]).to_dict() == {"levels": {"02": 2, "21": 1}}
