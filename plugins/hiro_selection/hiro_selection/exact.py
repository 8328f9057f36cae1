"""The combinatorial solver: a depth-first search over the items."""

import functools
import time

import attrs
import numpy as np

from hiro_core import Diagram, MinMax, Result, Search, SolveOptions
from hiro_selection.problem import Selection


def timed_solve(task: MinMax, options: SolveOptions) -> Result:
    """As `solve`, but loading the compiled code is not counted in the seconds."""
    _load_compiled_code()
    return solve(task, options)


@functools.cache
def _load_compiled_code() -> None:
    problem = Selection(14)
    solve(MinMax(problem, problem.structure, np.arange(28).reshape(2, 14) % 5), SolveOptions())


def solve(task: MinMax, options: SolveOptions) -> Result:
    from hiro_selection.tabu import tabu_search

    problem = task.problem
    assert isinstance(problem, Selection)
    began = time.perf_counter()
    if options.incumbent is None and len(task.costs) > 1:
        none = np.zeros((0, problem.items), np.uint8)
        found = tabu_search(task, problem.choose, Search(none, 16, 400, options.seed or 0, -np.inf))
        options = attrs.evolve(options, incumbent=found[np.argmin(task.values(found))])
    # Items that tell the scenarios apart most go first: the bounds then rise soonest.
    order = np.argsort(-task.costs.std(axis=0), kind="stable")
    result = _diagram(order, problem.choose).solve(task, options)
    return attrs.evolve(result, seconds=time.perf_counter() - began)


def _diagram(order: np.ndarray, choose: int) -> Diagram:
    """A node is a number of items skipped and a number taken."""
    nodes = np.arange((len(order) - choose + 1) * (choose + 1)).reshape(-1, choose + 1)
    skipped, taken = np.indices(nodes[:, :-1].shape)
    return Diagram(
        np.append(nodes[:, :-1], nodes[:-1]),
        np.append(nodes[:, 1:], nodes[1:]),
        np.append(order[skipped + taken], np.full(nodes[1:].size, -1)),
    )
