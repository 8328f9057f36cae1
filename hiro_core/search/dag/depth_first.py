"""Depth-first branch and bound over the paths of a graph.

Beside the scenarios it carries mixtures of them, taken from the duals of LPs at the root and down
random dives. For every such row it tabulates the cheapest way on from each node, and it prunes as
soon as one row's total reaches the cutoff.
"""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import (
    Floats,
    Indices,
    Mask,
    Solutions,
    is_integral,
    sample_by_importance,
)
from hiro_core.model.task import MinMax
from hiro_core.numerics.precision import EPSILON, find_largest
from hiro_core.search.dag.graph import Graph

_MAX_MIXTURES = 96
_PATHS_PER_MIXTURE = 1000
_MAX_TABLE_CELLS = 8_000_000
_CUTOFF_MARGIN = 1e-6
_MAX_DIVE_CELLS = 1_000_000


class Sample(NamedTuple):
    """The arcs that a sample of the search tree tried."""

    arcs: Indices
    counts: Floats
    """How many nodes of the tree each stands for. Their sum is an unbiased estimate of its size."""
    is_open: Mask
    """Whether the search goes on beyond it."""


class DepthFirstSearch:
    """A depth-first search that can pause, and go on with a lower cutoff."""

    def __init__(
        self, graph: Graph, task: MinMax, cutoff: float, mixtures: float | None = None
    ) -> None:
        """Prepare the tables. By default the number of mixtures suits that of the paths."""
        from hiro_core.search.dag import kernels

        self._kernels = kernels
        self._size = task.structure.size
        first = graph.first
        if mixtures is None:
            mixtures = min(_MAX_MIXTURES, graph.paths[0] // _PATHS_PER_MIXTURE)
        room = _MAX_TABLE_CELLS // len(first) - len(task.costs)
        weights = _find_mixtures(task, cutoff, int(min(mixtures, room)))
        columns = np.zeros((self._size + 1, len(task.costs) + len(weights)))  # -1 costs nothing
        columns[:-1] = np.vstack([task.costs, weights @ task.costs]).T
        onward = kernels.tabulate_costs_to_go(*graph.arrays, columns)
        self._graph = graph
        self._columns = columns
        self._onward = onward
        self._tables = *graph.arrays, columns, onward
        self._sums = np.zeros((graph.length + 1, columns.shape[1]))
        self._sums[0] = -np.append(task.offsets, weights @ task.offsets)
        self._stack = np.zeros((2, graph.length + 1), np.int64)
        self._stack[:, 0] = first[:2]
        self._depth = 0
        self.visited = 0
        scale = np.abs(onward[0]).max() + np.abs(task.offsets).max() + abs(cutoff)
        self.tolerance = 1e-10 * float(scale)
        self.bound = float((self._sums[0] + onward[0]).max()) - self.tolerance
        self._is_integer = is_integral(task.costs) and is_integral(task.offsets)
        self._terms = graph.length + len(task.costs)
        # What a total's terms can come to beyond its own value, by cancelling each other.
        most_negative = find_largest(task.costs.clip(None, 0))
        self._cancelled = find_largest(task.offsets) + 2 * graph.length * most_negative

    def compute_cutoff(self, value: float, well_scaled: bool) -> float:
        """Return the total from which on nothing can beat a solution of this value."""
        magnitude = abs(value) + self._cancelled
        rounding = EPSILON * self._terms * magnitude
        if self._is_integer:
            # a better solution is better by a whole unit
            return value - 1 + rounding + _CUTOFF_MARGIN
        # Without a margin, the search would go through every solution that ties.
        margin = min(self.tolerance, 1e-9 * magnitude) if well_scaled else 0.0
        return value - max(margin, rounding)

    @property
    def done(self) -> bool:
        """Tell whether the search has reached its end."""
        return self._depth < 0

    def follow_greedily(self) -> Solutions:
        """Return the path that follows the lowest bound at each node."""
        return self._kernels.find_greedy_path(*self._tables, self._sums[0], self._size)

    def sample_tree(self, cutoff: float, width: int, rng: "np.random.Generator") -> Sample:
        """Estimate how often the search would try each arc, from `width` nodes on each level."""
        graph = self._graph
        nodes = np.zeros(1, np.int64)
        sums = self._sums[:1]
        weights = np.ones(1)
        levels = []
        while len(nodes):
            degrees = graph.first[nodes + 1] - graph.first[nodes]
            parents = np.repeat(np.arange(len(nodes)), degrees)
            skipped = np.cumsum(degrees) - degrees
            arcs = (graph.first[nodes] - skipped)[parents] + np.arange(len(parents))
            sums = sums[parents] + self._columns[graph.variables[arcs]]
            room = cutoff - (sums + self._onward[graph.heads[arcs]]).max(axis=1)
            levels.append((arcs, weights[parents], room > 0))
            kept = np.flatnonzero(room > 0)
            weights = weights[parents[kept]]
            if len(kept) > width:
                # A node with more room below the cutoff has more tree beneath it.
                importance = weights * room[kept] * graph.paths[graph.heads[arcs[kept]]] ** 0.5
                chosen, chances = sample_by_importance(importance, width, rng)
                kept = kept[chosen]
                weights = weights[chosen] / chances
            nodes = graph.heads[arcs[kept]]
            sums = sums[kept]
        return Sample(*map(np.concatenate, zip(*levels, strict=True)))

    @property
    def rows(self) -> int:
        """Return the number of totals that each node carries."""
        return self._columns.shape[1]

    def advance(self, cutoff: float, max_solutions: int, allowance: int) -> Solutions:
        """Visit up to `allowance` more nodes, and return the solutions found below the cutoff."""
        found = np.empty((max_solutions, self._size), np.uint8)
        self._depth, visited, count = self._kernels.search_depth_first(
            *self._tables, self._sums, self._stack, found, self._depth, cutoff, allowance
        )
        self.visited += visited
        return found[:count]


def _find_mixtures(task: MinMax, cutoff: float, count: int) -> Floats:
    """Return weights on the scenarios. Any are valid, so the LPs behind them need not be exact."""
    scenarios = len(task.costs)
    if scenarios == 1 or count < 1:
        return np.zeros((0, scenarios))
    from hiro_core.estimation.dives import Diver

    count += -(count + scenarios) % 16  # whole vector registers
    nodes = None
    if Diver.count_cells(task.structure, scenarios) <= _MAX_DIVE_CELLS:
        nodes = Diver(task.structure).dive(task.costs, task.offsets, cutoff, 1 + count // 12, 0)
    if nodes is None:
        return np.full((1, scenarios), 1 / scenarios)
    weights = nodes.duals[np.linspace(0, len(nodes.duals) - 1, count).astype(int)].clip(0)
    return weights / weights.sum(axis=1, keepdims=True)
