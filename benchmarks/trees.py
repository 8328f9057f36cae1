"""Long searches and estimated work, for instances that are too hard to solve."""

import json
import math
from typing import NamedTuple

import attrs
import numpy as np
from common import get_memory_path

from hiro_core import Clock, Instance, MinMax, Registry, Result, SolveOptions, best_found
from hiro_core.backends.packages import solve_relaxed
from hiro_core.estimation.counting import Counter
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.robust.sense import Sense
from hiro_core.search.dag.solving import solve_depth_first
from hiro_core.search.oracle import PluginOracle
from hiro_core.search.work import MEET_IN_THE_MIDDLE, MIP, Work, WorkEstimator

_RUNS = 1000
_BLIND_RUNS = 100
"""A search that has only the constraints to go by is slower, and gets fewer runs."""
_MOVES = 1000
_LATTICE_SECONDS = 3.0
_SAMPLES = 6
_LIMIT_SAMPLES = 40
_WIDTH = 24


class Tree(NamedTuple):
    """Decimal logs of the nodes of plain branch and bound, which ignores lazy constraints."""

    full: float
    """The tree pruned at the best value known. A search that misses the optimum inflates it."""
    half: float
    """The tree pruned halfway from the LP bound to that value."""


def _build_task(instance: Instance) -> tuple[PluginOracle, MinMax]:
    oracle = PluginOracle(instance.problem, Registry())
    task = build_robust_problem(instance, oracle, Clock()).task
    assert isinstance(task, MinMax), "a family has no estimated tree"
    return oracle, task


def search_at_length(instance: Instance) -> Result:
    """Return the best solution of many tabu runs and a lattice search, in the instance's sense."""
    path = get_memory_path("search", instance.problem, instance.costs.tobytes())
    if not path.exists():
        oracle, task = _build_task(instance)
        has_hook = best_found(task, oracle.plugin_search) is not None
        found = best_found(
            task, oracle.search, runs=_RUNS if has_hook else _BLIND_RUNS, moves=_MOVES
        )
        estimator = WorkEstimator(task, found, Clock())
        estimator.search_lattice(_LATTICE_SECONDS)
        best = Sense.of(instance).convert_result(Result.of(task, "time-limit", estimator.best))
        path.write_text(json.dumps(attrs.asdict(best)))
    return Result(**json.loads(path.read_text()))


def search_depth_first(instance: Instance, time_limit: float | None) -> Result:
    """Run the combinatorial search on any problem with a diagram, as selection's solver does."""
    path = get_memory_path("depth first", instance.problem, instance.costs.tobytes(), time_limit)
    if not path.exists():
        oracle, task = _build_task(instance)
        clock = Clock(time_limit)
        result = solve_depth_first(oracle, task, SolveOptions(clock))
        result = attrs.evolve(result, seconds=clock.elapsed)
        path.write_text(json.dumps(attrs.asdict(Sense.of(instance).convert_result(result))))
    return Result(**json.loads(path.read_text()))


def _build_estimator(instance: Instance, best: Result | None) -> WorkEstimator:
    """Return an estimator that prunes at the best solution, or at the method's value if lower."""
    _, task = _build_task(instance)
    solution = (best or search_at_length(instance)).vector(instance.problem.size)
    estimator = WorkEstimator(task, solution, Clock())
    if instance.hardening and instance.hardening.bounds.estimate is not None:
        estimator.ceiling = Sense.of(instance).convert(instance.hardening.bounds.estimate)
    return estimator


def estimate_work(instance: Instance, best: Result | None = None) -> dict[str, Work]:
    """Estimate each algorithm. Without a best solution, a long search finds one."""
    return _build_estimator(instance, best).estimate_all(_SAMPLES)


def estimate_work_at_counted_optimum(instance: Instance) -> dict[str, Work]:
    """Estimate each algorithm where even a long search is likely to miss the optimum.

    The optimum is taken to be the value that one solution is expected to reach, if that is lower.
    """
    _, task = _build_task(instance)
    count = Counter(task.structure).find_value(task, log_count=0.0)
    assert count is not None
    estimator = _build_estimator(instance, None)
    estimator.ceiling = min(estimator.ceiling, count.value)
    return estimator.estimate_all(_SAMPLES)


def estimate_limit(instance: Instance) -> float:
    """Estimate the seconds of meet in the middle if nothing is pruned, which no costs can exceed.

    The costs must be positive, so that all variables together cost more than any solution.
    """
    _, task = _build_task(instance)
    everything = np.ones(instance.problem.size, np.uint8)
    estimates = WorkEstimator(task, everything, Clock()).estimate_over_paths(_LIMIT_SAMPLES)
    return estimates[MEET_IN_THE_MIDDLE].seconds


def estimate_tree(instance: Instance | None, best: Result | None = None) -> Tree:
    """Estimate a branch-and-bound tree. Without a best solution, a long search finds one."""
    assert instance is not None
    estimator = _build_estimator(instance, best)
    full = estimator.estimate_mip(_SAMPLES, _WIDTH)[MIP].nodes
    bound = solve_relaxed(_build_task(instance)[1].model(), Clock()).bound
    assert bound is not None
    estimator.ceiling = (min(estimator.value, estimator.ceiling) + bound) / 2
    half = estimator.estimate_mip(_SAMPLES, _WIDTH)[MIP].nodes
    return Tree(math.log10(full), math.log10(half))
