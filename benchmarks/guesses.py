"""Plans with a guess of the state, beside plans without one and two usual estimates."""

import json
import warnings
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
from baselines import pauli_effects
from harness import cpu_timed, heading, random_ket, row

import qtomo_est as qe

MOLECULES = Path(__file__).resolve().parents[2] / "shared" / "cases" / "molecules"
SHOTS = {"lih": 1_400_000, "h2o": 30_000_000}
FLIPS = qe.Readout.flips(0.01, 0.03)
EPSILON, Z = 0.05, 1.96
MILLI = 1000


def action(label, states):
    """The Pauli string takes each of these basis states to another, with a phase."""
    flips, signs = (int("".join("01"[a in own] for a in label), 2) for own in ("XY", "YZ"))
    return states ^ flips, 1j ** label.count("Y") * (-1.0) ** np.bitwise_count(states & signs)


def ground_state(terms, bits):
    """By diagonalising among the states with as many electrons as `bits`."""
    states = np.flatnonzero(np.bitwise_count(np.arange(2 ** len(bits))) == bits.count("1"))
    places = np.full(2 ** len(bits), -1)
    places[states] = np.arange(len(states))
    matrix = np.zeros((len(states), len(states)))
    for label, coefficient in terms.items():
        images, phases = action(label, states)
        inside = places[images] >= 0
        matrix[places[images[inside]], inside.nonzero()[0]] += coefficient * phases[inside].real
    ket = np.zeros(2 ** len(bits))
    ket[states] = np.linalg.eigh(matrix).eigenvectors[:, 0]
    return ket


def mean_and_variance(terms, ket):
    image, states = np.zeros(len(ket), complex), np.flatnonzero(ket)
    for label, coefficient in terms.items():
        images, phases = action(label, states)
        image[images] += coefficient * phases * ket[states]
    mean = np.vdot(ket, image).real
    return mean, np.vdot(image, image).real - mean**2


def sorted_insertion(terms):
    """Crawford et al., Quantum 5, 385 (2021), with groups that commute qubit by qubit."""
    bases, groups = [], []
    for label in sorted((t for t in terms if t.strip("I")), key=lambda t: -abs(terms[t])):
        for basis, group in zip(bases, groups, strict=True):
            if all("I" in pair or pair[0] == pair[1] for pair in zip(basis, label, strict=True)):
                basis[:] = map(max, basis, label)
                group[label] = terms[label]
                break
        else:
            bases.append(list(label))
            groups.append({label: terms[label]})
    return groups


def usual_rows(terms, bits, ket, shots):
    """From exact variances. Each group has shots in proportion to its coefficients' norm."""
    groups = sorted_insertion(terms)
    means, variances = np.transpose([mean_and_variance(group, ket) for group in groups])
    shares = np.array([np.linalg.norm(list(group.values())) for group in groups])
    shares /= shares.sum()
    yield (
        "sorted insertion, 1.96 s.d.",
        len(groups),
        Z * np.sqrt((variances / shares).sum() / shots),
    )
    yield "the same with the best shares", len(groups), Z * np.sqrt(variances).sum() / shots**0.5

    # Maurer and Pontil (2009), for shots that each draw a group and subtract its guessed mean.
    guess = np.eye(1, len(ket), int(bits, 2))[0]
    centres = np.array([mean_and_variance(group, guess)[0] for group in groups])
    sizes = np.array([sum(map(abs, group.values())) for group in groups])
    variance = ((variances + (means - centres) ** 2) / shares).sum() - (means - centres).sum() ** 2
    spread = ((sizes - centres) / shares).max() + ((sizes + centres) / shares).max()
    log = np.log(4 / EPSILON)
    bound = np.sqrt(2 * variance * log / shots) + 7 * spread * log / (3 * (shots - 1))
    yield "sorted insertion, empirical Bernstein", len(groups), bound


