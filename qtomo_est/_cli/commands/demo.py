"""Estimate a fidelity from bundled, simulated counts.

examples:
  # Two guaranteed intervals for a simulated W state. No file is needed.
  qtomo demo
  # A result as a program would read it.
  qtomo demo --json

usage: qtomo demo [flags]
"""

from importlib.resources import as_file, files

from ..._io.files.load import load_counts
from ..._tasks.linear.estimate import estimate_fidelity
from .. import flags
from ..flag import Args
from ..output import as_json, worded_object, worded_text

EVERYDAY = ("--sentence", "--details", "--json")
FLAGS = (*flags.WORDING, flags.JSON)

# demo_counts.json is from: qtomo simulate --state w:3 --fidelity 0.97 --shots 1000 --rng 1
_STORY = """\
Simulated data: a 3-qubit W state with fidelity 0.97, in 27 Pauli bases with 1,000 shots each.

{adaptive}

That used --method adaptive. The default method has one width for all data, known in advance:

{minimax}

For your own counts, as in {{"XZ": {{"01": 5, ...}}, ...}} with qubit 0 on the left:
  qtomo fidelity FILE --target ghz:3 --method adaptive"""


def run(args: Args) -> str:
    with as_file(files(__package__) / "demo_counts.json") as path:
        counts = load_counts(path)
    minimax = estimate_fidelity(counts, "w:3")
    if args.json:
        return as_json(worded_object(args, minimax))
    adaptive = estimate_fidelity(counts, "w:3", method="adaptive")
    return _STORY.format(minimax=worded_text(args, minimax), adaptive=worded_text(args, adaptive))
