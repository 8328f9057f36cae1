"""The assignment problem for HIRO."""

import numpy as np

from hiro_assignment.problem import Assignment, diagram, read_or_library
from hiro_core import (
    Format,
    MinMax,
    Problem,
    Relaxation,
    Result,
    Row,
    Search,
    Solutions,
    SolveOptions,
    Structure,
    hookimpl,
)

__all__ = ["Assignment"]

RESERVED_NAMES = "plugin assignment", "problem assignment", "format .txt"

_SEARCH_UP_TO = 14


@hookimpl
def hiro_register() -> list[type[Problem] | Format]:
    return [Assignment, Format(".txt", "OR-Library assignment", read=read_or_library)]


@hookimpl
def hiro_structure(problem: Problem) -> Structure | None:
    if not isinstance(problem, Assignment):
        return None
    cells = np.arange(problem.size).reshape(problem.side, -1)
    return Structure(problem.size, [Row(line, lower=1, upper=1) for line in (*cells, *cells.T)])


@hookimpl
def hiro_relaxation(problem: Problem) -> Relaxation | None:
    structure = hiro_structure(problem)
    return Relaxation(structure, integral=True) if structure else None


def _cheapest(task: MinMax, side: int) -> Solutions:
    from scipy.optimize import linear_sum_assignment

    solution = np.zeros((side, side), np.uint8)
    solution[linear_sum_assignment(task.costs.reshape(side, side))] = 1
    return solution.ravel()


@hookimpl
def hiro_inner_solve(task: MinMax, options: SolveOptions) -> Result | None:
    if not isinstance(task.problem, Assignment):
        return None
    side = task.problem.side
    if len(task.costs) == 1:
        return Result.of(task, "optimal", _cheapest(task, side))
    return diagram(side).solve(task, options) if side <= _SEARCH_UP_TO else None


@hookimpl
def hiro_heuristic_solve(task: MinMax, search: Search) -> Solutions | None:
    """Larger cases are left to the core, whose search finds the exchanges from the rows."""
    if not isinstance(task.problem, Assignment):
        return None
    side = task.problem.side
    if len(task.costs) == 1 and search.cutoff == -np.inf:
        return _cheapest(task, side)[None]
    return diagram(side).list_all(task, search) if side <= _SEARCH_UP_TO else None
