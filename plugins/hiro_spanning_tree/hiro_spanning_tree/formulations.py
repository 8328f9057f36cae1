"""Three descriptions of the spanning trees as constraints, each for its own use.

Magnanti and Wolsey (1995), "Optimal trees", derive and compare them.
"""

import functools

import attrs
import numpy as np

from hiro_core import Floats, Row, Structure, Variable
from hiro_spanning_tree.problem import SpanningTree, list_edge_ends


def _build_degree_model(problem: SpanningTree) -> Structure:
    """Ask for one edge fewer than nodes, and at least one at each node. This allows cycles."""
    ends = list_edge_ends(problem)
    edges = problem.nodes - 1
    rows = [Row(range(problem.size), lower=edges, upper=edges)]
    rows += [Row(np.nonzero(ends == node)[0], lower=1) for node in range(problem.nodes)]
    return Structure(problem.size, rows)


def build_lazy_model(problem: SpanningTree) -> Structure:
    """Return the model that is measured: lazy constraints let k nodes hold at most k - 1 edges."""
    ends = list_edge_ends(problem)

    def separate_cycles(solution: Floats) -> list[Row]:
        from scipy.sparse.csgraph import connected_components

        joined = np.zeros((problem.nodes, problem.nodes))
        joined[ends[:, 0], ends[:, 1]] = solution
        count, component = connected_components(joined, directed=False)
        rows = [
            Row(np.flatnonzero(inside[ends].all(axis=1)), upper=inside.sum() - 1)
            for inside in component == np.arange(count)[:, None]
        ]
        return [row for row in rows if not row.holds(solution)]

    exported = functools.partial(build_flow_model, problem)
    return attrs.evolve(
        _build_degree_model(problem),
        separate=separate_cycles,
        compact=exported,
        equivalent=exported,
    )


def build_flow_model(problem: SpanningTree) -> Structure:
    """Return the model that is exported: node 0 sends a unit to each node, over chosen edges."""
    base = _build_degree_model(problem)
    ends = list_edge_ends(problem)
    max_flow = problem.nodes - 1
    # arcs[e, side] carries the flow into the node ends[e, side].
    arcs = problem.size + np.arange(ends.size).reshape(ends.shape)
    rows = [Row([edge, *arcs[edge]], [-max_flow, 1, 1], upper=0) for edge in range(problem.size)]
    for node in range(1, problem.nodes):
        entering = arcs[ends == node]
        leaving = arcs[ends[:, ::-1] == node]
        rows.append(Row([*entering, *leaving], np.repeat([1, -1], max_flow), lower=1, upper=1))
    return Structure(
        problem.size, [*base.rows, *rows], auxiliary=[Variable(0, max_flow)] * arcs.size
    )


def build_convex_hull(problem: SpanningTree) -> Structure:
    """Return the relaxation, which is integral (Martin, 1991).

    A tree can be directed away from any root. Then one arc enters each other node, and none enters
    the root. Asking that for every root at once leaves just the convex hull of the trees.
    """
    ends = list_edge_ends(problem)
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
