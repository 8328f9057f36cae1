"""The public form of a graph whose paths are a problem's solutions."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.arrays import Solutions
from hiro_core.model.task import MinMax, Result, Search, SolveOptions
from hiro_core.search.dag.depth_first import DepthFirstSearch
from hiro_core.search.dag.graph import Graph
from hiro_core.search.dag.solving import solve_over_paths
from hiro_core.search.fastest import solve_by_fastest

_PATHS_PER_MOVE = 20_000
"""Listing the good ones among this many paths takes as long as ten local search moves. It is worth
that, since a pool without holes can give a tree ten times as large."""
_MAX_LISTED = 8_000
_MAX_PATHS = 1e12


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
        arcs = np.array([np.ravel(tails), np.ravel(heads), np.ravel(variables)], np.int64)
        if np.any(arcs[0] >= arcs[1]):
            raise ValueError("every arc of a diagram must lead to a higher node number")
        self._graph = Graph(*arcs)

    def suits(self, task: MinMax) -> bool:
        """Judge a task by the number of paths.

        Args:
            task: A task over this diagram's solutions.

        Returns:
            Whether `solve` is likely to beat LP-based branch and bound.
        """
        return len(task.costs) == 1 or bool(self._graph.paths[0] <= _MAX_PATHS)

    def solve(self, task: MinMax, options: SolveOptions) -> Result:
        """Solve a task: exactly for integer costs, and otherwise to within a relative 1e-9.

        It is a depth-first search. If the task's structure has a `diagram` too, a long search gives
        way to whichever of HIRO's exact algorithms is estimated to be the fastest.

        Args:
            task: A task over this diagram's solutions.
            options: The clock, and perhaps an incumbent.

        Returns:
            An answer for `hiro_inner_solve`.
        """
        if task.structure.diagram is not None and len(task.costs) > 1:
            return solve_by_fastest(task, options, self._graph)
        return solve_over_paths(self._graph, task, options)

    def list_all(self, task: MinMax, search: Search) -> Solutions | None:
        """List the solutions that meet a cutoff, or the best few thousand of them.

        Args:
            task: A task over this diagram's solutions.
            search: Gives the cutoff, and the effort that the listing may take.

        Returns:
            An answer for `hiro_heuristic_solve`, or None if the request does not pay for a listing.
        """
        if len(task.costs) == 1 and search.cutoff == -math.inf:
            return DepthFirstSearch(self._graph, task, 0, 0).follow_greedily()[None]
        if self._graph.paths[0] > search.effort * _PATHS_PER_MOVE or not math.isfinite(
            search.cutoff
        ):
            return None
        dfs = DepthFirstSearch(self._graph, task, search.cutoff, 4)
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
