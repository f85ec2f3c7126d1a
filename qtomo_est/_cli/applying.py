"""What `fidelity` and `expect` share: a threshold, and saved estimators."""

from typing import Any

from .._errors import InputError
from .._tasks.estimator import Estimator, load_estimator
from . import flags
from .output import add_output


def configure(parser: flags.Parser) -> None:
    parser.add_argument(
        "--estimator",
        "--plan",
        metavar="FILE",
        help="apply a saved estimator or plan instead of solving",
    )
    parser.add_argument(
        "--threshold",
        type=float,
        metavar="T",
        help="ask whether the value is above T (or with --alternative less, below it); a new "
        "estimate then has --alternative greater by default",
    )
    add_output(parser, "the intervals")
    flags.add_method(parser)
    flags.add_reading(parser)


def keywords(args: flags.Args) -> dict[str, Any]:
    asked = {"alternative": "greater"} if args.threshold is not None else {}
    return asked | flags.method_of(args) | {"check": args.check}


def saved_estimator(args: flags.Args, noun: str, quantity: Any) -> Estimator:
    """The saved estimator, unless a flag asks for something else than it was built for."""
    estimator = load_estimator(args.estimator)
    if estimator._quantity.noun != noun:
        other = "expect" if noun == "fidelity" else "fidelity"
        raise InputError(f"{args.estimator} is for another kind of quantity. Use 'qtomo {other}'.")
    if quantity is not None and not estimator._quantity.same(
        quantity(estimator._quantity.dimension)
    ):
        raise InputError(f"{args.estimator} was built for another quantity: {estimator.quantity}.")
    for name, value in flags.method_of(args).items():
        if name != "progress" and value != getattr(estimator, name, None):
            raise InputError(
                f"The saved estimator fixes its own {name.replace('_', ' ')}. Drop that flag, or "
                "build another estimator."
            )
    return estimator
