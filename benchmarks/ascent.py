"""Ascent with its default settings, beside the paper's large-scale method."""

import statistics

import attrs
import numpy as np
from common import (
    HARDNESS_COLUMNS,
    SEEDS,
    figure,
    generated,
    geometric_mean,
    hardness,
    heading,
    main,
    ratio,
    row,
    solved,
)

from hiro_core import Instance, Registry, Result
from hiro_core.search.dives import Diver
from hiro_selection import Selection
from hiro_tsp import Tsp

SELECTION = Selection(30)


def headline() -> None:
    heading("Setting", "Method", *HARDNESS_COLUMNS)
    for name, problem, scenarios, budget in (
        ("selection n = N = 30, b = 5", SELECTION, 30, 5),
        ("the same, b = 20", SELECTION, 30, 20),
        ("TSP 10 cities, N = 10, b = 20", Tsp(10), 10, 20),
    ):
        for method in ("ascent", "large-scale"):
            runs = [generated(problem, scenarios, s, method=method, budget=budget) for s in SEEDS]
            row(name, f"`{method}`", *hardness(runs))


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
    for name, options in (
        ("`large-scale`", {"method": "large-scale"}),
        ("`--effort 0.05`", {"effort": 0.05}),
    ):
        row(name, *hardness([generated(SELECTION, 30, s, budget=20, **options) for s in SEEDS]))


def real() -> None:
    """Hardness that is real survives changes that mean nothing, and every solver agrees."""
    instances = [generated(Selection(24), 24, seed)[0] for seed in SEEDS[:3]]

    def shuffled(instance: Instance) -> Instance:
        rng = np.random.default_rng(0)
        return Instance(instance.problem, rng.permutation(rng.permutation(instance.costs), axis=1))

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
            for name in ("highs", "scip", "cbc", "combinatorial")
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


def _tree_size(instance: Instance, result: Result) -> float:
    """An estimate of the nodes that plain branch and bound needs to prove the best value found."""
    diver = Diver(Registry().structure(instance.problem))
    nodes = diver.dive(instance.costs, np.zeros(instance.scenarios), _value(result), 40, 0)
    return float(nodes.counts.sum())


def large() -> None:
    heading("Too hard to solve, 1 seed", "Start: gap", "tree", "Ascent: gap", "tree")
    for name, problem, scenarios in (
        ("selection n = N = 100", Selection(100), 100),
        ("TSP 20 cities, N = 20", Tsp(20), 20),
    ):
        cells = []
        for options in ({"method": "none"}, {}):
            instances = [generated(problem, scenarios, seed, **options)[0] for seed in SEEDS[:1]]
            results = [solved(instance, time_limit=30) for instance in instances]
            gaps = [100 * (1 - (r.bound or 0) / _value(r)) for r in results]
            trees = geometric_mean(map(_tree_size, instances, results))
            cells += [f"{figure(statistics.mean(gaps))}%", f"{trees:.0e}"]
        row(name, *cells)


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (headline, integer, effort, real, large)})
