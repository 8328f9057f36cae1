"""The shortest path problem for HIRO."""

import attrs
import numpy as np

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
    solve_mip,
)
from hiro_shortest_path.network import Network
from hiro_shortest_path.problem import ShortestPath

__all__ = ["ShortestPath"]

RESERVED_NAMES = "plugin shortest-path", "problem shortest-path"


@hookimpl
def hiro_register() -> list[type[Problem]]:
    return [ShortestPath]


@hookimpl_for(ShortestPath)
def hiro_structure(problem: ShortestPath) -> Structure:
    return problem.network.paths


@hookimpl_for(ShortestPath)
def hiro_describe(problem: ShortestPath) -> Description:
    return problem.description


@hookimpl_for(ShortestPath)
def hiro_relaxation(problem: ShortestPath) -> Relaxation:
    # With a cycle of negative cost the flow is cheaper than any path.
    return Relaxation(problem.network.flow, integral=problem.network.order is not None)


@hookimpl_for(ShortestPath)
def hiro_inner_solve(problem: ShortestPath, task: MinMax, options: SolveOptions) -> Result | None:
    network = problem.network
    if network.diagram and network.diagram.suits(task):
        return network.diagram.solve(task, options)
    return None if task.costs.min() < 0 else _solve_near_the_best(task, network, options)


def _solve_near_the_best(task: MinMax, network: Network, options: SolveOptions) -> Result:
    """Solve the MIP without the arcs that the mean scenario already rules out."""
    from hiro_shortest_path.detours import Trees

    trees = Trees(network)
    mean = task.costs.mean(axis=0)
    known = trees.find_paths(mean, 1)[0]
    if len(task.costs) == 1:
        return Result.of(task, "optimal", known)
    if options.incumbent is not None:
        known = min(known, options.incumbent, key=task.value)
    through = trees.grow(mean)[0]
    close = network.live[through * (1 - 1e-9) - task.offsets.mean() <= task.value(known)]
    far = np.setdiff1d(np.arange(network.size), network.links[close])
    near = attrs.evolve(task.structure, unused=far, diagram=None)
    return solve_mip(attrs.evolve(task, structure=near), attrs.evolve(options, incumbent=known))


@hookimpl_for(ShortestPath)
def hiro_heuristic_solve(problem: ShortestPath, task: MinMax, search: Search) -> Solutions | None:
    """List the good paths of a diagram, or search shortest-path trees in the user's graph.

    Large layered graphs are left to the core, whose short detours suit them. So are negative costs,
    for which there are no shortest-path trees.
    """
    network = problem.network
    found = network.diagram.list_all(task, search) if network.diagram else None
    if found is not None or problem.graph is None or task.costs.min() < 0:
        return found
    from hiro_shortest_path.detours import find_good_paths

    return find_good_paths(task, network, search)
