"""What a program can rely on: names, signatures, flags, JSON keys, and a spread of results.

`python tests/released/surface.py FILE` records those of the installed package. A record of a
release is never made again.
"""

import argparse
import contextlib
import dataclasses
import functools
import inspect
import io
import itertools
import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import qtomo_est as qe
from qtomo_est import framework as fw
from qtomo_est._cli import main, make_parser


def _signature(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name not in ("self", "cls") and not p.name.startswith("_")
    ]


def names():
    """Each public name, with its signature if users call it."""
    found = {}
    for module in qe, fw:
        for name in module.__all__:
            value, key = getattr(module, name), f"{module.__name__}.{name}"
            made_by_users = name == "Counts" or (module is fw and name != "LinearEstimator")
            found[key] = _signature(value) if inspect.isfunction(value) or made_by_users else None
            if not inspect.isclass(value) or issubclass(value, Exception):
                continue
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in {*dir(value), *(field.name for field in fields)}:
                method = getattr(value, member, None)
                if not member.startswith("_"):
                    found[f"{key}.{member}"] = _signature(method) if callable(method) else None
    return found


def flags():
    (commands,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "values": action.nargs,
            "default": action.default,
            "required": action.required,
            "choices": list(action.choices or ()),
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def _ket(dimension):
    k = np.arange(1, dimension + 1)
    ket = np.sin(k * k) + 1j * np.cos(3 * k)
    return ket / np.linalg.norm(ket)


def _counts(labels, shots):
    """Made-up counts that do not depend on a random generator."""
    width = len(labels[0])
    return {
        label: {
            format(k, f"0{width}b"): shots * (1 + (7 * i + 3 * k * k) % 5)
            for k in range(min(2**width, 8))
        }
        for i, label in enumerate(labels)
    }


def _calls():
    two = _counts([a + b for a in "XYZ" for b in "XYZ"], 40)
    three = _counts([a + b + c for a in "XYZ" for b in "XYZ" for c in "XYZ"], 10)
    bell = {"XX": [470, 20, 30, 480], "YY": [25, 480, 470, 25], "ZZ": [490, 15, 10, 485]}
    big = {"X" * 20: {"0" * 20: 940, "0" * 19 + "1": 60}, "Z" * 20: {"1" * 20: 970, "01" * 10: 30}}
    flips, calibration = (
        qe.Readout.flips(0.01, 0.03),
        {"00": [960, 20, 15, 5], "11": [2, 30, 28, 940]},
    )
    tilt = qe.Setting.product([(0.6, 0, 0.8), "Y"], name="tilt")
    qutrit = {"N": np.eye(3), "F": np.fft.fft(np.eye(3)) / 3**0.5}
    light = {a + b: 50 + 9 * i for i, (a, b) in enumerate((a, b) for a in "HVDR" for b in "HVDR")}
    phases = np.pi * np.arange(9) / 9
    scan = [qe.Setting.product([(np.cos(p), np.sin(p), 0)] * 8, name=f"{p:.2f}") for p in phases]
    fringe = {"Z" * 8: {"0" * 8: 950, "0" * 7 + "1": 50}} | {
        s.name: {"0" * 8: (n := round(100 + 90 * np.cos(8 * p))), "0" * 7 + "1": 200 - n}
        for s, p in zip(scan, phases, strict=True)
    }
    estimates = {
        "dense": (two, _ket(4), {}),
        "w3": (three, "w:3", {"alternative": "greater", "confidence_level": 0.99}),
        "twirl": (bell, "bell", {}),
        "flips": (bell, "bell", {"readout": flips}),
        "calibration": (bell, "bell", {"readout": qe.Readout.calibration(calibration)}),
        "allowance": (bell, "bell", {"measurement_error": 0.01, "alternative": "less"}),
        "prior": (bell, "bell", {"prior": qe.Prior.fidelity("bell", at_least=0.8)}),
        "sector": (two, _ket(4), {"prior": qe.Prior.sector("ZZ", 1)}),
        "witness": (big, "ghz:20", {}),
        "scan": (fringe, "ghz:8", {"settings": scan}),
        "passes": ({"random": [1500, 157]}, "ghz:20", {"settings": "random"}),
        "draws": (bell, "bell", {"settings": "random", "shots_per_draw": 50}),
        "mixed kinds": (
            {"tilt": [9, 8, 30, 3], "parity:XY": [40, 9], "Z_": [5, 45]},
            _ket(4),
            {"settings": [tilt]},
        ),
        "qutrit": ({"N": [20, 50, 30], "F": [70, 10, 20]}, _ket(3), {"settings": qutrit}),
        "photons": (qe.photon_counts(light, circular="R=H+iV"), _ket(4), {}),
    }
    for method in "minimax", "adaptive":
        common = {"method": method, "check": False}
        for name, (counts, target, options) in estimates.items():
            yield f"{name}, {method}", qe.estimate_fidelity, (counts, target), options | common
        yield f"observable, {method}", qe.estimate_expectation, (two, "XY - 0.5 ZI + 3"), common
        yield f"sum, {method}", qe.estimate_expectation, (big, "Z0 Z1 + 0.5 Z1 Z2 - X3"), common
    yield "admm", qe.estimate_fidelity, (three, _ket(8)), {"solver": "admm", "check": False}
    yield "estimator", qe.fidelity_estimator, ("w:4", "all", 100), {}
    yield "floor", qe.fidelity_estimator, ("ghz:3", ["XXX", "ZZZ"], 1000), {}
    yield "fit", qe.reconstruct, (two,), {"check": False}
    yield "linear fit", qe.reconstruct, (two,), {"method": "linear"}
    plans = {
        "risk": {"risk": 0.02},
        "total": {"total_shots": 5000, "allocation": "equal"},
        "cap": {"risk": 0.05, "max_settings": 7, "min_shots": 100},
        "cost": {"total_cost": 9000, "costs": np.arange(1, 28) ** 0.5},
        "adaptive": {"total_shots": 4000, "method": "adaptive", "expected_fidelity": 0.95},
    }
    for name, options in plans.items():
        yield f"plan, {name}", qe.plan_shots, ("w:3",), options
    yield "plan, random", qe.plan_shots, ("bell", "random"), {"risk": 0.05, "rng": 0}
    yield "curve", qe.risk_curve, ("bell", "all", [100, 10_000]), {}
    seen = [fw.Poisson([[1, 1], [0, 1]], repeats=20), fw.Gaussian([[1, 0]], covariance=9.0)]
    triangle = fw.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 10])
    yield "box", fw.minimax_estimator, ([1, 0], fw.Box([0, 0], [10, 3]), seen), {}
    yield "polytope", fw.minimax_estimator, ([1, 0], triangle, seen), {}


