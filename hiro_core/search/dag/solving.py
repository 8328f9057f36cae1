"""The exact solve over a graph's paths, by either of its searches."""

import math
from collections.abc import Callable

import attrs

from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import InputError
from hiro_core.model.heuristic import best_found
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import MinMax, Result, SolveOptions, Status
from hiro_core.numerics.levels import narrow_levels
from hiro_core.numerics.precision import Scale
from hiro_core.search.dag.depth_first import DepthFirstSearch
from hiro_core.search.dag.graph import Graph, find_graph
from hiro_core.search.dag.meet_in_the_middle import MeetInTheMiddle

_NODES_BETWEEN_CLOCK_CHECKS = 500_000
_WARM_UP_NODES = 1_000_000


def solve_over_paths(
    graph: Graph,
    task: MinMax,
    options: SolveOptions,
    search_type: type[DepthFirstSearch] = DepthFirstSearch,
    max_nodes: float = math.inf,
) -> Result:
    """Solve a task whose solutions are the graph's paths. A node limit counts as a time limit."""
    stopwatch = Clock()
    if graph.paths[0] == 0:
        return Result("infeasible")
    best = options.incumbent
    if best is None or len(task.costs) == 1:
        best = DepthFirstSearch(graph, task, 0, 0).follow_greedily()
    well_scaled = Scale(task.costs, task.structure).well_scaled
    searched, restore = (task, float) if well_scaled else _shrink_costs(task, best, graph.length)
    value = searched.value(best)
    search = search_type(graph, searched, value)
    status: Status = "optimal"
    while not search.done:
        cutoff = search.compute_cutoff(value, well_scaled)
        for found in search.advance(cutoff, 1, _NODES_BETWEEN_CLOCK_CHECKS):
            if searched.value(found) < value:
                best = found
                value = searched.value(found)
        if options.watch:
            options.watch(restore(value), restore(search.bound), search.visited)
        if not search.done and (options.clock.expired or search.visited >= max_nodes):
            status = options.clock.reason
            break
    bound = None if status == "optimal" else restore(search.bound)
    seconds = stopwatch.elapsed
    nodes = search.visited
    return Result.of(task, status, best, bound, seconds=seconds, nodes=nodes, work=nodes)


def solve_depth_first(oracle: Oracle, task: MinMax, options: SolveOptions) -> Result:
    """Run the combinatorial search on any problem with a diagram, from a heuristic solution."""
    graph = find_graph(task)
    if graph is None:
        raise InputError("the combinatorial search needs a diagram")
    incumbent = best_found(task, oracle.search)
    return solve_over_paths(graph, task, attrs.evolve(options, incumbent=incumbent))


def meet_in_the_middle(task: MinMax, options: SolveOptions) -> Result:
    """Run `--solver meet-in-the-middle`, from the best solution of a short depth-first search."""
    stopwatch = Clock()
    graph = find_graph(task)
    if graph is None:
        raise InputError(
            "the solver meet-in-the-middle needs the solutions as the paths of a diagram, "
            f"and this {task.problem.name} problem gives none"
        )
    first = solve_over_paths(graph, task, options, max_nodes=_WARM_UP_NODES)
    if first.finished or options.clock.expired:
        return attrs.evolve(first, seconds=stopwatch.elapsed)
    options = attrs.evolve(options, incumbent=first.vector(task.structure.size))
    second = solve_over_paths(graph, task, options, MeetInTheMiddle)
    nodes = (first.nodes or 0) + (second.nodes or 0)
    return attrs.evolve(second, seconds=stopwatch.elapsed, nodes=nodes, work=nodes)


def _shrink_costs(
    task: MinMax, known: Solutions, length: int
) -> tuple[MinMax, Callable[[float], float]]:
    """Return a task with the same optimal solutions but smaller costs, and the map back.

    Huge costs would swamp the LPs that the mixtures come from.
    """
    costs = task.costs * task.structure.used
    if found := narrow_levels(costs, task.offsets, length):
        return attrs.evolve(task, costs=found[0], offsets=found[1]), found[2].restore
    enough = task.value(known) + task.offsets.max()
    if costs.min() >= 0 and enough > 0:
        costs = costs.clip(None, 2 * enough)
    return attrs.evolve(task, costs=costs), float
