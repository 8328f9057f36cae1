"""Exact search for problems whose solutions are the paths of an acyclic graph.

It is a depth-first search. Beside the scenarios it carries mixtures of them, taken from the duals
of LPs at the root and down random dives. For every such row it tabulates the cheapest way on from
each node, and it prunes as soon as one row's total reaches the cutoff.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.arrays import Floats, Solutions, is_integral
from hiro_core.model.clock import Clock
from hiro_core.model.task import MinMax, Result, Search, SolveOptions, Status
from hiro_core.numerics.levels import narrow_levels
from hiro_core.numerics.precision import EPSILON, Scale, find_largest

_MAX_MIXTURES = 96
_MAX_TABLE_CELLS = 8_000_000
_NODES_BETWEEN_CLOCK_CHECKS = 500_000
_PATHS_PER_MOVE = 20_000
"""Listing the good ones among this many paths takes as long as ten local search moves. It is worth
that, since a pool without holes can give a tree ten times as large."""
_MAX_LISTED = 8_000
_MAX_PATHS = 1e12
_CUTOFF_MARGIN = 1e-6
_MAX_DIVE_CELLS = 1_000_000
_PATHS_PER_MIXTURE = 1000


class Diagram:
    """An acyclic graph whose paths, from node 0 to the last node, are a problem's solutions.

    It gives a plugin an exact solve, and a heuristic solve that misses nothing.

    Args:
        tails: The node that each arc leaves.
        heads: The node that it enters, which must have a higher number.
        variables: The binary that it sets to one, or -1. No path may set one twice.

    Raises:
        ValueError: An arc does not lead to a higher number.
    """

    def __init__(self, tails: ArrayLike, heads: ArrayLike, variables: ArrayLike) -> None:
        from hiro_core.search.dag_kernels import measure_paths

        arcs = np.array([np.ravel(tails), np.ravel(heads), np.ravel(variables)], np.int64)
        if np.any(arcs[0] >= arcs[1]):
            raise ValueError("every arc of a diagram must lead to a higher node number")
        ordered_tails, *rest = arcs[:, np.argsort(arcs[0], kind="stable")].copy()
        self._arcs = np.searchsorted(ordered_tails, np.arange(arcs[1].max() + 2)), *rest
        self._length, self._paths = measure_paths(*self._arcs[:2])

    def suits(self, task: MinMax) -> bool:
        """Judge a task by the number of paths.

        Args:
            task: A task over this diagram's solutions.

        Returns:
            Whether `solve` is likely to beat LP-based branch and bound.
        """
        return len(task.costs) == 1 or self._paths <= _MAX_PATHS

    def solve(self, task: MinMax, options: SolveOptions) -> Result:
        """Solve a task: exactly for integer costs, and otherwise to within a relative 1e-9.

        Args:
            task: A task over this diagram's solutions.
            options: The clock, and perhaps an incumbent.

        Returns:
            An answer for `hiro_inner_solve`.
        """
        stopwatch = Clock()
        if self._paths == 0:
            return Result("infeasible")
        best = options.incumbent
        if best is None or len(task.costs) == 1:
            best = _DepthFirstSearch(self, task, 0, 0).follow_greedily()
        well_scaled = Scale(task.costs, task.structure).well_scaled
        searched, restore = (task, float) if well_scaled else self._shrink_costs(task, best)
        value = searched.value(best)
        dfs = _DepthFirstSearch(
            self, searched, value, min(_MAX_MIXTURES, self._paths // _PATHS_PER_MIXTURE)
        )
        status: Status = "optimal"
        while not dfs.done:
            for found in dfs.advance(
                dfs.compute_cutoff(value, well_scaled), 1, _NODES_BETWEEN_CLOCK_CHECKS
            ):
                if searched.value(found) < value:
                    best = found
                    value = searched.value(found)
            if options.watch:
                options.watch(restore(value), restore(dfs.bound), dfs.visited)
            if not dfs.done and options.clock.expired:
                status = options.clock.reason
                break
        bound = None if status == "optimal" else restore(dfs.bound)
        seconds = stopwatch.elapsed
        nodes = dfs.visited
        return Result.of(task, status, best, bound, seconds=seconds, nodes=nodes, work=nodes)

    def _shrink_costs(
        self, task: MinMax, known: Solutions
    ) -> tuple[MinMax, Callable[[float], float]]:
        """Return a task with the same optimal solutions but smaller costs, and the map back.

        Huge costs would swamp the LPs that the mixtures come from.
        """
        costs = task.costs * task.structure.used
        if found := narrow_levels(costs, task.offsets, self._length):
            return attrs.evolve(task, costs=found[0], offsets=found[1]), found[2].restore
        enough = task.value(known) + task.offsets.max()
        if costs.min() >= 0 and enough > 0:
            costs = costs.clip(None, 2 * enough)
        return attrs.evolve(task, costs=costs), float

    def list_all(self, task: MinMax, search: Search) -> Solutions | None:
        """List the solutions that meet a cutoff, or the best few thousand of them.

        Args:
            task: A task over this diagram's solutions.
            search: Gives the cutoff, and the effort that the listing may take.

        Returns:
            An answer for `hiro_heuristic_solve`, or None if the request does not pay for a listing.
        """
        if len(task.costs) == 1 and search.cutoff == -math.inf:
            return _DepthFirstSearch(self, task, 0, 0).follow_greedily()[None]
        if self._paths > search.effort * _PATHS_PER_MOVE or not math.isfinite(search.cutoff):
            return None
        dfs = _DepthFirstSearch(self, task, search.cutoff, 4)
        found = dfs.follow_greedily()[None]
        cutoff = search.cutoff + dfs.tolerance
        while not dfs.done:
            found = np.vstack([found, dfs.advance(cutoff, _MAX_LISTED, 1 << 62)])
            if not dfs.done:
                values = task.values(found)
                keep = np.argsort(values, kind="stable")[: _MAX_LISTED // 2]
                found = found[keep]
                cutoff = values[keep[-1]] - dfs.tolerance
        return found


class _DepthFirstSearch:
    """A depth-first search that can pause, and go on with a lower cutoff."""

    def __init__(self, diagram: Diagram, task: MinMax, cutoff: float, mixtures: float) -> None:
        from hiro_core.search import dag_kernels

        self._kernels = dag_kernels
        self._size = task.structure.size
        first = diagram._arcs[0]
        room = _MAX_TABLE_CELLS // len(first) - len(task.costs)
        weights = _find_mixtures(task, cutoff, int(min(mixtures, room)))
        columns = np.zeros((self._size + 1, len(task.costs) + len(weights)))  # -1 costs nothing
        columns[:-1] = np.vstack([task.costs, weights @ task.costs]).T
        onward = dag_kernels.tabulate_costs_to_go(*diagram._arcs, columns)
        self._tables = *diagram._arcs, columns, onward
        self._sums = np.zeros((diagram._length + 1, columns.shape[1]))
        self._sums[0] = -np.append(task.offsets, weights @ task.offsets)
        self._stack = np.zeros((2, diagram._length + 1), np.int64)
        self._stack[:, 0] = first[:2]
        self._depth = 0
        self.visited = 0
        scale = np.abs(onward[0]).max() + np.abs(task.offsets).max() + abs(cutoff)
        self.tolerance = 1e-10 * float(scale)
        self.bound = float((self._sums[0] + onward[0]).max()) - self.tolerance
        self._is_integer = is_integral(task.costs) and is_integral(task.offsets)
        self._terms = diagram._length + len(task.costs)
        # What a total's terms can come to beyond its own value, by cancelling each other.
        most_negative = find_largest(task.costs.clip(None, 0))
        self._cancelled = find_largest(task.offsets) + 2 * diagram._length * most_negative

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
