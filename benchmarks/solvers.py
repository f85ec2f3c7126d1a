"""The solvers, beside the same problems in plain cvxpy."""

import itertools
import json
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from harness import heading, isolated, random_ket, row, timed

import qtomo_est as qe

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "cases" / "risks.json"


def bases(qubits):
    return ["".join(letters) for letters in itertools.product("XYZ", repeat=qubits)]


def w_state(qubits):
    return np.eye(2**qubits)[2 ** np.arange(qubits)].sum(axis=0) / np.sqrt(qubits)


def cases():
    """(ket, settings, shots) by name. The reference folder, if present, has its own random kets."""
    pairs = [
        "".join(letter if q in pair else "Z" for q in range(6))
        for pair in itertools.combinations(range(6), 2)
        for letter in "XY"
    ]
    found = {
        "w3_full": (w_state(3), bases(3), 1000),
        "random3_full": (random_ket(3), bases(3), 100),
        "ghz4_full": (np.eye(16)[[0, 15]].sum(axis=0) / np.sqrt(2), bases(4), 100),
        "w4_full": (w_state(4), bases(4), 1000),
        "random4_full": (random_ket(4), bases(4), 100),
        "w5_full": (w_state(5), bases(5), 100),
        "random5_full": (random_ket(5), bases(5), 100),
        "w6_full": (w_state(6), bases(6), 100),
        "random6_200_settings": (
            random_ket(6),
            np.random.default_rng(0).choice(bases(6), 200, replace=False).tolist(),
            1000,
        ),
        "w6_31_settings": (w_state(6), ["Z" * 6, *pairs], 1000),
    }
    for case in json.loads(REFERENCE.read_text()) if REFERENCE.exists() else ():
        if case["name"] in found:
            found[case["name"]] = (
                np.array(case["target"]) @ [1, 1j],
                case["settings"],
                case["shots"],
            )
    return found


def ours(case, options, repeats):
    qe.fidelity_estimator("w:2", "all", 10)  # imports
    built, seconds = timed(lambda: qe.fidelity_estimator(*case, progress=False, **options), repeats)
    return built.risk, built.gap, f"{built.model}, {built.solver}", seconds


def plain(case, route):
    import baselines

    ket, settings, shots = case
    effects = [baselines.pauli_effects(label) for label in settings]
    return timed(lambda: getattr(baselines, route)(np.outer(ket, ket.conj()), effects, shots))


def small():
    heading(
        "Up to 6 qubits, to a gap of 0.1%",
        "case",
        "model, solver",
        "risk",
        "gap",
        "seconds",
        "MiB",
        "one cvxpy program: risk",
        "seconds",
        "MiB",
        "ratio",
    )
    ratios = []
    for name, case in cases().items():
        risk, gap, how, seconds, peak = isolated(ours, case, {}, 3)
        other = ["", "", "", ""]
        if len(case[0]) <= 16:
            objective, slow, memory = isolated(plain, case, "one_program")
            other = [f"{objective:.5f}", slow, round(memory), slow / seconds]
            ratios += [slow / seconds] * (len(case[0]) == 16)
        row(name, how, f"{risk:.5f}", f"{gap:.3%}", seconds, round(peak), *other)
    print(f"\nGeometric mean of the ratios at 4 qubits: {geometric_mean(ratios):.0f}")


def routes():
    heading("Routes to the same risk", "case", "route", "risk", "seconds")
    for name in "w3_full", "random3_full":
        for solver in "newton", "admm", "cvxpy":
            risk, _, _, seconds, _ = isolated(ours, cases()[name], {"solver": solver}, 2)
            row(name, f"solver={solver}", f"{risk:.5f}", seconds)
        risk, seconds, _ = isolated(plain, cases()[name], "juditsky_nemirovski_quantum")
        row(name, "Juditsky and Nemirovski, over φ and α", f"{risk:.5f}", seconds)


def large():
    heading(
        "All Pauli bases and 100 shots each, unless stated",
        "target",
        "tol",
        "model, solver",
        "risk",
        "gap",
        "seconds",
        "MiB",
    )
    rng = np.random.default_rng(0)
    axes = rng.normal(size=(800, 6, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    tilted = [qe.Setting.product(bases, name=str(i)) for i, bases in enumerate(axes)]
    for name, case, tol in (
        ("W7", ("w:7", "all", 100), 1e-3),
        ("W8", ("w:8", "all", 100), 1e-3),
        ("W8, 80 to 120 shots", ("w:8", "all", rng.integers(80, 121, 3**8)), 0.05),
        ("random, 6 qubits", (random_ket(6), "all", 100), 0.01),
        ("random, 6 qubits, 800 random product bases", (random_ket(6), tilted, 100), 0.01),
        ("random, 7 qubits", (random_ket(7), "all", 100), 0.02),
        ("random, 8 qubits", (random_ket(8), "all", 100), 0.05),
    ):
        risk, gap, how, seconds, peak = isolated(ours, case, {"tol": tol, "time_limit": 900}, 1)
        row(name, f"{tol:.1%}", how, f"{risk:.5f}", f"{gap:.2%}", seconds, round(peak))
