"""The combinatorial solver: a depth-first search over the items."""

import attrs
import numpy as np

from hiro_core import Clock, Diagram, MinMax, Result, Search, SolveOptions
from hiro_selection.problem import Selection


def solve(task: MinMax, options: SolveOptions) -> Result:
    from hiro_selection.tabu import tabu_search

    problem = task.problem
    assert isinstance(problem, Selection)
    watch = Clock()
    if options.incumbent is None and len(task.costs) > 1:
        none = np.zeros((0, problem.items), np.uint8)
        found = tabu_search(task, problem.choose, Search(none, 16, 400, options.seed or 0, -np.inf))
        options = attrs.evolve(options, incumbent=found[np.argmin(task.values(found))])
    # Items that tell the scenarios apart most go first: the bounds then rise soonest.
    order = np.argsort(-task.costs.std(axis=0), kind="stable")
    result = _diagram(order, problem.choose).solve(task, options)
    return attrs.evolve(result, seconds=watch.elapsed)


def _diagram(order: np.ndarray, choose: int) -> Diagram:
    """A node is a number of items skipped and a number taken."""
    nodes = np.arange((len(order) - choose + 1) * (choose + 1)).reshape(-1, choose + 1)
    skipped, taken = np.indices(nodes[:, :-1].shape)
    return Diagram(
        np.append(nodes[:, :-1], nodes[:-1]),
        np.append(nodes[:, 1:], nodes[1:]),
        np.append(order[skipped + taken], np.full(nodes[1:].size, -1)),
    )
