"""Every quantity, detector and method beside the usual error bar, on simulated counts."""

import itertools
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np
from baselines import pauli_effects
from gates import INPUTS, UNITARIES, choi_effects, choi_state
from harness import heading, row
from noisy import PAULIS
from properties import LABELS, concurrence, negativity, noisy, phased, purity

import qtomo_est as qe

SHOTS = 2000  # of each setting, and of each bit string of a calibration
FIDELITY = 0.95
UP, DOWN, BOTH_FLIP = 0.01, 0.03, 0.005
INVERSIONS, FITS = 4000, 400  # the runs behind a usual standard deviation
METHODS = "adaptive", "sequential", "minimax"
STRINGS = "00", "01", "10", "11"
HYDROGEN = {"II": 0.2252, "ZI": 0.3435, "IZ": -0.4347, "ZZ": 0.5716, "XX": 0.091, "YY": 0.091}


class Detector(NamedTuple):
    confusion: np.ndarray  # the true M[read, true]
    prepared: tuple[str, ...] = ()  # the bit strings of its calibration

    def calibrate(self, rng):
        return {
            bits: rng.multinomial(SHOTS, self.confusion[:, int(bits, 2)]) for bits in self.prepared
        }

    def usual_matrix(self, rng):
        """The confusion matrix as the usual analysis has it, from a new calibration."""
        rates = {bits: table / SHOTS for bits, table in self.calibrate(rng).items()}
        if not rates:
            return self.confusion
        if self.prepared == STRINGS:
            return np.column_stack(list(rates.values()))
        joint = np.stack([rates["00"], rates["11"]], axis=-1).reshape(2, 2, 2)
        return np.kron(joint.sum(axis=1), joint.sum(axis=0))

    def readout(self, rng):
        if self.prepared:
            tables = {bits: table.tolist() for bits, table in self.calibrate(rng).items()}
            return qe.Readout.calibration(tables, correlated=self.prepared == STRINGS)
        return None if np.array_equal(self.confusion, np.eye(4)) else qe.Readout.flips(UP, DOWN)


ONE_QUBIT = np.array([[1 - UP, DOWN], [UP, 1 - DOWN]])
FLIPS = np.kron(ONE_QUBIT, ONE_QUBIT)
DETECTORS = {
    "perfect": Detector(np.eye(4)),
    "known flips": Detector(FLIPS),
    "calibration": Detector(FLIPS, ("00", "11")),
    "correlated calibration": Detector((1 - BOTH_FLIP) * FLIPS + BOTH_FLIP * FLIPS[::-1], STRINGS),
}


class Design(NamedTuple):
    names: list[str]
    effects: np.ndarray  # by setting and outcome
    state: np.ndarray  # for a gate, its Choi state

    def draw(self, detector, rng):
        laws = np.einsum("lkij,ji->lk", self.effects, self.state).real @ detector.confusion.T
        return rng.multinomial(SHOTS, laws)

    def counts(self, detector, rng):
        return dict(zip(self.names, self.draw(detector, rng).tolist(), strict=True))


class Quantity(NamedTuple):
    design: Design
    estimate: Callable  # ours, from counts and keywords
    usual: Callable  # the usual estimates of many runs, from the detector's name
    ends: tuple[float, float]  # of its range
    runs: int
    is_linear: bool = True


def in_pauli_bases(labels, state):
    return Design(labels, np.array([pauli_effects(label) for label in labels]), state)


KET = phased(2, 0.6)
PAIR = in_pauli_bases(LABELS, noisy(KET, FIDELITY))


def inversions(design, observable, name):
    """Linear inversion, with the readout matrix inverted."""
    detector, rng = DETECTORS[name], np.random.default_rng(0)
    rows = design.effects.reshape(-1, observable.size)
    weights = np.linalg.lstsq(rows.T, observable.ravel(), rcond=1e-10)[0].real

    def one_run():
        frequencies = design.draw(detector, rng) / SHOTS
        return weights @ (frequencies @ np.linalg.inv(detector.usual_matrix(rng)).T).ravel()

    return [one_run() for _ in range(INVERSIONS)]


@cache
def fits(name):
    """Maximum likelihood, with the readout matrix taken as exact."""
    detector, rng = DETECTORS[name], np.random.default_rng(0)

    def one_run():
        readout = qe.Readout.confusion(detector.usual_matrix(rng))
        return qe.reconstruct(PAIR.counts(detector, rng), readout=readout, check=False).rho

    return np.array([one_run() for _ in range(FITS)])


