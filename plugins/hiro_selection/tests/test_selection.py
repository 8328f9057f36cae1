import itertools

import numpy as np
import pytest

import hiro_core as hiro
from hiro_core.authoring import parametrize_checks
from hiro_selection import Selection
from hiro_selection.meet_in_the_middle import list_window_solutions
from hiro_selection.tabu import tabu_search


@parametrize_checks("selection")
def test_conformance(check):
    check()


@pytest.mark.parametrize("sampler", ["uniform", "mirrored", "balanced", "low-rank"])
@pytest.mark.parametrize("criterion", ["min-max", "regret"])
@pytest.mark.needs("cplex")
def test_the_search_agrees_with_cplex(sampler, criterion):
    settings = hiro.Settings(effort=0.2, integer=sampler == "mirrored")
    hard = hiro.generate(Selection(16, 7), 12, settings, sampler=sampler, criterion=criterion)
    ours, theirs = (hiro.solve(hard, solver) for solver in ("combinatorial", "cplex"))
    assert ours.status == "optimal" and ours.objective == pytest.approx(theirs.objective, abs=1e-5)


def test_the_search_tells_apart_what_single_precision_cannot():
    costs = 1e6 + np.random.default_rng(0).uniform(0, 0.01, (4, 14))
    best = min(costs[:, ones].sum(axis=1).max() for ones in itertools.combinations(range(14), 7))
    result = hiro.solve(hiro.Instance(Selection(14), costs), "combinatorial")
    assert result.objective == pytest.approx(best, rel=3e-10)


@pytest.mark.worker
def test_ties_do_not_make_the_search_endless():
    assert hiro.solve(
        hiro.Instance(Selection(46), np.full((3, 46), 0.1))
    ).objective == pytest.approx(2.3)


@pytest.mark.parametrize(("scenarios", "width"), [(1, 15), (3, 12), (20, 15)])
def test_a_sweep_lists_exactly_the_good_solutions(scenarios, width):
    rng, problem = np.random.default_rng(scenarios), Selection(15, 6)
    offsets = rng.integers(0, 30, scenarios)
    task = hiro.MinMax(problem, problem.structure, rng.integers(0, 100, (scenarios, 15)), offsets)
    every = np.array([x for x in itertools.product((0, 1), repeat=15) if sum(x) == 6], np.uint8)
    base = every[2000]
    reachable = every[(every[:, width:] == base[width:]).all(axis=1)]
    cutoff = np.sort(task.values(reachable))[100] + 0.5
    expected = reachable[task.values(reachable) <= cutoff]
    assert sorted(list_window_solutions(task, base, np.arange(width), cutoff).tolist()) == sorted(
        expected.tolist()
    )


def test_tabu_search_with_a_shortlist_comes_near_the_optimum():
    instance = hiro.generate(Selection(120), 3, hiro.Settings(method="none"))
    task = hiro.MinMax(instance.problem, instance.problem.structure, instance.costs)
    found = tabu_search(task, hiro.Search(np.zeros((0, 120), np.uint8), 8, 200, 0))
    assert (found.sum(axis=1) == 60).all()
    assert task.values(found).min() <= 1.005 * hiro.solve(instance, "highs").objective


def test_a_sweep_with_too_many_good_solutions_keeps_the_best():
    problem, rng = Selection(20), np.random.default_rng(0)
    task = hiro.MinMax(problem, problem.structure, rng.uniform(0, 100, (5, 20)))
    every = np.zeros((184_756, 20), np.uint8)
    np.put_along_axis(every, np.array(list(itertools.combinations(range(20), 10))), 1, axis=1)
    found = list_window_solutions(task, every[0], np.arange(20), 1e4)
    assert len(found) < len(every) / 5 and (found.sum(axis=1) == 10).all()
    best = np.sort(task.values(every))[:1500]
    assert np.sort(task.values(found))[:1500] == pytest.approx(best, rel=1e-12)
