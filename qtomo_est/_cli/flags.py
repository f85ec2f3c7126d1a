"""Flags that several commands share. They mirror the library's keywords."""

import argparse
import os
from collections.abc import Sequence
from typing import Any

from .._errors import InputError, show
from .._files import complex_from_json, parse_json, read_bytes
from .._io.files.calibration import TABLE_SUFFIXES, load_calibration
from .._io.files.load import FORMATS, load_counts
from .._minimax.rules.sides import ALTERNATIVES
from .._minimax.solve import SOLVERS
from .._quantum.data.counts import Counts
from .._quantum.data.leakage import LEAKAGE
from .._quantum.data.photons import CIRCULAR
from .._quantum.data.readout import Readout, load_readout
from .._quantum.gates.preparations import INPUT_SCHEMES
from .._quantum.gates.unitaries import GATE_NAMES
from .._quantum.measurements import setting_from_json
from .._quantum.measurements.base import Measurement
from .._quantum.measurements.keys import ORDERS, OUTCOMES
from .._quantum.measurements.passes import RANDOM_NAME
from .._quantum.models import model_names
from .._quantum.states.priors import Prior
from .._quantum.states.targets import NAMES
from .._tasks.estimation.estimate import expectation_estimator, fidelity_estimator
from .._tasks.estimation.estimator import Estimator
from .._tasks.estimation.methods import METHODS
from .._tasks.gates.estimate import process_fidelity_estimator
from .._tasks.schemes import SCHEMES

Parser = argparse.ArgumentParser
Args = argparse.Namespace

TARGET_HELP = f"the pure state that you meant to prepare: {NAMES}"
GATE_HELP = f"the gate that you meant to apply: {GATE_NAMES}"
OBSERVABLE_HELP = (
    "a sum of Pauli strings such as '0.5*XX - ZI' or 'Z0 Z1', or a .npy file; write "
    "--observable=-ZZ if it starts with a minus"
)
COUNTS_HELP = "the counts (JSON, CSV, Excel and more); - for standard input"
LEVEL_HELP = "the least probability that the interval holds the true value; 0.95 by default"
ALTERNATIVE_HELP = "greater gives only a lower limit, which is then tighter; less only an upper one"
ERROR_HELP = (
    "allow for imperfect measurements: in each setting, the probability of any set of outcomes may "
    "be off by up to D"
)
THRESHOLD_HELP = (
    "ask whether the value is above T. A new estimate then gives only a lower limit, unless you "
    "set --alternative; with --alternative less, ask whether it is below T"
)
SHOTS_HELP = "the shots of each setting: one number for all, one for each in order, or NAME=N pairs"
DRAW_HELP = "with --settings random: the shots taken in each setting that is drawn"
DIMS_HELP = "the dimension of each subsystem, if they are not qubits"
UP_TO_HELP = "forgive a rotation of each qubit: about Z (phase), or about any axis (local)"
_METHOD_HELP = (
    "minimax (default) has a width that is known before any data; adaptive is much narrower near "
    "fidelity 1; sequential lets you look as often as you like, and stop at any time. Choose "
    "before you look at any result"
)
_READING = (
    "format",
    "bit_order",
    "label_order",
    "qubits",
    "shots",
    "circular",
    "intensity_error",
    "sheet",
    "encoding",
    "config",
    "outcomes",
    "leakage",
)
_LEVELS = ("confidence_level", "method", "alternative")
_OPTIONS = (
    "rounds",
    "measurement_error",
    "model",
    "solver",
    "tol",
    "max_iter",
    "time_limit",
    "progress",
)


