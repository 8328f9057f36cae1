"""A criterion's anchors from the heuristic solve, for methods that need them at every step."""

import math

import numpy as np

from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.criterion import Criterion
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import MinMax, Search
from hiro_core.search.oracle import nominal_task

_MOVES = 20


class NominalSearch:
    """Keeps the cheapest solution known for each scenario, and improves it as the costs move."""

    def __init__(self, oracle: Oracle, criterion: Criterion, rng: "np.random.Generator") -> None:
        self._oracle, self._criterion, self._rng = oracle, criterion, rng
        self._known: dict[int, tuple[bytes, Solutions]] = {}

    def anchors(self, costs: Floats) -> Solutions:
        return self._criterion.anchors(costs, self._cheapest)

    def task(self, costs: Floats) -> MinMax:
        return self._oracle.task(costs, self.anchors(costs))

    def _cheapest(self, costs: Floats) -> Solutions:
        for scenario, row in enumerate(costs):
            last = self._known.get(scenario)
            if last is not None and last[0] == row.tobytes():
                continue
            task, seed = nominal_task(self._oracle, row), int(self._rng.integers(1 << 31))
            if last is None:
                best = self._oracle.good_solution(task, seed, runs=2)
            else:
                search = Search(last[1][None], 1, _MOVES, seed, -math.inf)
                found = np.vstack([last[1], self._oracle.search(task, search)])
                best = found[np.argmin(found @ row)]
            self._known[scenario] = row.tobytes(), best
        return np.array([self._known[scenario][1] for scenario in range(len(costs))])
