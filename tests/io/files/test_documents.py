"""JSON, YAML, npz, xlsx and saved counts."""

import contextlib
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.setting import as_setting
from qtomo_est._io.files.archives import zipped as archives

EXPECTED = {"ZXY": {"100": 4}, "ZZY": {"100": 1, "110": 3}}
SHOTS = {name: [k for k, n in t.items() for _ in range(n)] for name, t in EXPECTED.items()}
BITS = {name: [[int(bit) for bit in key] for key in keys] for name, keys in SHOTS.items()}
LISTS = {"ZXY": [0, 0, 0, 0, 4, 0, 0, 0], "ZZY": [0, 0, 0, 0, 1, 0, 3, 0]}
RECORDS = [{"setting": name, "counts": table} for name, table in EXPECTED.items()]
SAMPLE = Path(__file__).parents[2] / "samples" / "counts_v1.json"

DOCUMENTS = [
    EXPECTED,
    SHOTS,
    BITS,
    LISTS,
    RECORDS,
    {"backend": "lab", "shots": 4, "counts": EXPECTED},
    {"data": RECORDS},
    {"data": {"counts": EXPECTED}},
    {"settings": list(EXPECTED), "counts": list(EXPECTED.values())},
    {"settings": list(LISTS), "counts": list(LISTS.values())},
    {"settings": list(SHOTS), "outcomes": list(SHOTS.values())},
    {"setting": ["ZXY", "ZZY", "ZZY"], "outcome": ["100", "100", "110"], "count": [4, 1, 3]},
    {name: {"shots": 4, "counts": table} for name, table in EXPECTED.items()},
    {"ZXY": [{"100": 1}, {"100": 3}], "zzy": {"100": 1}, "ZZY": {"110": 3}},
    [{"basis": name, "bits": row} for name, rows in BITS.items() for row in rows],
    {"shots": 4, "probabilities": {"ZXY": {"100": 1.0}, "ZZY": {"100": 0.25, "110": 0.75}}},
    {
        "bit_order": "q0-right",
        "label_order": "q0-right",
        "counts": {"YXZ": {"0x1": 4}, "YZZ": {"0x1": 1, "0x3": 3}},
    },
]


@pytest.mark.parametrize("name", ["data.json", "data.yaml"])
@pytest.mark.parametrize("document", DOCUMENTS)
def test_layouts(load, document, name):
    assert load(json.dumps(document), name).to_dict() == EXPECTED


def test_json_lines(load):
    assert load("\n\n".join(map(json.dumps, RECORDS)), "data.jsonl").to_dict() == EXPECTED


def test_yaml_keeps_bit_strings(load):
    text = "XYZ: &a {010: 5, 011: 010}\nZZZ: *a\nXXX: [010, 110]\nY: {+1: 2, -1: 3}\n"
    table = {"010": 5, "011": 10}
    expected = {"XYZ": table, "ZZZ": table, "XXX": {"010": 1, "110": 1}, "Y": {"+1": 2, "-1": 3}}
    assert load(text, "data.yaml").to_dict() == expected


def test_definitions_in_the_file(load):
    document = {
        "settings": [
            "ZZ",
            {"name": "tilt", "kind": "basis", "axes": [[0.6, 0, 0.8], [0, 1, 0]]},
            {"name": "a", "kind": "parity", "label": "XY"},
        ],
        "counts": {"tilt": {"01": 5}, "a": {"1": 2, "-1": 3}, "ZZ": {"00": 1}},
    }
    tilt, parity, _ = load(json.dumps(document), "data.json").settings
    assert as_setting(tilt).axes.tolist() == [[0.6, 0, 0.8], [0, 1, 0]]
    assert (parity.name, parity.outcomes) == ("a", ("+1", "-1"))


def test_parity_scan(load):
    scan = [
        {"phase_radians": 0.5, "counts": {"01": 2}},
        {"phase_radians": 0.5, "counts": {"01": 1}},
    ]
    counts = load(json.dumps({"z_basis_counts": {"01": 3}, "phase_scan": scan}), "data.json")
    assert counts.to_dict() == {"ZZ": {"10": 3}, "phase 0.500000": {"10": 3}}
    assert np.allclose(as_setting(counts.settings[1]).axes, [[np.cos(0.5), np.sin(0.5), 0]] * 2)


