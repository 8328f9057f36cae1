"""How hardness grows with size, and whether levelling's hardness is real."""

import math
import statistics
from unittest import mock

from common import SEEDS, figure, generated, heading, main, ratio, row, shuffled, solved, work
from trees import tree

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core.methods.ascent import tree_size
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.search.oracle import PluginOracle
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection
from hiro_tsp import Tsp

METHODS = "none", "large-scale", "plain-ascent", "ascent"
COLUMNS = "Start", *(f"`{method}`" for method in METHODS[1:])
THREE = SEEDS[:3]
FIVE = SEEDS[:5]


def _seconds(runs: list[tuple[hiro.Instance, float]]) -> str:
    return f"{statistics.median(seconds for _, seconds in runs):.1f} s"


def _log_trees(instances: list[hiro.Instance]) -> str:
    whole, half = map(statistics.mean, zip(*map(tree, instances), strict=True))
    return f"≈ {whole:.1f} ({half:.1f})"


def _estimated(name: str, problem: hiro.Problem, scenarios: int, seeds: range, **options) -> None:
    runs = [[generated(problem, scenarios, s, method=m, **options) for s in seeds] for m in METHODS]
    cells = (_log_trees([instance for instance, _ in side]) for side in runs)
    row(name, len(seeds), *cells, _seconds(runs[1]), _seconds(runs[-1]))


def _solved(items: int, seeds: range) -> tuple[list[list], list[list[hiro.Result]]]:
    runs = [[generated(Selection(items), items, s, method=m) for s in seeds] for m in METHODS]
    results = [[solved(i, "gurobi") for i, _ in side] for side in runs]
    return runs, results


def _log_nodes(results: list[hiro.Result]) -> str:
    more = "" if all(result.finished for result in results) else "more than "
    return f"{more}{statistics.mean(math.log10(result.nodes) for result in results):.1f}"


def _heading() -> None:
    heading("log₁₀ nodes", "Seeds", *COLUMNS, "Time, `large-scale`", "`ascent`")


def solvable() -> None:
    """Gurobi's nodes, and then its work and the estimates for the same instances."""
    sizes = {items: _solved(items, THREE) for items in (20, 30, 40)}
    _heading()
    for items, (runs, results) in sizes.items():
        times = _seconds(runs[1]), _seconds(runs[-1])
        row(f"selection {items}", len(THREE), *map(_log_nodes, results), *times)
    runs, results = sizes[40]
    heading("Selection 40, Gurobi", *COLUMNS)
    row("work units", *map(work, results))
    row("over the start", "", *(ratio(side, results[0], spread=True) for side in results[1:]))
    optima = [
        [(instance, solved(instance, "combinatorial")) for instance, _ in side] for side in runs
    ]
    logs = (statistics.mean(tree(i, r.objective).whole for i, r in side) for side in optima)
    row("estimated log₁₀ nodes, at the optimum", *(f"{log:.1f}" for log in logs))
    row("least gap", *(f"{min(_gap(i, r) for i, r in side):.2%}" for side in optima))


def _gap(instance: hiro.Instance, result: hiro.Result) -> float:
    """The share of the proved optimum that lies above the LP bound."""
    assert result.status == "optimal"
    oracle = PluginOracle(instance.problem, hiro.Registry())
    problem = build_robust_problem(instance, oracle, hiro.Clock())
    return 1 - problem.compute_lp_bound(hiro.Clock()) / result.objective


def beyond() -> None:
    _heading()
    for items, seeds in ((50, SEEDS), (70, SEEDS), (100, FIVE)):
        _estimated(f"selection {items}", Selection(items), items, seeds)
    _estimated("selection 50, `--integer`", Selection(50), 50, FIVE, integer=True)
    free = {"sampler": "balanced", "budget": 100}
    _estimated("selection 50, `balanced`, b = 100", Selection(50), 50, FIVE, **free)
    _estimated("assignment 14 × 14", Assignment(14), 14, FIVE)
    _estimated("20 groups of 4", RepresentativeSelection(groups=20, group_size=4), 20, THREE)
    _estimated("TSP 20 cities", Tsp(20), 20, THREE)


def real() -> None:
    """Levelled instances that are small enough to solve many times."""
    heading("`level`, selection 34, 3 seeds", "Gurobi's work over the start", "Least gap")
    for name, integer, change in (
        ("as generated", False, lambda instance: instance),
        ("rows and columns shuffled", False, shuffled),
        ("`--integer`", True, lambda instance: instance),
    ):
        made = [generated(Selection(34), 34, s, method="level", integer=integer)[0] for s in THREE]
        after = [solved(change(instance), "gurobi") for instance in made]
        before = [solved(change(instance.start), "gurobi") for instance in made]
        row(name, ratio(after, before, spread=True), f"{min(map(_gap, made, after)):.2%}")


def rule() -> None:
    """The rule that chooses for large models, forced on cases whose trees can be estimated."""
    heading("log₁₀ nodes, 3 seeds", "b", "`plain-ascent`", "`level`", "By the trees", "By the rule")
    for name, problem, scenarios, budgets in (
        ("selection 60", Selection(60), 60, (5, 10, 20)),
        ("20 groups of 4", RepresentativeSelection(groups=20, group_size=4), 20, (5, 20)),
    ):
        for budget in budgets:
            sides = [
                [generated(problem, scenarios, s, method=method, budget=budget)[0] for s in THREE]
                for method in ("plain-ascent", "level", "ascent")
            ]
            with mock.patch.object(tree_size, "_MAX_CELLS", 0):
                settings = (hiro.Settings(seed=seed, budget=budget) for seed in THREE)
                sides.append([hiro.generate(problem, scenarios, each) for each in settings])
            row(name, budget, *map(_log_trees, sides))


def large() -> None:
    """Sizes at which the default cannot afford to estimate trees, and goes by its rule."""
    heading("log₁₀ nodes, 1 seed", "Start", "`plain-ascent`", "`ascent`")
    for name, problem, scenarios in (
        ("selection 300", Selection(300), 300),
        ("assignment 28 × 28", Assignment(28), 28),
        ("TSP 30 cities", Tsp(30), 30),
    ):
        methods = "none", "plain-ascent", "ascent"
        made = (generated(problem, scenarios, SEEDS[0], method=method)[0] for method in methods)
        row(name, *(_log_trees([instance]) for instance in made))


def tours() -> None:
    """With lazy rows, which the estimate leaves out."""
    heading("TSP 12 cities, N = 12, b = 5, 3 seeds", "Start", "`large-scale`", "`ascent`")
    methods = "none", "large-scale", "ascent"
    runs = [[generated(Tsp(12), 12, s, method=m, budget=5) for s in THREE] for m in methods]
    results = [[solved(instance) for instance, _ in side] for side in runs]
    row("CPLEX ticks", *map(work, results))
    row("over the start", "", *(ratio(side, results[0], spread=True) for side in results[1:]))
    row("log₁₀ nodes", *map(_log_nodes, results))
    logs = (statistics.mean(tree(instance).whole for instance, _ in side) for side in runs)
    row("estimated", *map(figure, logs))
    row("generation", "", *map(_seconds, runs[1:]))


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (solvable, beyond, real, rule, large, tours)})
