"""How the methods' instances treat other algorithms than MIP solvers. All optima are proved."""

import math
import statistics

import numpy as np
from common import SEEDS, generated, heading, main, ratio, row, solved

import hiro_core as hiro
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.search.oracle import PluginOracle
from hiro_selection import Selection

PROBLEM = Selection(36)
SCENARIOS = 36
SETTINGS = {
    "start": {"method": "none"},
    "`plain-ascent`": {"method": "plain-ascent"},
    "`level`": {"method": "level"},
    "`ascent`": {},
}
KEPT_SCENARIOS = 18
TABU_RUNS = 100
TABU_MOVES = 1000


def _losses(instance: hiro.Instance) -> tuple[float, float, float, float]:
    """By how much three shortcuts miss the optimum, and the share of tabu runs that reach it."""
    oracle = PluginOracle(PROBLEM, hiro.Registry())
    optimum = _exact(instance).objective
    task = oracle.task(instance.costs)

    def loss_from(costs: hiro.Floats) -> float:
        solution = _exact(hiro.Instance(PROBLEM, costs)).vector(PROBLEM.size)
        return task.value(solution) / optimum - 1

    clock = hiro.Clock()
    _, relaxed = build_robust_problem(instance, oracle, clock).solve_relaxation(clock)
    dearest = np.argsort(-instance.costs @ relaxed, kind="stable")[:KEPT_SCENARIOS]
    none = np.zeros((0, PROBLEM.size), np.uint8)
    searches = (hiro.Search(none, 1, TABU_MOVES, seed, -math.inf) for seed in range(TABU_RUNS))
    tabu = np.array([task.values(oracle.search(task, each)).min() for each in searches])
    return (
        loss_from(instance.costs[dearest]),
        loss_from(instance.costs.mean(axis=0, keepdims=True)),
        float(tabu.mean() / optimum - 1),
        float(np.isclose(tabu, optimum, rtol=1e-9).mean()),
    )


def _exact(instance: hiro.Instance) -> hiro.Result:
    result = solved(instance, "combinatorial")
    assert result.status == "optimal"
    return result


def others() -> None:
    heading(
        f"Selection n = N = {SCENARIOS}",
        "Exact search, nodes over the start",
        "Loss with half the scenarios",
        "Loss of the midpoint",
        "Loss of a tabu run",
        "Tabu runs that reach the optimum",
    )
    for name, options in SETTINGS.items():
        made = [generated(PROBLEM, SCENARIOS, seed, **options)[0] for seed in SEEDS]
        before = [_exact(instance.start or instance) for instance in made]
        *losses, hits = map(statistics.mean, zip(*map(_losses, made), strict=True))
        growth = ratio([_exact(instance) for instance in made], before)
        row(name, growth, *(f"{loss:.2%}" for loss in losses), f"{hits:.0%}")


if __name__ == "__main__":
    main(__doc__, {"others": others})