def test_plain_json_imports_nothing_heavy(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(EXPECTED))
    code = (
        "import sys, qtomo_est; qtomo_est.load_counts(sys.argv[1]);"
        "print({'scipy', 'yaml', 'openpyxl', 'qiskit', 'cirq'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code, tmp_path / "a.json"], capture_output=True)
    assert run.stdout.strip() == b"set()"


def test_first_saved_version_stays_readable():
    counts = qe.load_counts(SAMPLE)
    assert counts.to_dict() == {
        "ZX": {"10": 7, "11": 1},
        "XY": {"+1": 5, "-1": 2},
        "tilt": {"01": 3},
        "Z_": {"1": 4},
    }
    assert as_setting(counts.settings[2]).axes.tolist() == [[0.6, 0, 0.8], [0, 1, 0]]
    assert as_dataset(counts).provenance.order_declared


def test_saving_keeps_what_was_assumed(tmp_path):
    counts = qe.photon_counts({"H": 5, "V": 0, "D": 3, "R": 2})
    counts.save(tmp_path / "a.json")
    again = qe.load_counts(io.BytesIO((tmp_path / "a.json").read_bytes()))
    assert again == counts
    assert as_setting(again.settings[0]).same(as_setting(counts.settings[0]))
    assert (
        as_dataset(again).provenance.notes,
        as_dataset(again).provenance.handedness_unknown,
    ) == (as_dataset(counts).provenance.notes, True)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ('"10": 7', '"10": 8', {}, "checksum"),
        ('"format_version": 1', '"format_version": 99', {}, "upgrade"),
        ("qtomo_est.counts", "qtomo_est.estimator", {}, "not a saved counts"),
        ("", "", {"bit_order": "q0-right"}, "already"),
    ],
)
def test_saved_files_are_checked(load, old, new, options, message):
    with pytest.raises(qe.InputError, match=message):
        load(SAMPLE.read_text().replace(old, new), "data.json", **options)


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("text", "suffix", "message"),
    [
        ('{"Z": {"0": 1}, "Z": {"1": 1}}', "json", "'Z' is a duplicate"),
        ('{"Z": {"0": 1, "0": 2}}', "json", "'0' is a duplicate"),
        ("Z: {0: 1}\nZ: {1: 1}\n", "yaml", "'Z' is a duplicate"),
        ('{"Z": {"0": 1}', "json", "not valid JSON"),
        ("Z: {0: 1", "yaml", "not valid YAML"),
        pytest.param("[" * 10**5, "json", "deeper than the limit", id="deep json"),
        pytest.param("[" * 10**5, "yaml", "deeper than the limit", id="deep yaml"),
        pytest.param(BOMB, "yaml", "Aliases repeat", id="aliases"),
        ("Z: &a [*a]", "yaml", "no finished value"),
        ("Z: !!python/object/apply:os.getpid []", "yaml", "never loaded"),
        ("Z: {0: 1}\n---\nX: {0: 1}", "yaml", "one YAML document"),
        ("ZZ: [10, 11, 11, 10]", "yaml", "counts or single shots"),
        ('{"Z": {"0": true}}', "json", "not a finite number"),
        ('{"Z": {"0": NaN}}', "json", "not a finite number"),
        ('{"Z": {"0": 0.5, "1": 0.5}}', "json", "No interval can be guaranteed"),
        ('{"shots": 10, "Z": {"0": 1.1, "1": -0.1}}', "json", "quasi-probabilities"),
        ('{"shots": 10, "counts": {"Z": {"0": 4, "1": 5}}}', "json", "add up to 9"),
        ('{"counts": {"Z": {"0": 1}}, "X": {"0": 1}}', "json", "stand beside"),
        ('{"counts": {"Z": {"0": 1}}, "data": {"X": {"0": 1}}}', "json", "could each hold"),
        ('{"counts": {"Z": {"0": 1}}, "meta": {"endianness": "little"}}', "json", "bit_order"),
        ('{"settings": ["X", "Z"], "counts": [{"0": 1}]}', "json", "2 entries"),
        ('{"00": 5, "11": 5}', "json", "which setting"),
        ('{"ZZ": [0, 1, 3, 3, 2]}', "json", "single shots"),
        ('{"ZZ": {"1": 3, "2": 4}}', "json", "bit_order"),
        ("\x80\x04K\x01.", "pkl", "pickle"),
    ],
)
def test_what_cannot_be_read_names_its_cause(load, text, suffix, message):
    with pytest.raises(qe.InputError, match=message):
        load(text.encode("latin-1"), f"data.{suffix}")


