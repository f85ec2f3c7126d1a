"""What it takes to verify a saved result of each kind. The tests use the same simulated results."""

import itertools
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import cpu_timed, heading, on_one_thread, random_ket, row

import qtomo_est as qe

SHOTS = 600
FLIPS = qe.Readout.flips(0.01, 0.03)


def calibration(qubits, shots=1000, **options):
    states = ["".join(bits) for bits in itertools.product("01", repeat=qubits)]
    runs = {
        bits: qe.simulate(f"product:{bits}", ["Z" * qubits], shots, readout=FLIPS, rng=k)
        for k, bits in enumerate(states)
    }
    tables = {bits: run["Z" * qubits] for bits, run in runs.items()}
    return qe.Readout.calibration(tables, bit_order="q0-left", **options)


def counts_of(state, settings="all", shots=SHOTS, **options):
    return qe.simulate(state, settings, shots, fidelity=0.95, rng=1, **options)


def fidelity(target, counts, **options):
    return qe.estimate_fidelity(counts, target, check=False, **options)


def dense(qubits, **options):
    ket = random_ket(qubits)
    return fidelity(ket, counts_of(ket, rounds=options.get("rounds")), **options)


def ghz(qubits, settings="all", **options):
    name = f"ghz:{qubits}"
    counts = counts_of(name, settings, readout=FLIPS if "readout" in options else None)
    return fidelity(name, counts, **options)


def witness(qubits, **options):
    return ghz(qubits, "two-setting", model="relaxation", **options)


def scan(qubits, **options):
    angles = np.pi * (np.arange(qubits + 1) + 0.25) / (qubits + 1)
    axes = [[(np.cos(angle), np.sin(angle), 0)] * qubits for angle in angles]
    phases = [qe.Setting.product(own, name=f"phase {k}") for k, own in enumerate(axes)]
    return ghz(qubits, ["Z" * qubits, *phases], model="relaxation", **options)


def terms(qubits):
    rest = "I" * (qubits - 2)
    return {"ZZ" + rest: 1.0, "ZI" + rest: -0.3, "X" * qubits: 0.5, "IZ" + rest: 0.2}


def pauli_sum(qubits, **options):
    counts = counts_of(f"ghz:{qubits}", ["Z" * qubits, "X" * qubits])
    return qe.estimate_expectation(counts, terms(qubits), model="relaxation", **options)


def attenuated(qubits, **options):
    tallies = {label: {"+1": 1900 - 10 * k, "-1": 100} for k, label in enumerate(terms(qubits))}
    return pauli_sum(qubits, readout=qe.Readout.attenuation(tallies), **options)


def in_a_sector(qubits, **options):
    """The total spin along X is that of one excitation, whose sector has no preferred basis."""
    spin = {"I" * k + "X" + "I" * (qubits - k - 1): 1 for k in range(qubits)}
    plus, minus = np.array([1, 1]) / 2**0.5, np.array([1, -1]) / 2**0.5
    ket = 0
    for k in range(qubits):
        product = np.ones(1)
        for q in range(qubits):
            product = np.kron(product, minus if q == k else plus)
        ket = ket + 1j**k * product / qubits**0.5
    counts = qe.simulate(ket, "all", SHOTS, rng=1)
    return fidelity(ket, counts, prior=qe.Prior.sector(spin, qubits - 2), **options)


def with_a_bound(qubits, **options):
    return dense(qubits, prior=qe.Prior.fidelity(random_ket(qubits), at_least=0.8), **options)


def with_losses(counts, share=0.03):
    return {
        name: {**counts[name], "lost": round(share * shots)} for name, shots in counts.shots.items()
    }


def leaks(qubits, **options):
    name = f"ghz:{qubits}"
    return fidelity(name, qe.Counts(with_losses(counts_of(name)), leakage="fail"), **options)


def herald(qubits, **options):
    name = f"ghz:{qubits}"
    counts = qe.Counts(with_losses(counts_of(name), 0.2), leakage="drop")
    return fidelity(name, counts, measurement_error=0.002, **options)


