"""The risk of a total number of shots, and the least total for a risk."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import MAX_COUNT, InputError, check_choice, check_integer, check_number, show
from .._minimax.rules import Affine
from .._quantum.models.sampled import draw_settings, scheme_target
from .._quantum.quantities import Quantity, Target
from .._quantum.settings import RANDOM_NAME, Setting, drawn
from .._quantum.targets import as_target
from .._types import Array
from .allocate import Allocation, Allocator
from .build import Draft, draft, finish, floor_of
from .estimate import observable_for
from .options import Options, per_setting
from .schemes import advice_for_floor, default_settings, fixed_settings


def quantity_of(target: Any, observable: Any, settings: Any) -> Quantity:
    if (target is None) == (observable is None):
        raise InputError("Give either a target or an observable.")
    return as_target(target) if observable is None else observable_for(observable, settings)


def expected_value_of(
    quantity: Quantity, options: Options, fidelity: Any, value: Any
) -> float | None:
    name = "expected_fidelity" if isinstance(quantity, Target) else "expected_value"
    given, other = (fidelity, value) if isinstance(quantity, Target) else (value, fidelity)
    if other is not None:
        raise InputError(f"For this {quantity.noun}, the keyword is {name}.")
    if options.method == "adaptive" and given is None:
        raise InputError(f"The adaptive width depends on the state: give {name}.")
    if options.method == "minimax" and given is not None:
        raise InputError(
            f"The minimax width is the same for every state; {name} needs method='adaptive'."
        )
    return None if given is None else check_number(name, given)


class Planner:
    """Totals are in units: shots, or for the randomized scheme draws of `unit` shots each."""

    def __init__(
        self,
        quantity: Quantity,
        settings: Any,
        options: Options,
        *,
        allocation: Any = "optimal",
        expected: float | None = None,
        max_settings: int | None = None,
        min_shots: int = 1,
        costs: Any = None,
        shots_per_draw: int = 1,
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        self.quantity, self.options, self.expected, self.tick = quantity, options, expected, tick
        settings = default_settings(quantity) if settings is None else settings
        self.random = isinstance(settings, str) and settings == RANDOM_NAME
        self.unit = check_integer("shots_per_draw", shots_per_draw)
        self.last: Draft | None = None
        if self.random:
            check_choice("model", options.model, ("auto",))
            if (
                max_settings is not None
                or min_shots != 1
                or costs is not None
                or not isinstance(allocation, str)
            ):
                raise InputError(
                    "The randomized scheme draws its own settings, so it takes no shares, costs, "
                    "max_settings or min_shots. For fewer settings, raise shots_per_draw."
                )
            # The risk does not depend on what is drawn, so one draw stands for all until the end.
            self.settings = draw_settings(scheme_target(quantity), 1, np.random.default_rng(0))
            allocation = "equal"
        elif self.unit != 1:
            raise InputError("shots_per_draw belongs to settings='random'.")
        else:
            self.settings = fixed_settings(settings, quantity.dimension, quantity)
        self.costs = self._numbers("costs", 1.0 if costs is None else costs, closed=False)
        cap = None if max_settings is None else check_integer("max_settings", max_settings)
        least = check_integer("min_shots", min_shots)
        self.allocator = Allocator(
            quantity, self.settings, self.costs, options, expected, cap, least, tick
        )
        self.fixed = self._fixed_allocation(allocation, cap, least)

    def _numbers(self, name: str, values: Any, closed: bool) -> Array:
        listed = per_setting(name, values, self.settings)
        return np.array([check_number(f"Each of {name}", v, 0, closed=closed) for v in listed])

    def _fixed_allocation(self, allocation: Any, cap: int | None, least: int) -> Allocation | None:
        if isinstance(allocation, str):
            optimal = check_choice("allocation", allocation, ("optimal", "equal")) == "optimal"
            if optimal and len(self.settings) > 1:
                return None
            allocation = 1.0
        shares = self._numbers("allocation", allocation, closed=True)
        used = np.flatnonzero(shares)
        if not len(used):
            raise InputError("allocation must give some setting a share above 0.")
        if cap is not None and len(used) > cap:
            raise InputError(
                f"This allocation uses {len(used)} settings, more than max_settings={cap}. "
                "Use allocation='optimal', which chooses among them."
            )
        return Allocation(used, shares[used] / shares.sum(), least if least > 1 else 0)

    def units(self, shots: int) -> int:
        if shots % self.unit:
            raise InputError(f"total_shots must be a multiple of shots_per_draw={self.unit}.")
        return shots // self.unit

    def allocation(self, budget: float) -> Allocation:
        if self.fixed is None:
            return self.allocator.optimal(budget)
        if not self.fixed.least:
            return self.fixed
        # The minimum lifts only the settings that the given shares leave below it.
        spare = (self.fixed.for_budget(budget, self.costs) - self.fixed.least).clip(1e-9)
        return Allocation(self.fixed.used, spare / spare.sum(), self.fixed.least)

    def chosen(
        self, allocation: Allocation, total: int, evenly: bool
    ) -> tuple[list[Setting], Array]:
        if self.random:
            setting = self.settings[0]
            return [drawn(setting, total, total, setting._drawn_for)], np.array([total * self.unit])
        if total < allocation.smallest_total:
            raise InputError(
                f"{total:,} shots are too few to give {len(allocation.used)} settings "
                f"min_shots={allocation.least} each."
            )
        shots = np.floor(allocation.exact(total) + 1e-9).astype(np.int64)
        if not evenly or shots.sum() < 0.995 * total:
            shots = allocation.shots(total)
        return [self.settings[i] for i in allocation.used[shots > 0]], shots[shots > 0]

    def cost(self, allocation: Allocation, total: int) -> float:
        return float(allocation.shots(total) @ self.costs[allocation.used]) * self.unit

    def evaluate(
        self, allocation: Allocation, total: int, *, evenly: bool = False
    ) -> tuple[float, Draft]:
        """The risk of exactly these shots; if adaptive, the half-width at the expected value.

        `evenly` may leave a few shots unused, which keeps symmetries and so speeds up the solver.
        """
        self.last = solved = draft(
            self.quantity,
            *self.chosen(allocation, total, evenly),
            self.options,
            self.tick,
            self.last,
        )
        return self.risk_of(solved), solved

    def risk_of(self, solved: Draft) -> float:
        if isinstance(solved.rule, Affine):
            return solved.rule.risk
        model, problem = solved.model, solved.model.problem
        expected = check_number("The expected value", self.expected, *model.bounds, closed=True)
        mean = problem.parameters(problem.state_with(expected - model.shift)).clip(0)
        limits = finish(solved, with_floor=False)._limits(
            problem.family.spread(problem.repeats) * mean
        )[1]
        reach = {"greater": expected - limits.low, "less": limits.high - expected}
        return max(reach.get(self.options.alternative, (limits.high - limits.low) / 2), 0.0)

    def floor(self, used: Array | None = None) -> tuple[float, bool, tuple[float, float]]:
        """The floor of these settings, whether it is for lack of settings, and the range."""
        if used is None:
            used = np.arange(len(self.settings)) if self.fixed is None else self.fixed.used
        model = self.allocator.compile(used, np.full(len(used), 1000.0))
        return *floor_of(model, self.options.effort), model.bounds

    def _refuse(self, wanted: float, floor: float, blind: bool, used: Array | None) -> InputError:
        settings = self.settings if used is None else [self.settings[i] for i in used]
        if not blind:
            cause = "the allowance for measurement error leaves"
            advice = (
                "It covers measurement_error, a calibration's uncertainty, and in any model but "
                "the dense one all readout flips."
            )
        else:
            capped = used is not None and self.fixed is None and len(used) < len(self.settings)
            cause = (
                f"the best {len(settings)} settings found leave"
                if capped
                else "these settings leave"
            )
            advice = advice_for_floor(self.quantity, settings)
        return InputError(
            f"A risk of {wanted:g} cannot be reached: {cause} a floor of about {floor:.3g}, "
            f"however many shots are taken. {advice}"
        )

    def least_total(self, wanted: float) -> tuple[Allocation, int, Draft]:
        floor, blind, (low, high) = self.floor()
        adaptive = self.expected is not None
        if wanted <= floor and not adaptive:
            raise self._refuse(
                wanted, floor, blind, None if self.fixed is None else self.fixed.used
            )
        # The first guess is a few times the shots of a coin with this range.
        room = wanted if adaptive else wanted - floor
        guess = -np.log(self.options.epsilon) * ((high - low) / room) ** 2 / (8 if adaptive else 1)
        total = int(np.clip(guess, self.allocator.min_shots, MAX_COUNT / self.unit / 100))
        per_shot, best = float(self.costs.mean()), None
        limited = self.allocator.min_shots > 1 or floor > 0
        for _ in range(4):
            allocation, planned = self.allocation(total * per_shot), total
            if self.allocator.max_settings is not None:
                floor, blind, _ = self.floor(allocation.used)
                if wanted <= floor and not adaptive:
                    raise self._refuse(wanted, floor, blind, allocation.used)
            found = self._search(allocation, total, wanted, 0.0 if adaptive else floor)
            if found is None:
                if allocation.least and total < MAX_COUNT / self.unit / 1000:
                    total *= 100  # too few settings were affordable
                    continue
                break
            total, per_shot = found[0], self.cost(allocation, found[0]) / found[0] / self.unit
            if best is None or self.cost(allocation, total) < self.cost(*best[:2]):
                best = allocation, *found
            # Shares hardly depend on the total, unless a floor or a minimum sets a scale.
            if abs(math.log(total / planned)) < (0.1 if limited else 3) or (
                self.fixed and not limited
            ):
                break
        if best is not None:
            return self._thinned(best, wanted)
        if adaptive and floor > 0:
            floor = self.evaluate(allocation, max(10**10, allocation.smallest_total))[0]
            raise self._refuse(wanted, floor, blind, allocation.used)
        raise InputError(
            f"A risk of {show(wanted)} needs more than the limit of {MAX_COUNT:.0e} shots."
        )

    def _thinned(
        self, best: tuple[Allocation, int, Draft], wanted: float
    ) -> tuple[Allocation, int, Draft]:
        """When the minimum alone sets the total, fewer settings may reach the risk for less."""
        while self.fixed is None and len(best[0].used) > 1 and best[1] <= best[0].smallest_total:
            allocation = self.allocator.one_fewer(best[0], self.cost(*best[:2]))
            if self.evaluate(allocation, best[1])[0] > wanted:
                break
            found = self._search(allocation, allocation.smallest_total, wanted, 0.0)
            if found is None or self.cost(allocation, found[0]) >= self.cost(*best[:2]):
                break
            best = allocation, *found
        return best

    def _search(
        self, allocation: Allocation, total: int, wanted: float, floor: float
    ) -> tuple[int, Draft] | None:
        """The least total that reaches the risk, to 0.2%. The excess falls about as a power."""
        most, missed = MAX_COUNT // self.unit, allocation.smallest_total - 1
        total = max(total, missed + 1)
        reached: tuple[int, Draft] | None = None
        previous, power = None, 0.5
        for step in range(200):
            risk, solved = self.evaluate(allocation, total)
            if risk <= wanted:
                reached = total, solved
            else:
                missed = total
            if reached is not None and reached[0] - missed <= max(
                1, 0.002 * reached[0] * (not self.random)
            ):
                break
            if missed >= most:
                return None
            excess = math.log(max(risk - floor, 1e-3 * (wanted - floor)) / (wanted - floor))
            if previous is not None and abs(math.log(total / previous[0])) > 0.05:
                power = float(
                    np.clip((previous[1] - excess) / math.log(total / previous[0]), 0.1, 1)
                )
            previous = total, excess
            # Aim just past the root, so that the next point closes the bracket.
            past = (
                (-1 if risk <= wanted else 1) * 0.0008 * (not self.random) * 2 ** max(step - 4, 0)
            )
            total = round(total * math.exp(np.clip(excess / power + past, -7, 7)))
            if reached is not None and (step > 8 or not missed < total < reached[0]) and step > 3:
                total = round(math.sqrt(max(missed, 1) * reached[0]))
            total = min(max(total, missed + 1), most if reached is None else reached[0] - 1)
        return reached

    def affordable_total(self, allocation: Allocation, budget: float) -> int:
        costs = self.costs[allocation.used] * self.unit
        base = allocation.least * len(costs)
        total = base + int(
            (budget - allocation.least * costs.sum()) / (allocation.shares @ costs) + 1e-9
        )
        total = min(total, MAX_COUNT // self.unit)
        while total >= allocation.smallest_total and self.cost(allocation, total) > budget * (
            1 + 1e-12
        ):
            total -= 1
        if total < allocation.smallest_total:
            raise InputError(f"total_cost={budget:g} is too little for the fewest shots allowed.")
        return total
