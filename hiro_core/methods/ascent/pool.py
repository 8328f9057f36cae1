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
_MAX_GRADIENT_SOLUTIONS = 2000
"""The gradient is taken over this many of the best solutions."""
_BEST_FEW = 30
_SPREAD_RANK = 1000
_CUTOFF_SHARE = 0.6
"""A new solution is wanted if it would rank within this share of the pool's capacity."""
_SHALLOW_MARGIN = 1e-3
DEFAULT_MOVES = 3300
"""All runs of one refresh together have at most this many moves."""
_MAX_MOVED_CELLS = 200_000_000
"""Those moves times the number of binaries come to at most this."""
_MIN_RUN_MOVES = 80
_MAX_RUN_MOVES = 1000
_MIN_RUNS = 2
_START_CANDIDATES = 300
"""Runs start from solutions among this many of the best."""


class Temperatures(NamedTuple):
    """The temperatures of the soft minimum and the soft maximum, in the unit of the costs."""

    solutions: float
    scenarios: float


class Gradient(NamedTuple):
    """The derivatives of a value."""

    by_cost: Floats
    """The derivative by each cost, of shape (scenarios, size)."""
    by_scenario: Floats
    """The derivative by a constant added to each scenario, of shape (scenarios,)."""


def measure_spread(values: Floats) -> float:
    """Return how far the thousandth of these sorted values lies above the first few."""
    few = min(_BEST_FEW, 1 + len(values) // _BEST_FEW)
    return float(values[:_SPREAD_RANK][-1] - values[:few].mean())


class Pool:
    """Distinct feasible solutions. After the first refresh there is at least one.

    Attributes:
        solutions: An array of shape (count, size), the best first as of the last refresh.
        values: Their values at that refresh, of shape (count,), in increasing order.
    """

    def __init__(
        self, oracle: Oracle, rng: "np.random.Generator", moves: int = DEFAULT_MOVES
    ) -> None:
        size = oracle.problem.size
        self._oracle = oracle
        self._rng = rng
        self._moves = moves
        self._capacity = max(min(_MAX_SOLUTIONS, _MAX_CELLS // size), _MIN_SOLUTIONS)
        # A solution's hash is the sum of its 16-bit words times these odd numbers, modulo 2**64.
        self._multipliers = rng.integers(1 << 63, size=-(-size // 16), dtype=np.uint64) * 2 + 1
        self.solutions = np.zeros((0, size), np.float32)
        self.values: Floats = np.zeros(0, np.float32)

    def _compute_table(self, task: MinMax) -> Floats:
        """Return each solution's value in each scenario, of shape (scenarios, count)."""
        table = task.costs.astype(np.float32) @ self.solutions.T
        table -= task.offsets.astype(np.float32)[:, None]
        return table

    def find_minimum(self, task: MinMax) -> float:
        """Return the smallest value that the task gives to any solution of the pool."""
        return float(self._compute_table(task).max(axis=0).min())

    def refresh(self, task: MinMax) -> None:
        """Search from good solutions and from random ones, and keep the best of all."""
        seed = int(self._rng.integers(SEED_RANGE))
        if len(self.solutions) == 0:
            self.solutions = self._oracle.good_solution(task, seed)[None].astype(np.float32)
        self.rank(task)
        self.include(self._oracle.search(task, self._build_request(task, seed)), task)

    def include(self, found: Solutions, task: MinMax) -> None:
        """Add solutions that were found elsewhere, and rank the pool again."""
        self._add(found)
        self.rank(task)

    def _build_request(self, task: MinMax, seed: int) -> Search:
        """Return a search in which half of the runs start from the pool.

        A run has about as many moves as a solution has ones.
        """
        moves = int(np.clip(self.solutions[0].sum(), _MIN_RUN_MOVES, _MAX_RUN_MOVES))
        all_moves = min(self._moves, _MAX_MOVED_CELLS // self._oracle.problem.size)
        runs = max(all_moves // moves, _MIN_RUNS)
        picks = self._rng.integers(min(_START_CANDIDATES, len(self.values)), size=runs // 2)
        return Search(
            starts=self.solutions[picks].astype(np.uint8),
            random_starts=runs - len(picks),
            moves=moves,
            seed=seed,
            cutoff=self._choose_cutoff(task),
        )

    def _choose_cutoff(self, task: MinMax) -> float:
        rank = int(_CUTOFF_SHARE * self._capacity)
        cutoff = float(self.values[min(rank, len(self.values) - 1)])
        # Until the pool has some depth, its values say nothing about what is worth having.
        if len(self.values) < min(rank, _SPREAD_RANK):
            cutoff += float(task.costs.std() + _SHALLOW_MARGIN * abs(cutoff))
        return cutoff

    def _add(self, found: Solutions) -> None:
        """Add solutions without repeats. A hash collision would only lose one of the two."""
        both = np.vstack([self.solutions.astype(np.uint8), found])
        packed = np.zeros((len(both), 2 * len(self._multipliers)), np.uint8)
        packed[:, : -(-both.shape[1] // 8)] = np.packbits(both, axis=1)
        _, first = np.unique(packed.view(np.uint16) @ self._multipliers, return_index=True)
        self.solutions = both[first].astype(np.float32)

    def rank(self, task: MinMax) -> None:
        """Order the solutions for a task, and drop those beyond the capacity."""
        values = self._compute_table(task).max(axis=0)
        best = np.argsort(values)[: self._capacity]
        self.solutions = self.solutions[best]
        self.values = values[best]

    @property
    def spread(self) -> float:
        """Return how far the thousandth solution lies above the best few."""
        return measure_spread(self.values)

    def compute_gradient(self, task: MinMax, temperatures: Temperatures) -> Gradient:
        """Return the gradient of a soft minimum over solutions of a soft maximum over scenarios."""
        table = self._compute_table(task)
        values = table.max(axis=0)
        last = min(_MAX_GRADIENT_SOLUTIONS, len(values) - 1)
        lifted = np.flatnonzero(values <= np.partition(values, last)[last])
        # The weights have the shape (scenarios, lifted), and sum to one.
        weights = softmax(table.take(lifted, axis=1) / np.float32(temperatures.scenarios), axis=0)
        weights *= softmax(values[lifted] / np.float32(-temperatures.solutions))
        return Gradient(weights @ self.solutions.take(lifted, axis=0), weights.sum(axis=1))
