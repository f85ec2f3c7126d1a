"""Estimate purity or entanglement, from one file of counts or a series.

examples:
  # Is the state entangled? A negativity above 0 shows that it is.
  qtomo property run.json --name negativity --threshold 0
  # The purity of qubit 0 alone.
  qtomo property run.json --name purity --subsystem 0

usage: qtomo property FILE... --name NAME [flags]
"""

from ..._physics.nonlinear.properties import PROPERTIES
from ..._tasks.properties.estimate import estimate_property
from .. import flags
from ..applying import BUDGET, is_sweep, keywords, swept
from ..flag import Args, Flag, about, given
from ..inputs import counts_of
from ..output import check_savable, show_estimates

EVERYDAY = ("--name", "--cut", "--subsystem", "--threshold", *flags.EVERYDAY)
# The flags that `table` has too.
OWN = (
    *about(
        "the interval",
        Flag(
            "--cut",
            "Q",
            "for entanglement: the qubits on one side of the cut; by default the first qubit",
            int,
            nargs="+",
        ),
    ),
    flags.DIMS,
    flags.RNG.but(help="a whole number that fixes how the shots are split; random by default"),
)
SHARED = (
    flags.CONFIDENCE_LEVEL,
    flags.ALTERNATIVE,
    flags.ROUNDS,
    *OWN,
    *flags.WORDING,
    flags.PLOT,
    flags.JSON,
    *flags.READOUT,
    flags.MEASUREMENT_ERROR,
    *flags.PRIORS,
    *flags.READING,
    flags.CHECK,
    *flags.SWEEP,
)
FLAGS = (
    flags.FILES,
    Flag("--name", None, "what to estimate", choices=PROPERTIES, required=True),
    Flag("--subsystem", "Q", "take the state of these qubits alone", int, nargs="+"),
    flags.THRESHOLD,
    flags.SAVE,
    *BUDGET,
    *SHARED,
)


def run(args: Args) -> str:
    check_savable(args, len(set(args.files)))
    options = keywords(args) | given(args, *OWN) | {"subsystem": args.subsystem}
    if is_sweep(args, args.name):
        return swept(args, args.files, estimate_property, options | {"name": args.name})
    results = {
        file: estimate_property(counts_of(args, file), args.name, **options) for file in args.files
    }
    return show_estimates(args, results, len(results) > 1)