def _born_counts(rho, labels, shots):
    """The expected counts of a state, rounded. They do not depend on a random generator."""
    half = 0.5**0.5
    bases = {"X": [[half, half], [half, -half]], "Y": [[half, half], [1j * half, -1j * half]]}
    counts = {}
    for label in labels:
        basis = functools.reduce(np.kron, [np.array(bases.get(c, np.eye(2))) for c in label])
        law = np.einsum("ik,ij,jk->k", basis.conj(), rho, basis).real
        counts[label] = {format(k, f"0{len(label)}b"): round(shots * p) for k, p in enumerate(law)}
    return counts


def _noisy(ket, weight):
    return weight * np.outer(ket, np.conj(ket)) + (1 - weight) * np.eye(len(ket)) / len(ket)


def _labels(qubits):
    return ["".join(letters) for letters in itertools.product("XYZ", repeat=qubits)]


def _from_region(counts, question, *arguments, **options):
    region = qe.reconstruct(counts, confidence_level=0.95, check=False, **options).region
    return getattr(region, question)(*arguments) if question else region


def _table_row(counts, target, row):
    return qe.estimate_table(counts, target, rng=1, check=False)[row]


def _first_of_several(counts, observables):
    return qe.estimate_expectations(counts, observables, simultaneous=True, check=False)[0]


def _element(counts):
    return qe.estimate_elements(counts, [(0, 3)], method="adaptive", check=False)["Im[0,3]"]


def _transfer_element(counts):
    return qe.estimate_transfer_elements(counts, [("Z", "X"), ("Y", "Y")], check=False)["R[Z,X]"]


def _look_after_rounds(counts, shots):
    estimator = qe.fidelity_estimator("bell", list(counts), shots, method="sequential", rounds=4)
    return estimator.estimate(counts, check=False)


def _budget(counts):
    result = qe.estimate_fidelity(counts, "bell", measurement_error=0.002, check=False)
    return result.budget(0.8, steps=[0.003, 0.01, 0.1])


