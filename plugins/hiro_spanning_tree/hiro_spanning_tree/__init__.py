"""The spanning tree problem for HIRO. It has every hook, and is the plugin to learn from.

Only the first two hooks are required. Each of the others makes something better or faster.
"""

import math

from hiro_core import (
    Description,
    MinMax,
    Problem,
    Relaxation,
    Result,
    Search,
    Solutions,
    SolveOptions,
    Structure,
    hookimpl,
    hookimpl_for,
)
from hiro_spanning_tree import rows
from hiro_spanning_tree.forests import cheapest_tree, diagram
from hiro_spanning_tree.problem import SpanningTree, edge_ends

__all__ = ["SpanningTree"]

_DIAGRAM_UP_TO = 11
"""The diagram grows fourfold with each node, and beyond this takes seconds to build."""
_LISTING_UP_TO = 9
"""With more nodes, no search of ordinary effort pays for listing the trees."""
_INTEGRAL_UP_TO = 30
"""The integral relaxation grows with the cube of the nodes. Beyond this its LP is too slow."""


@hookimpl
def hiro_register() -> list[type[Problem]]:
    return [SpanningTree]


@hookimpl_for(SpanningTree)
def hiro_structure(problem: SpanningTree) -> Structure:
    return rows.trees(problem)


@hookimpl_for(SpanningTree)
def hiro_describe(problem: SpanningTree) -> Description:
    """Tables may name the edges. The solves take negative costs too, so max-min can use them."""
    pairs = edge_ends(problem).tolist()
    aliases = [[f"{i + first}-{j + first}" for i, j in pairs] for first in (0, 1)]
    return Description(aliases=aliases, negative_costs=True)


@hookimpl_for(SpanningTree)
def hiro_relaxation(problem: SpanningTree) -> Relaxation | None:
    """None leaves the core with the structure's own rows, and no claim of Assumption 1."""
    if problem.nodes > _INTEGRAL_UP_TO:
        return None
    return Relaxation(rows.convex_hull(problem), integral=True)


@hookimpl_for(SpanningTree)
def hiro_inner_solve(problem: SpanningTree, task: MinMax, options: SolveOptions) -> Result | None:
    """None leaves the task to a MIP solver."""
    if len(task.costs) == 1:
        return Result.of(task, "optimal", cheapest_tree(problem, task.costs[0]))
    if problem.nodes <= _DIAGRAM_UP_TO:
        return diagram(problem).solve(task, options)
    return None


@hookimpl_for(SpanningTree)
def hiro_heuristic_solve(problem: SpanningTree, task: MinMax, search: Search) -> Solutions:
    """Every good tree where they can be listed, since one that ascent misses stays cheap."""
    # Imported late, so that listing the plugins need not load the compiler.
    from hiro_spanning_tree.exchange import tabu_search

    if len(task.costs) == 1 and search.cutoff == -math.inf:
        return cheapest_tree(problem, task.costs[0])[None]
    listed = diagram(problem).list_all(task, search) if problem.nodes <= _LISTING_UP_TO else None
    return tabu_search(problem, task, search) if listed is None else listed
