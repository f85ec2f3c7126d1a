"""Simulate the counts of an experiment.

examples:
  # A Bell state with white noise, in all nine Pauli bases.
  qtomo simulate --state bell --fidelity 0.95 --shots 1000 --rng 1 -o run.json
  # A gate, on a full set of inputs.
  qtomo simulate --gate rx:pi/2 --fidelity 0.98 --shots 1000 --rng 1 -o gate.json
  # Rehearse a plan before you take any data.
  qtomo simulate --plan plan.json --fidelity 0.95 --rng 1 | qtomo fidelity - --plan plan.json

usage: qtomo simulate (--state SPEC --shots N... | --gate SPEC --shots N... | --plan FILE) [flags]
"""

from ..._data.counts import as_dataset
from ..._errors import InputError, plural
from ..._physics.quantities.linear import GateTarget, Target
from ..._tasks.linear.estimator import procedure_of
from ..._tasks.planning.plan import Plan, load_experiment
from ..._tasks.simulation.simulate import simulate
from .. import flags
from ..flag import Args, Flag, given
from ..inputs import readout_of
from ..output import as_json

EVERYDAY = ("--state", "--fidelity", "--settings", "--shots", "--plan", "--rng", "-o", "--json")
_NOISE = "noise on a W or Dicke state"
_EXPERIMENT = (
    Flag("--fidelity", "F", "add white noise down to this fidelity", float),
    Flag("--damping", "P", "each qubit's chance to decay to 0", float, subject=_NOISE),
    Flag("--excitation", "P", "each qubit's chance to jump to 1", float, subject=_NOISE),
    Flag("--dephasing", "P", "each qubit's chance of a Z error", float, subject=_NOISE),
    flags.ROUNDS.but(help="take the settings in K shuffled rounds", subject="the schedule"),
    flags.PREPARATIONS.but(help="the gate's input states, as in 'qtomo build'"),
    flags.RNG,
)
FLAGS = (
    flags.TARGET.but(
        spelling="--state --target",
        help="a state such as ghz:3, or a ket or density matrix in a .npy file; by default the "
        "plan's target",
    ),
    flags.GATE.but(help="a gate such as cnot; or Kraus operators or a Choi matrix in a .npy file"),
    Flag(
        "--plan --estimator",
        "FILE",
        "take the settings and shots from a saved plan or estimator",
        file="read",
    ),
    Flag(
        "-o --output", "FILE", "save the counts, instead of printing them as JSON", file="written"
    ),
    *_EXPERIMENT,
    *flags.READOUT,
    flags.SETTINGS,
    flags.SHOTS,
    flags.JSON,
)


def run(args: Args) -> str:
    state, settings = args.state, flags.SETTINGS.value(args) or "all"
    options = given(args, *_EXPERIMENT)
    if args.gate is not None:
        if state is not None:
            raise InputError("Give either --state or --gate.")
        state = args.gate
        options = options if args.plan is not None else {"preparations": "all"} | options
    if args.plan is not None:
        if args.settings is not None:
            raise InputError("A plan or an estimator has its own settings.")
        settings = load_experiment(args.plan)
        estimator = settings.estimator if isinstance(settings, Plan) else settings
        quantity = procedure_of(estimator).quantity
        if state is None and isinstance(quantity, Target):
            state = quantity
        if state is None and isinstance(quantity, GateTarget):
            state = quantity.unitary
    if state is None:
        raise InputError("Give the state to simulate with --state, or the --gate.")
    counts = simulate(state, settings, flags.SHOTS.value(args), readout=readout_of(args), **options)
    if args.output is not None:
        counts.save(args.output)
        if not args.json:
            return (
                f"Saved {counts.total_shots:,} simulated shots in {plural(len(counts), 'setting')}."
            )
    defined = [setting.to_json() for setting in as_dataset(counts).defined.values()]
    return as_json(
        {"counts": counts.to_dict(), "settings": defined} if defined else counts.to_dict()
    )
