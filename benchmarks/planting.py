"""Whether planted optima are certified, and how well they are hidden."""

import contextlib
import json
import statistics
from collections.abc import Sequence

import numpy as np
from common import SEEDS, generate_once, get_memory_path, main, print_heading, print_row, solve_once

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core import Instance, Problem
from hiro_core.backends.packages import solve_relaxed
from hiro_core.lattice.optimiser import Optimiser
from hiro_core.model.errors import OutOfTime
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.robust.problem import RobustProblem
from hiro_core.search.oracle import PluginOracle
from hiro_selection import Selection
from hiro_spanning_tree import SpanningTree
from hiro_tsp import Tsp

CASES = {
    **{f"selection n = N = {n}": (Selection(n), n) for n in (100, 200, 500)},
    "assignment 30 × 30, N = 50": (Assignment(30), 50),
    "TSP, 30 cities, N = 50": (Tsp(30), 50),
    "spanning tree, 30 nodes, N = 50": (SpanningTree(30), 50),
}
TABU_RUNS = 16
TABU_MOVES = 3000
SOLVER_SECONDS = 60


def _plant(problem: Problem, scenarios: int, seed: int) -> tuple[Instance, float]:
    return generate_once(problem, scenarios, seed, method="plant", integer=True)


def _build(instance: Instance) -> RobustProblem[hiro.MinMax]:
    oracle = PluginOracle(instance.problem, hiro.Registry())
    return build_robust_problem(instance, oracle, hiro.Clock())


def _is_certified(instance: Instance) -> bool:
    return instance.certificate is not None and hiro.verify(instance).ok


def _get_optimum(instance: Instance) -> float:
    assert instance.hardening is not None and instance.hardening.bounds.lower is not None
    return instance.hardening.bounds.lower


def _search_gap(instance: Instance) -> float:
    problem = _build(instance)
    found = hiro.best_found(problem.task, problem.oracle.search, runs=TABU_RUNS, moves=TABU_MOVES)
    assert found is not None
    return problem.task.value(found) / _get_optimum(instance) - 1


def _format_gaps(gaps: Sequence[float]) -> str:
    return f"{statistics.mean(gaps):.2%} ({min(gaps):.2%} to {max(gaps):.2%})"


def certificates() -> None:
    print_heading("10 seeds", "Certified", "Longest generation", "Tabu search, above the optimum")
    for title, (problem, scenarios) in CASES.items():
        runs = [_plant(problem, scenarios, seed) for seed in SEEDS]
        certified = [instance for instance, _ in runs if _is_certified(instance)]
        print_row(
            title,
            f"{len(certified)} of {len(runs)}",
            f"{max(seconds for _, seconds in runs):.1f} s",
            _format_gaps(list(map(_search_gap, certified))),
        )


def _measure_overlaps(instance: Instance) -> list[float]:
    """Return the share of the planted ones among the variables that each score ranks first."""
    assert instance.certificate is not None
    problem = _build(instance)
    structure = problem.task.structure
    point = solve_relaxed(problem.task.model(), hiro.Clock()).point
    assert point is not None
    ones = instance.certificate.solution
    rng = np.random.default_rng(0)
    costs = instance.costs
    scores = rng.random(structure.size), -point[: structure.size], costs.mean(0), costs.std(0)
    overlaps = []
    for score in scores:
        ranked = np.lexsort([rng.random(structure.size), score, ~structure.used])
        overlaps.append(float(np.isin(ranked[: len(ones)], ones).mean()))
    return overlaps


def leaks() -> None:
    print_heading("Planted ones among the first", "At random", "LP value", "Mean", "Deviation")
    for title, (problem, scenarios) in CASES.items():
        overlaps = [_measure_overlaps(_plant(problem, scenarios, seed)[0]) for seed in SEEDS]
        print_row(title, *(f"{share:.0%}" for share in np.mean(overlaps, axis=0)))


def _is_found_at_known_value(instance: Instance) -> bool:
    """Run lattice enumeration that is told the optimum, and so spends all its time there."""
    path = get_memory_path("told", instance.costs.tobytes(), SOLVER_SECONDS)
    if not path.exists():
        model = _build(instance).task.model()
        optimiser = Optimiser(model, hiro.SolveOptions(hiro.Clock(SOLVER_SECONDS)), None)
        optimiser.best = np.zeros(len(model.objective))
        optimiser.value = _get_optimum(instance) + 1
        with contextlib.suppress(OutOfTime):
            optimiser.prove()
        path.write_text(json.dumps(optimiser.value == _get_optimum(instance)))
    return bool(json.loads(path.read_text()))


def solvers() -> None:
    names = "gurobi", "lattice", "tabu"
    print_heading(f"{SOLVER_SECONDS} s, 3 seeds", *names, "lattice, told the optimum")
    for items in (100, 200):
        made = [_plant(Selection(items), items, seed)[0] for seed in SEEDS[:3]]
        cells = []
        for name in names:
            values = (solve_once(each, name, time_limit=SOLVER_SECONDS).objective for each in made)
            pairs = zip(values, map(_get_optimum, made), strict=True)
            gaps = [value / optimum - 1 for value, optimum in pairs if value is not None]
            missing = f", no solution in {len(made) - len(gaps)}" * (len(gaps) < len(made))
            cells.append(f"{_format_gaps(gaps) if gaps else '-'}{missing}")
        hits = sum(map(_is_found_at_known_value, made))
        print_row(f"selection n = N = {items}", *cells, f"{hits} hits")


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (certificates, leaks, solvers)})
