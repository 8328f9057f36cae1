"""Ascent for MIP solvers, beside the paper's large-scale method."""

import attrs
from common import (
    HARDNESS_COLUMNS,
    SEEDS,
    format_hardness,
    format_ratio,
    generate_once,
    geometric_mean,
    main,
    print_heading,
    print_row,
    shuffle,
    solve_once,
)

from hiro_core import Instance, Result
from hiro_selection import Selection
from hiro_tsp import Tsp

SELECTION = Selection(30)


HEADLINE = (
    ("selection n = N = 30, b = 5", SELECTION, 30, 5),
    ("selection n = N = 30, b = 20", SELECTION, 30, 20),
    ("TSP 10 cities, N = 10, b = 20", Tsp(10), 10, 20),
)
HIGHS_TIME_LIMIT = 900


def headline() -> None:
    print_heading("Setting", "Method", *HARDNESS_COLUMNS)
    for name, problem, scenarios, budget in HEADLINE:
        for method in ("ascent", "large-scale"):
            runs = [
                generate_once(problem, scenarios, s, method=method, budget=budget) for s in SEEDS
            ]
            print_row(name, f"`{method}`", *format_hardness(runs))


def _compare_on(solver: str, seeds: range, **options: float) -> None:
    print_heading(f"Work over the start, {solver}, {len(seeds)} seeds", "`ascent`", "`large-scale`")
    for name, problem, scenarios, budget in HEADLINE:
        cells = []
        for method in ("ascent", "large-scale"):
            made = [
                generate_once(problem, scenarios, s, method=method, budget=budget)[0] for s in seeds
            ]
            after = [solve_once(instance, solver, **options) for instance in made]
            before = [solve_once(instance.start, solver, **options) for instance in made]
            cells.append(format_ratio(after, before, spread=True))
        print_row(name, *cells)


def gurobi() -> None:
    _compare_on("gurobi", SEEDS)


def highs() -> None:
    _compare_on("highs", SEEDS[:3], time_limit=HIGHS_TIME_LIMIT)


def integer() -> None:
    print_heading(
        "Selection n = N = 30, 3 seeds", "`--integer`, over the start", "Share of the hardness kept"
    )
    integers, real = (
        [generate_once(SELECTION, 30, seed, budget=20, integer=flag)[0] for seed in SEEDS[:3]]
        for flag in (True, False)
    )
    after = [solve_once(instance) for instance in integers]
    kept = geometric_mean(r.work for r in after) / geometric_mean(solve_once(i).work for i in real)
    print_row(
        "b = 20",
        format_ratio(after, [solve_once(instance.start) for instance in integers]),
        f"{kept:.0%}",
    )


def effort() -> None:
    print_heading("Selection n = N = 30, b = 20", *HARDNESS_COLUMNS)
    runs = [generate_once(SELECTION, 30, seed, budget=20, effort=0.05) for seed in SEEDS]
    print_row("`--effort 0.05`", *format_hardness(runs))


def real() -> None:
    """Test that hardness survives changes that mean nothing, and that every solver agrees."""
    instances = [generate_once(Selection(24), 24, seed)[0] for seed in SEEDS[:3]]

    def rounded(instance: Instance) -> Instance:
        return attrs.evolve(instance, costs=instance.costs.round(2))

    trials = {
        "CPLEX": solve_once,
        "rows and columns shuffled": lambda i: solve_once(shuffle(i)),
        "another solver seed": lambda i: solve_once(i, seed=7),
        "costs rounded to 2 decimals": lambda i: solve_once(rounded(i)),
        "presolve off": lambda i: solve_once(i, presolve=False),
        **{
            name: lambda i, name=name: solve_once(i, name)
            for name in ("gurobi", "highs", "scip", "cbc", "combinatorial")
        },
    }
    print_heading(
        "Selection n = N = 24, b = 20, 3 seeds", "Work over the start", "Optimum differs by"
    )
    for name, run in trials.items():
        after = [run(instance) for instance in instances]
        before = [run(instance.start) for instance in instances if instance.start]
        differences = [
            _get_objective(a) - _get_objective(solve_once(i))
            for a, i in zip(after, instances, strict=True)
        ]
        print_row(name, format_ratio(after, before), f"{max(map(abs, differences)):.2g}")


def _get_objective(result: Result) -> float:
    assert result.objective is not None
    return result.objective


if __name__ == "__main__":
    main(
        __doc__, {part.__name__: part for part in (headline, gurobi, highs, integer, effort, real)}
    )
