"""Projector data, given directly, as tables, and in the files of the Kwiat package."""

import functools
import itertools
import json

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.counts import as_dataset
from qtomo_est._data.setting import as_setting

KETS = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, 1j), "L": (1, -1j)}


def ideal(letters, state):
    result = {}
    for label in itertools.product(letters, repeat=3):
        ket = functools.reduce(np.kron, [KETS[letter] for letter in label])
        result["".join(label)] = round(800 * abs(np.vdot(ket, state)) ** 2 / np.vdot(ket, ket).real)
    return result


@pytest.mark.parametrize(("letters", "settings"), [("HVDARL", 27), ("HVDR", 1)])
def test_both_routes_keep_order_and_sign(probe, inverted_fidelity, letters, settings):
    data = ideal(letters, probe)
    counts = qe.photon_counts(data, circular="R=H+iV")
    assert (
        len(counts),
        len(as_dataset(counts).provenance.notes),
        as_dataset(counts).provenance.handedness_unknown,
    ) == (settings, 1, False)
    assert inverted_fidelity(counts, probe) == pytest.approx(1)
    flipped = qe.photon_counts(data, circular="R=H-iV")
    assert inverted_fidelity(flipped, probe.conj()) == pytest.approx(1)


def test_handedness_is_unknown_only_where_it_was_assumed():
    assert as_dataset(qe.photon_counts({"R": 1, "L": 2})).provenance.handedness_unknown
    assert not as_dataset(qe.photon_counts({"H": 1, "V": 2})).provenance.handedness_unknown
    assert not as_dataset(
        qe.photon_counts({"R": 1, "H": 2}, kets={"R": [1, 1j]})
    ).provenance.handedness_unknown


def test_the_route_ignores_the_counts():
    assert qe.photon_counts({"H": 5, "V": 0, "D": 0, "A": 0}).to_dict() == {"Z": {"0": 5}}
    assert qe.photon_counts({"H": 5, "V": 0, "D": 0}).settings[0].outcomes == ("H", "V", "D")


def test_exposure():
    data = {"H": 5, "V": 6, "D": 7, "A": 8}
    assert list(qe.photon_counts(data, exposure={"H": 1, "V": 1, "D": 2, "A": 2})) == ["Z", "X"]
    uneven = qe.photon_counts(data, exposure={"H": 1, "V": 2, "D": 2, "A": 2})
    assert np.allclose(np.einsum("kii->k", as_setting(uneven.settings[0]).effects), [0.5, 1, 1, 1])


def test_other_kets():
    counts = qe.photon_counts({("up",): 5, "down": 2}, kets={"up": [2, 1], "down": [1, -2]})
    assert counts.to_dict() == {"basis 1": {"0": 5, "1": 2}}
    assert np.allclose(as_setting(counts.settings[0]).axes, [[0.8, 0, 0.6]])
    entangled = qe.photon_counts({"bell": 5, "HV": 1}, kets={"bell": [1, 0, 0, 1]})
    assert as_setting(entangled.settings[0]).effects[0, 0, 3] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"HQ": 1}, {}, "kets"),
        ({"H": 1, "HH": 1}, {}, "dimension"),
        ({"H": 1.5}, {}, "not an integer"),
        ({"H": 1}, {"circular": "right"}, "circular"),
        ({"H": 1, "V": 1}, {"exposure": {"H": 1}}, "every label"),
        ({"H": 1}, {"exposure": {"H": 0}}, "exposure"),
        ({"H" * 30: 1}, {}, "too large"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(qe.InputError, match=message):
        qe.photon_counts(data, **options)


def test_tables_of_letters(load):
    rows = "V,H,5,1\nV,V,6,1\nH,H,0,1\nH,V,1,0.5\nh,v,1,0.5\n"
    counts = load("photon 1,photon 2,coincidences,integration time (s)\n" + rows)
    assert counts.to_dict() == {"ZZ": {"10": 5, "11": 6, "01": 2}}
    assert load("HV,1\nVH,2\nHH,0\nVV,0\n", label_order="q0-right")["ZZ"] == {"10": 1, "01": 2}
    with pytest.raises(qe.InputError, match="exposure or a clock"):
        load("projector,counts,time\nH,5,1\nV,5,2\n")


def test_kwiat_with_one_detector(load, probe, inverted_fidelity):
    rows = []
    for k, (label, count) in enumerate(ideal("HVDR", probe).items()):
        rows.append([1, 0, 0, 0, count * (1 + k % 2), *(a for x in label for a in KETS[x])])
    text = f"tomo_input = np.array({rows})\nintensity = {[1, 2] * 32}\nconf['NQubits'] = 3\n"
    assert inverted_fidelity(load(text, "data.txt"), probe) == pytest.approx(1)


TWO = "tomo_input=[[1,0,0,0,0,1,2,3,4,0,1,0.7071,0+0.7071j]]\n"


def test_kwiat_with_two_detectors(load):
    assert load(TWO, "data.txt").to_dict() == {"ZY": {"10": 1, "11": 2, "00": 3, "01": 4}}
    (setting,) = load(TWO + "conf['Efficiency']=[1,0.5,1,1]", "data.txt").settings
    assert setting.outcomes == ("VR", "VL", "HR", "HL")
    assert np.allclose(np.einsum("kii->k", as_setting(setting).effects), [1, 0.5, 1, 1])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("conf['Crosstalk']=[[0.9,0.1],[0.1,0.9]]", "Crosstalk"),
        ("conf['Window']=[5,5,5,5]\nconf['DoAccidentalCorrection']='yes'", "window"),
        ("conf['Efficiency']=[1,0.5]", "Efficiency"),
        ("conf['NQubits']=1", "NQubits"),
        ("conf['DarkCounts']=3", "not known"),
        ("intensity=print(1)", "never run"),
        ("import os", "not a plain assignment"),
        pytest.param("intensity=" + "[" * 5000, "Line", id="brackets"),
        pytest.param("intensity=" + "-" * 10**5 + "1", "too deeply", id="signs"),
    ],
)
def test_kwiat_options_are_never_ignored(load, tmp_path, line, message):
    with pytest.raises(qe.InputError, match=message):
        load(TWO + line, "data.txt")
    (tmp_path / "conf.txt").write_text(line)
    with pytest.raises(qe.InputError, match=message):
        load(TWO, "data.txt", config=tmp_path / "conf.txt")


def test_kwiat_json(load):
    document = {
        "n_qubits": 1,
        "measurement_states": {"R": [1, "-1j"], "L": [1, "1j"]},
        "data": [
            {"basis": ["R"], "counts": [7], "detectors_used": [0]},
            {"basis": ["L"], "counts": [2], "detectors_used": [1]},
        ],
    }
    assert load(json.dumps(document), "data.json").to_dict() == {"Y": {"1": 7, "0": 2}}
    uneven = load(json.dumps(document | {"relative_efficiency": [0.5, 1]}), "data.json")
    assert np.allclose(np.einsum("kii->k", as_setting(uneven.settings[0]).effects), [0.5, 1])
    with pytest.raises(qe.InputError, match="Crosstalk"):
        load(json.dumps(document | {"crosstalk": [[[0.9, 0], [0.1, 1]]]}), "data.json")