def given(args: Args, names: Sequence[str]) -> dict[str, Any]:
    """The flags that were set, so that the library's defaults are the only ones."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def number(text: str) -> int | float:
    """Lets a count be written as 1e6; the library checks that it is whole."""
    return int(text) if text.isdecimal() else float(text)


def listed(values: Sequence[str]) -> list[str]:
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def numbers(flag: str, values: Sequence[str] | None) -> Any:
    """One number, one for each setting, or NAME=NUMBER pairs."""
    if values is None:
        return None
    pairs = [item.rpartition("=") for item in listed(values)]
    try:
        found = [number(value) for _, _, value in pairs]
    except ValueError:
        raise InputError(
            f"{flag} takes numbers or NAME=NUMBER pairs; got {show(values)}."
        ) from None
    if any(name for name, _, _ in pairs):
        return {name: value for (name, _, _), value in zip(pairs, found, strict=True)}
    return found[0] if len(found) == 1 else found


def add_quantity(parser: Parser) -> None:
    group = parser.add_mutually_exclusive_group(required=True)
    group.add_argument("--target", metavar="SPEC", help=TARGET_HELP)
    group.add_argument("--observable", metavar="SPEC", help=OBSERVABLE_HELP)
    group.add_argument("--gate", metavar="SPEC", help=GATE_HELP)
    add_inputs(parser, "all")


def add_inputs(parser: Parser, default: str) -> None:
    parser.add_argument(
        "--preparations",
        nargs="+",
        metavar="P",
        help="a gate's inputs: products such as 0,+i or '|-i,1>', a JSON file of states by name, "
        f"or one of {', '.join(INPUT_SCHEMES)}; by default {default}",
    )
    parser.add_argument(
        "--preparation-error",
        type=float,
        metavar="D",
        help="allow for imperfect inputs: each may be off by up to D, in trace distance",
    )


def inputs_of(args: Args) -> dict[str, Any]:
    """The keywords that were set, of those that `add_inputs` adds."""
    options = given(args, ("preparations", "preparation_error"))
    if args.preparations is not None and len(args.preparations) == 1:
        (only,) = args.preparations
        options["preparations"] = _states_in(only) if only.lower().endswith(".json") else only
    return options


def _states_in(file: str) -> dict[str, Any]:
    entries = parse_json(read_bytes(file), file)
    if not isinstance(entries, dict):
        raise InputError(f'{file} must hold states by name, as in {{"a": [0, 0.6, 0.8]}}.')
    states = {}
    for name, entry in entries.items():
        is_complex = isinstance(entry, dict) and list(entry) in (["ket"], ["matrix"])
        what = f"The input {show(name)}"
        states[name] = complex_from_json(what, *entry.values()) if is_complex else entry
    return states


def estimator_for(args: Args, shots: Any, options: dict[str, Any]) -> Estimator:
    """A new estimator of the target, observable or gate."""
    settings, inputs = settings_of(args) or "all", inputs_of(args)
    if args.gate is not None:
        preparations = inputs.pop("preparations", "all")
        return process_fidelity_estimator(
            args.gate, preparations, settings, shots, **inputs, **options
        )
    if inputs:
        raise InputError("--preparations and --preparation-error belong to a --gate.")
    if args.observable is not None:
        return expectation_estimator(args.observable, settings, shots, **options)
    return fidelity_estimator(args.target, settings, shots, **options)


def add_settings(parser: Parser, default: str) -> None:
    parser.add_argument(
        "--settings",
        nargs="+",
        metavar="S",
        help="what is measured: Pauli labels (XZ, parity:XZ), a JSON file of settings, or one of "
        f"{', '.join(SCHEMES)}; by default {default}",
    )


def settings_of(args: Args) -> Any:
    if args.settings is None:
        return None
    first = args.settings[0]
    if len(args.settings) == 1 and first in SCHEMES:
        return first
    if len(args.settings) > 1 or not first.lower().endswith(".json"):
        return listed(args.settings)
    entries = parse_json(read_bytes(first), first)
    entries = entries.get("settings") if isinstance(entries, dict) else entries
    if not isinstance(entries, list):
        raise InputError(f'{first} must hold a list of settings, or an object with "settings".')
    return [setting_from_json(entry) for entry in entries]


def add_reading(parser: Parser) -> None:
    add_conventions(parser)
    add = parser.add_argument
    add(
        "--shots",
        nargs="+",
        metavar="N",
        help="if the file has frequencies or expectation values: the shots behind them",
    )
    add(
        "--settings",
        nargs="+",
        metavar="S",
        help="a JSON file that says what your settings' names mean; the labels of a file that has "
        "none; or 'random' if a plan drew the settings at random",
    )


def add_conventions(parser: Parser) -> None:
    """The flags for reading, but for those that say which settings and shots a file holds."""
    add = parser.add_argument
    add(
        "--format",
        choices=FORMATS,
        metavar="NAME",
        help=f"one of {', '.join(FORMATS)}; by default it is told from the file",
    )
    add(
        "--bit-order",
        choices=ORDERS,
        help="where qubit 0 is in an outcome such as 011: q0-left (default), or q0-right as in "
        "Qiskit",
    )
    add("--label-order", choices=ORDERS, help="where qubit 0 is in a setting such as XZZ")
    add("--qubits", nargs="+", type=int, metavar="Q", help="keep only these qubits, in this order")
    add(
        "--postselect",
        nargs="+",
        metavar="QUBIT=BIT",
        help="keep only the shots in which these heralds read these bits",
    )
    add(
        "--leakage",
        choices=LEAKAGE,
        help="what to do with leaked or lost shots, such as 02 or 'lost': count them as "
        "failures, or drop them",
    )
    add(
        "--outcomes",
        choices=OUTCOMES,
        help="whether an outcome 1 is the bit 1 or the eigenvalue +1, where the counts do not tell",
    )
    add(
        "--columns",
        nargs="+",
        metavar="ROLE=HEADING",
        help="which column of a table is which, as in setting=basis counts=n",
    )
    add("--circular", choices=CIRCULAR, help="what the polarisation R means in your lab")
    add(
        "--intensity-error",
        type=float,
        metavar="ETA",
        help="for photon counts: the fraction by which each projector's intensity may be off",
    )
    add(
        "--sheet",
        metavar="NAME",
        help="the sheet of a workbook, the group of an HDF5 file, or qibocal's target",
    )
    add(
        "--encoding",
        metavar="NAME",
        help="such as cp1252, for text that is neither UTF-8 nor UTF-16",
    )
    add(
        "--config",
        metavar="FILE",
        help="the configuration file that goes with data of the Kwiat package",
    )
    add(
        "--no-check",
        dest="check",
        action="store_false",
        help="do not look for signs of trouble, such as a wrong bit order or counts that fit no "
        "state",
    )


def counts_of(args: Args, file: str, known: Sequence[Measurement] = ()) -> Counts:
    """`known` are a saved estimator's settings, which define the names that are not labels."""
    options = given(args, _READING) | {"shots": numbers("--shots", args.shots)}
    columns: dict[str, Any] = {}
    for item in args.columns or ():
        role, equals, heading = item.partition("=")
        if not equals:
            raise InputError(f"--columns takes ROLE=HEADING pairs; got {show(item)}.")
        columns.setdefault(role, []).append(int(heading) if heading.isdecimal() else heading)
    options["columns"] = {role: v[0] if len(v) == 1 else v for role, v in columns.items()} or None
    if args.postselect is not None:
        options["postselect"] = _heralds(args.postselect)
    settings = settings_of(args)
    if settings in SCHEMES and settings != RANDOM_NAME:
        raise InputError(
            f"--settings {settings} is for planning. The counts name their own settings."
        )
    settings = settings or [s for s in known if s.label is None and not s.needs_exposure] or None
    return load_counts(file, settings=settings, **options)


