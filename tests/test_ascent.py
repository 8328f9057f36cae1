import itertools

import numpy as np
import pytest
from support import TINY, optimum, random_instance, vectors

import hiro_core as hiro
from hiro_core.search.dives import Diver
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


@pytest.mark.parametrize("name", TINY)
def test_the_dense_simplex_agrees_with_highs(name):
    oracle = PluginOracle(TINY[name][0], hiro.Registry())
    for seed in range(4):
        instance = random_instance(oracle.problem, 4, seed)
        nodes = Diver(oracle.relaxation.polyhedron).dive(instance.costs, np.zeros(4), 1e3, 2, 0)
        assert nodes.bounds[0] == pytest.approx(hiro.measure(instance).lp_bound)
        assert nodes.duals[0] @ instance.costs @ nodes.points[0] == pytest.approx(nodes.bounds[0])
        assert nodes.bounds.min() >= nodes.bounds[0] - 1e-6


def test_narrow_dives_estimate_the_whole_tree():
    instance = hiro.generate(Selection(16), 16, hiro.Settings(method="none"), sampler="balanced")
    diver, cutoff = Diver(instance.problem.structure), hiro.solve(instance).objective
    whole = diver.dive(instance.costs, np.zeros(16), cutoff, 5000, 0).counts
    assert whole.max() == 1 and len(whole) > 100
    sizes = [
        diver.dive(instance.costs, np.zeros(16), cutoff, 8, s).counts.sum() for s in range(200)
    ]
    assert np.mean(sizes) == pytest.approx(len(whole), rel=0.1)


@pytest.mark.parametrize("name", TINY)
def test_rows_alone_lead_to_the_optimum(name):
    """The core's search, with no help from the plugin."""
    from hiro_core.search.generic import GenericHeuristic

    problem, solutions = TINY[name]
    oracle = PluginOracle(problem, hiro.Registry())
    task = oracle.task(random_instance(problem, 4, 0).costs)
    found = GenericHeuristic(oracle.structure)(
        task, hiro.Search(solutions[:1].astype(np.uint8), 6, 30, 0)
    )
    assert set(map(tuple, found)) <= set(map(tuple, solutions))
    assert task.values(found).min() == optimum(task.costs, solutions)
