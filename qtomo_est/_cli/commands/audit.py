"""Try a saved plan on simulated data: how often its interval holds, and how wide it is.

examples:
  # Simulate 200 experiments at each of three fidelities.
  qtomo audit plan.json --fidelities 0.9 0.97 1 --runs 200 --rng 1 --plot audit.pdf
  # How often would a fidelity of 0.95 be shown to be above 0.9?
  qtomo audit plan.json --fidelities 0.95 --threshold 0.9 --rng 1

usage: qtomo audit FILE [flags]
"""

from ..._plotting.intervals import plot_audit
from ..._tasks.planning.plan import load_experiment
from ..._tasks.simulation.audit import audit
from .. import flags
from ..flag import Args, Flag, given
from ..inputs import readout_of
from ..output import draw_figure, shown
from ..values import number

EVERYDAY = ("--fidelities", "--states", "--threshold", "--runs", "--rng", "--plot", "--json")
_TRIAL = (
    Flag(
        "--states",
        "SPEC",
        "simulate these states (for a gate, channels), by name or from .npy files",
        nargs="+",
    ),
    Flag(
        "--fidelities",
        "F",
        "simulate the target with white noise, at these fidelities; by default a range",
        float,
        nargs="+",
    ),
    Flag("--runs", "N", "simulated experiments for each state; 1000 by default", number),
    flags.THRESHOLD.but(
        help="also report how often the value is shown to be above T (for an upper limit, below)"
    ),
    flags.RNG,
    flags.PROGRESS,
)
FLAGS = (
    flags.FILE.but(help="a saved plan or estimator"),
    *_TRIAL,
    *flags.READOUT,
    flags.plot_of("how often the interval holds, and its width"),
    flags.JSON,
)


def run(args: Args) -> str:
    result = audit(load_experiment(args.file), readout=readout_of(args), **given(args, *_TRIAL))
    draw_figure(args.plot, lambda f: plot_audit(result, ax=f.subplots(2, sharex=True)), (5.6, 4.8))
    return shown(args, result)
