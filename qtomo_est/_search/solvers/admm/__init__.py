"""Matrix-free solver: ADMM with Anderson acceleration, for larger dimension.

It splits the problem into the projection on the state set, a proximal step for each outcome, and a
least-squares step that is diagonal for an orthogonal map. Outcomes are kept as the mean and half
the difference of p and q: the objective's curvature differs between the two by the square of the
risk, so each has its own penalty.
"""

from ...._errors import InputError
from ...families import DiscreteFamily
from ...problem import Goal, Problem
from ...sets.simple import SimpleSet
from ..anderson import Anderson, epoch_length
from ..referee import Referee
from .iterate import Iterate, first_iterate
from .splitting import Splitting

_EPOCHS = 120
_CHECK = 10  # steps between certificates
_LONGEST_EPOCH = 200
_BUDGET_EPOCH = 20  # a budget's shares move only between epochs, so those stay short
# The accuracy of the least-squares step, which is wasted while the iterate is far off.
_FIRST_ACCURACY = 0.03
_TIGHTENING = 1.6  # in each epoch
_LAST_ACCURACY = 1e-3


def handles(problem: Problem) -> bool:
    return isinstance(problem.family, DiscreteFamily) and isinstance(problem.states, SimpleSet)


def run(problem: Problem, goal: Goal, referee: Referee, warm: Iterate | None = None) -> None:
    if not handles(problem):
        raise InputError(
            "solver='admm' needs discrete outcomes and no constraints on the state. Use 'auto'."
        )
    iterate = first_iterate(problem, goal, warm)
    anderson = Anderson(len(iterate.primal))
    longest = _LONGEST_EPOCH if goal.budget is None else _BUDGET_EPOCH
    for epoch in range(_EPOCHS):
        accuracy = max(_FIRST_ACCURACY / _TIGHTENING**epoch, _LAST_ACCURACY)
        splitting = Splitting(problem, goal, iterate, accuracy)
        point = splitting.start()
        anderson.reset()
        for step in range(1, epoch_length(epoch, longest) + 1):
            residual = splitting.residual(point)
            if referee(splitting.propose, ready=step % _CHECK == 0):
                return
            point = anderson.next(point + residual, residual)
        iterate = splitting.retuned()