def drawn_plan(qubits, each, **options):
    return qe.plan_shots(
        f"w:{qubits}", "random", total_shots=1200, shots_per_draw=each, rng=1, **options
    )


def planned_draws(qubits, **options):
    plan = drawn_plan(qubits, 4, expected_fidelity=0.95, rounds=3, **options)
    return plan.estimate(counts_of(f"w:{qubits}", plan, None), check=False)


def unknown_draws(qubits, **options):
    """Counts that do not say how many shots each draw had. That takes many different labels."""
    plan = qe.plan_shots("ghz:10", "random", total_shots=240, shots_per_draw=4, rng=1)
    counts = counts_of("ghz:10", plan, None).to_dict()
    return fidelity("ghz:10", counts, settings="random", **options)


def thinned_draws(qubits, each=2, **options):
    counts = with_losses(counts_of(f"w:{qubits}", drawn_plan(qubits, each), None), 0.1)
    kept = qe.Counts(counts, leakage="drop")
    return fidelity(f"w:{qubits}", kept, settings="random", shots_per_draw=each, **options)


def passes(qubits, **options):
    return fidelity(f"ghz:{qubits}", {"random": {"pass": 975, "fail": 25}}, **options)


def photons(qubits, intensity_error=0.0, accidentals=None, **options):
    """At most two photons, in four polarizations each, which do not form a POVM."""
    kets = {"H": [1, 0], "V": [0, 1], "D": [0.5**0.5] * 2, "R": [0.5**0.5, 0.5**0.5 * 1j]}
    bell = np.array([1, 0, 0, 1]) / 2**0.5
    rates = {
        a + b: 0.95 * abs(np.vdot(np.kron(kets[a], kets[b]), bell)) ** 2 + 0.0125
        for a, b in itertools.product(kets, kets)
    }
    counts = qe.photon_counts(
        {name: round(4000 * rate) for name, rate in rates.items()},
        circular="R=H+iV",
        intensity_error=intensity_error,
        accidentals=accidentals and dict.fromkeys(rates, accidentals),
    )
    return fidelity("bell", counts, **options)


def gate_counts(qubits):
    """The Choi state has that many qubits."""
    name = "cz" if qubits > 3 else "rx:0.7"
    return name, counts_of(name, preparations="minimal")


def gate(qubits, **options):
    name, counts = gate_counts(qubits)
    return qe.estimate_process_fidelity(counts, name, check=False, **options)


def transfer_element(qubits):
    size = 2 if qubits > 3 else 1
    elements = [("Z" * size, "Y" * size), ("X" * size, "X" * size)]
    results = qe.estimate_transfer_elements(gate_counts(qubits)[1], elements, check=False)
    return next(iter(results.values()))


def one_of_several(qubits):
    named = {"energy": terms(qubits), "parity": "X" * qubits}
    counts = counts_of(f"ghz:{qubits}")
    return qe.estimate_expectations(counts, named, simultaneous=True, check=False)["energy"]


def element(qubits):
    return qe.estimate_elements(counts_of(random_ket(qubits)), [(0, 1)], check=False)["Im[0,1]"]


def one_count(qubits):
    counts = counts_of(f"product:{'0' * qubits}", ["Z" * qubits])
    return fidelity(f"product:{'0' * qubits}", counts, method="adaptive")


def difference(qubits, **options):
    name = f"ghz:{qubits}"
    before = qe.simulate(name, "all", SHOTS, fidelity=0.9, readout=FLIPS, rng=2)
    after = counts_of(name, readout=FLIPS)
    return qe.estimate_difference(after, before, target=name, readout=FLIPS, check=False, **options)


def of_property(name, qubits):
    return qe.estimate_property(counts_of(f"w:{qubits}"), name, check=False, rng=1)


