"""Plan how many shots to take, and in which settings.

examples:
  # The fewest shots for an interval of +/- 0.01, saved for later and as a table for the lab.
  qtomo plan --target w:3 --risk 0.01 -o plan.json -o plan.csv
  # The narrowest interval that 10,000 shots can give, with a figure.
  qtomo plan --target bell --total-shots 1e4 --plot plan.pdf
  # The shots to show a fidelity above 0.5 on 100 qubits, if it is really 0.7.
  qtomo plan --target ghz:100 --threshold 0.5 --expected-fidelity 0.7 --rng 1
  # An energy, if the state is near these bits; or give the counts of a pilot run.
  qtomo plan --observable "Z0 Z1 + 0.2 X0 X1" --risk 0.01 --method adaptive --guess product:01
  # A gate.
  qtomo plan --gate h --risk 0.01

usage: qtomo plan (--target | --observable | --gate) SPEC (--risk R | --total-shots N) [flags]
"""

from typing import Any

import numpy as np

from ..._plotting.plans import plot_allocation, plot_risk_curve
from ..._tasks.linear.estimator import procedure_of
from ..._tasks.planning.curve import risk_curve
from ..._tasks.planning.plan import Plan
from ..._tasks.planning.shots import plan_shots
from .. import flags
from ..flag import Args, Flag, about, given
from ..inputs import options_of
from ..output import draw_figure, shown
from ..values import number, numbers

EVERYDAY = (
    "--target",
    "--observable",
    "--gate",
    "--risk",
    "--total-shots",
    "--threshold",
    "--method",
    "--expected-fidelity",
    "--settings",
    "--confidence-level",
    "-o",
    "--plot",
    "--json",
)
_AIMS = (
    Flag("--risk", "R", "find the fewest shots for an interval of +/- R", float),
    Flag("--total-shots", "N", "find the narrowest interval for N shots in all", number),
    Flag(
        "--power",
        "P",
        "the chance that the experiment will show the --threshold; 0.9 by default",
        float,
    ),
    Flag("--total-cost", "C", "find the narrowest interval for this total of --costs", float),
)
_GOAL = (
    *(flag.but(rivals="aim", subject="other goals") for flag in _AIMS),
    flags.THRESHOLD.but(
        help="find the fewest shots to show that the value is above T; with --alternative less, "
        "below T"
    ),
    Flag(
        "--calibrate",
        None,
        "also plan a calibration of the readout, from the same budget; --flips are then the rates "
        "that you expect",
        subject="other goals",
    ),
    flags.RNG.but(
        help="a whole number that fixes the settings drawn at random, and the order within rounds"
    ),
)
_DESIGN = (
    *flags.QUANTITY,
    *flags.INPUTS,
    flags.SETTINGS.but(
        help=f"{flags.SETTINGS.help} Pauli bases, or for a large system what scales"
    ),
    *about(
        "other goals",
        Flag(
            "--expected-fidelity",
            "F",
            "your guess of the fidelity, for a --threshold or a method other than minimax. A "
            "wrong guess can cost width, but never the guarantee",
            float,
        ),
        Flag(
            "--expected-value",
            "V",
            "your guess of an observable's value, as --expected-fidelity is for a state",
            float,
        ),
        Flag(
            "--costs",
            "C",
            "the cost of one shot in each setting, in order or as NAME=C",
            nargs="+",
            convert=numbers,
        ),
    ),
    *about(
        "what your apparatus can do",
        Flag(
            "--allocation",
            "A",
            "how to share the shots among the settings: optimal (default), equal, or a share for "
            "each",
            nargs="+",
            convert=lambda typed: typed[0] if typed in (["optimal"], ["equal"]) else numbers(typed),
        ),
        Flag("--max-settings", "K", "use at most this many settings", number),
        Flag("--min-shots", "N", "the fewest shots for a setting that is used", number),
        Flag("--equal-shots", None, "give every setting that is used exactly the same shots"),
        Flag("--multiple-of", "N", "shots only in multiples of N", number),
        flags.SHOTS_PER_DRAW,
    ),
)
FLAGS = (
    *flags.ESTIMATOR,
    *_GOAL,
    *_DESIGN,
    Flag(
        "-o --output",
        "FILE",
        "save the plan as .json, or its schedule as .csv. May be repeated",
        repeats=True,
        file="written",
    ),
    flags.plot_of("the half-width against the shots, and the shots of each setting"),
    flags.JSON,
)


def run(args: Args) -> str:
    design: dict[str, Any] = {"target": None} | given(args, *_DESIGN) | options_of(args)
    plan = plan_shots(**design, **given(args, *_GOAL))
    design["alternative"] = plan.alternative
    if plan.estimator.risk is not None:  # its curve is the same for every state
        design |= {"expected_fidelity": None, "expected_value": None, "guess": None}
    for file in args.output or ():
        plan.save(file)
    draw_figure(args.plot, lambda figure: _paint(figure, plan, design, args.risk), (10.5, 4.6))
    return shown(args, plan)


def _paint(figure: Any, plan: Plan, design: dict[str, Any], risk: float | None) -> None:
    least = max(design.get("min_shots", 1), design.get("multiple_of", 1)) * len(plan.shots)
    drawn = procedure_of(plan.estimator).layout.is_drawn
    least = design.get("shots_per_draw", 1) if drawn else least
    least *= plan.rounds or 1
    totals = np.geomspace(max(plan.total_shots / 30, least), min(plan.total_shots * 10, 1e15), 9)
    curves = [risk_curve(total_shots=totals, **design)]
    limited = {"max_settings", "min_shots", "equal_shots", "multiple_of", "rounds"} & set(design)
    if design.get("allocation") != "equal" and not drawn and not limited:
        equal: dict[str, Any] = design | {"allocation": "equal"}
        curves.append(risk_curve(total_shots=totals, **equal))
    left, right = figure.subplots(1, 2, width_ratios=(1.2, 1))
    plot_risk_curve(curves, risk=risk, ax=left)
    if plan.calibration:
        left.set_xlabel("total shots; the curves take the flip rates as known")
    left.plot(plan.total_shots, plan.risk, "k*", markersize=10)
    beside = {"xytext": (7, 5), "textcoords": "offset points", "fontsize": "small"}
    left.annotate("this plan", (plan.total_shots, plan.risk), **beside)
    plot_allocation(plan, ax=right)
