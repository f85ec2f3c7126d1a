"""Check the proof in a saved result, plan or estimator. The status is 0 only if it is proved.

examples:
  # Save a result with its counts and its proof, and check it.
  qtomo fidelity run.json --target bell --method adaptive --save result.json
  qtomo verify result.json

usage: qtomo verify FILE [flags]
"""

from .._tasks.verify import verify
from . import flags
from .flag import Args
from .output import shown

EVERYDAY = ("--json",)
FLAGS = (flags.FILE.but(help="a saved result, plan or estimator"), flags.JSON)


def run(args: Args) -> str:
    return shown(args, verify(args.file))
