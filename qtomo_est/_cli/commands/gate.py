"""Estimate the process fidelity of a gate, from counts by input state and setting.

examples:
  # A guaranteed interval, with the average gate fidelity that follows from it.
  qtomo gate gate.json --gate rx:pi/2 --method adaptive
  # Is it above 0.9, given known readout errors?
  qtomo gate gate.json --gate rx:pi/2 --threshold 0.9 --flips 0.01 0.02
  # Forgive stray Z phases, and report them.
  qtomo gate gate.json --gate rx:pi/2 --up-to phase
  # See how the fitted channel differs from the gate.
  qtomo gate gate.json --gate rx:pi/2 --plot-channel errors.pdf
  # Intervals for two entries of the Pauli transfer matrix.
  qtomo gate gate.json --elements X,X Z,Y

usage: qtomo gate FILE... (--gate SPEC | --elements P,Q... | --plan FILE) [flags]
"""

from functools import partial
from typing import Any

from ..._data.counts import Counts, as_dataset
from ..._data.gates.preparations import gate_dataset
from ..._data.gates.unitaries import as_gate
from ..._data.readout import Readout
from ..._errors import InputError
from ..._physics.quantities.linear import GateTarget
from ..._plotting.channels import plot_process
from ..._tasks.estimation.matching import settings_taken
from ..._tasks.gates.estimate import estimate_process_fidelity
from ..._tasks.gates.fit import reconstruct_process
from ..._tasks.gates.transfer import estimate_transfer_elements
from ..._tasks.linear.estimator import procedure_of
from ..._tasks.results.estimate import Estimate
from .. import applying, flags
from ..flag import Args, Flag, given
from ..output import check_savable, draw, show_estimates

EVERYDAY = ("--gate", "--elements", *applying.EVERYDAY, "--plot-channel")
_FREEDOM = (
    flags.UP_TO.but(
        help="forgive a rotation of each qubit before and after the gate: about Z (phase), or "
        "about any axis (local). There is then only a lower limit"
    ),
    flags.RNG.but(help="a whole number that fixes how --up-to splits the shots; random by default"),
)
FLAGS = (
    flags.FILES,
    flags.GATE.but(rivals="quantity"),
    Flag(
        "--elements",
        "P,Q",
        "entries of the Pauli transfer matrix, by output and input; they hold together",
        nargs="+",
        rivals="quantity",
    ),
    flags.plot_of("the fitted transfer matrix, less that of the gate").but(
        spelling="--plot-channel"
    ),
    *_FREEDOM,
    *flags.INPUTS,
    *applying.FLAGS,
)
_FIGURE = (5.2, 4.4)


def run(args: Args) -> str:
    if given(args, *_FREEDOM) and (args.gate is None or args.estimator is not None):
        raise InputError("--up-to and --rng need --gate, and no saved estimator.")
    if applying.is_sweep(args, args.gate):
        options = (
            applying.keywords(args) | given(args, *flags.INPUTS, *_FREEDOM) | {"gate": args.gate}
        )
        return applying.swept(args, args.files, estimate_process_fidelity, options)
    one_experiment = len(args.files) == 1 or args.sum
    if not one_experiment and (args.plot_channel is not None or args.elements is not None):
        raise InputError("--plot-channel and --elements take one experiment: one file, or --sum.")
    if args.estimator is not None:
        results = _with_saved(args)
    elif args.gate is not None:
        results = _with_gate(args)
    elif args.elements is not None:
        results = _elements(args)
    else:
        raise InputError("Give --gate or --elements, or a saved --estimator or --plan.")
    return show_estimates(args, results, not one_experiment)


def _with_saved(args: Args) -> dict[str, Estimate]:
    if args.elements is not None or given(args, *flags.INPUTS):
        raise InputError("A saved estimator fixes its own quantity, inputs and preparation error.")
    wanted = None if args.gate is None else partial(as_gate, args.gate)
    estimator, first, results = applying.apply_saved(args, args.files, GateTarget.noun, wanted)
    procedure = procedure_of(estimator)
    assert isinstance(procedure.quantity, GateTarget)
    if args.plot_channel is not None:
        defined = Counts(first, settings=settings_taken(procedure.layout, as_dataset(first)))
        confusion = procedure.options.detector.confusion
        readout = None if confusion is None else Readout(confusion)
        _draw_channel(args, defined, procedure.quantity.unitary, readout)
    return results


def _with_gate(args: Args) -> dict[str, Estimate]:
    data, options = _defined(args)
    options |= given(args, *_FREEDOM)
    results: dict[str, Estimate] = {
        name: estimate_process_fidelity(own, args.gate, **options) for name, own in data.items()
    }
    first, allowance = next(iter(data.values())), given(args, flags.PREPARATION_ERROR)
    applying.draw_new_rounds(args, first, gate=args.gate, **allowance)
    _draw_channel(args, first, args.gate, options.get("readout"))
    return results


def _elements(args: Args) -> dict[str, Estimate]:
    if args.plot_rounds is not None:
        raise InputError("--plot-rounds draws a fidelity. Give --gate.")
    check_savable(args, len(args.elements))
    data, options = _defined(args)
    (counts,) = data.values()
    elements: Any = [tuple(item.split(",")) for item in args.elements]
    results = estimate_transfer_elements(counts, elements, **options)
    _draw_channel(args, counts, None, options.get("readout"))
    return results


def _defined(args: Args) -> tuple[dict[str, Counts], dict[str, Any]]:
    """The counts with their inputs defined, and the remaining keywords."""
    options = applying.keywords(args) | given(args, *flags.INPUTS)
    preparations = options.pop("preparations", None)
    found = applying.experiments(args, args.files)
    data = {name: Counts(gate_dataset(own, preparations, None)) for name, own in found.items()}
    return data, options


def _draw_channel(args: Args, counts: Counts, gate: Any, readout: Readout | None) -> None:
    if args.plot_channel is not None:
        fit = reconstruct_process(counts, readout=readout, check=False, progress=args.progress)
        draw(args.plot_channel, partial(plot_process, fit, gate), _FIGURE)