def test_an_option_may_not_contradict_the_file(load):
    with pytest.raises(qe.InputError, match="differs"):
        load('{"bit_order": "q0-right", "Z": {"0": 1}}', "data.json", bit_order="q0-left")


WORDS = st.sampled_from(
    [
        "ZZ",
        "Z",
        "0",
        "1",
        "01",
        "-1",
        "HV",
        "counts",
        "outcomes",
        "settings",
        "shots",
        "data",
        "p",
        "expectation",
        "name",
        "kind",
        "phase_scan",
        "z_basis_counts",
        "measurement_states",
        "n_qubits",
        "basis",
        "bit_order",
        "random",
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 4) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
)


@settings(max_examples=300)
@given(VALUES)
def test_any_document_loads_or_is_refused(document):
    with contextlib.suppress(qe.InputError):
        qe.load_counts(io.StringIO(json.dumps(document)), format="json")


def npz(**arrays):
    stream = io.BytesIO()
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()


@pytest.mark.parametrize(
    "arrays",
    [
        LISTS,
        BITS,
        SHOTS,
        {"settings": list(LISTS), "counts": list(LISTS.values())},
        {"settings": list(BITS), "samples": list(BITS.values())},
        {"basis": [b"ZXY"] * 4 + [b"ZZY"] * 4, "bits": BITS["ZXY"] + BITS["ZZY"]},
        {"shots": 4} | {name: np.float32(values) / 4 for name, values in LISTS.items()},
    ],
)
def test_npz(load, arrays):
    assert load(npz(**arrays), "data.npz").to_dict() == EXPECTED


def test_npz_is_never_unpickled(load):
    with pytest.raises(qe.InputError, match="pickled"):
        load(npz(Z=np.array({"0": 1})), "data.npz")


def workbook(*sheets, bit_format=None):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        page = book.create_sheet(f"run {number}")
        for row in rows:
            page.append(row)
        for cell in page["B"] if bit_format else ():
            cell.number_format = bit_format
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


HEADER = ["Setting", "Outcome", "Counts"]


def test_xlsx(load):
    rows = [["A title"], [], HEADER, ["ZXY", "100", 4.0], [], ["ZZY", 100, 1], ["ZZY", 110, "3"]]
    assert load(workbook(rows), "data.xlsx").to_dict() == EXPECTED


def test_xlsx_numbers_that_were_bit_strings(load):
    rows = [HEADER, ["XYZ", 11, 4]]
    assert load(workbook(rows, bit_format="000"), "data.xlsx")["XYZ"] == {"011": 4}
    assert load(workbook(rows), "data.xlsx")["XYZ"] == {"011": 4}
    with pytest.raises(qe.InputError, match="leading zeros"):
        load(workbook([HEADER, ["XYZZ", 11, 4]]), "data.xlsx")  # this 11 may be an index
    with pytest.raises(qe.InputError, match="leading zeros"):
        load(workbook([HEADER, ["ZI", 0, 4], ["ZI", 1, 4]]), "data.xlsx")


def test_xlsx_sheets_are_chosen_not_guessed(load):
    content = workbook([HEADER, ["Z", "0", 1]], [HEADER, ["Z", "1", 2]])
    assert load(content, "data.xlsx", sheet="run 1")["Z"] == {"1": 2}
    with pytest.raises(qe.InputError, match="Choose with sheet"):
        load(content, "data.xlsx")
    counts = load(workbook([["Read me"]], [HEADER, ["Z", "1", 2]]), "data.xlsx")
    assert counts["Z"] == {"1": 2}
    assert "'run 0'" in as_dataset(counts).provenance.notes[-1]


def test_xlsx_formula_without_a_value_is_not_zero(load):
    with pytest.raises(qe.InputError, match="formula in C2"):
        load(workbook([["setting", "0", "1"], ["Z", 5, "=2+3"]]), "data.xlsx")


def test_archives_are_measured_before_they_are_unpacked(load, monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(archives, "MAX_WORKBOOK_BYTES", 2**20)
    stream = io.BytesIO(workbook([HEADER, ["Z", "0", 1]]))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    for content in stream.getvalue(), npz(Z=np.zeros(2**18)):
        with pytest.raises(qe.InputError, match="larger than the limit"):
            load(content, "data")
        with pytest.raises(qe.InputError, match="not a readable"):
            load(content[:100], "data")
