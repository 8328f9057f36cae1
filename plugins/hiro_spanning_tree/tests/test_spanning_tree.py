import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

import hiro_core as hiro
from hiro_core.authoring import parametrize_checks
from hiro_spanning_tree import SpanningTree
from hiro_spanning_tree.exchange import tabu_search
from hiro_spanning_tree.forests import build_diagram


@parametrize_checks("spanning-tree")
def test_conformance(check):
    check()


def square(nodes, values):
    matrix = np.zeros((nodes, nodes))
    matrix[np.triu_indices(nodes, 1)] = values
    return matrix


def is_tree(nodes, vector):
    return vector.sum() == nodes - 1 and connected_components(square(nodes, vector), False)[0] == 1


def random_task(nodes, scenarios):
    problem, rng = SpanningTree(nodes), np.random.default_rng(nodes)
    costs, offsets = rng.uniform(0, 100, (scenarios, problem.size)), rng.uniform(0, 50, scenarios)
    return hiro.MinMax(problem, hiro.Registry().structure(problem), costs, offsets)


def request(task, runs, moves, cutoff=np.inf):
    return hiro.Search(np.zeros((0, task.problem.size), np.uint8), runs, moves, 0, cutoff)


@pytest.mark.parametrize("nodes", [2, 3, 4, 5, 6])
def test_the_diagram_has_as_many_trees_as_cayley_counted(nodes):
    task = random_task(nodes, 2)
    listed = np.unique(
        build_diagram(task.problem).list_all(task, request(task, 1, 10, 1e6)), axis=0
    )
    assert len(listed) == nodes ** (nodes - 2) and all(is_tree(nodes, x) for x in listed)


@pytest.mark.parametrize("nodes", [2, 3, 10])
def test_edge_exchange_visits_only_trees_and_finds_the_optimum(nodes):
    task = random_task(nodes, 6)
    found = tabu_search(task.problem, task, request(task, 16, 200))
    assert all(is_tree(nodes, x) for x in np.unique(found, axis=0))
    best = build_diagram(task.problem).solve(task, hiro.SolveOptions())
    assert task.values(found[:16]).min() == pytest.approx(best.objective)


def test_one_scenario_is_solved_as_scipy_solves_it():
    costs = np.random.default_rng(0).uniform(1, 100, 40 * 39 // 2)
    result = hiro.solve(hiro.Instance(SpanningTree(40), [costs]))
    assert result.objective == pytest.approx(minimum_spanning_tree(square(40, costs)).sum())


def test_the_edges_are_numbered_as_documented():
    edges = list(itertools.combinations(range(5), 2))
    path = {(0, 3), (1, 3), (1, 4), (2, 4)}
    costs = [[0 if edge in path else 1 for edge in edges]] * 2
    assert {edges[k] for k in hiro.solve(hiro.Instance(SpanningTree(5), costs)).solution} == path


@pytest.mark.parametrize("method", ["ascent", "decision-rules", "midpoint"])
def test_the_methods_that_need_assumption_1_apply_too(method, cli):
    cli(f"generate spanning-tree --nodes 4 --scenarios 3 --method {method} -o a.json")
    hard = hiro.read("a.json")
    assert hiro.verify(hard).ok and hard.hardening.stopped == "finished"
    assert not np.allclose(hard.costs, hard.start.costs)
    assert hiro.solve(hard).objective == pytest.approx(hiro.solve(hard, "highs").objective)


def test_a_large_graph_is_hardened_without_the_integral_relaxation():
    hard = hiro.generate(SpanningTree(31), 3, hiro.Settings(effort=0.1))
    assert not np.allclose(hard.costs, hard.start.costs)
    with pytest.raises(hiro.InputError, match="Assumption 1"):
        hiro.harden(hard, hiro.Settings(method="midpoint"))
