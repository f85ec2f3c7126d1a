"""Maximum likelihood on all Pauli bases, beside fits in cvxpy."""

import numpy as np
from harness import heading, isolated, row, timed

import qtomo_est as qe


def data(qubits):
    return qe.simulate(f"w:{qubits}", "all", 100, fidelity=0.9, rng=0)


def tallies(counts):
    return [np.array([counts[s.name].get(key, 0) for key in s.outcomes]) for s in counts.settings]


def ours(qubits):
    counts = data(qubits)
    fit, seconds = timed(lambda: qe.reconstruct(counts, progress=False), 3 if qubits < 7 else 1)
    return fit.rho, fit.gap, seconds


def plain(qubits):
    import baselines

    counts = data(qubits)
    effects = [baselines.pauli_effects(label) for label in counts]
    return timed(lambda: baselines.likelihood_fit(effects, tallies(counts)))


def qiskit_experiments(qubits):
    """Its cvxpy fitter, which is weighted least squares. Its qubit 0 is the last tensor factor."""
    from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis
    from qiskit_experiments.library.tomography.fitters import cvxpy_gaussian_lstsq

    counts = data(qubits)
    outcomes = np.array(tallies(counts))[None]
    letters = np.array([["ZXY".index(letter) for letter in label[::-1]] for label in counts])
    arguments = outcomes, np.full(len(counts), 100), letters, np.zeros((len(counts), 0), int)
    (rho, _), seconds = timed(
        lambda: cvxpy_gaussian_lstsq(*arguments, measurement_basis=PauliMeasurementBasis(), trace=1)
    )
    values, vectors = np.linalg.eigh(np.squeeze(rho))
    return (vectors * values.clip(0) / values.clip(0).sum()) @ vectors.conj().T, seconds


def fits():
    import baselines

    heading(
        "Maximum likelihood: W state at fidelity 0.9, all Pauli bases, 100 shots each (simulated)",
        "qubits",
        "fit",
        "certified log-likelihood gap",
        "log-likelihood below ours",
        "seconds",
        "MiB",
        "ratio",
    )
    for qubits in 5, 6, 7, 8:
        rho, gap, seconds, peak = isolated(ours, qubits)
        row(qubits, "reconstruct", gap, "", seconds, round(peak), "")
        if qubits > 5:
            continue
        counts = data(qubits)
        measured = [baselines.pauli_effects(label) for label in counts], tallies(counts)
        for name, peer in (
            ("qiskit-experiments, cvxpy_gaussian_lstsq", qiskit_experiments),
            ("cvxpy and Clarabel", plain),
        ):
            other, slow, peak = isolated(peer, qubits)
            behind = baselines.log_likelihood(rho, *measured) - baselines.log_likelihood(
                other, *measured
            )
            row(qubits, name, "", float(behind), slow, round(peak), slow / seconds)
