"""Good paths in any graph, from shortest-path trees under mixtures of the scenarios.

A tree from the source and one to the target give, for every arc, a cheap path through it. After
each round the mixture shifts to the scenarios in which the round's best path is expensive.
"""

import heapq

import numpy as np

from hiro_core import Floats, Indices, MinMax, Search, Solutions, kernel
from hiro_shortest_path.network import Network

_MOVES_PER_ROUND = 20
_DETOURS_PER_ROUND = 24


class Trees:
    """Grows shortest-path trees from a network's source and to its target."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._stars = []
        for near, far in ((network.tails, network.heads), (network.heads, network.tails)):
            arcs = network.live[np.argsort(near[network.live], kind="stable")]
            self._stars.append(
                (np.searchsorted(near[arcs], np.arange(network.nodes + 1)), arcs, far)
            )

    def grow(self, weights: Floats) -> tuple[Floats, Indices, Indices]:
        """Return the length of the shortest walk through each live arc, and the two trees.

        There is a weight for each link.
        """
        network = self.network
        weights = np.maximum(weights, 0)[self.network.links]
        ahead, last = _run_dijkstra(*self._stars[0], weights, network.source)
        behind, following = _run_dijkstra(*self._stars[1], weights, network.target)
        live = network.live
        through = ahead[network.tails[live]] + weights[live] + behind[network.heads[live]]
        return through, last, following

    def find_paths(self, weights: Floats, max_paths: int) -> Solutions:
        """Return the shortest path, and then the shortest that leave the source's tree once."""
        network = self.network
        through, last, following = self.grow(weights)
        off_tree = last[network.heads[network.live]] != network.live
        shortest_first = np.argsort(through[off_tree], kind="stable")
        detours = network.live[off_tree][shortest_first[: 4 * max_paths]]
        vias = np.append(last[network.target], detours)
        found = _trace_simple_paths(network.tails, network.heads, last, following, vias)
        return network.convert_to_links(found[:max_paths])


def find_good_paths(task: MinMax, network: Network, search: Search) -> Solutions:
    """Return the best path of each run, and all that the runs meet at or below the cutoff."""
    rng = np.random.default_rng(search.seed)
    trees = Trees(network)
    if len(task.costs) == 1 and search.cutoff == -np.inf:
        return trees.find_paths(task.costs[0], 1)
    kept = [search.starts]
    for start in [*search.starts, *[None] * search.random_starts]:
        mixture = rng.dirichlet(np.ones(len(task.costs)))
        best = search.starts[:0]
        lowest = np.inf
        path = start
        for turn in range(1 + search.moves // _MOVES_PER_ROUND):
            if path is not None:
                sums = task.costs @ path - task.offsets
                worst = np.exp(3 * (sums - sums.max()) / (sums.std() or 1))
                mixture += (worst / worst.sum() - mixture) / (turn + 1.5)
            noise = rng.lognormal(0, rng.uniform(0, 0.2), task.structure.size)
            paths = trees.find_paths(mixture @ task.costs * noise, _DETOURS_PER_ROUND)
            values = task.values(paths)
            kept.append(paths[values <= search.cutoff])
            path = paths[values.argmin()]
            if values.min() < lowest:
                best = path[None]
                lowest = values.min()
        kept.append(best)
    return np.vstack(kept)


@kernel()
def _run_dijkstra(
    firsts: Indices, arcs: Indices, far: Indices, weights: Floats, root: int
) -> tuple[Floats, Indices]:
    distances = np.full(len(firsts) - 1, np.inf)
    via = np.full(len(firsts) - 1, -1)
    distances[root] = 0
    queue = [(0.0, root)]
    while queue:
        distance, node = heapq.heappop(queue)
        if distance > distances[node]:
            continue
        for arc in arcs[firsts[node] : firsts[node + 1]]:
            if distance + weights[arc] < distances[far[arc]]:
                distances[far[arc]] = distance + weights[arc]
                via[far[arc]] = arc
                heapq.heappush(queue, (distance + weights[arc], far[arc]))
    return distances, via


@kernel()
def _trace_simple_paths(
    tails: Indices, heads: Indices, last: Indices, following: Indices, vias: Indices
) -> Solutions:
    paths = np.zeros((len(vias), len(tails)), np.uint8)
    seen = np.full(len(last), -1)
    count = 0
    for number, via in enumerate(vias):
        arc = via
        while arc >= 0:
            paths[count, arc] = 1
            seen[tails[arc]] = number
            arc = last[tails[arc]]
        arc = via
        while arc >= 0 and seen[heads[arc]] != number:
            paths[count, arc] = 1
            arc = following[heads[arc]]
        if arc < 0:
            count += 1
        else:
            paths[count] = 0
    return paths[:count]
