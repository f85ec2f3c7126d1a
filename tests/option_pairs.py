"""The smallest simulated experiment that has some options, and its analysis by the public API.

The counts are drawn here from Born's rule, so the truth owes nothing to the package.
"""

import itertools
from collections import Counter
from functools import reduce
from typing import NamedTuple

import numpy as np

import qtomo_est as qe

QUANTITIES = ["fidelity", "observable", "gate", "property", "free phase", "region"]
METHODS = ["minimax", "adaptive", "sequential"]
READOUTS = ["flips", "calibration", "correlated", "attenuation"]
LEAKS = {"leaks fail": "fail", "leaks dropped": "drop"}
OTHERS = ["measurement_error", "prior", "rounds", "guess"]
OTHERS += [*LEAKS, "herald", "photons", "randomized", "qudit", "by"]
OPTIONS = QUANTITIES + METHODS + READOUTS + OTHERS
# Two options of one group are values of one argument, and cannot be given together.
PAIRS = [
    pair
    for pair in itertools.combinations(OPTIONS, 2)
    if not any(set(pair) <= set(group) for group in (QUANTITIES, METHODS, READOUTS, LEAKS))
]

OF_TWO_QUBITS = ["property", "free phase", "region", "correlated", "randomized"]
LEVEL = 0.999
SHOTS, CALIBRATION_SHOTS, ROUNDS = 8000, 40_000, 4
# An interval that ignored the flips, the leaks or the herald would miss the truth.
UP, DOWN, BOTH_FLIP = 0.03, 0.09, 0.04
LEAKED, UNHERALDED, MISMEASURED = 0.1, 0.3, 0.005
NOISE, NOISE_LATER = 0.1, 0.2

HALF = np.sqrt(0.5)
PAULI_BASES = {
    "X": HALF * np.array([[1, 1], [1, -1]]),
    "Y": HALF * np.array([[1, 1], [1j, -1j]]),
    "Z": np.eye(2),
    "I": np.eye(2),
}
POLARISATIONS = {"X": "DA", "Y": "RL", "Z": "HV", "I": "HV"}
ROOT = np.exp(2j * np.pi / 3)
FOURIER = ROOT ** np.outer(range(3), range(3)) / np.sqrt(3)
QUTRIT_BASES = {name: np.diag([1, ROOT**k, ROOT**k]) @ FOURIER for k, name in enumerate("abc")}
QUTRIT_BASES["d"] = np.eye(3)
QUBIT_INPUTS = {
    name: PAULI_BASES[letter][:, k]
    for letter, names in {"Z": ["0", "1"], "X": ["+", "-"], "Y": ["+i", "-i"]}.items()
    for k, name in enumerate(names)
}
QUTRIT_INPUTS = {f"{name}{k}": QUTRIT_BASES[name][:, k] for name in "ad" for k in range(3)}


class Finding(NamedTuple):
    result: qe.Estimate
    truth: float


def projector(ket):
    return np.outer(ket, np.conj(ket))


def noisy(ket, noise):
    """Decayed towards the first level."""
    return (1 - noise) * projector(ket) + noise * projector(np.eye(len(ket))[0])


def completed(pair):
    """What a pair leaves open is a fidelity, by the adaptive method unless that is slow."""
    options = set(pair)
    if options.isdisjoint(QUANTITIES):
        options.add("fidelity")
    if options.isdisjoint([*METHODS, "region"]):
        is_slow = "free phase" in options and options.isdisjoint(["guess", "calibration"])
        options.add("minimax" if is_slow else "adaptive")
    return frozenset(options)


