"""Files as labs write them: backgrounds, times, gates, workbooks, and archives that balloon."""

import io
import itertools
import re
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._io.files.archives import arrays

KETS = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, 1j), "L": (1, -1j)}
KETS = {letter: np.array(ket) / np.linalg.norm(ket) for letter, ket in KETS.items()}


def notes(counts):
    return " ".join(as_dataset(counts).provenance.notes)


def bell_table(header):
    """Exact means of a Bell state over a background of 60."""
    rows = [header]
    for a, b in itertools.product(KETS, repeat=2):
        overlap = abs(np.kron(KETS[a], KETS[b]) @ [1, 0, 0, 1]) ** 2 / 2
        rows.append(f"{a}{b},{round(4000 * overlap) + 60},60")
    return "\n".join(rows)


def test_accidentals_are_the_background(load):
    counts = load(bell_table("projector,counts,accidentals"), circular="R=H+iV")
    result = qe.estimate_fidelity(counts, "bell")
    assert 0.95 < result.low < 1 == result.high
    named = load(bell_table("projector,n,bg"), circular="R=H+iV", columns={"accidentals": "bg"})
    assert as_dataset(named).to_json() == as_dataset(counts).to_json()


def test_accidentals_of_a_lab(shared):
    counts = qe.load_counts(shared / "cases/faults/accidentals.csv", circular="R=H+iV")
    assert qe.estimate_fidelity(counts, "bell").high == 1


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("projector,counts,accidentals (1/s)", {}),
        ("projector,counts (corrected),accidentals", {}),
        ("projector,counts,accidentals", {"columns": {"counts": "counts"}}),
        ("projector,counts,accidentals", {"qubits": [1, 0]}),
    ],
)
def test_accidentals_that_are_not_modelled_are_warned_of(load, header, options):
    with pytest.warns(qe.QtomoWarning) as caught:
        assert load(bell_table(header), **options)["ZZ"]["01"] == 60
    assert any("part of the state" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("header", "cells", "meant"),
    [
        ("date,time", "2025-03-04,9:05", (9, 5)),
        ("date,time", "2025-03-04,01:05 PM", (13, 5)),
        ("date,time", "4 Mar 2025,12:05:30 am", (0, 5, 30)),
        ("date,time", "2025-03-04,13-05", (13, 5)),
        ("date,time", "2025-03-04,25:05", None),
        ("timestamp", "2025-03-04 13-05", (13, 5)),
        ("timestamp", "2025-03-04_13-05-07", (13, 5, 7)),
        ("timestamp", "2025-03-04 13.05", (13, 5)),
        ("timestamp", "2025-03-04T13:05-05:00", (18, 5)),
        ("datetime", "2025-03-04 1:05 PM", (13, 5)),
        ("timestamp", "45720", None),
        ("date", "45720", None),
        ("date", "03/04/2025", None),
        ("time", "01:05 PM", None),
    ],
)
def test_a_time_is_as_meant_or_left_out_with_a_note(load, header, cells, meant):
    counts = load(f"setting,0,1,{header}\nZ,9,1,{cells}\n")
    expected = meant and datetime(2025, 3, 4, *meant, tzinfo=UTC).timestamp()
    assert as_dataset(counts).repeats_of("Z")[0].time == expected
    assert ("in doubt" in notes(counts)) == (meant is None)


def test_a_time_in_doubt_is_no_setting(load):
    counts = load('{"timestamp": 45720, "Z": {"0": 9}}', "a.json")
    assert counts.to_dict() == {"Z": {"0": 9}}
    assert "in doubt" in notes(counts)


def untidy_workbook():
    """With an extension, a stray name and no default style, of which openpyxl warns."""
    book, stream, untidy = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["setting", "outcome", "counts", "date"])
    book.active.append(["ZZ", 1, 7, datetime(2025, 3, 4)])
    book.active["B2"].number_format = "00"
    book.save(stream)
    name = b'<definedName name="a" localSheetId="7">A1</definedName>'
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(untidy, "w") as new:
        for member in old.namelist():
            data = re.sub(rb"<cellStyles.*</cellStyles>", b"", old.read(member))
            data = data.replace(b"</worksheet>", b'<extLst><ext uri="{0}"/></extLst></worksheet>')
            for empty in b"<definedNames/>", b"<definedNames />":
                data = data.replace(empty, b"<definedNames>%s</definedNames>" % name)
            new.writestr(member, data)
    return untidy.getvalue()