def molecule(name):
    case, shots = json.loads((MOLECULES / f"{name}.json").read_text()), SHOTS[name]
    terms, bits, energy = case["terms"], case["hartree_fock_bits"], case["ground_energy"]
    ket, plan_for = ground_state(terms, bits), partial(qe.plan_shots, method="adaptive")
    for title, groups, width in usual_rows(terms, bits, ket, shots):
        row(name, title, groups, "", MILLI * width, "", "")

    def show(title, **keywords):
        plan, seconds = cpu_timed(lambda: plan_for(observable=terms, total_shots=shots, **keywords))
        result = plan.estimate(qe.simulate(ket, plan, rng=1), check=False)
        covers = "yes" if result.low <= energy <= result.high else "no"
        widths = MILLI * plan.risk, MILLI * result.half_width
        row(name, title, len(plan.shots), *widths, covers, seconds)

    show("no guess", expected_value=energy)
    show("Hartree–Fock bits", guess=f"product:{bits}")
    show("the ground state", guess=ket)
    short = plan_for(observable=terms, total_shots=shots // 100, guess=f"product:{bits}")
    show("a pilot of 1%", guess=qe.simulate(ket, short, rng=0))
    show("orthogonal: all bits flipped", guess="product:" + bits.translate({48: 49, 49: 48}))
    show("Hartree–Fock bits, with flips", guess=f"product:{bits}", readout=FLIPS)


def molecules(names=tuple(SHOTS)):
    columns = "plan", "settings", "planned", "half-width", "covers", "seconds to plan"
    heading("Energies, in mHa", "molecule", *columns)
    for name in names:
        if (MOLECULES / f"{name}.json").exists():
            molecule(name)


def many_terms(qubits=16, excitations=900):
    """Random coefficients, on the strings that Jordan and Wigner give to double excitations."""
    heading("A large sum, to ± 1.6 mHa", "qubits", "terms", "settings", "shots", "seconds to plan")
    rng = np.random.default_rng(0)
    terms = {f"Z{j} Z{k}": 0.1 for j in range(qubits) for k in range(j)}
    for _ in range(excitations):
        a, b, c, d = ends = np.sort(rng.choice(qubits, 4, replace=False))
        between, size = (
            " ".join(f"Z{k}" for k in (*range(a + 1, b), *range(c + 1, d))),
            rng.normal(),
        )
        for letters in "XXYY", "YYXX", "XYYX", "YXXY":
            own = " ".join(f"{letter}{k}" for letter, k in zip(letters, ends, strict=True))
            terms[f"{own} {between}"] = 0.003 * size
    guess = "product:" + "1" * 10 + "0" * (qubits - 10)
    plan, seconds = cpu_timed(
        lambda: qe.plan_shots(observable=terms, risk=0.0016, method="adaptive", guess=guess)
    )
    row(qubits, len(terms), len(plan.shots), plan.total_shots, seconds)


def large_sample_width(ket, state, bases, shots):
    """The range of the fidelity over the states with Σ shots × (1 − affinity) ≤ 1.96²/8."""
    effects = np.array([effect for basis in bases for effect in pauli_effects(basis)])
    rows = effects.conj().reshape(len(effects), -1)
    other = cp.Variable(state.shape, hermitian=True)
    laws = cp.real(rows @ cp.vec(other, order="C"))
    affinity = np.sqrt((rows @ state.ravel()).real.clip(0)) @ cp.sqrt(laws)
    near = [other >> 0, cp.real(cp.trace(other)) == 1, shots * (len(bases) - affinity) <= Z**2 / 8]
    fidelity = cp.real(ket.conj() @ other @ ket)
    return sum(cp.Problem(cp.Maximize(s * fidelity), near).solve("CLARABEL") for s in (1, -1))


def dephasing():
    columns = "no guess", "the true state", "a pilot of 10%", "the least likely eigenstate"
    heading("Three random qubits: width over its large-sample limit", "rate", "fidelity", *columns)
    ket, index, shots = random_ket(3), np.arange(8), 1000
    for rate in 0.01, 0.05, 0.15:
        damping = (1 - 2 * rate) ** np.bitwise_count(index[:, None] ^ index)
        state = np.outer(ket, ket.conj()) * damping
        runs = [qe.simulate(state, "all", shots, rng=seed) for seed in range(50)]
        limit, widths = large_sample_width(ket, state, list(runs[0]), shots), []
        pilot = qe.simulate(state, "all", shots // 10, rng=len(runs))
        for guess in None, state, pilot, np.linalg.eigh(state).eigenvectors[:, 0]:
            estimator = qe.fidelity_estimator(ket, "all", shots, method="adaptive", guess=guess)
            results = [estimator.estimate(run, check=False) for run in runs]
            widths.append(float(np.median([each.high - each.low for each in results])) / limit)
        row(rate, np.vdot(ket, state @ ket).real, *widths)


def with_calibration(runs=300):
    columns = "shots", "calibration's", "planned power", "claims shown", "runs"
    heading("A Bell state at 0.995 against 0.99, with a calibration", *columns)
    options = {"readout": FLIPS, "calibrate": True, "method": "adaptive"}
    plan = qe.plan_shots("bell", threshold=0.99, expected_fidelity=0.995, **options)
    simulate, shown = partial(qe.simulate, readout=FLIPS, rng=np.random.default_rng(0)), []
    for _ in range(runs):
        taken = {b: simulate(f"product:{b}", ["ZZ"], n)["ZZ"] for b, n in plan.calibration.items()}
        counts = simulate("bell", plan, fidelity=0.995)
        shown.append(plan.estimate(counts, calibration=taken, check=False).exceeds(0.99))
    row(plan.total_shots, sum(plan.calibration.values()), plan.power, np.mean(shown), runs)


def guesses():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        molecules()
        many_terms()
        dephasing()
        with_calibration()
