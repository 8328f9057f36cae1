import itertools

import numpy as np
import pytest
from scipy.special import logsumexp
from support import TINY, optimum, random_instance, vectors

import hiro_core as hiro
from hiro_core.methods.ascent.domain import choose_domain
from hiro_core.methods.ascent.pool import Pool, Temperatures
from hiro_core.methods.ascent.stepper import Stepper
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.search.oracle import PluginOracle
from hiro_selection import Selection


@pytest.mark.parametrize("criterion", ["min-max", "regret"])
@pytest.mark.parametrize("method", ["ascent", "alternating", "large-scale"])
def test_the_optimum_rises(method, criterion):
    solutions = vectors(12, itertools.combinations(range(12), 6))
    start = random_instance(Selection(12), 8, 1, criterion)
    hard = hiro.harden(start, hiro.Settings(method=method))
    assert (
        optimum(hard.costs, solutions, criterion) > optimum(start.costs, solutions, criterion) + 10
    )


@pytest.mark.parametrize("criterion", ["min-max", "regret"])
@pytest.mark.parametrize("name", TINY)
def test_the_estimate_is_the_optimum_on_tiny_problems(name, criterion):
    problem, solutions = TINY[name]
    start = random_instance(problem, 4, 3, criterion)
    hard = hiro.harden(start, hiro.Settings(effort=0.4))
    value = optimum(hard.costs, solutions, criterion)
    assert value > optimum(start.costs, solutions, criterion)
    assert hard.hardening.bounds.estimate == pytest.approx(value, rel=1e-5)


@pytest.mark.needs("cplex")
def test_a_large_start_is_not_mistaken_for_the_best():
    """The pool soon drops the start's cheap solutions, which must not make the start look good."""
    hard = hiro.generate(Selection(80), 8, hiro.Settings(effort=0.4))
    optimum = hiro.solve(hard, "cplex", time_limit=2)
    assert optimum.bound > hiro.solve(hard.start, "cplex").objective
    assert hard.hardening.bounds.estimate == pytest.approx(optimum.objective, rel=0.01)


def test_scaling_everything_changes_nothing():
    start = random_instance(Selection(14), 14, 0)
    plain = hiro.harden(start, hiro.Settings(budget=5))
    scaled = hiro.Instance(start.problem, start.costs * 1000, max_cost=100_000)
    assert hiro.harden(scaled, hiro.Settings(budget=5000)).costs == pytest.approx(
        plain.costs * 1000
    )


def test_watching_does_not_change_the_result():
    reports, options = [], hiro.Settings(effort=0.3)
    watched = hiro.generate(Selection(12), 12, options, progress=reports.append)
    assert watched == hiro.generate(Selection(12), 12, options)
    assert reports[-1].fraction == 1 and "estimated value" in reports[-1].text


def filled_pool(task):
    pool = Pool(PluginOracle(task.problem, hiro.Registry()), np.random.default_rng(0))
    for _ in range(12):
        pool.refresh(task)
    return pool


def test_the_pool_holds_the_best_distinct_solutions_in_order():
    problem, every = Selection(17, 8), vectors(17, itertools.combinations(range(17), 8))
    rng = np.random.default_rng(0)
    task = hiro.MinMax(problem, problem.structure, rng.random((5, 17)), rng.random(5))
    pool = filled_pool(task)
    assert len(np.unique(pool.solutions, axis=0)) == len(pool.solutions) < len(every)
    assert pool.values == pytest.approx(task.values(pool.solutions), abs=1e-5)
    assert pool.values[:1000] == pytest.approx(np.sort(task.values(every))[:1000], abs=1e-5)


def test_the_pools_gradient_is_that_of_its_smoothed_value():
    """With one scenario the soft maximum is exact, and with one solution the soft minimum is."""
    rng, temperatures = np.random.default_rng(0), Temperatures(solutions=0.3, scenarios=0.7)
    for problem, scenarios in ((Selection(6, 3), 1), (Selection(6, 6), 4)):
        task = hiro.MinMax(problem, problem.structure, rng.random((scenarios, 6)))
        pool = filled_pool(task)

        def smoothed(costs, solutions=pool.solutions):
            return -0.3 * logsumexp(0.7 * logsumexp(solutions @ costs.T / 0.7, axis=1) / -0.3)

        nudges = 1e-6 * np.eye(task.costs.size).reshape(-1, scenarios, 6)
        slopes = [(smoothed(task.costs + d) - smoothed(task.costs - d)) / 2e-6 for d in nudges]
        gradient = pool.compute_gradient(task, temperatures)
        assert gradient.by_cost.ravel() == pytest.approx(slopes, abs=1e-5)
        assert gradient.by_scenario.sum() == pytest.approx(1)


@pytest.mark.parametrize("integer", [False, True])
def test_steps_along_one_gradient_reach_the_neighbourhoods_best(integer):
    rng, settings = np.random.default_rng(0), hiro.Settings(budget=7, max_cost=100, integer=integer)
    start, gradient = rng.integers(0, 101, (3, 9)).astype(float), rng.normal(size=(3, 9))
    neighbourhood = Neighbourhood.around(start, settings, np.ones(9, bool))
    domain = choose_domain(neighbourhood)
    stepper = Stepper(domain.working, domain.working.start)
    for share in np.linspace(-3, 1, 200).clip(0):
        domain.fix_integers(stepper, share)
        stepper.step(gradient, 0.1)
    reached = domain.make_candidate(stepper.costs).true
    assert neighbourhood.faults(reached) == []
    assert not integer or np.array_equal(stepper.costs, reached)
    most = ((neighbourhood.extreme(gradient) - start) * gradient).sum()
    assert ((reached - start) * gradient).sum() > 0.9 * most


def test_regret_rises_where_the_scenarios_are_much_alike():
    """Lowering the anchors at full weight would give half as much."""
    solutions = vectors(16, itertools.combinations(range(16), 8))
    costs = random_instance(Selection(16), 16, 0).costs
    start = hiro.Instance(Selection(16), 0.8 * costs[0] + 0.2 * costs, criterion="regret")
    before, after = (optimum(i.costs, solutions, "regret") for i in (start, hiro.harden(start)))
    assert after > 7 * before