def linear(design, observable, estimate, runs):
    values = np.linalg.eigvalsh(observable)
    usual = partial(inversions, design, observable)
    return Quantity(design, estimate, usual, (values[0], values[-1]), runs)


def fidelity():
    return linear(PAIR, noisy(KET, 1), partial(qe.estimate_fidelity, target=KET), runs=3)


def energy():
    matrix = sum(w * reduce(np.kron, [PAULIS[a] for a in term]) for term, w in HYDROGEN.items())
    ground = np.linalg.eigh(matrix)[1][:, 0]
    design = in_pauli_bases(["XX", "YY", "ZZ"], noisy(ground, FIDELITY))
    return linear(design, matrix, partial(qe.estimate_expectation, observable=HYDROGEN), runs=3)


def gate():
    inputs = map(",".join, itertools.product(INPUTS["minimal"], repeat=2))
    names = [f"{prepared}>{label}" for prepared in inputs for label in LABELS]
    target = choi_state(UNITARIES["cnot"])
    state = FIDELITY * target + (1 - FIDELITY) * (np.eye(16) - target) / 15
    design = Design(names, np.array(choi_effects(2, "minimal")), state)
    return linear(design, target, partial(qe.estimate_process_fidelity, gate="cnot"), runs=1)


def nonlinear(formula, most):
    def estimate(counts, method, **keywords):
        return qe.estimate_property(counts, formula.__name__, rng=seeds, **keywords)

    seeds = np.random.default_rng(2)
    return Quantity(PAIR, estimate, lambda name: formula(fits(name)), (0, most), 5, is_linear=False)


QUANTITIES = {
    "fidelity": fidelity,
    "energy": energy,
    "gate": gate,
    "purity": partial(nonlinear, purity, 1),
    "negativity": partial(nonlinear, negativity, 0.5),
    "concurrence": partial(nonlinear, concurrence, 1),
}


def reach(result, ends):
    """The half-width; or, where the range cuts one limit, the distance to the other."""
    if np.isclose(result.high, ends[1]):
        return result.value - result.low
    if np.isclose(result.low, ends[0]):
        return result.high - result.value
    return result.half_width


def reaches(quantity, detector):
    """The median over the runs, for each method on the same counts and calibrations."""
    rng = np.random.default_rng(1)
    runs = [
        (quantity.design.counts(detector, rng), detector.readout(rng)) for _ in range(quantity.runs)
    ]
    found = {}
    for method in METHODS if quantity.is_linear else ["adaptive"]:
        results = (
            quantity.estimate(counts, method=method, readout=readout, check=False, progress=False)
            for counts, readout in runs
        )
        found[method] = np.median([reach(result, quantity.ends) for result in results])
    return found


def goal_of(quantity, detector):
    if quantity.is_linear:
        return ("linear, calibrated", 2.5) if detector.prepared else ("linear", 1.5)
    return ("property, calibrated", 3) if detector.prepared else ("property", 2)


def every_width(names=tuple(QUANTITIES)):
    heading(
        "Half-widths over 1.96 s.d. of the usual estimate",
        *("quantity", "detector", "usual 1.96 s.d.", *METHODS, "sequential over adaptive"),
    )
    by_goal = {}
    for name in names:
        quantity = QUANTITIES[name]()
        for kind, detector in DETECTORS.items():
            usual, found = 1.96 * np.std(quantity.usual(kind)), reaches(quantity, detector)
            cells = [f"{found[m] / usual:.2f}" if m in found else "" for m in METHODS]
            ratios = {goal_of(quantity, detector): found["adaptive"] / usual}
            if quantity.is_linear:
                price = found["sequential"] / found["adaptive"]
                ratios["sequential over adaptive", 2] = price
            row(name, kind, f"{usual:.4f}", *cells, f"{price:.2f}" if quantity.is_linear else "")
            for goal, ratio in ratios.items():
                by_goal.setdefault(goal, []).append((ratio, f"{name}, {kind}"))

    heading("The worst cells", "ratio", "goal", "worst", "in the row", "met")
    for (title, most), ratios in by_goal.items():
        worst, where = max(ratios)
        row(title, str(most), f"{worst:.2f}", where, "yes" if worst <= most else "no")