def _second_calls():
    """What the second release added."""
    turned = np.array([1, 0, 0, np.exp(0.6j)]) / 2**0.5
    two = _born_counts(_noisy(_ket(4), 0.9), _labels(2), 1000)
    pair = _born_counts(_noisy(turned, 0.93), _labels(2), 1000)
    three = _born_counts(_noisy(_ket(8), 0.95), _labels(3), 500)
    four = _born_counts(_noisy(_ket(16), 0.95), _labels(4), 300)
    few = {name: pair[name] for name in ("XX", "XY", "YX", "YY", "ZZ", "ZX", "XZ")}
    bell = {"XX": [470, 20, 30, 480], "YY": [25, 480, 470, 25], "ZZ": [490, 15, 10, 485]}
    big = {"X" * 20: {"0" * 20: 940, "0" * 19 + "1": 60}, "Z" * 20: {"1" * 20: 970, "01" * 10: 30}}
    leaky = qe.Counts(
        {name: dict(zip(("00", "01", "10", "11", "02"), [*row, 9], strict=True))
         for name, row in bell.items()},
        leakage="fail",
    )  # fmt: skip
    flips = qe.Readout.flips(0.01, 0.03)
    rows = [[960, 20, 15, 5], [30, 950, 2, 18], [28, 1, 955, 16], [2, 30, 28, 940]]
    measured = dict(zip(("00", "01", "10", "11"), rows, strict=True))
    calibration = qe.Readout.calibration(measured)
    correlated = qe.Readout.calibration(measured, correlated=True)
    wide = qe.Readout.calibration(
        {"0" * 20: {"0" * 20: 49_000, "0" * 19 + "1": 1000}, "1" * 20: {"1" * 20: 50_000}}
    )
    light = {a + b: 500 + 9 * i for i, (a, b) in enumerate(itertools.product("HVDR", repeat=2))}
    states = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "+i": [1, 1j]}
    gate = {
        name: _born_counts(
            _noisy([a + b, a - b] / np.linalg.norm([a + b, a - b]), 0.96), "XYZ", 800
        )
        for name, (a, b) in states.items()
    }
    energy = "Z0 Z1 + 0.5 Z1 Z2 - X3"
    estimates = {
        "dense": (two, _ket(4), {}),
        "twirl": (bell, "bell", {}),
        "calibration": (bell, "bell", {"readout": calibration}),
        "correlated": (bell, "bell", {"readout": correlated}),
        "leaks": (leaky, "bell", {}),
        "witness": (big, "ghz:20", {}),
        "witness, flips": (big, "ghz:20", {"readout": qe.Readout.flips(0.001, 0.003)}),
        "witness, calibration": (big, "ghz:20", {"readout": wide}),
    }
    for method in "minimax", "adaptive", "sequential":
        common = {"method": method, "check": False}
        for name, (counts, target, options) in estimates.items():
            yield f"{method}: {name}", qe.estimate_fidelity, (counts, target), options | common
        yield f"{method}: sum", qe.estimate_expectation, (big, energy), common
        yield f"{method}: gate", qe.estimate_process_fidelity, (gate, "h"), common
    for method in "minimax", "adaptive":
        common = {"method": method, "check": False}
        yield f"{method}: rounds", qe.estimate_fidelity, (bell, "bell"), common | {"rounds": 4}
        yield f"{method}: phase", qe.estimate_fidelity, (pair, "bell"), common | {"up_to": "phase"}
        allowance = common | {"preparation_error": 0.004, "readout": flips}
        yield f"{method}: gate, allowance", qe.estimate_process_fidelity, (gate, "h"), allowance
    yield "sequential: rounds", _look_after_rounds, (bell, 2000), {}
    adaptive = {"method": "adaptive", "check": False}
    yield "one data set", qe.estimate_fidelity, (four, _ket(16)), adaptive
    yield "sum, calibration", qe.estimate_expectation, (big, energy), adaptive | {"readout": wide}
    uncertain = qe.photon_counts(light, circular="R=H+iV", accidentals=8, intensity_error=0.01)
    yield "uncertain photons", qe.estimate_fidelity, (uncertain, _ket(4)), adaptive
    yield "several", _first_of_several, (two, ["XY", "ZZ", "XI"]), {}
    yield "element", _element, (pair,), {}
    yield "transfer element", _transfer_element, (gate,), {}
    yield "budget", _budget, (bell,), {}
    seeded = {"rng": 1, "check": False}
    yield "split: local", qe.estimate_fidelity, (pair, "bell"), seeded | {"up_to": "local"}
    yield "split: phases", qe.estimate_fidelity, (three, _ket(8)), seeded | {"up_to": "phase"}
    for name in "purity", "negativity", "log-negativity", "concurrence":
        yield f"split: {name}", qe.estimate_property, (pair, name), seeded
        yield f"region: {name}", _from_region, (pair, "estimate_property", name), {}
    properties = {
        "flips": (pair, "negativity", {"readout": flips}),
        "calibration": (pair, "purity", {"readout": calibration}),
        "incomplete": (few, "purity", {}),
        "subsystem": (three, "purity", {"subsystem": [2, 0]}),
        "cut": (three, "negativity", {"cut": [1]}),
        "photons": (qe.photon_counts(light, circular="R=H+iV"), "purity", {}),
    }
    for title, (counts, name, options) in properties.items():
        yield f"split: {title}", qe.estimate_property, (counts, name), seeded | options
    yield "split: table", _table_row, (pair, "bell", "negativity"), {}
    yield "table, fidelity", _table_row, (pair, "bell", "fidelity"), {}
    yield "region: radii", _from_region, (pair, None), {}
    yield "region: sphere", _from_region, (three, None), {}
    yield "region: calibration", _from_region, (pair, None), {"readout": calibration}
    yield "region: pure", _from_region, (pair, "estimate_fidelity", turned), {}
    yield "region: mixed", _from_region, (pair, "estimate_fidelity", _noisy(turned, 0.9)), {}
    yield "region: expectation", _from_region, (pair, "estimate_expectation", "XY + YX"), {}
    yield "channel fit", qe.reconstruct_process, (gate,), {}
    yield "plan, gate", qe.plan_shots, (), {"gate": "h", "risk": 0.02}
    yield "plan, rounds", qe.plan_shots, ("bell",), {"risk": 0.05, "rounds": 5, "rng": 0}


