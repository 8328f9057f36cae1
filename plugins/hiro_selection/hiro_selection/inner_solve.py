"""The combinatorial solver: a depth-first search over the items."""

import attrs
import numpy as np

from hiro_core import Clock, Diagram, Floats, MinMax, Result, SolveOptions, best_found
from hiro_selection.problem import Selection


def search_depth_first(task: MinMax, options: SolveOptions) -> Result:
    """Run `--solver combinatorial`, which never gives way to another algorithm."""
    return solve(attrs.evolve(task, structure=attrs.evolve(task.structure, diagram=None)), options)


def solve(task: MinMax, options: SolveOptions) -> Result:
    """Solve a selection task exactly, from an incumbent that tabu search finds."""
    from hiro_selection.tabu import tabu_search

    problem = task.problem
    assert isinstance(problem, Selection)
    stopwatch = Clock()
    if options.incumbent is None and len(task.costs) > 1:
        found = best_found(task, tabu_search, seed=options.seed or 0, runs=16, moves=400)
        options = attrs.evolve(options, incumbent=found)
    result = build_diagram(problem, task.costs).solve(task, options)
    return attrs.evolve(result, seconds=stopwatch.elapsed)


def build_diagram(problem: Selection, costs: Floats) -> Diagram:
    """Build the diagram in which a node is a number of items skipped and a number taken."""
    # Items that tell the scenarios apart most go first: the bounds then rise soonest.
    order = np.argsort(-costs.std(axis=0), kind="stable")
    choose = problem.choose
    nodes = np.arange((len(order) - choose + 1) * (choose + 1)).reshape(-1, choose + 1)
    skipped, taken = np.indices(nodes[:, :-1].shape)
    return Diagram(
        np.append(nodes[:, :-1], nodes[:-1]),
        np.append(nodes[:, 1:], nodes[1:]),
        np.append(order[skipped + taken], np.full(nodes[1:].size, -1)),
    )
