"""Prepare the analysis for settings and shots that you have chosen, and save it.

examples:
  # See how wide the interval will be, and save the estimator for 'qtomo fidelity --estimator'.
  qtomo build --target bell --settings XX YY ZZ --shots 1000 -o estimator.json
  # An observable, with unequal shots and known readout errors.
  qtomo build --observable 'XX + ZZ' --settings XX ZZ --shots XX=2000 ZZ=500 --flips 0.01 0.02

usage: qtomo build (--target | --observable | --gate) SPEC --shots N... [flags]
"""

from .. import flags
from ..flag import Args, Flag
from ..inputs import estimator_of, options_of
from ..output import shown

EVERYDAY = (
    "--target",
    "--observable",
    "--gate",
    "--settings",
    "--shots",
    "--method",
    "--confidence-level",
    "--readout",
    "-o",
    "--json",
)
FLAGS = (
    *flags.QUANTITY,
    *flags.INPUTS,
    flags.SETTINGS,
    flags.SHOTS.but(required=True),
    Flag("-o --output", "FILE", "save the estimator as JSON", file="written"),
    flags.JSON,
    *flags.ESTIMATOR,
)


def run(args: Args) -> str:
    estimator = estimator_of(args, flags.SHOTS.value(args), options_of(args))
    if args.output is not None:
        estimator.save(args.output)
    return shown(args, estimator)
