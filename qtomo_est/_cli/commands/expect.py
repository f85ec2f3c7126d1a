"""Estimate the expectation value of one or more observables, such as an energy.

examples:
  # A guaranteed interval for a sum of Pauli strings.
  qtomo expect run.json --observable 'XX + 0.5*ZZ' --method adaptive
  # Two intervals that hold together.
  qtomo expect run.json --observable XX --observable YY --simultaneous
  # Is this entanglement witness below 0?
  qtomo expect run.json --observable 'II - XX - ZZ' --threshold 0 --alternative less

usage: qtomo expect FILE (--observable SPEC | --plan FILE) [flags]
"""

from functools import partial

from ..._data.states.observables import as_observable
from ..._errors import InputError, warn
from ..._physics.measurements.passes import RANDOM_NAME
from ..._tasks.linear.estimate import estimate_expectation
from ..._tasks.linear.several import estimate_expectations
from .. import applying, flags
from ..flag import Args, Flag
from ..output import check_savable, show_estimates

EVERYDAY = ("--observable", "--simultaneous", "--alternative", *applying.EVERYDAY)
FLAGS = (
    flags.FILE,
    Flag("more", "FILE", "more counts, for --sum", nargs="*", default=[], file="read"),
    flags.OBSERVABLE.but(help=f"{flags.OBSERVABLE.help}. May be repeated", repeats=True),
    *applying.FLAGS,
)


def run(args: Args) -> str:
    files = [args.file, *args.more]
    if applying.is_sweep(args, args.observable, of_several=True):
        only, *others = specs = list(dict.fromkeys(args.observable))
        estimate = partial(estimate_expectation, observable=only)
        several = partial(estimate_expectations, observables={spec: spec for spec in specs})
        return applying.swept(args, files, several if others else estimate, applying.keywords(args))
    if args.more and not args.sum:
        raise InputError("Give one file, or add several up as one experiment with --sum.")
    specs = list(dict.fromkeys(args.observable or ()))
    check_savable(args, len(specs))
    if args.plot_rounds is not None and len(specs) > 1:
        raise InputError("--plot-rounds draws one observable.")
    if args.estimator is not None:
        if len(specs) > 1:
            raise InputError("A saved estimator is for one observable.")
        wanted = partial(as_observable, specs[0]) if specs else None
        estimator, _, by_file = applying.apply_saved(args, files, "expectation", wanted)
        (result,) = by_file.values()
        return show_estimates(args, {estimator.quantity: result}, False)
    if not specs:
        raise InputError("Give an --observable, or a saved --estimator or --plan.")
    if args.settings == [RANDOM_NAME]:
        warn("--settings random is not used: for an observable, the settings count as given.")
    (counts,) = applying.experiments(args, files).values()
    results = estimate_expectations(
        counts, specs, simultaneous=args.simultaneous, **applying.keywords(args)
    )
    applying.draw_new_rounds(args, counts, observable=specs[0])
    return show_estimates(args, dict(zip(specs, results, strict=True)), False)