def _heralds(pairs: Sequence[str]) -> dict[int | str, int]:
    heralds: dict[int | str, int] = {}
    for item in listed(pairs):
        herald, _, bit = item.rpartition("=")
        key = int(herald) if herald.isdecimal() else herald
        if not herald or bit not in ("0", "1") or key in heralds:
            raise InputError(
                f"--postselect takes QUBIT=BIT pairs such as 2=1, each once; got {show(item)}."
            )
        heralds[key] = int(bit)
    return heralds


def add_readout(parser: Parser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--readout",
        metavar="FILE",
        help="the readout errors, from a JSON file of flip rates, a confusion matrix or "
        "calibration counts; or from a table with the columns prepared, outcome and counts",
    )
    group.add_argument(
        "--flips",
        nargs=2,
        type=float,
        metavar=("P01", "P10"),
        help="the readout errors, if known exactly: how often 0 is read as 1, and 1 as 0",
    )
    parser.add_argument(
        "--correlated",
        action="store_true",
        help="with a table for --readout: estimate the whole confusion matrix",
    )


def readout_of(args: Args) -> Readout | None:
    if args.readout is not None and args.readout.lower().endswith(TABLE_SUFFIXES):
        options = given(args, ("correlated", "bit_order"))
        return Readout.calibration(load_calibration(args.readout), **options)
    if args.correlated:
        raise InputError(
            "--correlated goes with a table for --readout. A JSON file says it itself."
        )
    if args.readout is not None:
        return load_readout(args.readout)
    return Readout.flips(*args.flips) if args.flips else None


