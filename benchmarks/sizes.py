"""How hardness grows with size, and whether levelling's hardness is real."""

import math
import statistics
from unittest import mock

from common import (
    SEEDS,
    format_ratio,
    format_rounded,
    format_work,
    generate_once,
    main,
    print_heading,
    print_row,
    shuffle,
    solve_once,
)
from trees import estimate_tree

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


def _format_seconds(runs: list[tuple[hiro.Instance, float]]) -> str:
    return f"{statistics.median(seconds for _, seconds in runs):.1f} s"


def _format_log_trees(instances: list[hiro.Instance]) -> str:
    full, half = map(statistics.mean, zip(*map(estimate_tree, instances), strict=True))
    return f"≈ {full:.1f} ({half:.1f})"


def _print_estimates(
    name: str, problem: hiro.Problem, scenarios: int, seeds: range, **options
) -> None:
    runs = [
        [generate_once(problem, scenarios, s, method=m, **options) for s in seeds] for m in METHODS
    ]
    cells = (_format_log_trees([instance for instance, _ in side]) for side in runs)
    print_row(name, len(seeds), *cells, _format_seconds(runs[1]), _format_seconds(runs[-1]))


def _solve_all(items: int, seeds: range) -> tuple[list[list], list[list[hiro.Result]]]:
    runs = [[generate_once(Selection(items), items, s, method=m) for s in seeds] for m in METHODS]
    results = [[solve_once(i, "gurobi") for i, _ in side] for side in runs]
    return runs, results


def _format_log_nodes(results: list[hiro.Result]) -> str:
    more = "" if all(result.finished for result in results) else "more than "
    return f"{more}{statistics.mean(math.log10(result.nodes) for result in results):.1f}"


def _print_header() -> None:
    print_heading("log₁₀ nodes", "Seeds", *COLUMNS, "Time, `large-scale`", "`ascent`")


def solvable() -> None:
    """Report Gurobi's nodes, and then its work and the estimates for the same instances."""
    sizes = {items: _solve_all(items, THREE) for items in (20, 30, 40)}
    _print_header()
    for items, (runs, results) in sizes.items():
        times = _format_seconds(runs[1]), _format_seconds(runs[-1])
        print_row(f"selection {items}", len(THREE), *map(_format_log_nodes, results), *times)
    runs, results = sizes[40]
    print_heading("Selection 40, Gurobi", *COLUMNS)
    print_row("work units", *map(format_work, results))
    print_row(
        "over the start", "", *(format_ratio(side, results[0], spread=True) for side in results[1:])
    )
    optima = [
        [(instance, solve_once(instance, "combinatorial")) for instance, _ in side] for side in runs
    ]
    logs = (statistics.mean(estimate_tree(i, r.objective).full for i, r in side) for side in optima)
    print_row("estimated log₁₀ nodes, at the optimum", *(f"{log:.1f}" for log in logs))
    print_row("least gap", *(f"{min(_compute_gap(i, r) for i, r in side):.2%}" for side in optima))


def _compute_gap(instance: hiro.Instance, result: hiro.Result) -> float:
    """Return the share of the proved optimum that lies above the LP bound."""
    assert result.status == "optimal"
    oracle = PluginOracle(instance.problem, hiro.Registry())
    problem = build_robust_problem(instance, oracle, hiro.Clock())
    return 1 - problem.compute_lp_bound(hiro.Clock()) / result.objective


def beyond() -> None:
    _print_header()
    for items, seeds in ((50, SEEDS), (70, SEEDS), (100, FIVE)):
        _print_estimates(f"selection {items}", Selection(items), items, seeds)
    _print_estimates("selection 50, `--integer`", Selection(50), 50, FIVE, integer=True)
    free = {"sampler": "balanced", "budget": 100}
    _print_estimates("selection 50, `balanced`, b = 100", Selection(50), 50, FIVE, **free)
    _print_estimates("assignment 14 × 14", Assignment(14), 14, FIVE)
    _print_estimates("20 groups of 4", RepresentativeSelection(groups=20, group_size=4), 20, THREE)
    _print_estimates("TSP 20 cities", Tsp(20), 20, THREE)


def real() -> None:
    """Test levelled instances that are small enough to solve many times."""
    print_heading("`level`, selection 34, 3 seeds", "Gurobi's work over the start", "Least gap")
    for name, integer, change in (
        ("as generated", False, lambda instance: instance),
        ("rows and columns shuffled", False, shuffle),
        ("`--integer`", True, lambda instance: instance),
    ):
        made = [
            generate_once(Selection(34), 34, s, method="level", integer=integer)[0] for s in THREE
        ]
        after = [solve_once(change(instance), "gurobi") for instance in made]
        before = [solve_once(change(instance.start), "gurobi") for instance in made]
        print_row(
            name,
            format_ratio(after, before, spread=True),
            f"{min(map(_compute_gap, made, after)):.2%}",
        )


def rule() -> None:
    """Force the rule that chooses for large models on cases whose trees can be estimated."""
    print_heading(
        "log₁₀ nodes, 3 seeds", "b", "`plain-ascent`", "`level`", "By the trees", "By the rule"
    )
    for name, problem, scenarios, budgets in (
        ("selection 60", Selection(60), 60, (5, 10, 20)),
        ("20 groups of 4", RepresentativeSelection(groups=20, group_size=4), 20, (5, 20)),
    ):
        for budget in budgets:
            sides = [
                [
                    generate_once(problem, scenarios, s, method=method, budget=budget)[0]
                    for s in THREE
                ]
                for method in ("plain-ascent", "level", "ascent")
            ]
            with mock.patch.object(tree_size, "_MAX_CELLS", 0):
                settings = (hiro.Settings(seed=seed, budget=budget) for seed in THREE)
                sides.append([hiro.generate(problem, scenarios, each) for each in settings])
            print_row(name, budget, *map(_format_log_trees, sides))


def large() -> None:
    """Report sizes at which the default cannot afford to estimate trees, and goes by its rule."""
    print_heading("log₁₀ nodes, 1 seed", "Start", "`plain-ascent`", "`ascent`")
    for name, problem, scenarios in (
        ("selection 300", Selection(300), 300),
        ("assignment 28 × 28", Assignment(28), 28),
        ("TSP 30 cities", Tsp(30), 30),
    ):
        methods = "none", "plain-ascent", "ascent"
        made = (generate_once(problem, scenarios, SEEDS[0], method=method)[0] for method in methods)
        print_row(name, *(_format_log_trees([instance]) for instance in made))


def tours() -> None:
    """Compare the estimate with real trees under lazy constraints, which it leaves out."""
    print_heading("TSP 12 cities, N = 12, b = 5, 3 seeds", "Start", "`large-scale`", "`ascent`")
    methods = "none", "large-scale", "ascent"
    runs = [[generate_once(Tsp(12), 12, s, method=m, budget=5) for s in THREE] for m in methods]
    results = [[solve_once(instance) for instance, _ in side] for side in runs]
    print_row("CPLEX ticks", *map(format_work, results))
    print_row(
        "over the start", "", *(format_ratio(side, results[0], spread=True) for side in results[1:])
    )
    print_row("log₁₀ nodes", *map(_format_log_nodes, results))
    logs = (statistics.mean(estimate_tree(instance).full for instance, _ in side) for side in runs)
    print_row("estimated", *map(format_rounded, logs))
    print_row("generation", "", *map(_format_seconds, runs[1:]))


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (solvable, beyond, real, rule, large, tours)})
