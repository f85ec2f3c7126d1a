"""W and Dicke states in collective settings: widths, time and memory."""

from math import comb

import numpy as np
from harness import cpu_timed, heading, on_one_thread, row

import qtomo_est as qe

SHOTS = 30_000
PLANNED = [5100] + [2075] * 12  # as a plan shares them out
RUNS = 20
# Qubits, ones, the rate of flips, and whether the settings are only X, Y and Z.
CASES = [
    (10, 1, 0, False),
    (30, 1, 0, False),
    (10, 5, 0, False),
    (30, 15, 0, False),
    (30, 1, 0.005, False),
    (30, 1, 0, True),
]


def noise_of(qubits, ones):
    """About 0.90 is left of a W state's fidelity, and 0.93 of a half-filled one's."""
    if ones == 1:
        return {"damping": 0.04, "excitation": 0.03 / qubits, "dephasing": 0.01}
    return {"damping": 0.03 / ones, "excitation": 0.02 / qubits, "dephasing": 0.03 / qubits}


def true_fidelity(qubits, ones, damping=0.0, excitation=0.0, dephasing=0.0):
    """A sum over two bit strings that differ in 2i places, and j swaps among the other qubits."""
    down, up, zeros = damping * (1 - excitation), excitation, qubits - ones
    kept = (1 - damping) * (1 - up) * (1 - 2 * dephasing) ** 2
    total = 0.0
    for i in range(min(ones, zeros) + 1):
        for j in range(min(ones, zeros) - i + 1):
            ways = comb(ones, i) * comb(zeros, i) * comb(ones - i, j) * comb(zeros - i, j)
            unchanged = (1 - down) ** (ones - i - j) * (1 - up) ** (zeros - i - j)
            total += ways * kept**i * (down * up) ** j * unchanged
    return total / comb(qubits, ones)


def estimator_for(qubits, ones, flips, only_xyz):
    target, readout = f"dicke:{qubits}:{ones}", qe.Readout.flips(flips) if flips else None
    options = {"method": "adaptive", "readout": readout}
    if only_xyz:
        return qe.fidelity_estimator(target, [b * qubits for b in "XYZ"], SHOTS // 3, **options)
    return qe.plan_shots(target, total_shots=SHOTS, expected_fidelity=0.9, **options).estimator


def widths_of(qubits, ones, flips, only_xyz):
    target, noise = f"dicke:{qubits}:{ones}", noise_of(qubits, ones)
    estimator, seconds = cpu_timed(lambda: estimator_for(qubits, ones, flips, only_xyz))
    truth = true_fidelity(qubits, ones, **noise)
    runs = [qe.simulate(target, estimator, rng=seed, **noise) for seed in range(RUNS)]
    results = [estimator.estimate(counts, check=False) for counts in runs]
    low, high = np.transpose([(result.low, result.high) for result in results])
    return (
        target,
        len(estimator.settings),
        f"{flips:.1%}",
        f"{truth:.4f}",
        f"[{np.median(low):.4f}, {np.median(high):.4f}]",
        f"{np.median(high - low) / 2:.4f}",
        int(np.count_nonzero((low <= truth) & (truth <= high))),
        f"{seconds:.1f}",
    )


def dicke():
    columns = "target", "settings", "flips", "F", "interval", "half-width", "runs that hold F"
    heading("W and Dicke states", *columns, "seconds to build", "MiB")
    for case in CASES:
        row(*on_one_thread(widths_of, *case))


def _from_counts(qubits, ones):
    target, noise = f"dicke:{qubits}:{ones}", noise_of(qubits, ones)
    counts = qe.simulate(target, "collective", PLANNED, rng=0, **noise)
    result, seconds = cpu_timed(lambda: qe.estimate_fidelity(counts, target, method="adaptive"))
    truth, interval = true_fidelity(qubits, ones, **noise), f"[{result.low:.4f}, {result.high:.4f}]"
    return target, f"{truth:.4f}", interval, f"{result.half_width:.4f}", seconds


def dicke_times():
    heading(
        "W and Dicke states, one run", "target", "F", "interval", "half-width", "seconds", "MiB"
    )
    for qubits, ones in (30, 1), (30, 15), (100, 1):
        row(*on_one_thread(_from_counts, qubits, ones))
