"""The best distinct solutions seen so far, and the gradient that lifts them."""

import numpy as np

from hiro_core.model.arrays import Floats, Solutions, softmax
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import MinMax, Search

_CAPACITY = 6000
_MOST_CELLS = 20_000_000
_LIFTED = 2000
_SPREAD_RANKS = 30, 1000
_MOVES = 3300
_RUN_LENGTHS = 80, 1000


class Pool:
    def __init__(self, oracle: Oracle, rng: "np.random.Generator") -> None:
        size = oracle.problem.size
        self._oracle, self._rng = oracle, rng
        self._capacity = max(min(_CAPACITY, _MOST_CELLS // size), 16)
        self._hash = rng.integers(1 << 63, size=-(-size // 16), dtype=np.uint64) * 2 + 1
        self.solutions = np.zeros((0, size), np.float32)
        """Best first, as of the last refresh."""
        self.values: Floats = np.zeros(0, np.float32)

    def table(self, task: MinMax) -> Floats:
        """Each solution's value in each scenario, a solution in each column."""
        table = task.costs.astype(np.float32) @ self.solutions.T
        table -= task.offsets.astype(np.float32)[:, None]
        return table

    def lowest(self, task: MinMax) -> float:
        return float(self.table(task).max(axis=0).min())

    def refresh(self, task: MinMax) -> None:
        """Search from good solutions and from random ones, and keep the best of all."""
        seed = int(self._rng.integers(1 << 31))
        if len(self.solutions) == 0:
            self.solutions = self._oracle.good_solution(task, seed)[None].astype(np.float32)
        self._rank(task)
        # Until the pool has some depth, its values say nothing about what is worth having.
        rank = int(0.6 * self._capacity)
        shallow = len(self.values) < min(rank, _SPREAD_RANKS[1])
        cutoff = float(self.values[min(rank, len(self.values) - 1)])
        cutoff += shallow * float(task.costs.std() + 1e-3 * abs(cutoff))
        moves = int(np.clip(self.solutions[0].sum(), *_RUN_LENGTHS))
        runs = max(min(_MOVES, 10 * _MOST_CELLS // self._oracle.problem.size) // moves, 2)
        starts = self.solutions[self._rng.integers(min(300, len(self.values)), size=runs // 2)]
        search = Search(starts.astype(np.uint8), runs - len(starts), moves, seed, cutoff)
        self._add(self._oracle.search(task, search))
        self._rank(task)

    def _add(self, found: Solutions) -> None:
        both = np.vstack([self.solutions.astype(np.uint8), found])
        words = np.zeros((len(both), 2 * len(self._hash)), np.uint8)
        words[:, : -(-both.shape[1] // 8)] = np.packbits(both, axis=1)
        _, first = np.unique(words.view(np.uint16) @ self._hash, return_index=True)
        self.solutions = both[first].astype(np.float32)

    def _rank(self, task: MinMax) -> None:
        values = self.table(task).max(axis=0)
        best = np.argsort(values)[: self._capacity]
        self.solutions, self.values = self.solutions[best], values[best]

    @property
    def spread(self) -> float:
        """How far the thousandth best solution lies above the best few."""
        few, many = _SPREAD_RANKS
        few = min(few, 1 + len(self.values) // 30)
        return float(self.values[:many][-1] - self.values[:few].mean())

    def gradient(self, task: MinMax, temperature: float, blur: float) -> tuple[Floats, Floats]:
        """Of the soft minimum, over solutions, of their soft maximum over scenarios.

        Also gives each scenario's total weight.
        """
        table = self.table(task)
        values = table.max(axis=0)
        top = np.flatnonzero(
            values <= np.partition(values, last := min(_LIFTED, len(values) - 1))[last]
        )
        weights = softmax(table.take(top, axis=1) / np.float32(blur), axis=0)
        weights *= softmax(values[top] / np.float32(-temperature))
        return weights @ self.solutions.take(top, axis=0), weights.sum(axis=1)
