"""Estimate purity or entanglement, from one file of counts or a series.

examples:
  # Is the state entangled? A negativity above 0 shows that it is.
  qtomo property run.json --name negativity --threshold 0
  # The purity of qubit 0 alone.
  qtomo property run.json --name purity --subsystem 0

usage: qtomo property FILE... --name NAME [flags]
"""

from typing import Any

from ..._minimax.rules.sides import ALTERNATIVES
from ..._tasks.properties.estimate import estimate_property
from ..._tasks.properties.kinds import PROPERTIES
from .. import flags
from ..output import add_output, add_wording, show_estimates

EVERYDAY = (
    "--name",
    "--cut",
    "--subsystem",
    "--threshold",
    "--confidence-level",
    "--bit-order",
    "--readout",
    "--sentence",
    "--plot",
    "--json",
)
_KEYWORDS = ("cut", "dims", "confidence_level", "alternative", "measurement_error", "rng", "check")


def configure(parser: flags.Parser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=flags.COUNTS_HELP)
    add("--name", choices=PROPERTIES, required=True, help="what to estimate")
    add(
        "--subsystem", nargs="+", type=int, metavar="Q", help="take the state of these qubits alone"
    )
    add(
        "--threshold",
        type=float,
        metavar="T",
        help=flags.THRESHOLD_HELP,
    )
    add_shared(parser)


def add_shared(parser: flags.Parser) -> None:
    """The flags that `table` has too."""
    add = parser.add_argument
    add(
        "--cut",
        nargs="+",
        type=int,
        metavar="Q",
        help="for entanglement: the qubits on one side of the cut; by default the first qubit",
    )
    add("--dims", nargs="+", type=int, metavar="D", help=flags.DIMS_HELP)
    add("--confidence-level", type=float, metavar="P", help=flags.LEVEL_HELP)
    add(
        "--alternative",
        choices=ALTERNATIVES,
        help=flags.ALTERNATIVE_HELP,
    )
    flags.add_readout(parser)
    add(
        "--measurement-error",
        type=float,
        metavar="D",
        help=flags.ERROR_HELP,
    )
    flags.add_seed(parser, "how the shots are split; random by default")
    add_output(parser, "the intervals")
    add_wording(parser)
    flags.add_reading(parser)


def shared_keywords(args: flags.Args) -> dict[str, Any]:
    return flags.given(args, _KEYWORDS) | {"readout": flags.readout_of(args)}


def run(args: flags.Args) -> str:
    flags.protect([*args.files, args.readout], [args.plot])
    options: dict[str, Any] = {} if args.threshold is None else {"alternative": "greater"}
    options |= shared_keywords(args) | {"subsystem": args.subsystem}
    results = {
        file: estimate_property(flags.counts_of(args, file), args.name, **options)
        for file in args.files
    }
    return show_estimates(args, results, len(results) > 1)
