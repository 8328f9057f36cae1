"""Lattice enumeration against the list of all solutions, and against the other solvers."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import TINY, optimum, random_instance, tours, trees, vectors

import hiro_core as hiro
from hiro_core import Instance, MinMax, Row, SolveOptions, Structure, Variable
from hiro_core.lattice.embedding import Body, Embedding
from hiro_core.lattice.polytope import Polytope
from hiro_core.lattice.traversal import Tree
from hiro_core.solvers import lattice
from hiro_knapsack import Knapsack
from hiro_selection import Selection
from hiro_spanning_tree import SpanningTree
from hiro_tsp import Tsp

COSTS = {
    "integer": lambda rng, shape: rng.integers(0, 101, shape),
    "ties": lambda rng, shape: rng.integers(0, 3, shape),
    "fractional": lambda rng, shape: 100 * rng.random(shape),
    "fractional ties": lambda rng, shape: rng.integers(0, 3, shape) / 7,
    "tiny": lambda rng, shape: 1e-9 * rng.random(shape),
    "huge": lambda rng, shape: 1e12 * rng.random(shape),
    "on a base": lambda rng, shape: 1e8 + rng.integers(0, 101, shape),
    "forbidden": lambda rng, shape: np.where(rng.random(shape) < 0.03, 1e9, rng.random(shape)),
    "long tail": lambda rng, shape: rng.lognormal(0, 3, shape),
}
SUBSETS = np.array(list(itertools.product((0, 1), repeat=12)))
SELECTIONS = SUBSETS[SUBSETS.sum(axis=1) == 6]


@pytest.mark.parametrize("criterion", ["min-max", "regret", "max-min"])
@pytest.mark.parametrize("name", TINY)
def test_every_problem_under_every_criterion(name, criterion):
    problem, solutions = TINY[name]
    for seed in range(3):
        instance = random_instance(problem, 1 + 2 * seed, seed, criterion)
        result = hiro.solve(instance, "lattice")
        assert result.status == "optimal"
        assert result.objective == optimum(instance.costs, solutions, criterion)


@pytest.mark.parametrize(
    ("problem", "solutions"),
    [(Tsp(7), vectors(49, tours(7))), (SpanningTree(6), vectors(15, trees(6)))],
)
def test_lazy_constraints_hold_where_many_other_points_are_cheaper(problem, solutions):
    instance = hiro.generate(problem, 6, hiro.Settings(effort=0.2))
    result = hiro.solve(instance, "lattice")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(instance.costs, solutions), rel=1e-9)


@pytest.mark.parametrize("kind", COSTS)
def test_awkward_costs(kind):
    for seed in range(6):
        costs = COSTS[kind](np.random.default_rng(seed), (1 + 2 * seed, 12))
        result = hiro.solve(Instance(Selection(12), costs), "lattice")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum(costs, SELECTIONS), rel=1e-9, abs=0)


def draw_rows(rng):
    """Equalities, ranges and inequalities, with integer or fractional coefficients."""
    inside = SUBSETS[rng.integers(len(SUBSETS))]
    for _ in range(rng.integers(4)):
        unit = rng.choice([1, 1, 0.1, np.pi, 1e6])
        coefficients = rng.integers(-9, 10, 12) * unit
        side = coefficients @ inside + unit * rng.choice([0, 0, 0, 0, 0.5])
        below, above = unit * rng.choice([0, 0, 3, np.inf], 2)
        yield Row(range(12), coefficients, lower=side - below, upper=side + above)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from(["integer", "ties", "fractional"]))
def test_any_constraints_give_the_optimum_of_all_subsets(seed, kind):
    rng = np.random.default_rng(seed)
    structure = Structure(12, draw_rows(rng))
    costs = COSTS[kind](rng, (rng.integers(1, 9), 12)) - rng.choice([0, 1, 50])
    task = MinMax(Selection(12), structure, costs, rng.integers(0, 30, len(costs)))
    feasible = np.ones(len(SUBSETS), bool)
    for row in structure.rows:
        activity = SUBSETS @ row.coefficients
        feasible &= (activity >= row.lower - 1e-6) & (activity <= row.upper + 1e-6)
    result = lattice.solve(task, SolveOptions(seed=seed))
    assert result.status == ("optimal" if feasible.any() else "infeasible")
    if feasible.any():
        assert result.objective == pytest.approx(task.values(SUBSETS[feasible]).min(), rel=1e-8)


def embed(costs, cutoff):
    problem = Selection(costs.shape[1])
    polytope = Polytope.from_model(MinMax(problem, problem.structure, costs).model())
    body = Body.build(polytope, cutoff, polytope.solve_relaxation()[1])
    return polytope, Embedding.build(body, 0.55, 12, polytope.basis)


@pytest.mark.parametrize("kind", ["integer", "fractional", "ties"])
@pytest.mark.parametrize("rank", [0, 40, 3000])
def test_the_tree_misses_no_solution_up_to_the_cutoff_itself(kind, rank):
    """The solver's beams find most optima, which would hide a fault in the proof."""
    solutions = vectors(18, itertools.combinations(range(18), 9))
    costs = COSTS[kind](np.random.default_rng(rank), (9, 18)).astype(float)
    values = (solutions @ costs.T).max(axis=1)
    cutoff = np.sort(values)[rank]
    _, embedding = embed(costs, cutoff)
    listed = {tuple(point) for points in Tree(embedding).list_all() for point in points}
    assert listed >= set(map(tuple, solutions[values <= cutoff]))
    assert len(listed) < len(solutions) / 2