def add_limits(parser: Parser) -> None:
    parser.add_argument(
        "--max-iter", type=number, metavar="N", help="stop computing after this many steps"
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop computing after this long. An interval may then be wider, but it still holds",
    )
    add_progress(parser)


def add_progress(parser: Parser) -> None:
    parser.add_argument(
        "--no-progress",
        dest="progress",
        action="store_false",
        default=None,
        help="never show a progress bar",
    )


def add_method(parser: Parser, method_help: str = _METHOD_HELP) -> None:
    add = parser.add_argument
    add("--confidence-level", type=float, metavar="P", help=LEVEL_HELP)
    add(
        "--method",
        choices=METHODS,
        help=method_help,
    )
    add(
        "--alternative",
        choices=ALTERNATIVES,
        help=ALTERNATIVE_HELP,
    )

    add(
        "--rounds",
        type=number,
        metavar="K",
        help="the settings are taken in turn, in K equal rounds, so the source may drift from "
        "one round to the next",
    )

    add_readout(parser)
    add(
        "--measurement-error",
        type=float,
        metavar="D",
        help=ERROR_HELP,
    )
    add(
        "--prior-fidelity",
        nargs=2,
        action="append",
        metavar=("TARGET", "AT_LEAST"),
        help="you know from other data that the fidelity with TARGET is at least this. May be "
        "repeated",
    )
    add(
        "--prior-sector",
        nargs=2,
        action="append",
        metavar=("OBSERVABLE", "VALUE"),
        help="you know that the state has exactly this value of OBSERVABLE, such as a parity. "
        "May be repeated",
    )

    add(
        "--model",
        choices=model_names(),
        metavar="NAME",
        help=f"how the problem is made small enough to solve: {', '.join(model_names())}. Leave "
        "it at auto",
    )
    add(
        "--solver",
        choices=SOLVERS,
        metavar="NAME",
        help=f"the numerical method: {', '.join(SOLVERS)}. Leave it at auto",
    )
    add(
        "--tol",
        type=float,
        help="stop once more computing could narrow the interval by at most this fraction; 0.001 "
        "by default",
    )
    add_limits(parser)


def method_of(args: Args) -> dict[str, Any]:
    """The keywords that were set, of those that `add_method` adds."""
    options = given(args, _LEVELS + _OPTIONS)
    if (readout := readout_of(args)) is not None:
        options["readout"] = readout
    priors = [
        Prior.fidelity(t, at_least=numbers("--prior-fidelity", [f]))
        for t, f in args.prior_fidelity or ()
    ]
    priors += [Prior.sector(o, numbers("--prior-sector", [v])) for o, v in args.prior_sector or ()]
    return options | ({"prior": priors} if priors else {})


def add_seed(parser: Parser, what: str) -> None:
    parser.add_argument(
        "--rng", "--seed", type=int, metavar="SEED", help=f"a whole number that fixes {what}"
    )


def protect(inputs: Sequence[str | None], outputs: Sequence[str | None]) -> None:
    """Refuse, before any work, an output that has nowhere to go or would replace an input."""
    read = {os.path.realpath(name) for name in inputs if name and "\0" not in name}
    for name in filter(None, outputs):
        if os.path.realpath(name) in read:
            raise InputError(f"{name} is also an input. Choose another name for the output.")
        if not os.path.isdir(os.path.dirname(name) or "."):
            raise InputError(f"Cannot write {show(name, 200)}: its folder does not exist.")
