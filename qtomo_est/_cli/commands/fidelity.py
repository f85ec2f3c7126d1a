"""Estimate the fidelity with a pure state, from one file of counts or a series.

examples:
  # A guaranteed interval. The adaptive method is the narrowest near fidelity 1.
  qtomo fidelity run.json --target bell --method adaptive
  # Is the fidelity above 0.5? These counts have Qiskit's bit order.
  qtomo fidelity qiskit.json --target bell --threshold 0.5 --bit-order q0-right
  # The result as a sentence for a paper.
  qtomo fidelity run.json --target bell --method adaptive --sentence latex
  # Save the result with its counts and its proof, for 'qtomo verify'.
  qtomo fidelity run.json --target bell --method adaptive --save checked.json
  # Runs that followed a saved plan, in one figure.
  qtomo fidelity monday.json tuesday.json --plan plan.json --plot runs.pdf
  # Several jobs as one experiment, and a figure that would show drift.
  qtomo fidelity job*.json --sum --target bell --plot-rounds rounds.pdf

usage: qtomo fidelity FILE... (--target SPEC | --plan FILE) [flags]
"""

from functools import partial

from ..._data.states.targets import as_target
from ..._errors import InputError
from ..._physics.measurements.passes import RANDOM_NAME
from ..._tasks.linear.estimate import estimate_fidelity
from .. import applying, flags
from ..flag import Args, given
from ..output import show_estimates

EVERYDAY = ("--target", *applying.EVERYDAY)
_FREEDOM = (
    flags.UP_TO,
    flags.RNG.but(help="a whole number that fixes how --up-to splits the shots; random by default"),
)
FLAGS = (flags.FILES, flags.TARGET, *applying.FLAGS, flags.SHOTS_PER_DRAW, *_FREEDOM)


def run(args: Args) -> str:
    freedom = given(args, *_FREEDOM)
    if applying.is_sweep(args, args.target):
        options = applying.keywords(args) | freedom | given(args, flags.SHOTS_PER_DRAW)
        options["settings"] = RANDOM_NAME if args.settings == [RANDOM_NAME] else None
        return applying.swept(
            args, args.files, estimate_fidelity, options | {"target": args.target}
        )
    if args.estimator is not None:
        if freedom:
            raise InputError("A saved estimator has one fixed target, so no --up-to or --rng.")
        wanted = None if args.target is None else partial(as_target, args.target)
        results = applying.apply_saved(args, args.files, "fidelity", wanted).results
    elif args.target is None:
        raise InputError("Give the state with --target, or a saved --estimator or --plan.")
    else:
        if freedom and args.plot_rounds is not None:
            raise InputError("--plot-rounds follows one fixed target, so it has no --up-to.")
        target = args.target
        options = applying.keywords(args) | freedom | given(args, flags.SHOTS_PER_DRAW)
        options["settings"] = RANDOM_NAME if args.settings == [RANDOM_NAME] else None
        data = applying.experiments(args, args.files)
        results = {name: estimate_fidelity(own, target, **options) for name, own in data.items()}
        applying.draw_new_rounds(args, next(iter(data.values())), target=target)
    return show_estimates(args, results, len(results) > 1)
