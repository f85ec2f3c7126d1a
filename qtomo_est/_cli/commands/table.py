"""Give fidelity, purity and entanglement, with intervals that all hold together.

examples:
  # The usual figures of merit of a source.
  qtomo table run.json --target bell
  # The same, if the phase of the Bell state does not matter.
  qtomo table run.json --target bell --up-to phase

usage: qtomo table FILE [--target SPEC] [flags]
"""

from functools import partial

from ..._plotting.intervals import plot_intervals
from ..._tasks.properties.table import estimate_table
from .. import flags
from ..applying import is_sweep, keywords, swept
from ..flag import Args, given
from ..inputs import counts_of
from ..output import as_json, draw, wordings
from .property import OWN, SHARED

EVERYDAY = ("--target", "--up-to", "--cut", *flags.EVERYDAY)
FLAGS = (
    flags.FILE,
    flags.TARGET.but(help=f"{flags.TARGET.help}. Without it there is no fidelity"),
    flags.UP_TO,
    flags.PROGRESS,
    *SHARED,
)


def run(args: Args) -> str:
    options = keywords(args) | given(args, *OWN, flags.UP_TO)
    if is_sweep(args, "table", of_several=True):
        return swept(args, [args.file], estimate_table, options | {"target": args.target})
    table = estimate_table(counts_of(args, args.file), args.target, **options)
    draw(args.plot, partial(plot_intervals, dict(table)))
    words = {name: wordings(args, result) for name, result in table.items()}
    if args.json:
        objects = {name: own | words[name] for name, own in table.to_dict().items()}
        return as_json({"results": objects})
    return "\n\n".join([repr(table), *(text for own in words.values() for text in own.values())])
