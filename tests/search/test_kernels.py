"""The compiled searches of the core, each on its own."""

import itertools

import numpy as np
import pytest
from support import TINY, optimum, random_instance, vectors

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core import tabu
from hiro_core.estimation.dives import Diver
from hiro_core.search.generic import ejection_chains, repair
from hiro_core.search.generic.heuristic import GenericHeuristic
from hiro_core.search.oracle import PluginOracle
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection
from hiro_tsp import Tsp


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
    problem, solutions = TINY[name]
    oracle = PluginOracle(problem, hiro.Registry())
    task = oracle.task(random_instance(problem, 4, 0).costs)
    found = GenericHeuristic(oracle.structure)(
        task, hiro.Search(solutions[:1].astype(np.uint8), 6, 30, 0)
    )
    assert set(map(tuple, found)) <= set(map(tuple, solutions))
    assert task.values(found).min() == optimum(task.costs, solutions)


def test_a_dive_records_the_lp_optima_of_a_tree():
    """At each node the point has the bound as its value, and only binding scenarios have weight."""
    instance = random_instance(Selection(9), 5, 1)
    structure, offsets = instance.problem.structure, np.arange(5.0) * 10
    nodes = Diver(structure).dive(instance.costs, offsets, 1e4, 3, 0)
    values = nodes.points @ instance.costs.T - offsets
    assert len(nodes.bounds) > 5 and nodes.points.sum(axis=1) == pytest.approx(4)
    assert values.max(axis=1) == pytest.approx(nodes.bounds)
    assert (values * nodes.duals).sum(axis=1) == pytest.approx(nodes.bounds)


def moves_from(structure, solution, depth, tabu_list=()):
    """The points that the chains lead to. An inner kernel runs as Python here."""
    rows, room = (
        ejection_chains.pack_constraints(structure.region),
        ejection_chains.allocate_chains(),
    )
    point = ejection_chains.Point(solution.copy(), structure.region.matrix @ solution)
    free_from = np.isin(np.arange(structure.size), tabu_list).astype(int)
    count, _ = ejection_chains.find_chains(rows, point, free_from, 0, depth, depth, room)
    assert np.array_equal(point.values, solution)
    assert np.array_equal(point.activity, structure.region.matrix @ solution)
    reached = np.tile(solution, (count, 1))
    for chain, length in enumerate(room.lengths[:count]):
        np.add.at(reached[chain], room.variables[chain, :length], room.steps[chain, :length])
    return set(map(tuple, reached))


@pytest.mark.parametrize(
    ("name", "depth"), [("selection", 2), ("assignment", 4), ("assignment", 6)]
)
def test_chains_reach_just_the_solutions_within_their_length(name, depth):
    problem, solutions = TINY[name]
    structure = hiro.Registry().structure(problem)
    for solution, tabu_list in itertools.product(solutions, ([], [1])):
        changed = solutions != solution
        near = changed.any(axis=1) & (changed.sum(axis=1) <= depth)
        expected = solutions[near & ~changed[:, tabu_list].any(axis=1)]
        assert moves_from(structure, solution, depth, tabu_list) == set(map(tuple, expected))


@pytest.mark.parametrize("softness", [0.0, 1.0])
def test_the_generic_tabu_search_keeps_good_neighbours_and_each_runs_best(softness):
    problem, every = Selection(10), vectors(10, itertools.combinations(range(10), 5))
    rng = np.random.default_rng(0)
    task = hiro.MinMax(problem, problem.structure, rng.random((4, 10)), rng.random(4))
    cutoff = np.sort(task.values(every))[19:21].mean()
    runs = repair.Runs(every[[0, 99, 250]], kicks=np.array([0, 0, 5]), fills=False)
    search = hiro.Search(np.zeros((0, 10), np.uint8), 3, 60, 0, cutoff)
    found, _ = repair.tabu_search(
        task, search, ejection_chains.pack_constraints(problem.structure.region), runs, 2, softness
    )
    assert task.values(found[:3]) == pytest.approx(task.values(every).min())
    assert set(map(tuple, found)) == set(map(tuple, every[task.values(every) <= cutoff]))


def test_the_tabu_frame_keeps_what_it_should_and_no_more_than_its_room():
    problem = Selection(4, 1)
    task = hiro.MinMax(problem, problem.structure, [[9, 5, 7, 1], [0, 8, 0, 8]], [0, 2])
    frame = tabu.new_frame(task, hiro.Search(np.zeros((0, 4)), 2, 3, 0, cutoff=7), room=2)
    for run, visits in enumerate([[0, 2, 1, 3], [0]]):
        tabu.begin_run(frame, run)
        assert not frame.free_from.any()
        for move, item in enumerate(visits):
            value = tabu.evaluate(frame, [item])
            assert value == task.value(np.eye(4)[item])
            tabu.keep_if_best(frame, run, [item], value)
            tabu.keep_if_good(frame, [item], value)
            tabu.forbid(frame, item, move, 2, 3)
            assert move + 2 <= frame.free_from[item] <= move + 4
    assert np.array_equal(tabu.solutions(frame), np.eye(4)[[1, 0, 2, 1]])


def test_a_soft_frame_scores_an_exchange_by_the_soft_maximum():
    problem, rng = Selection(8, 3), np.random.default_rng(0)
    task = hiro.MinMax(problem, problem.structure, rng.random((5, 8)), rng.random(5))
    frame = tabu.new_frame(task, hiro.Search(np.zeros((0, 8)), 1, 1, 0), softness=2)
    top = tabu.evaluate(frame, [0, 1, 2])
    tabu.weigh(frame)

    def expected(ones):
        values = task.costs[:, ones].sum(axis=1) - task.offsets
        return pytest.approx(np.exp((values - top) / (2 * task.costs.std())).sum(), rel=1e-5)

    assert tabu.swap_score(frame, 1, 6, np.inf) == expected([0, 2, 6])
    assert tabu.soft_sum(frame, (0, 2), (4, 7)) == expected([1, 4, 7])


@pytest.mark.parametrize(
    "problem", [Tsp(12), Assignment(12), RepresentativeSelection(groups=14, group_size=4)]
)
def test_the_soft_searches_find_the_optimum(problem):
    oracle, instance = PluginOracle(problem, hiro.Registry()), random_instance(problem, 8, 0)
    task = oracle.task(instance.costs)
    found = oracle.plugin_search(
        task, hiro.Search(np.zeros((0, problem.size), np.uint8), 40, 200, 0)
    )
    assert task.values(found).min() == hiro.solve(instance).objective


def test_narrow_dives_estimate_a_lopsided_tree_without_a_long_tail():
    instance = hiro.generate(Assignment(8), 8, hiro.Settings(method="none"), sampler="balanced")
    diver = Diver(hiro.Registry().structure(instance.problem))
    cutoff = hiro.solve(instance).objective
    whole = diver.dive(instance.costs, np.zeros(8), cutoff, 2000, 0).counts
    assert whole.max() == 1 and len(whole) > 500
    sizes = [diver.dive(instance.costs, np.zeros(8), cutoff, 8, s).counts.sum() for s in range(200)]
    assert np.mean(sizes) == pytest.approx(len(whole), rel=0.1)
    assert np.median(sizes) > len(whole) * 2 / 3
