"""Estimated branch-and-bound trees, for instances that are too hard to solve."""

import json
import math
from typing import NamedTuple

import numpy as np
from common import get_memory_path

from hiro_core import Clock, Instance, MinMax, Registry, Result, best_found
from hiro_core.estimation.dives import Diver
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.robust.sense import Sense
from hiro_core.search.oracle import PluginOracle
from hiro_core.search.work import INTEGER_MARGIN

_RUNS = 100
_MOVES = 1000
_WIDTH = 24
_DIVES = 4


class Tree(NamedTuple):
    """Decimal logs of the nodes of plain branch and bound, which ignores lazy constraints."""

    full: float
    """The tree pruned at the best value known. A search that misses the optimum inflates it."""
    half: float
    """The tree pruned halfway from the LP bound to that value."""


def estimate_tree(instance: Instance | None, optimum: float | None = None) -> Tree:
    """Estimate a tree. Without an optimum, the best of a long search and the method's is used."""
    assert instance is not None
    path = get_memory_path("tree", instance.problem, instance.costs.tobytes(), optimum)
    if not path.exists():
        path.write_text(json.dumps(_estimate(instance, optimum)))
    return Tree(*json.loads(path.read_text()))


def search_at_length(instance: Instance) -> Result:
    """Return the best solution of many tabu runs, with its value in the instance's sense."""
    oracle, task = _build_task(instance)
    found = best_found(task, oracle.search, runs=_RUNS, moves=_MOVES)
    best = Result.of(task, "time-limit", found)
    return Sense.of(instance).convert_result(best)


def _build_task(instance: Instance) -> tuple[PluginOracle, MinMax]:
    oracle = PluginOracle(instance.problem, Registry())
    task = build_robust_problem(instance, oracle, Clock()).task
    assert isinstance(task, MinMax), "a family has no estimated tree"
    return oracle, task


def _estimate(instance: Instance, optimum: float | None) -> Tree:
    oracle, task = _build_task(instance)
    diver = Diver(oracle.structure)
    known = [optimum]
    if optimum is None:
        claimed = instance.hardening.bounds.estimate if instance.hardening else None
        known = [search_at_length(instance).objective, claimed]
    value = min(Sense.of(instance).convert(each) for each in known if each is not None)
    if instance.hardening and instance.hardening.settings.integer:
        value -= INTEGER_MARGIN

    def log_nodes(cutoff: float) -> float:
        dives = [diver.dive(task.costs, task.offsets, cutoff, _WIDTH, s) for s in range(_DIVES)]
        return math.log10(np.mean([nodes.counts.sum() for nodes in dives]))

    bound = diver.dive(task.costs, task.offsets, value, 0, 0).bounds[0]
    return Tree(log_nodes(value), log_nodes((value + bound) / 2))
