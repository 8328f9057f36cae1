"""Ascent with its default settings, beside the paper's large-scale method."""

import attrs
from common import (
    HARDNESS_COLUMNS,
    SEEDS,
    generated,
    geometric_mean,
    hardness,
    heading,
    main,
    ratio,
    row,
    shuffled,
    solved,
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
LONGEST_ON_HIGHS = 900


def headline() -> None:
    heading("Setting", "Method", *HARDNESS_COLUMNS)
    for name, problem, scenarios, budget in HEADLINE:
        for method in ("ascent", "large-scale"):
            runs = [generated(problem, scenarios, s, method=method, budget=budget) for s in SEEDS]
            row(name, f"`{method}`", *hardness(runs))


def _on(solver: str, seeds: range, **options: float) -> None:
    heading(f"Work over the start, {solver}, {len(seeds)} seeds", "`ascent`", "`large-scale`")
    for name, problem, scenarios, budget in HEADLINE:
        cells = []
        for method in ("ascent", "large-scale"):
            made = [
                generated(problem, scenarios, s, method=method, budget=budget)[0] for s in seeds
            ]
            after = [solved(instance, solver, **options) for instance in made]
            before = [solved(instance.start, solver, **options) for instance in made]
            cells.append(ratio(after, before, spread=True))
        row(name, *cells)


def gurobi() -> None:
    _on("gurobi", SEEDS)


def highs() -> None:
    _on("highs", SEEDS[:3], time_limit=LONGEST_ON_HIGHS)


def integer() -> None:
    heading(
        "Selection n = N = 30, 3 seeds", "`--integer`, over the start", "Share of the hardness kept"
    )
    whole, real = (
        [generated(SELECTION, 30, seed, budget=20, integer=flag)[0] for seed in SEEDS[:3]]
        for flag in (True, False)
    )
    after = [solved(instance) for instance in whole]
    kept = geometric_mean(r.work for r in after) / geometric_mean(solved(i).work for i in real)
    row("b = 20", ratio(after, [solved(instance.start) for instance in whole]), f"{kept:.0%}")


def effort() -> None:
    heading("Selection n = N = 30, b = 20", *HARDNESS_COLUMNS)
    runs = [generated(SELECTION, 30, seed, budget=20, effort=0.05) for seed in SEEDS]
    row("`--effort 0.05`", *hardness(runs))


def real() -> None:
    """Hardness that is real survives changes that mean nothing, and every solver agrees."""
    instances = [generated(Selection(24), 24, seed)[0] for seed in SEEDS[:3]]

    def rounded(instance: Instance) -> Instance:
        return attrs.evolve(instance, costs=instance.costs.round(2))

    trials = {
        "CPLEX": solved,
        "rows and columns shuffled": lambda i: solved(shuffled(i)),
        "another solver seed": lambda i: solved(i, seed=7),
        "costs rounded to 2 decimals": lambda i: solved(rounded(i)),
        "presolve off": lambda i: solved(i, presolve=False),
        **{
            name: lambda i, name=name: solved(i, name)
            for name in ("gurobi", "highs", "scip", "cbc", "combinatorial")
        },
    }
    heading("Selection n = N = 24, b = 20, 3 seeds", "Work over the start", "Optimum differs by")
    for name, run in trials.items():
        after = [run(instance) for instance in instances]
        before = [run(instance.start) for instance in instances if instance.start]
        differences = [_value(a) - _value(solved(i)) for a, i in zip(after, instances, strict=True)]
        row(name, ratio(after, before), f"{max(map(abs, differences)):.2g}")


def _value(result: Result) -> float:
    assert result.objective is not None
    return result.objective


if __name__ == "__main__":
    main(
        __doc__, {part.__name__: part for part in (headline, gurobi, highs, integer, effort, real)}
    )
