"""The core's search for problems that give nothing but their rows."""

import itertools
from typing import ClassVar

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import optimum, random_instance, registry_with, tours, trees, vectors

import hiro_core as hiro
from hiro_core.methods.ascent.scenario_objective import ScenarioObjective
from hiro_core.numerics.projection import project_onto_binaries
from hiro_core.search.generic import heuristic
from hiro_core.search.generic.enumeration import enumerate_feasible
from hiro_core.search.generic.feasibility_filter import FeasibilityFilter
from hiro_core.search.generic.truncated_solve import solve_near
from hiro_selection import Selection
from hiro_tsp import Tsp

NODES = 6
TREES = vectors(15, trees(NODES))


@attrs.frozen
class FlowTree(hiro.Problem):
    name: ClassVar[str] = "flow-tree"
    size: ClassVar[int] = 15


def flow_structure(whole=False):
    """Node 0 sends a unit to every other. Edge k carries the variables 15 + 2k and 16 + 2k."""
    edges = list(itertools.combinations(range(NODES), 2))
    rows = [hiro.Row(range(15), lower=NODES - 1, upper=NODES - 1)]
    rows += [hiro.Row([15 + 2 * k, 16 + 2 * k, k], [1, 1, 1 - NODES], upper=0) for k in range(15)]
    for node in range(1, NODES):
        signs = np.array([int(j == node) - int(i == node) for i, j in edges])
        rows.append(hiro.Row(range(15, 45), np.outer(signs, [1, -1]).ravel(), lower=1, upper=1))
    return hiro.Structure(15, rows, auxiliary=[hiro.Variable(0, NODES, whole)] * 30)


def as_set(solutions):
    return set(map(tuple, solutions))


@given(st.integers(0, 10_000))
def test_listing_gives_just_the_vectors_that_keep_the_rows(seed):
    rng = np.random.default_rng(seed)
    matrix, lower = rng.integers(-3, 4, (3, 8)), rng.integers(-4, 3, 3)
    upper = lower + rng.choice([0, 3, np.inf], 3)
    rows = [hiro.Row(range(8), matrix[i], lower=lower[i], upper=upper[i]) for i in range(3)]
    every = np.array(list(itertools.product((0, 1), repeat=8)))
    keeps = ((every @ matrix.T >= lower) & (every @ matrix.T <= upper)).all(axis=1)
    assert as_set(enumerate_feasible(hiro.Structure(8, rows).region, 10_000)) == as_set(
        every[keeps]
    )


def test_listing_follows_what_rows_force():
    """Eight queens have 92 solutions among 2**64 vectors."""
    line, file = np.divmod(np.arange(64), 8)
    rows = [
        hiro.Row(np.flatnonzero(lines == k), lower=least, upper=1)
        for lines, least in ((line, 1), (file, 1), (line + file, 0), (line - file, 0))
        for k in np.unique(lines)
    ]
    assert len(as_set(enumerate_feasible(hiro.Structure(64, rows).region, 10_000))) == 92


def test_listing_gives_an_unbounded_auxiliary_variable_its_room():
    rows = [hiro.Row([0, 1, 2], [1, 1, -1], upper=0), hiro.Row([0, 2], upper=0.5)]
    region = hiro.Structure(2, rows, auxiliary=[hiro.Variable(0, np.inf)]).region
    assert as_set(enumerate_feasible(region, 100, binaries=2)) == {(0, 0), (0, 1)}


def test_listing_gives_up_where_solutions_are_hard_to_find():
    """No even weights sum to an odd number, but no single row shows that early."""
    row = hiro.Row(range(60), np.full(60, 2), lower=61, upper=61)
    assert enumerate_feasible(hiro.Structure(60, [row]).region, 100_000) is None


def test_listing_gives_up_on_many_solutions():
    assert enumerate_feasible(Selection(60).structure.region, 100_000) is None


@pytest.mark.parametrize("whole", [False, True])
def test_the_filter_passes_just_the_trees_and_learns_only_valid_cuts(whole):
    structure = flow_structure(whole)
    screen = FeasibilityFilter.of(structure, project_onto_binaries(structure), hiro.Clock())
    task = hiro.MinMax(FlowTree(), structure, np.ones((1, 15)))
    some = vectors(15, itertools.combinations(range(15), NODES - 1))[::25].astype(np.uint8)
    assert as_set(screen.filter(task, some)) == as_set(some) & as_set(TREES)
    assert screen.search_cuts
    assert all(row.holds(tree) for row in screen.search_cuts for tree in TREES)


@pytest.mark.parametrize("criterion", ["min-max", "regret"])
def test_ascent_knows_the_optimum_of_a_flow_model(criterion):
    registry = registry_with(FlowTree, structure=lambda problem: flow_structure())
    start = random_instance(FlowTree(), 5, 0, criterion)
    hard = hiro.harden(start, hiro.Settings(effort=0.3), registry=registry)
    value = optimum(hard.costs, TREES, criterion)
    assert value > optimum(start.costs, TREES, criterion) + 20
    assert hard.hardening.bounds.estimate == pytest.approx(value, rel=1e-5)


def test_a_bounded_solve_gives_only_tours_and_a_valid_bound():
    problem, every = Tsp(7), vectors(49, tours(7))
    costs = random_instance(problem, 3, 0).costs
    task = hiro.MinMax(problem, hiro.Registry().structure(problem), costs)
    met = solve_near(task, every[:5].astype(np.uint8), hiro.Clock())
    assert as_set(met.solutions) <= as_set(every)
    assert task.values(met.solutions).min() == optimum(costs, every) >= met.bound - 1e-6


def test_a_search_that_misses_much_is_corrected_and_the_hook_is_named(monkeypatch):
    """This search never leaves its starts."""
    monkeypatch.setattr(
        heuristic.GenericHeuristic, "__call__", lambda _, task, search: search.starts
    )
    registry = registry_with(FlowTree, structure=lambda problem: flow_structure())
    with pytest.warns(hiro.HiroWarning, match="below the best solution.*hiro_heuristic_solve"):
        hard = hiro.generate(FlowTree(), 8, hiro.Settings(budget=40, seed=1), registry=registry)
    assert hard.hardening.bounds.estimate == pytest.approx(optimum(hard.costs, TREES), rel=1e-5)


def test_the_missed_optimum_is_worded_where_the_regret_found_is_zero(monkeypatch):
    monkeypatch.setattr(ScenarioObjective, "_solve", lambda *_: 1.0)
    registry = registry_with(FlowTree, structure=lambda problem: flow_structure())
    start = random_instance(FlowTree(), 1, 0, "regret")
    settings = hiro.Settings(effort=0.1, budget=0.01, method="plain-ascent")
    with pytest.warns(hiro.HiroWarning, match="lies 0.0% below"):
        hiro.harden(attrs.evolve(start, costs=start.costs[[0, 0]]), settings, registry=registry)