def test_the_estimate_is_near_the_real_count():
    instance = random_instance(Selection(32), 32, 0)
    _, embedding = embed(instance.costs, hiro.solve(instance, "combinatorial").objective + 10)
    tree = Tree(embedding)
    list(tree.list_all())
    estimate = Tree(embedding).estimate_size(200, np.random.default_rng(0), hiro.Clock())
    assert tree.nodes > 10_000
    assert estimate == pytest.approx(tree.nodes, rel=0.4)


@pytest.mark.parametrize(
    ("problem", "other"), [(Selection(30), "combinatorial"), (Knapsack(18), "highs")]
)
def test_it_agrees_with_other_solvers_on_hardened_instances(problem, other):
    instance = hiro.generate(problem, 12, hiro.Settings(effort=0.1))
    results = [hiro.solve(instance, solver) for solver in ("lattice", other)]
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert results[0].objective == pytest.approx(results[1].objective, rel=1e-7)


def test_it_proves_a_market_split_that_mip_solvers_cannot():
    path = hiro.benchmark_set() / "ladder-40.json"
    first, second = (hiro.solve(path, "lattice") for _ in range(2))
    assert (first.status, first.objective) == ("optimal", 1150)
    assert first.work == second.work


def test_a_time_limit_gives_a_solution_and_a_valid_bound():
    result = hiro.solve(hiro.benchmark_set() / "ladder-70.json", "lattice", time_limit=1)
    assert result.status == "time-limit"
    assert 1985 <= result.bound <= 1988


@pytest.mark.parametrize(
    ("structure", "cause"),
    [
        (Structure(501, []), "at most 500 binaries"),
        (
            Structure(2, [Row([0, 2], lower=1), Row([1, 2], upper=1)], auxiliary=[Variable()]),
            "only binaries and slacks",
        ),
        (
            Structure(2, [Row([0, 2], lower=1)], auxiliary=[Variable(integer=True)]),
            "only binaries and slacks",
        ),
    ],
)
def test_it_refuses_by_name(structure, cause):
    task = MinMax(Selection(structure.size), structure, np.ones((2, structure.size)))
    with pytest.raises(hiro.InputError, match=f"the solver lattice takes {cause}"):
        lattice.solve(task, SolveOptions())


def test_it_refuses_a_family():
    instance = hiro.generate(
        Selection(6), None, hiro.Settings(method="none"), uncertainty="interval"
    )
    with pytest.raises(hiro.InputError, match="lattice"):
        hiro.solve(instance, "lattice")