class Trial:
    """On one qubit, on two where an option needs them, or on a qutrit."""

    def __init__(self, options):
        self.options = options
        self.rng = np.random.default_rng(sorted(map(OPTIONS.index, options)))
        self.qubits = 2 if self.chosen(OF_TWO_QUBITS) and "gate" not in options else 1
        if "qudit" in options:
            self.ket = np.array([2, 2j, 1]) / 3
            self.gate = np.roll(np.eye(3), 1, axis=0)
            self.inputs = QUTRIT_INPUTS
        else:
            self.ket = HALF * np.array([1, 1j] if self.qubits == 1 else [0, 1, 1j, 0])
            self.gate = np.diag([1, 1j])
            self.inputs = QUBIT_INPUTS
        self.observable = projector(self.ket) - 0.3 * projector(np.eye(len(self.ket))[0])

    def chosen(self, group):
        return next((option for option in group if option in self.options), None)

    def confusion(self):
        """M[read, true]."""
        up, down = (DOWN, DOWN) if "attenuation" in self.options else (UP, DOWN)
        matrix = reduce(np.kron, [np.array([[1 - up, down], [up, 1 - down]])] * self.qubits)
        if "correlated" in self.options:
            return (1 - BOTH_FLIP) * matrix + BOTH_FLIP * matrix[::-1]
        return matrix

    def strings(self, letters):
        return ["".join(each) for each in itertools.product(letters, repeat=self.qubits)]

    def readout(self):
        if "flips" in self.options:
            return qe.Readout.flips(UP, DOWN)
        if "attenuation" in self.options:
            tables = {}
            for label in self.strings("IXYZ")[1:]:
                factor = (1 - 2 * DOWN) ** len(label.replace("I", ""))
                right = self.rng.binomial(CALIBRATION_SHOTS, (1 + factor) / 2)
                tables[label] = {"+1": right, "-1": CALIBRATION_SHOTS - right}
            return qe.Readout.attenuation(tables)
        drawn = self.rng.multinomial(CALIBRATION_SHOTS, self.confusion().T).tolist()
        tables = dict(zip(self.strings("01"), drawn, strict=True))
        return qe.Readout.calibration(tables, correlated="correlated" in self.options)

    def shots(self):
        if "randomized" in self.options:
            asked = {"gate": {"gate": self.gate}, "observable": {"observable": self.observable}}
            drawn_for = asked.get(self.chosen(QUANTITIES), {"target": self.ket})
            rounds = ROUNDS if "rounds" in self.options else None
            return qe.plan_shots(
                **drawn_for, settings="random", total_shots=SHOTS, rounds=rounds, rng=self.rng
            ).shots
        return dict.fromkeys(
            QUTRIT_BASES if "qudit" in self.options else self.strings("XYZ"), SHOTS
        )

    def law(self, rho, label):
        """The chance of each outcome as it is recorded."""
        if "qudit" in self.options:
            basis, outcomes = QUTRIT_BASES[label], "012"
        else:
            basis = reduce(np.kron, [PAULI_BASES[letter] for letter in label])
            outcomes = self.strings("01")
        chances = np.diag(basis.conj().T @ rho @ basis).real.clip(0)
        if self.chosen(READOUTS) and "qudit" not in self.options:
            chances = self.confusion() @ chances
        if "measurement_error" in self.options:
            chances = (1 - MISMEASURED) * chances + MISMEASURED * np.eye(len(chances))[0]
        law = dict(zip(outcomes, chances, strict=True))
        # Photon counters do not see a lost photon.
        if self.chosen(LEAKS) and "photons" not in self.options:
            leak = "lost" if "qudit" in self.options else "2" * self.qubits
            law = {key: (1 - LEAKED) * chance for key, chance in law.items()} | {leak: LEAKED}
        if "herald" in self.options:
            kept = {key + "1": (1 - UNHERALDED) * chance for key, chance in law.items()}
            law = kept | {key + "0": UNHERALDED / len(law) for key in law}
        return law

    def name(self, label):
        return label + "Z" if "herald" in self.options else label

    def settings(self):
        if "qudit" not in self.options or "photons" in self.options:
            return None
        herald = [np.eye(2)] if "herald" in self.options else []
        return [
            qe.Setting.product([basis, *herald], name=self.name(label))
            for label, basis in QUTRIT_BASES.items()
        ]

    def tables(self, rho, shots):
        tables = {}
        for label, number in shots.items():
            law = self.law(rho, label)
            if "photons" in self.options and "randomized" not in self.options:
                drawn = self.rng.poisson(number * np.array(list(law.values())))
            else:
                drawn = self.rng.multinomial(number, list(law.values()))
            tables[self.name(label)] = dict(zip(law, drawn.tolist(), strict=True))
        return tables

    def coincidences(self, tables):
        letters, kets = dict(POLARISATIONS), None
        if "qudit" in self.options:
            letters |= {name: [f"{name}{k}" for k in range(3)] for name in QUTRIT_BASES}
            kets = {f"{name}{k}": b[:, k] for name, b in QUTRIT_BASES.items() for k in range(3)}
        found = Counter()
        for name, table in tables.items():
            for key, number in table.items():
                found[tuple(letters[a][int(k)] for a, k in zip(name, key, strict=True))] += number
        return qe.photon_counts(found, circular="R=H+iV", kets=kets)

    def record(self, rho, shots):
        """The counts of one state, with their rounds kept apart."""
        rounds = ROUNDS if "rounds" in self.options and "randomized" not in self.options else 1
        each = {label: number // rounds for label, number in shots.items()}
        parts = [self.tables(rho, each) for _ in range(rounds)]
        if "photons" in self.options:
            return reduce(qe.Counts.__add__, map(self.coincidences, parts))
        if rounds == 1:
            return parts[0]
        return {name: [part[name] for part in parts] for name in parts[0]}

    def counts(self, noise):
        shots = self.shots()
        if "gate" in self.options:
            outputs = {name: noisy(self.gate @ ket, noise) for name, ket in self.inputs.items()}
            data = {name: self.record(rho, shots) for name, rho in outputs.items()}
        else:
            data = self.record(noisy(self.ket, noise), shots)
        herald = 1 if "qudit" in self.options else self.qubits
        return qe.Counts(
            data,
            settings=self.settings(),
            leakage=LEAKS.get(self.chosen(LEAKS)),
            postselect={herald: 1} if "herald" in self.options else None,
        )

    def keywords(self):
        keywords = {"confidence_level": LEVEL}
        if method := self.chosen(METHODS):
            keywords["method"] = method
        if self.chosen(READOUTS):
            keywords["readout"] = self.readout()
        values = {
            "measurement_error": MISMEASURED,
            "prior": qe.Prior.fidelity(self.ket, at_least=0.6),
            "rounds": ROUNDS,
            "guess": self.gate if "gate" in self.options else self.ket,
        }
        keywords |= {name: value for name, value in values.items() if name in self.options}
        if "randomized" in self.options:
            keywords["settings"] = "random"
            if self.chosen(["fidelity", "free phase"]):
                keywords["shots_per_draw"] = 1
        return keywords

    def estimate(self, counts):
        keywords = self.keywords()
        match self.chosen(QUANTITIES):
            case "fidelity":
                return qe.estimate_fidelity(counts, self.ket, **keywords)
            case "observable":
                return qe.estimate_expectation(counts, self.observable, **keywords)
            case "gate":
                inputs = self.inputs if "qudit" in self.options else None
                return qe.estimate_process_fidelity(
                    counts, self.gate, preparations=inputs, **keywords
                )
            case "property":
                return qe.estimate_property(counts, "purity", rng=0, **keywords)
            case "free phase":
                return qe.estimate_fidelity(counts, abs(self.ket), up_to="phase", **keywords)
            case "region":
                return qe.reconstruct(counts, **keywords).region.estimate_fidelity(self.ket)

    def truth(self, noise):
        rho = noisy(self.ket, noise)
        if "leaks fail" in self.options and "photons" not in self.options:
            rho = (1 - LEAKED) * rho
        if "gate" in self.options:
            return 1 - noise + noise / self.gate.size
        if "property" in self.options:
            return np.trace(rho @ rho).real
        observable = self.observable if "observable" in self.options else projector(self.ket)
        return np.trace(observable @ rho).real

    def findings(self):
        if "by" not in self.options:
            return [Finding(self.estimate(self.counts(NOISE)), self.truth(NOISE))]
        points = {noise: self.counts(noise) for noise in (NOISE, NOISE_LATER)}
        table = self.estimate(qe.Sweep(points, by="noise"))
        return [Finding(table[noise], self.truth(noise)) for noise in points]
