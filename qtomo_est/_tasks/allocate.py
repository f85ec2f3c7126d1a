"""Where to spend the shots: shares from one convex problem, then limits on the settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._errors import InputError
from .._minimax.ladder import RUNG_TOL, rung_distance
from .._minimax.problem import Budget, Goal
from .._minimax.solve import solve
from .._quantum.models import Model, compile_model
from .._quantum.quantities import Quantity
from .._quantum.settings import Setting
from .._types import Array
from .options import Options

_UNUSED = (0.5, 0.1, 0.02, 0.001)  # of an even share: below these, dropping settings is tried
_FEW = 50  # shots, below which one more or less spoils a symmetry
_TRIALS = 10  # settings whose removal is tried at each step towards a cap


@dataclass(frozen=True, eq=False)
class Allocation:
    """Each used setting gets `least` shots, and `shares` of the shots beyond those."""

    used: Array
    shares: Array
    least: int = 0
    risk: float = np.inf  # before rounding, at the total that it was made for

    @property
    def smallest_total(self) -> int:
        return max(self.least * len(self.used), 1)

    def exact(self, total: float) -> Array:
        return self.least + max(total - self.least * len(self.used), 0) * self.shares

    def shots(self, total: int) -> Array:
        """Whole numbers with that sum. Where large counts can make up for it, small ones are
        rounded alike, which keeps the symmetries that speed up the solver."""
        exact = self.exact(total)
        shots, few = np.round(exact + 0.4 * (exact < 1)).astype(np.int64), exact < _FEW
        rest = total - int(shots[few].sum())
        if few.all() or abs(rest / exact[~few].sum() - 1) > 0.01 or self.least:
            return _largest_remainders(exact, total)
        shots[~few] = _largest_remainders(exact[~few] * rest / exact[~few].sum(), rest)
        return shots

    def for_budget(self, budget: float, costs: Array) -> Array:
        """The unrounded shots that the shares alone buy; `costs` are those of all candidates."""
        return np.asarray(self.shares * budget / (self.shares @ costs[self.used]))

    def without(self, dropped: Array) -> "Allocation":
        kept = self.shares[~dropped]
        return Allocation(self.used[~dropped], kept / kept.sum(), self.least)


def _largest_remainders(exact: Array, total: int) -> Array:
    shots = np.floor(exact + 1e-9).astype(np.int64)
    # A setting that would vanish is served first: its one shot matters more than another's last.
    order = np.argsort(shots - exact - 0.5 * (shots == 0) * (exact > 0.1), kind="stable")
    shots[order[: max(total - int(shots.sum()), 0)]] += 1
    shots[shots.argmax()] += total - int(shots.sum())  # rounding, at totals near 1e15
    return shots


@dataclass(frozen=True, eq=False)
class Allocator:
    quantity: Quantity
    settings: tuple[Setting, ...]
    costs: Array  # of one shot
    options: Options
    expected: float | None
    max_settings: int | None
    min_shots: int
    tick: Callable[[], object]

    def compile(self, used: Array, shots: Array) -> Model:
        chosen = [self.settings[i] for i in used]
        model = compile_model(
            self.options.experiment(self.quantity, chosen, shots), self.options.model
        )
        if model.denominator is not None:
            raise InputError(
                "Shots cannot be planned for projectors that do not form a POVM. Build an "
                "estimator for a trial total, and audit it."
            )
        return model

    def _goal(self, model: Model, total: float) -> Goal:
        if self.expected is None:
            return Goal(-np.log(self.options.epsilon))
        r, (low, high) = rung_distance(self.options.epsilon), model.problem.bounds
        # Nearer to an end than this, two states cannot be as far apart as a rung needs.
        margin = (high - low) * min(0.5, 8 * r / total)
        return Goal(r, float(np.clip(self.expected - model.shift, low + margin, high - margin)))

    def _solve(self, used: Array, budget: float, least: int = 0, tol: float = 0.0) -> Allocation:
        costs = self.costs[used]
        # Even spending keeps exactly those symmetries that the costs have.
        even = budget / (len(used) * costs)
        model = self.compile(used, even)
        members = np.bincount(model.blocks)
        free = max(budget - least * costs.sum(), 1e-6 * budget)
        goal = replace(
            self._goal(model, even.sum()),
            budget=Budget(free, np.bincount(model.blocks, costs) / members),
        )
        problem = model.problem.with_repeats(members * float(least))
        solution = solve(
            problem, goal, replace(self.options.effort, tick=self.tick).at_least(tol).part(0.5)
        )
        extra = ((solution.proposal.repeats - problem.repeats) / members)[model.blocks].clip(1e-300)
        return Allocation(used, extra / extra.sum(), least, solution.risk)

    def _spending(self, allocation: Allocation) -> Array:
        spent = allocation.shares * self.costs[allocation.used]
        return np.asarray(spent / spent.mean())

    def _risk(self, allocation: Allocation, budget: float) -> float:
        shots = allocation.for_budget(budget, self.costs)
        model = self.compile(allocation.used, shots)
        effort = replace(self.options.effort, tick=self.tick).part(0.2)
        return solve(model.problem, self._goal(model, shots.sum()), effort).risk

    def optimal(self, budget: float) -> Allocation:
        best = self._solve(np.arange(len(self.settings)), budget)
        loss = 2 * max(self.options.tol, 0.0 if self.expected is None else RUNG_TOL)
        choices = (self._spending(best) < threshold for threshold in _UNUSED)
        for dropped in {mask.tobytes(): mask for mask in choices if mask.any()}.values():
            # A small share can be the only view of a small term, so the loss is measured.
            pruned = best.without(dropped)
            if (risk := self._risk(pruned, budget)) <= best.risk * (1 + loss):
                best = replace(pruned, risk=risk)
                break
        affordable = budget / (max(self.min_shots, 1) * self.costs[best.used].mean())
        cap = min(
            self.max_settings or np.inf, max(int(affordable), 1) if self.min_shots > 1 else np.inf
        )
        if len(best.used) > cap:
            while len(best.used) > cap:
                best = self._drop(best, len(best.used) - int(cap), budget)
            best = self._solve(best.used, budget)
        return self._with_minimum(best, budget) if self.min_shots > 1 else best

    def _drop(self, current: Allocation, excess: int, budget: float) -> Allocation:
        """A greedy step. The best subset is a hard problem; its risk is certified either way."""
        order = np.argsort(self._spending(current), kind="stable")
        if excess > _TRIALS:
            return self._solve(np.sort(current.used[order[excess // 3 :]]), budget, tol=0.01)
        trials = (np.delete(current.used, i) for i in order[:_TRIALS])
        return min((self._solve(used, budget, tol=0.01) for used in trials), key=lambda a: a.risk)

    def one_fewer(self, current: Allocation, budget: float) -> Allocation:
        return self._solve(self._drop(current, 1, budget).used, budget, current.least)

    def _with_minimum(self, current: Allocation, budget: float) -> Allocation:
        shots = current.for_budget(budget, self.costs)
        choices = {
            (shots >= part * self.min_shots).tobytes(): shots >= part * self.min_shots
            for part in (0, 0.1, 0.5)
        }
        trials = (current.used[kept] for kept in choices.values() if kept.any())
        return min(
            (self._solve(used, budget, self.min_shots) for used in trials), key=lambda a: a.risk
        )
