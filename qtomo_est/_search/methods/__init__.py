"""The methods, by the names that users ask for."""

from typing import Literal

from ..._errors import InputError, check_choice
from ..._physics.routes.base import Compiled
from .adaptive import Adaptive
from .base import Method
from .minimax import Minimax
from .sequential import SequentialMethod

METHODS: dict[str, Method] = {
    method.name: method for method in (Minimax(), Adaptive(), SequentialMethod())
}
MethodName = Literal["minimax", "adaptive", "sequential"]


def method_named(name: object) -> Method:
    return METHODS[check_choice("method", name, tuple(METHODS))]


def method_for(compiled: Compiled, wanted: Method) -> Method:
    """A ratio has no one width, so a method that promises one hands over to another."""
    if compiled.denominator is None or wanted.takes_ratios:
        return wanted
    if not wanted.has_fixed_width:
        raise InputError(
            f"method={wanted.name!r} cannot take projectors that do not form a POVM. Use "
            f"method={Adaptive.name!r}."
        )
    return METHODS[Adaptive.name]
