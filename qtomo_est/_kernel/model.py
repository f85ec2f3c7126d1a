"""A statistical model in which the laws of the observations, and the value, are linear."""

from dataclasses import dataclass

from .._types import Array
from .families import GoodPair
from .maps import LinearMap
from .sets.simple import ConvexSet


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel:
    """The value is functional·x for some x in `states`. Block l is drawn repeats[l] times."""

    states: ConvexSet
    functional: Array
    map: LinearMap
    family: GoodPair
    repeats: Array
    offset: Array | float = 0.0  # the family's parameters are map(x) + offset
    error: Array | None = None  # each discrete block's true law is within this total variation
    bias: float = 0.0  # the value is only within this of functional·x
    magnitude: Array | float = 1.0  # a bound on the 1-norm of a block's parameters, for rounding

    def parameters(self, x: Array) -> Array:
        return self.map.apply(x) + self.offset
