"""How hardness grows with size, and whether levelling's hardness is real."""

import math
import statistics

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
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.search.oracle import PluginOracle
from hiro_selection import Selection
from hiro_tsp import Tsp

METHODS = "none", "large-scale", "plain-ascent", "ascent"
COLUMNS = "Start", *(f"`{method}`" for method in METHODS[1:])
THREE = SEEDS[:3]


def _format_seconds(runs: list[tuple[hiro.Instance, float]]) -> str:
    return f"{statistics.median(seconds for _, seconds in runs):.1f} s"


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
    logs = (statistics.mean(estimate_tree(i, r).full for i, r in side) for side in optima)
    print_row("estimated log₁₀ nodes, at the optimum", *(f"{log:.1f}" for log in logs))
    print_row("least gap", *(f"{min(_compute_gap(i, r) for i, r in side):.2%}" for side in optima))


def _compute_gap(instance: hiro.Instance, result: hiro.Result) -> float:
    """Return the share of the proved optimum that lies above the LP bound."""
    assert result.status == "optimal"
    oracle = PluginOracle(instance.problem, hiro.Registry())
    problem = build_robust_problem(instance, oracle, hiro.Clock())
    return 1 - problem.compute_lp_bound(hiro.Clock()) / result.objective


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
    main(__doc__, {part.__name__: part for part in (solvable, real, tours)})
