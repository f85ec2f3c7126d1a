"""Take a goal down to a problem's guide, and its answer back up. Nothing here is trusted."""

from dataclasses import replace

import numpy as np

from ..._types import Array
from ..problem import Budget, Goal, Guide, Problem, Proposal

_EVEN = 1e-9  # repeats that differ by a smaller share differ only by rounding


def reduced_goal(guide: Guide, goal: Goal) -> Goal:
    """The same goal, where a guide's block costs the mean of the blocks that it stands for."""
    if goal.budget is None:
        return goal
    cost = np.bincount(guide.blocks, goal.budget.cost) / np.bincount(guide.blocks)
    return replace(goal, budget=Budget(goal.budget.total, cost))


def has_uneven_repeats(problem: Problem, guide: Guide) -> bool:
    """Whether any blocks that share weights differ in their repeats."""
    return bool(np.ptp(_evenness(problem, guide)) > _EVEN)


def lift_proposal(problem: Problem, guide: Guide, goal: Goal, proposal: Proposal) -> Proposal:
    # Blocks that share weights may differ slightly in repeats; keep their total weights equal.
    factor = problem.family.spread(_evenness(problem, guide))
    return replace(
        proposal,
        ratio=proposal.ratio[guide.outcomes] * factor,
        x=guide.lift(proposal.x),
        y=guide.lift(proposal.y),
        repeats=problem.repeats if goal.budget is None else _shared_out(guide, proposal.repeats),
    )


def _shared_out(guide: Guide, repeats: Array) -> Array:
    """For each full block, an equal share of the repeats of its guide's block."""
    return np.asarray((repeats / np.bincount(guide.blocks))[guide.blocks])


def _evenness(problem: Problem, guide: Guide) -> Array:
    """The mean repeats of the blocks that share a block's weights, over its own."""
    mean = _shared_out(guide, guide.problem.repeats)
    return np.divide(mean, problem.repeats, out=np.ones(len(mean)), where=problem.repeats > 0)
