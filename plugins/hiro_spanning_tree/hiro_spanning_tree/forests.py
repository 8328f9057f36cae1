"""Trees that grow edge by edge: the cheapest one, and all of them as the paths of a diagram."""

import functools

import numpy as np

from hiro_core import Diagram, Floats, Solutions
from hiro_spanning_tree.problem import SpanningTree, list_edge_ends

Components = tuple[int, ...]
"""A forest, as the highest node in each node's component."""

_NO_EDGE = -1


def _join(forest: Components, first: int, second: int) -> Components:
    low, high = sorted((forest[first], forest[second]))
    return tuple(high if label == low else label for label in forest)


def find_cheapest_tree(problem: SpanningTree, costs: Floats) -> Solutions:
    """Return the minimum spanning tree by Kruskal's algorithm.

    Both arrays have an entry an edge.
    """
    ends = list_edge_ends(problem).tolist()
    forest = tuple(range(problem.nodes))
    tree = np.zeros(problem.size, np.uint8)
    for edge in np.argsort(costs, kind="stable").tolist():
        first, second = ends[edge]
        if forest[first] != forest[second]:
            forest = _join(forest, first, second)
            tree[edge] = 1
    return tree


@functools.cache
def build_diagram(problem: SpanningTree) -> Diagram:
    """Build a diagram whose layers take or skip one edge, after Sekine, Imai and Tani (1995).

    What may still follow depends only on how the nodes that have edges left are connected. So
    forests that agree on that share a node of the diagram, and far fewer are needed than trees.
    """
    last = problem.nodes - 1
    arcs = []
    layer = {tuple(range(problem.nodes)): 0}
    count = 1
    for edge, (first, second) in enumerate(list_edge_ends(problem).tolist()):
        following: dict[Components, int] = {}
        for forest, tail in layer.items():
            choices = [(forest, _NO_EDGE)]
            if forest[first] != forest[second]:
                choices.append((_join(forest, first, second), edge))
            for after, variable in choices:
                if second == last:
                    # That was the last edge of `first`. It must have reached a higher node.
                    if after[first] == first:
                        continue
                    after = (last,) * (first + 1) + after[first + 1 :]
                arcs.append((tail, following.setdefault(after, count + len(following)), variable))
        layer = following
        count += len(following)
    return Diagram(*np.array(arcs).T)
