"""Published data sets against the values that their descriptions give."""

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.setting import as_setting

PHI = [1, 0, 0, 1]


def near(value):
    return pytest.approx(value, abs=1e-4)


@pytest.fixture
def data(shared):
    return shared / "data"


@pytest.mark.parametrize(("name", "value"), [("a1", 0.9229), ("a3", 0.9179), ("b4", 0.8883)])
def test_ions(data, inverted_fidelity, name, value):
    counts = qe.load_counts(data / "innsbruck_ions_3q" / f"{name}.json")
    target = np.load(data / "innsbruck_ions_3q" / f"{name}_target.npy")
    assert inverted_fidelity(counts, target) == near(value)


@pytest.mark.parametrize(
    ("path", "options", "target", "value", "shots"),
    [
        ("james2001/james2001.json", {"circular": "R=H-iV"}, PHI, 1.0138, 298488),
        ("photon_16_xlsx/example.xlsx", {"circular": "R=H-iV"}, [0, 1, -1, 0], 0.8915, 13413),
        ("kwiat_examples/bell_psi_data.txt", {}, [0, 1, 1, 0], 0.8141, 59843),
        ("kwiat_examples/pythoneval_video.txt", {}, [1, 0, 0, 1j], 0.9622, 34277),
        ("kwiat_examples/synthetic/bell_state_example.json", {}, PHI, 1, 1800),
        ("kwiat_examples/synthetic/2n_detector_example.json", {}, PHI, 1, 1800),
        ("rigetti_aspen4_bell/bell-state-tomography.csv", {}, PHI, 0.8562, 540000),
    ],
)
def test_one_call(data, inverted_fidelity, path, options, target, value, shots):
    counts = qe.load_counts(data / path, **options)
    assert counts.total_shots == shots
    assert inverted_fidelity(counts, target) == near(value)


def test_kwiat_configurations(data):
    folder = data / "kwiat_examples"
    for counts, config in (
        ("bell_psi_data.txt", "bell_psi_conf.txt"),
        ("synthetic/bell_state_example.json", "synthetic/conf.toml"),
    ):
        assert len(qe.load_counts(folder / counts, config=folder / config)) == 9


def test_averaged_coincidences(data, inverted_fidelity):
    path = data / "photon_bell_36_csv" / "counts.csv"
    with pytest.raises(qe.InputError, match="averages"):
        qe.load_counts(path)
    # Normalising each basis by its own total moves the value a little.
    counts = qe.load_counts(path, shots=round(50 * 21648.62))
    assert inverted_fidelity(counts, PHI) == pytest.approx(0.9963, abs=1e-3)


def test_single_shots_of_the_method_authors(data):
    folder = data / "minimax_examples"
    bell = qe.load_counts(folder / "bell_state_measurement_outcomes.yaml", settings="random")
    assert bell.to_dict() == {"random": {"pass": 1586, "fail": 71}}
    cluster = qe.load_counts(folder / "cluster_state_outcomes.csv", bit_order="q0-left")
    assert list(cluster.shots.values()) == [100] * 7
    assert sum(n for key, n in cluster["XZI"].items() if key[0] == key[1]) > 90


def test_meter_qubit_povms(data, inverted_fidelity):
    basis = np.eye(16)
    outcomes = [f"{k:05b}" for k in range(32)]
    settings = [qe.Setting.povm(basis.repeat(2, 0) / 2**0.5, name="Z IIII", outcomes=outcomes)]
    for meter, phase in ("X", 1), ("Y", 1j):
        for mask in range(1, 16):
            name = f"{meter} {mask:04b}".replace("0", "I").replace("1", "X")
            kets = [
                (basis[i] + s * phase * basis[i ^ mask]) / 2 for i in range(16) for s in (-1, 1)
            ]
            settings.append(qe.Setting.povm(kets, name=name, outcomes=outcomes))
    counts = qe.load_counts(
        data / "ibm_aachen_dqst_4q" / "DQST_full_reconstruction_data.csv",
        columns={"setting": ["meter measurement", "(U_ES)"], "counts": "GHZ"},
        settings=settings,
    )
    assert inverted_fidelity(counts, basis[0] + basis[15]) == near(0.9260)


@pytest.mark.parametrize(
    ("name", "n", "value"),
    [("ghz12_witness_marrakesh_phase13", 12, 0.5513), ("ghz16_witness_result", 16, 0.4541)],
)
def test_parity_scans(data, name, n, value):
    counts = qe.load_counts(data / "ibm_ghz_parity" / f"{name}.json")
    z, *scan = counts.settings
    population = (counts[z.name]["0" * n] + counts[z.name]["1" * n]) / counts.shots[z.name]
    terms = []
    for setting in scan:
        total = sum((-1) ** key.count("1") * count for key, count in counts[setting.name].items())
        terms.append(
            total / counts.shots[setting.name] * complex(*as_setting(setting).axes[0, :2]) ** n
        )
    assert (population + 2 * np.mean(terms).real) / 2 == near(value)
