"""A criterion's anchors from the heuristic solve, for methods that need them at every step."""

import math
from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.criterion import Criterion
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import SEED_RANGE, MinMax, Search
from hiro_core.search.oracle import build_nominal_task

_MOVES = 20


class _Cheapest(NamedTuple):
    costs: bytes
    solution: Solutions


class HeuristicAnchors:
    """Keeps the cheapest solution known for each scenario, and improves it as the costs move."""

    def __init__(self, oracle: Oracle, criterion: Criterion, rng: "np.random.Generator") -> None:
        self._oracle = oracle
        self._criterion = criterion
        self._rng = rng
        self._known: dict[int, _Cheapest] = {}

    def find_anchors(self, costs: Floats) -> Solutions:
        """Return the criterion's anchors for these costs, of shape (scenarios, size)."""
        return self._criterion.anchors(costs, self._find_cheapest)

    def build_task(self, costs: Floats) -> MinMax:
        """Return the task of these costs, with the offsets of their anchors."""
        return self._oracle.task(costs, self.find_anchors(costs))

    def _find_cheapest(self, costs: Floats) -> Solutions:
        for scenario, row in enumerate(costs):
            last = self._known.get(scenario)
            if last is not None and last.costs == row.tobytes():
                continue
            task = build_nominal_task(self._oracle, row)
            seed = int(self._rng.integers(SEED_RANGE))
            if last is None:
                best = self._oracle.good_solution(task, seed, runs=2)
            else:
                search = Search(
                    last.solution[None], random_starts=1, moves=_MOVES, seed=seed, cutoff=-math.inf
                )
                found = np.vstack([last.solution, self._oracle.search(task, search)])
                best = found[np.argmin(found @ row)]
            self._known[scenario] = _Cheapest(row.tobytes(), best)
        return np.array([self._known[scenario].solution for scenario in range(len(costs))])
