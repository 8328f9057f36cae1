"""The best distinct solutions seen so far, and the gradient that lifts them.

The gradient is that of a log-sum-exp smoothing (Nesterov, 2005) of the pool's min-max value.
Single precision doubles the speed, and nothing that is proved comes from here.
"""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Solutions, softmax
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import SEED_RANGE, MinMax, Search

_MAX_SOLUTIONS = 6000
_MIN_SOLUTIONS = 16
_MAX_CELLS = 20_000_000
_LIFTED = 2000
"""The gradient is taken over so many of the best."""
_BEST_FEW = 30
_SPREAD_RANK = 1000
_CUTOFF_SHARE = 0.6
"""A new solution is wanted if it would rank within this share of the pool's capacity."""
_SHALLOW_MARGIN = 1e-3
_MOVES = 3300
_MAX_MOVED_CELLS = 200_000_000
"""Of one refresh: all runs' moves together, and those times the size."""
_SHORTEST_RUN = 80
_LONGEST_RUN = 1000
_MIN_RUNS = 2
_STARTS_AMONG = 300


class Temperatures(NamedTuple):
    """Of the soft minimum and the soft maximum, in the unit of the costs."""

    solutions: float
    scenarios: float


class Gradient(NamedTuple):
    """How a value changes."""

    by_cost: Floats
    """With each cost, of shape (scenarios, size)."""
    by_scenario: Floats
    """With a constant added to each scenario, of shape (scenarios,)."""


def spread_of(values: Floats) -> float:
    """How far the thousandth of these rising values lies above the first few."""
    few = min(_BEST_FEW, 1 + len(values) // _BEST_FEW)
    return float(values[:_SPREAD_RANK][-1] - values[:few].mean())


class Pool:
    """Distinct feasible solutions. After the first refresh there is at least one.

    Attributes:
        solutions: Of shape (count, size), the best first as of the last refresh.
        values: Theirs at that refresh, of shape (count,), in rising order.
    """

    def __init__(self, oracle: Oracle, rng: "np.random.Generator") -> None:
        size = oracle.problem.size
        self._oracle = oracle
        self._rng = rng
        self._capacity = max(min(_MAX_SOLUTIONS, _MAX_CELLS // size), _MIN_SOLUTIONS)
        # A solution's hash is the sum of its 16-bit words times these odd numbers, modulo 2**64.
        self._multipliers = rng.integers(1 << 63, size=-(-size // 16), dtype=np.uint64) * 2 + 1
        self.solutions = np.zeros((0, size), np.float32)
        self.values: Floats = np.zeros(0, np.float32)

    def _table(self, task: MinMax) -> Floats:
        """Each solution's value in each scenario, of shape (scenarios, count)."""
        table = task.costs.astype(np.float32) @ self.solutions.T
        table -= task.offsets.astype(np.float32)[:, None]
        return table

    def lowest(self, task: MinMax) -> float:
        """The least value that the task gives to any solution here."""
        return float(self._table(task).max(axis=0).min())

    def refresh(self, task: MinMax) -> None:
        """Search from good solutions and from random ones, and keep the best of all."""
        seed = int(self._rng.integers(SEED_RANGE))
        if len(self.solutions) == 0:
            self.solutions = self._oracle.good_solution(task, seed)[None].astype(np.float32)
        self.rank(task)
        self.include(self._oracle.search(task, self._request(task, seed)), task)

    def include(self, found: Solutions, task: MinMax) -> None:
        """Take solutions from elsewhere."""
        self._add(found)
        self.rank(task)

    def _request(self, task: MinMax, seed: int) -> Search:
        """Half of the runs start from the pool. Each has about a move for each one."""
        moves = int(np.clip(self.solutions[0].sum(), _SHORTEST_RUN, _LONGEST_RUN))
        all_moves = min(_MOVES, _MAX_MOVED_CELLS // self._oracle.problem.size)
        runs = max(all_moves // moves, _MIN_RUNS)
        picks = self._rng.integers(min(_STARTS_AMONG, len(self.values)), size=runs // 2)
        return Search(
            starts=self.solutions[picks].astype(np.uint8),
            random_starts=runs - len(picks),
            moves=moves,
            seed=seed,
            cutoff=self._cutoff(task),
        )

    def _cutoff(self, task: MinMax) -> float:
        rank = int(_CUTOFF_SHARE * self._capacity)
        cutoff = float(self.values[min(rank, len(self.values) - 1)])
        # Until the pool has some depth, its values say nothing about what is worth having.
        if len(self.values) < min(rank, _SPREAD_RANK):
            cutoff += float(task.costs.std() + _SHALLOW_MARGIN * abs(cutoff))
        return cutoff

    def _add(self, found: Solutions) -> None:
        """Without repeats. Two solutions with one hash would only cost the pool one of them."""
        both = np.vstack([self.solutions.astype(np.uint8), found])
        packed = np.zeros((len(both), 2 * len(self._multipliers)), np.uint8)
        packed[:, : -(-both.shape[1] // 8)] = np.packbits(both, axis=1)
        _, first = np.unique(packed.view(np.uint16) @ self._multipliers, return_index=True)
        self.solutions = both[first].astype(np.float32)

    def rank(self, task: MinMax) -> None:
        """Order the solutions for a task, and drop those beyond the capacity."""
        values = self._table(task).max(axis=0)
        best = np.argsort(values)[: self._capacity]
        self.solutions = self.solutions[best]
        self.values = values[best]

    @property
    def spread(self) -> float:
        return spread_of(self.values)

    def gradient(self, task: MinMax, temperatures: Temperatures) -> Gradient:
        """Each solution's soft maximum over scenarios, weighted by a soft minimum of its value."""
        table = self._table(task)
        values = table.max(axis=0)
        last = min(_LIFTED, len(values) - 1)
        lifted = np.flatnonzero(values <= np.partition(values, last)[last])
        # Of shape (scenarios, lifted), and one in sum.
        weights = softmax(table.take(lifted, axis=1) / np.float32(temperatures.scenarios), axis=0)
        weights *= softmax(values[lifted] / np.float32(-temperatures.solutions))
        return Gradient(weights @ self.solutions.take(lifted, axis=0), weights.sum(axis=1))
