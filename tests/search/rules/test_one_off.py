"""The adaptive rule for one data set, against the fixed rule that it stands for."""

from dataclasses import replace

import numpy as np
import pytest
from reference import bases, random_ket

import qtomo_est as qe
from qtomo_est._data.states.targets import as_target
from qtomo_est._kernel.sides import LOWER, UPPER, Sides
from qtomo_est._physics.experiment import Experiment
from qtomo_est._physics.measurements.pauli import PauliBits
from qtomo_est._physics.routes import compile_model
from qtomo_est._search.problem import Goal
from qtomo_est._search.rules import rungs
from qtomo_est._search.rules.ladder import ladder_rule, rung_distance
from qtomo_est._search.rules.on_demand import Scaffold
from qtomo_est._search.rules.one_off import GUARD_SHARE, ladder_for
from qtomo_est._search.rules.rungs import LinearClimber
from qtomo_est._search.solve import Effort, solve

EPSILON = 0.025
BOTH = Sides(lower=True, upper=True)
EFFORT = Effort(tol=5e-3)
FIDELITIES = [0.0, 0.3, 0.8, 0.97, 1.0]


@pytest.fixture(scope="module")
def model():
    settings = tuple(map(PauliBits.of, bases(2)))
    target = as_target(random_ket(4, 3), 4)
    return compile_model(Experiment(target, settings, np.linspace(200, 600, 9)))


def new_scaffold(model, effort=EFFORT):
    r = rung_distance(EPSILON)
    climber = LinearClimber(model.problem, (1 - GUARD_SHARE) * EPSILON, effort, model.bounds, r)
    root = climber.rung(solve(model.problem, Goal(r), effort))
    return Scaffold(climber, root, GUARD_SHARE * EPSILON)


def whole_scaffold(model, effort=EFFORT):
    scaffold = new_scaffold(model, effort)
    for number in range(40, -30, -1):
        scaffold.rung(number)
    return scaffold


def observe(model, fidelity, rng):
    problem = model.problem
    laws = problem.parameters(problem.state_with(fidelity - model.shift)).clip(0).reshape(9, 4)
    return rng.multinomial(problem.repeats.astype(int), laws / laws.sum(axis=1)[:, None]).ravel()


def passes(tests, value, observed):
    """By interpolation in the value's cell."""
    statistics = np.array([rung.proposal.weights @ observed for rung in tests.rungs])
    left, right = tests.cells
    cell = np.flatnonzero((left.value <= value) & (value <= right.value))[0]
    margins = [ends.margins(statistics)[cell] for ends in (left, right)]
    return np.interp(value, [left.value[cell], right.value[cell]], margins) >= 0


@pytest.mark.parametrize("effort", [EFFORT, replace(EFFORT, max_iter=2)])
def test_a_values_tests_do_not_depend_on_what_was_solved_before(model, effort):
    whole = whole_scaffold(model, effort)
    for value in model.bounds.low + model.bounds.width * np.array([0, 0.02, 0.6, 0.995, 1]):
        for sign in LOWER, UPPER:
            fresh = new_scaffold(model, effort)
            alone, among_all = fresh.own_tests(value, sign), whole.own_tests(value, sign)
            np.testing.assert_array_equal(alone.cells, among_all.cells)
            for first, second in zip(alone.rungs, among_all.rungs, strict=True):
                np.testing.assert_array_equal(first.proposal.weights, second.proposal.weights)
            stop = np.clip(fresh.next_change(value, sign), *model.bounds)
            assert whole.own_tests(value + 0.999 * (stop - value), sign).rungs == among_all.rungs


def test_it_holds_every_value_that_passes_all_its_tests_even_for_other_data(model):
    rng, whole = np.random.default_rng(0), whole_scaffold(model)
    data = [observe(model, fidelity, rng) for fidelity in FIDELITIES]
    ladders = [ladder_for(new_scaffold(model), BOTH, observed) for observed in data]
    for fidelity, observed in zip(FIDELITIES, data, strict=True):
        values = (fidelity - model.shift + np.linspace(-0.06, 0.06, 121)).clip(*model.bounds)
        kept = np.unique(values)
        for sign in LOWER, UPPER:
            kept = [t for t in kept if passes(whole.own_tests(t, sign), t, observed)]
            for guard in (whole.guard(number, sign) for number in whole.planned):
                kept = [t for t in kept if passes(guard, t, observed)]
        for limits in (ladder.limits(observed) for ladder in ladders):
            assert limits.low <= min(kept) <= max(kept) <= limits.high


def test_the_tests_of_a_value_spend_epsilon_in_all(model):
    scaffold = whole_scaffold(model)
    spent = scaffold.climber.epsilon + len(scaffold.planned) * scaffold.guard_epsilon
    assert spent == pytest.approx(EPSILON, rel=1e-12)
    rung = scaffold.root
    own, guard = scaffold.climber.cells([rung], LOWER), scaffold.guard(scaffold.root_number, LOWER)
    strict = scaffold.climber.exponent(rung.proposal, scaffold.guard_epsilon)
    extra = rung.proposal.alpha * (strict - rung.exponent)
    assert guard.cells.left.threshold - own.left.threshold == pytest.approx(extra)


def test_it_is_about_as_narrow_as_the_whole_ladder_from_fewer_rungs(model):
    rng = np.random.default_rng(1)
    first = new_scaffold(model).root.solution
    ladder, _ = ladder_rule(model.problem, first, EPSILON, BOTH, EFFORT, model.bounds)
    for fidelity in FIDELITIES:
        scaffold, widths = new_scaffold(model), []
        # The two may test a value with different rungs, so their widths agree only on average.
        for observed in (observe(model, fidelity, rng) for _ in range(12)):
            one_off = ladder_for(scaffold, BOTH, observed).limits(observed)
            whole = ladder.limits(observed)
            widths.append((one_off.high - one_off.low) / (whole.high - whole.low))
            assert one_off.value == pytest.approx(whole.value, abs=0.05 * (whole.high - whole.low))
        assert 0.98 <= np.mean(widths) <= 1.02
        assert len(scaffold.solved) <= 5 < len(ladder.weights) / 2


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_an_estimate_skips_rungs_unless_it_has_a_time_limit(monkeypatch, alternative):
    ket, solves = random_ket(16, 0), []
    monkeypatch.setattr(rungs, "solve", lambda *given: solves.append(given) or solve(*given))
    counts = qe.simulate(ket, "all", 100, fidelity=0.6, rng=0)
    options = {"method": "adaptive", "alternative": alternative, "check": False}
    quick = qe.estimate_fidelity(counts, ket, **options)
    assert len(solves) <= 3
    whole = qe.estimate_fidelity(counts, ket, time_limit=1e6, **options)
    assert len(solves) > 8
    assert (quick.low, quick.high) == pytest.approx((whole.low, whole.high), abs=1e-3)
