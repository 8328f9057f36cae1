"""What scenario reduction and heuristics lose on each kind of instance. All optima are proved."""

import math
import statistics

import numpy as np
from common import SEEDS, generate_once, main, print_heading, print_row, solve_once

import hiro_core as hiro
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.search.oracle import PluginOracle
from hiro_selection import Selection

PROBLEM = Selection(36)
SCENARIOS = 36
SETTINGS = {
    "start": {"method": "none"},
    "`--hard-for all`": {"hard_for": "all"},
    "`--hard-for mip`": {"hard_for": "mip"},
    "`--method plain-ascent`": {"method": "plain-ascent"},
}
KEPT_SCENARIOS = 18
TABU_RUNS = 100
TABU_MOVES = 1000


def _measure_losses(instance: hiro.Instance) -> tuple[float, float, float, float]:
    """Return by how much three shortcuts miss the optimum, and how often tabu search reaches it."""
    oracle = PluginOracle(PROBLEM, hiro.Registry())
    optimum = _solve_exactly(instance).objective
    task = oracle.task(instance.costs)

    def measure_loss(costs: hiro.Floats) -> float:
        solution = _solve_exactly(hiro.Instance(PROBLEM, costs)).vector(PROBLEM.size)
        return task.value(solution) / optimum - 1

    clock = hiro.Clock()
    _, relaxed = build_robust_problem(instance, oracle, clock).solve_relaxation(clock)
    most_expensive = np.argsort(-instance.costs @ relaxed, kind="stable")[:KEPT_SCENARIOS]
    none = np.zeros((0, PROBLEM.size), np.uint8)
    searches = (hiro.Search(none, 1, TABU_MOVES, seed, -math.inf) for seed in range(TABU_RUNS))
    tabu = np.array([task.values(oracle.search(task, each)).min() for each in searches])
    return (
        measure_loss(instance.costs[most_expensive]),
        measure_loss(instance.costs.mean(axis=0, keepdims=True)),
        float(tabu.mean() / optimum - 1),
        float(np.isclose(tabu, optimum, rtol=1e-9).mean()),
    )


def _solve_exactly(instance: hiro.Instance) -> hiro.Result:
    result = solve_once(instance, "meet-in-the-middle")
    assert result.status == "optimal"
    return result


def others() -> None:
    print_heading(
        f"Selection n = N = {SCENARIOS}",
        "Loss with half the scenarios",
        "Loss of the midpoint",
        "Loss of a tabu run",
        "Tabu runs that reach the optimum",
    )
    for name, options in SETTINGS.items():
        made = [generate_once(PROBLEM, SCENARIOS, seed, **options)[0] for seed in SEEDS]
        *losses, hits = map(statistics.mean, zip(*map(_measure_losses, made), strict=True))
        print_row(name, *(f"{loss:.2%}" for loss in losses), f"{hits:.0%}")


if __name__ == "__main__":
    main(__doc__, {"others": others})
