"""Meet in the middle (Horowitz and Sahni, 1974) over the paths of a graph.

A path's *suffix* begins at its first node from which there are only few paths on, and the rest is
its *prefix*. For each such middle node, both are listed and pruned as in the depth-first search.
Then all pairs are tested at once, by bit sets of the suffixes.
"""

from collections.abc import Iterator

import numpy as np

from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.task import MinMax
from hiro_core.search.dag.depth_first import DepthFirstSearch, Sample
from hiro_core.search.dag.graph import Graph

MIXTURES = 12
_MAX_SUFFIXES = 8192
_MAX_PREFIXES = 16384
"""So many of each are paired at a time, which keeps the bit sets in the processor's cache."""
_THRESHOLDS = 4.0 ** np.arange(3, 12)
"""The candidates for the largest number of suffixes of a middle node."""
_WORK_PER_SUFFIX = 3
_WORK_PER_MIDDLE_NODE = 600
"""Work is counted in listed nodes. To look a prefix up in the bit sets counts as one."""
_SAMPLE_WIDTH = 256


def plan_meeting(graph: Graph, sample: Sample) -> tuple[float, float]:
    """Return the best threshold for the middle nodes, and the estimated work with it."""
    before = graph.paths[graph.tails[sample.arcs]]
    ends = graph.heads[sample.arcs]
    after = graph.paths[ends]
    plans = []
    for threshold in _THRESHOLDS[graph.paths[0] > _THRESHOLDS]:
        meets = (before > threshold) & (after <= threshold) & sample.is_open
        prefixes = sample.counts[meets]
        middle = ends[meets]
        all_prefixes = graph.reversed.paths[graph.last - middle]
        nodes_per_prefix = graph.reversed.tree_sizes[graph.last - middle] / all_prefixes
        own_work = nodes_per_prefix + np.ceil(after[meets] / _MAX_SUFFIXES)
        # The prefixes of one buffer share the work on their middle node.
        suffix_work = graph.tree_sizes[middle] + _WORK_PER_SUFFIX * after[meets]
        shared_work = (_WORK_PER_MIDDLE_NODE + suffix_work) / all_prefixes.clip(None, _MAX_PREFIXES)
        pruned = sample.counts[before > threshold].sum()
        plans.append((max(prefixes @ (own_work + shared_work), pruned), threshold))
    work, threshold = min(plans, default=(float(sample.counts.sum()), 0.0))
    return float(threshold), float(work)


class _Lister:
    """Lists the paths from a node to a graph's last, a buffer at a time."""

    def __init__(self, graph: Graph, columns: Floats, capacity: int, length: int) -> None:
        """Make room for `capacity` paths of at most `length` arcs."""
        from hiro_core.search.dag import kernels, pairing

        self._list_paths = pairing.list_paths
        self.graph = graph
        self.onward = kernels.tabulate_costs_to_go(*graph.arrays, columns)
        self._columns = columns
        self._totals = np.empty((capacity, columns.shape[1]))
        self._arcs = np.empty((capacity, length + 1), np.int32)
        self.visited = 0

    def list_from(self, node: int, start: Floats, limits: Floats) -> Iterator[Floats]:
        """Yield the totals of the paths, each of which stays below `limits` in every row."""
        sums = np.empty((self._arcs.shape[1], len(start)))
        sums[0] = start
        stack = np.zeros((2, len(sums)), np.int64)
        stack[:, 0] = self.graph.first[node : node + 2]
        depth = 0
        while depth >= 0:
            depth, visited, count = self._list_paths(
                *self.graph.arrays,
                self._columns,
                self.onward,
                limits,
                sums,
                stack,
                self._totals,
                self._arcs,
                depth,
            )
            self.visited += visited
            if count:
                yield self._totals[:count]

    def build_solution(self, path: int, size: int) -> Solutions:
        """Return the binaries of one of the paths that were yielded last."""
        arcs = self._arcs[path]
        return self.graph.build_solution(arcs[: np.argmin(arcs >= 0)], size)


class MeetInTheMiddle(DepthFirstSearch):
    """A search with the same interface and bounds, which pairs prefixes and suffixes."""

    def __init__(self, graph: Graph, task: MinMax, cutoff: float) -> None:
        super().__init__(graph, task, cutoff, MIXTURES)
        sample = self.sample_tree(cutoff, _SAMPLE_WIDTH, np.random.default_rng(0))
        self._threshold, _ = plan_meeting(graph, sample)
        self._cutoff = cutoff
        self._steps = self._pair_all()
        self._finished = False

    @property
    def done(self) -> bool:
        """Tell whether the search has reached its end."""
        return self._finished

    def advance(self, cutoff: float, max_solutions: int, allowance: int) -> Solutions:
        """Go on until a solution lies below the cutoff, or `allowance` more work is done."""
        self._cutoff = cutoff
        limit = self.visited + allowance
        for found in self._steps:
            if found is not None:
                return found[None]
            if self.visited >= limit:
                break
        else:
            self._finished = True
        return np.zeros((0, self._size), np.uint8)

    def _pair_all(self) -> Iterator[Solutions | None]:
        """Yield after each pairing of two buffers, with the best solution below the cutoff."""
        from hiro_core.search.dag.pairing import find_best_pair

        graph = self._graph
        is_early = graph.paths > self._threshold
        early_arcs = np.flatnonzero(is_early[graph.tails] & (graph.paths[graph.heads] > 0))
        middle = np.unique(graph.heads[early_arcs])
        middle = middle[~is_early[middle] | (middle == graph.last)]
        prefixes = _Lister(graph.reverse(early_arcs), self._columns, _MAX_PREFIXES, graph.length)
        suffixes = _Lister(graph, self._columns, _MAX_SUFFIXES, graph.length)
        start = self._sums[0]
        zeros = np.zeros_like(start)
        bounds = (start + prefixes.onward[graph.last - middle] + suffixes.onward[middle]).max(
            axis=1
        )
        paired = 0
        # The most promising nodes go first, so that the cutoff falls early.
        for bound, node in sorted(zip(bounds.tolist(), middle.tolist(), strict=True)):
            if bound >= self._cutoff:
                return
            self.bound = max(self.bound, bound - self.tolerance)
            paired += _WORK_PER_MIDDLE_NODE
            limits = self._cutoff - suffixes.onward[node]
            for lefts in prefixes.list_from(graph.last - node, start, limits):
                room = self._cutoff - lefts.min(axis=0)
                is_last = node == graph.last
                for rights in [zeros[None]] if is_last else suffixes.list_from(node, zeros, room):
                    left, right = find_best_pair(lefts, rights, self._cutoff)
                    paired += len(lefts) + _WORK_PER_SUFFIX * len(rights)
                    self.visited = paired + prefixes.visited + suffixes.visited
                    if left < 0:
                        yield None
                        continue
                    found = prefixes.build_solution(left, self._size)
                    yield found if is_last else found | suffixes.build_solution(right, self._size)
            self.visited = paired + prefixes.visited + suffixes.visited
            yield None