CALLS = {name: call for name, *call in (*_calls(), *_second_calls())}
_FIGURES = (
    *("value", "low", "high", "risk", "floor", "total_shots", "deviance", "model", "method"),
    *("trace_radius", "hilbert_schmidt_radius", "statistical", "holds_up_to", "falls_at"),
)


def result(name):
    function, arguments, options = CALLS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = function(*arguments, **options)
    return {
        key: np.asarray(getattr(found, key)).tolist() for key in _FIGURES if hasattr(found, key)
    }


_COMMANDS = (
    "plan --target bell --risk 0.1 -o {0}/plan.json",
    "simulate --plan {0}/plan.json --fidelity 0.9 --rng 1 -o {0}/counts.json",
    "fidelity {0}/counts.json --plan {0}/plan.json --threshold 0.5",
    "expect {0}/counts.json --observable XX --observable ZZ",
    "build --target bell --shots 10 -o {0}/estimator.json",
    "audit {0}/plan.json --runs 5 --rng 1",
    "reconstruct {0}/counts.json --target bell -o {0}/fit.json",
    "demo",
    "simulate --state bell --fidelity 0.9 --shots 300 --rng 1 -o {0}/pairs.json",
    "table {0}/pairs.json --target bell",
    "property {0}/pairs.json --name concurrence --threshold 0",
    "fidelity {0}/pairs.json --target bell --up-to phase",
    "fidelity {0}/pairs.json --target bell --budget",
    "reconstruct {0}/pairs.json --confidence-level 0.95 --target bell -o {0}/region.json",
    "plan --gate t --risk 0.05 -o {0}/gate_plan.json",
    "simulate --plan {0}/gate_plan.json --fidelity 0.97 --rng 1 -o {0}/gate_counts.json",
    "gate {0}/gate_counts.json --plan {0}/gate_plan.json",
)


def _keys(value, prefix):
    for key, item in value.items():
        yield f"{prefix}.{key}"
        if isinstance(item, dict) and key in (
            "results",
            "XX",
            "point_estimates",
            "rule",
            "quantity",
        ):
            yield from _keys(item, f"{prefix}.{key}")


def json_keys(folder):
    """The keys that each command prints, and those of each file that it saves."""
    found = []
    for command in _COMMANDS:
        words = [word.format(folder) for word in command.split()]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main([*words, "--json"]) == 0, command
        if words[0] != "simulate":  # whose keys are the settings
            found += _keys(json.loads(printed.getvalue()), words[0])
    for path in sorted(Path(folder).glob("*.json")):
        found += _keys(json.loads(path.read_text()), path.name)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        keys = json_keys(scratch)
    record = {"names": names(), "flags": flags(), "results": {name: result(name) for name in CALLS}}
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(part.items()))
        + "\n}"
        for title, part in record.items()
    ]
    Path(sys.argv[1]).write_text(
        "{" + ",\n".join([*sections, f'"keys": {json.dumps(keys)}']) + "}\n"
    )
