"""Three descriptions of the spanning trees as rows, each for its own use.

Magnanti and Wolsey (1995), "Optimal trees", derive and compare them.
"""

import functools

import attrs
import numpy as np

from hiro_core import Floats, Row, Structure, Variable
from hiro_spanning_tree.problem import SpanningTree, edge_ends


def _enough_edges(problem: SpanningTree) -> Structure:
    """One edge fewer than nodes, and at least one at each node. This still allows cycles."""
    ends = edge_ends(problem)
    edges = problem.nodes - 1
    rows = [Row(range(problem.size), lower=edges, upper=edges)]
    rows += [Row(np.nonzero(ends == node)[0], lower=1) for node in range(problem.nodes)]
    return Structure(problem.size, rows)


def trees(problem: SpanningTree) -> Structure:
    """The model that is measured: k nodes hold at most k - 1 edges, as lazy rows."""
    ends = edge_ends(problem)

    def cycle_rows(solution: Floats) -> list[Row]:
        from scipy.sparse.csgraph import connected_components

        joined = np.zeros((problem.nodes, problem.nodes))
        joined[ends[:, 0], ends[:, 1]] = solution
        count, component = connected_components(joined, directed=False)
        rows = [
            Row(np.flatnonzero(inside[ends].all(axis=1)), upper=inside.sum() - 1)
            for inside in component == np.arange(count)[:, None]
        ]
        return [row for row in rows if not row.holds(solution)]

    exported = functools.partial(flow, problem)
    return attrs.evolve(
        _enough_edges(problem), separate=cycle_rows, compact=exported, equivalent=exported
    )


def flow(problem: SpanningTree) -> Structure:
    """The model that is exported: node 0 sends a unit to every other node, over chosen edges."""
    base = _enough_edges(problem)
    ends = edge_ends(problem)
    most = problem.nodes - 1
    # arcs[e, side] carries the flow into the node ends[e, side].
    arcs = problem.size + np.arange(ends.size).reshape(ends.shape)
    rows = [Row([edge, *arcs[edge]], [-most, 1, 1], upper=0) for edge in range(problem.size)]
    for node in range(1, problem.nodes):
        entering = arcs[ends == node]
        leaving = arcs[ends[:, ::-1] == node]
        rows.append(Row([*entering, *leaving], np.repeat([1, -1], most), lower=1, upper=1))
    return Structure(problem.size, [*base.rows, *rows], auxiliary=[Variable(0, most)] * arcs.size)


def convex_hull(problem: SpanningTree) -> Structure:
    """The relaxation, which is integral (Martin, 1991).

    A tree can be directed away from any root. Then one arc enters each other node, and none enters
    the root. Asking that for every root at once leaves just the convex hull of the trees.
    """
    ends = edge_ends(problem)
    rows = []
    # arcs[root, e, side] says that edge e points at ends[e, side], in the tree with that root.
    arcs = problem.size + np.arange(problem.nodes * ends.size).reshape(-1, *ends.shape)
    for root, directed in enumerate(arcs):
        for edge in range(problem.size):
            rows.append(Row([edge, *directed[edge]], [-1, 1, 1], lower=0, upper=0))
        for node in range(problem.nodes):
            entering = 0 if node == root else 1
            rows.append(Row(directed[ends == node], lower=entering, upper=entering))
    return Structure(problem.size, rows, auxiliary=[Variable()] * arcs.size)