def test_workbooks_on_threads_neither_warn_nor_touch_the_warnings():
    content = untidy_workbook()
    with pytest.warns(UserWarning, match="default style|extension|Defined names"):
        openpyxl.load_workbook(io.BytesIO(content))
    with warnings.catch_warnings(action="error"):
        before = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            loaded = list(pool.map(qe.load_counts, map(io.BytesIO, [content] * 12)))
        assert warnings.filters == before
    assert [counts.to_dict() for counts in loaded] == [{"ZZ": {"01": 7}}] * 12
    assert as_dataset(loaded[0]).repeats_of("ZZ")[0].time == 1741046400


def test_only_the_command_line_changes_the_warnings():
    for file in Path(qe.__file__).parent.rglob("*.py"):
        if "_cli" not in file.parts:
            for call in "catch_warnings", "simplefilter", "filterwarnings", "np.seterr(":
                assert call not in file.read_text(encoding="utf-8"), file


GATE = {"0>Z": {"0": 9, "1": 1}, "0>X": {"0": 5, "1": 4}, "1>Z": {"0": 2, "1": 8}}


@pytest.mark.parametrize("layout", ["groups", "group attribute", "dataset attribute"])
def test_a_gate_in_hdf5(load, layout):
    h5py, stream = pytest.importorskip("h5py"), io.BytesIO()
    with h5py.File(stream, "w") as file:
        for k, (name, table) in enumerate(GATE.items()):
            prepared, setting = name.split(">")
            if layout == "groups":
                file[f"{prepared}/{setting}"] = list(table.values())
            elif layout == "group attribute":
                file[f"run {prepared}/{setting}"] = list(table.values())
                file[f"run {prepared}"].attrs["input"] = int(prepared)
            else:
                file[f"d{k}"] = list(table.values())
                file[f"d{k}"].attrs.update(input=prepared, setting=setting)
    assert load(stream.getvalue(), "a.h5").to_dict() == GATE


def test_runs_that_state_their_input(load):
    run = '{"input": "%s", "counts": {"0": 3}}'
    assert list(load(f'{{"Z": [{run % 0}, {run % 1}]}}', "a.json")) == ["0>Z", "1>Z"]
    assert load(f'{{"Z": [{run % 0}, {run % 0}]}}', "a.json").shots == {"Z": 6}


def test_a_gate_by_its_projectors(load):
    phase = np.diag([1, 1j])
    rows = [
        f"{a},{b},{round(2000 * abs(KETS[b].conj() @ phase @ KETS[a]) ** 2)}"
        for a, b in itertools.product("HVDR", KETS)
    ]
    text = "\n".join(["input,projector,counts", *rows])
    counts = load(text, circular="R=H+iV")
    assert (counts["D>Y"], counts["+i>X"]) == ({"0": 2000}, {"1": 2000})
    assert qe.estimate_process_fidelity(counts, phase).low > 0.9
    assert load(text, circular="R=H-iV")["-i>X"] == {"1": 2000}
    assert "equally often" in notes(counts)
    with pytest.raises(qe.InputError, match="circular"):
        load(text)
    with pytest.raises(qe.InputError, match="complete bases"):
        load(text.rpartition("\n")[0], circular="R=H+iV")


def test_inputs_that_lost_their_zeros(load):
    def table(*inputs):
        return "input,setting,outcome,counts\n" + "".join(f"{i},ZX,10,5\n" for i in inputs)

    counts = load(table(0, 1, 10, 11, "++"))
    assert list(counts) == ["0,0>ZX", "0,1>ZX", "1,0>ZX", "1,1>ZX", "+,+>ZX"]
    assert list(load(table(1, 11), label_order="q0-right")) == ["1,0>XZ", "1,1>XZ"]
    for inputs in (0, 1), (1, "01"), (1, 11, "0+"):
        with pytest.raises(qe.InputError):
            load(table(*inputs))


def test_archives_that_balloon_are_refused_unread(load, monkeypatch):
    h5py = pytest.importorskip("h5py")
    monkeypatch.setattr(arrays, "_FREE_VALUES", 2**12)

    def packed(shots):
        npz, hdf5 = io.BytesIO(), io.BytesIO()
        np.savez_compressed(npz, Z=shots)
        with h5py.File(hdf5, "w") as file:
            file.create_dataset("Z", data=shots, compression="gzip", chunks=shots.shape)
        return npz.getvalue(), hdf5.getvalue()

    measured = np.random.default_rng(1).random((10**5, 1)) < 0.03
    for content in packed(measured):
        assert load(content, "a.bin")["Z"]["1"] == measured.sum()
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "<c><v>1</v></c>" * 10**5)
    for content in *packed(np.zeros((10**7, 1), bool)), workbook.getvalue():
        with pytest.raises(qe.InputError, match="far more values"):
            load(content, "a.bin")
