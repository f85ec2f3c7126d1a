"""Quantum mechanics written out in full, to check the package's structured forms against."""

import itertools
from functools import reduce

import numpy as np
from baselines import pauli_effects
from scipy import stats

import qtomo_est as qe
from qtomo_est._data.setting import as_settings
from qtomo_est._tasks.estimation.build import draft
from qtomo_est._tasks.estimation.options import make_options
from qtomo_est._tasks.linear.estimator import procedure_of

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
# |1⟩|+⟩|+i⟩ shows a reversed order and a conjugation, which Bell and GHZ states hide.
ASYMMETRIC = np.kron(np.kron([0, 1], [1, 1]), [1, 1j]) / 2


def pauli(label):
    return reduce(np.kron, [PAULI[letter] for letter in label])


def bases(qubits):
    return ["".join(letters) for letters in itertools.product("XYZ", repeat=qubits)]


def random_ket(dimension, seed):
    ket = np.random.default_rng(seed).normal(size=(dimension, 2)) @ [1, 1j]
    return ket / np.linalg.norm(ket)


def ghz(qubits):
    return (np.eye(2**qubits)[0] + np.eye(2**qubits)[-1]) / np.sqrt(2)


def w_state(qubits):
    return np.eye(2**qubits)[2 ** np.arange(qubits)].sum(axis=0) / np.sqrt(qubits)


def projector(ket):
    return np.outer(ket, np.conj(ket))


def white(ket, fidelity):
    rest = (np.eye(len(ket)) - projector(ket)) / (len(ket) - 1)
    return fidelity * projector(ket) + (1 - fidelity) * rest


def coherent(ket, fidelity, seed=0):
    other = random_ket(len(ket), 1000 + seed)
    other -= ket * np.vdot(ket, other)
    return projector(
        np.sqrt(fidelity) * ket + np.sqrt(1 - fidelity) * other / np.linalg.norm(other)
    )


def effects_of(labels):
    return {label: pauli_effects(label) for label in labels}


def law(effects, rho):
    p = np.einsum("kij,ji->k", effects, rho).real.clip(0)
    return p / p.sum()


def sample(effects, rho, shots, seed):
    """Counts as lists by outcome."""
    rng = np.random.default_rng(seed)
    return {
        name: rng.multinomial(shots, law(stack, rho)).tolist() for name, stack in effects.items()
    }


def sic_povm():
    axes = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
    return np.array(
        [(PAULI["I"] + x * PAULI["X"] + y * PAULI["Y"] + z * PAULI["Z"]) / 4 for x, y, z in axes]
    )


def qutrit_bases():
    """Four mutually unbiased bases."""
    k, omega = np.arange(3), np.exp(2j * np.pi / 3)
    kets = {f"B{a}": [omega ** (a * k * k + b * k) / np.sqrt(3) for b in k] for a in k}
    return {
        name: np.array([projector(v) for v in basis])
        for name, basis in (kets | {"N": np.eye(3)}).items()
    }


def least_favourable(estimator):
    """The two states that the solver finds hardest to tell apart."""
    options = make_options(estimator.confidence_level, "minimax", "two-sided", {"model": "dense"})
    shots = np.array(list(estimator.shots.values()))
    solved = draft(
        procedure_of(estimator).quantity, as_settings(estimator.settings), shots, options
    )
    basis, proposal = solved.compiled.model.states.basis, solved.solved.first.proposal
    return [basis.to_matrix(proposal.x), basis.to_matrix(proposal.y)]


def extreme_bias(estimator, effects, observable):
    """The pure states on which an affine estimator is most too low, and most too high."""
    mean = sum(
        n * np.tensordot(estimator.weights[name], effects[name], 1)
        for name, n in estimator.shots.items()
    )
    vectors = np.linalg.eigh(mean - observable)[1]
    return [projector(vectors[:, 0]), projector(vectors[:, -1])]


def affine_errors(estimator, effects, observable, rho, runs=4000):
    """Errors of offset + weights·counts with their probabilities: enumerated if few, else drawn."""
    truth, rng = np.trace(observable @ rho).real, np.random.default_rng(0)
    errors, odds = np.array([estimator.offset - truth]), np.ones(1)
    sizes = [(n + 1.0) ** (len(effects[name]) - 1) for name, n in estimator.shots.items()]
    exact = np.log(sizes).sum() < np.log(3e5)
    for name, n in estimator.shots.items():
        p, weights = law(effects[name], rho), estimator.weights[name]
        if not exact:
            errors, odds = errors + rng.multinomial(n, p, runs) @ weights, np.full(runs, 1 / runs)
            continue
        heads = [h for h in itertools.product(range(n + 1), repeat=len(p) - 1) if sum(h) <= n]
        counts = np.array([(*head, n - sum(head)) for head in heads])
        errors = np.add.outer(errors, counts @ weights).ravel()
        odds = np.outer(odds, stats.multinomial.pmf(counts, n, p)).ravel()
    return errors, odds


def coverage(estimator, effects, observable, rho):
    errors, odds = affine_errors(estimator, effects, observable, rho)
    return odds[np.abs(errors) <= estimator.risk].sum()


def assert_covers(audit):
    """Fails if a coverage is below nominal by more than 3.5 standard errors."""
    level = audit.confidence_level
    slack = 3.5 * np.sqrt(level * (1 - level) / audit.runs)
    assert audit.coverage.min() >= level - slack, audit


def estimator_for(counts, target, **options):
    return qe.fidelity_estimator(target, counts.settings, counts.shots, **options)