def free_phase(qubits, **options):
    ket = np.zeros(2**qubits, complex)
    ket[[0, -1]] = np.exp([0, 0.7j]) / 2**0.5
    counts = counts_of(ket)
    backwards = {name: counts[name] for name in sorted(counts, reverse=True)}
    return fidelity(f"ghz:{qubits}", backwards, up_to="phase", **options)


def free_rotations(qubits):
    return fidelity(f"w:{qubits}", counts_of(f"w:{qubits}"), up_to="local", rng=1)


def in_a_region(qubits):
    fit = qe.reconstruct(counts_of(f"w:{qubits}"), confidence_level=0.95, check=False)
    return fit.region.estimate_fidelity(f"w:{qubits}")


def row_of_a_table(qubits):
    name = f"ghz:{qubits}"
    return qe.estimate_table(counts_of(name), name, check=False, rng=1)["negativity"]


def calibrated(make, qubits, correlated=False, **options):
    return make(qubits, readout=calibration(qubits, correlated=correlated), **options)


ADAPTIVE, SEQUENTIAL = {"method": "adaptive"}, {"method": "sequential"}
# Each takes the number of qubits.
RESULTS = {
    "dense": dense,
    "dense adaptive": partial(dense, **ADAPTIVE),
    "dense sequential": partial(dense, **SEQUENTIAL),
    "one limit": partial(dense, alternative="greater"),
    "rounds": partial(dense, rounds=3),
    "one count": one_count,
    "twirl": partial(ghz, model="twirl", **ADAPTIVE),
    "witness": partial(witness, readout=FLIPS, **ADAPTIVE),
    "parity scan": partial(scan, **ADAPTIVE),
    "pauli sum": pauli_sum,
    "pauli sum adaptive": partial(pauli_sum, **ADAPTIVE),
    "pauli sum sequential": partial(pauli_sum, **SEQUENTIAL),
    "calibrated scores": partial(calibrated, witness, **ADAPTIVE),
    "calibrated bets": partial(calibrated, pauli_sum, **SEQUENTIAL),
    "calibrated matrix": partial(calibrated, dense, correlated=True),
    "attenuation": partial(attenuated, **ADAPTIVE),
    "sector": partial(in_a_sector, **SEQUENTIAL),
    "prior": with_a_bound,
    "leaks": partial(leaks, **ADAPTIVE),
    "herald": herald,
    "herald sequential": partial(herald, **SEQUENTIAL),
    "planned draws": partial(planned_draws, **ADAPTIVE),
    "unknown draws": unknown_draws,
    "thinned draws": thinned_draws,
    "thinned single draws": partial(thinned_draws, each=1),
    "passes": partial(passes, **SEQUENTIAL),
    "photons": partial(photons, **ADAPTIVE),
    "uncertain photons": partial(photons, intensity_error=0.01, accidentals=5, **ADAPTIVE),
    "gate": partial(gate, preparation_error=0.001),
    "gate adaptive": partial(gate, **ADAPTIVE),
    "transfer element": transfer_element,
    "one of several": one_of_several,
    "element": element,
    "average gate fidelity": lambda qubits: gate(qubits).average_gate_fidelity,
    "purity": partial(of_property, "purity"),
    "negativity": partial(of_property, "negativity"),
    "free phase": free_phase,
    "free rotations": free_rotations,
    "region": in_a_region,
    "row of a table": row_of_a_table,
    "difference": partial(difference, **ADAPTIVE),
}


def _saved(kind, qubits, path):
    return cpu_timed(lambda: RESULTS[kind](qubits).save(path))[1:]


def _verified(path):
    return cpu_timed(lambda: qe.verify(path))[1:]


def verification(qubits=4):
    heading(
        f"CPU seconds for a result on {qubits} qubits, each step in a new process",
        "kind",
        "estimate and save",
        "verify",
        "file, KiB",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "result.json"
        for kind in RESULTS:
            to_save, _ = on_one_thread(_saved, kind, qubits, path)
            to_verify, _ = on_one_thread(_verified, path)
            row(kind, to_save, to_verify, path.stat().st_size // 2**10)
