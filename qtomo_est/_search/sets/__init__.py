"""The kernel's sets of states, with what solvers need of them."""

from ..._kernel.sets.blocks import BlockLaws
from ..._kernel.sets.channels import Channels
from ..._kernel.sets.rates import UncertainRates
from ..._kernel.sets.simple import ConvexSet, Cuboid, Intersection, Probabilities, UnitTrace
from .blocks import BlockSet
from .choi import ChoiSet
from .constrained import Constrained
from .rates import RateSet
from .simple import BoxSet, SimpleSet, SimplexSet, Spectraplex, StateSet


def searchable(states: ConvexSet) -> StateSet:
    match states:
        case StateSet():
            return states
        case Intersection():
            return Constrained(simple_set(states.base), states.a, states.b)
        case UncertainRates():
            return RateSet(states)
        case BlockLaws():
            return BlockSet(states.stacks, states.center, states.radius)
    return simple_set(states)


def simple_set(states: ConvexSet) -> SimpleSet:
    match states:
        case Probabilities():
            return SimplexSet(states.size)
        case Cuboid():
            return BoxSet(states.low, states.high)
        case UnitTrace():
            return Spectraplex(states.basis)
        case Channels():
            return ChoiSet(states.basis)
    raise TypeError(f"No solver knows the set {type(states).__name__}.")
