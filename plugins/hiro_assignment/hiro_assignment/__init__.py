"""The assignment problem for HIRO."""

import itertools

import attrs
import numpy as np

from hiro_assignment.problem import Assignment, build_diagram, read_or_library
from hiro_core import (
    Description,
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
    hookimpl_for,
)

__all__ = ["Assignment"]

RESERVED_NAMES = "plugin assignment", "problem assignment", "format .txt"

_MAX_DIAGRAM_SIDE = 14
_MAX_OFFERED_DIAGRAM_SIDE = 17
"""Between these two sizes a MIP solver may be faster, so the core decides."""
_MOVES_FACTOR = 4
_MIN_LONG_SEARCH_MOVES = 4000


@hookimpl
def hiro_register() -> list[type[Problem] | Format]:
    return [Assignment, Format(".txt", "OR-Library assignment", read=read_or_library)]


@hookimpl_for(Assignment)
def hiro_structure(problem: Assignment) -> Structure:
    cells = np.arange(problem.size).reshape(problem.side, -1)
    rows = [Row(line, lower=1, upper=1) for line in (*cells, *cells.T)]
    if problem.side > _MAX_OFFERED_DIAGRAM_SIDE:
        return Structure(problem.size, rows)
    return Structure(problem.size, rows, diagram=lambda _: build_diagram(problem.side))


@hookimpl_for(Assignment)
def hiro_describe(problem: Assignment) -> Description:
    pairs = list(itertools.product(range(problem.side), repeat=2))
    aliases = [[f"{i + first}-{j + first}" for i, j in pairs] for first in (0, 1)]
    return Description(aliases=aliases, negative_costs=True)


@hookimpl_for(Assignment)
def hiro_relaxation(problem: Assignment) -> Relaxation:
    return Relaxation(hiro_structure(problem), integral=True)


def _solve_nominal(task: MinMax, side: int) -> Solutions:
    from scipy.optimize import linear_sum_assignment

    solution = np.zeros((side, side), np.uint8)
    solution[linear_sum_assignment(task.costs.reshape(side, side))] = 1
    return solution.ravel()


@hookimpl_for(Assignment)
def hiro_inner_solve(problem: Assignment, task: MinMax, options: SolveOptions) -> Result | None:
    side = problem.side
    if len(task.costs) == 1:
        return Result.of(task, "optimal", _solve_nominal(task, side))
    return build_diagram(side).solve(task, options) if side <= _MAX_DIAGRAM_SIDE else None


@hookimpl_for(Assignment)
def hiro_heuristic_solve(problem: Assignment, task: MinMax, search: Search) -> Solutions:
    from hiro_assignment.tabu import tabu_search

    side = problem.side
    if len(task.costs) == 1 and search.cutoff == -np.inf:
        return _solve_nominal(task, side)[None]
    listed = build_diagram(side).list_all(task, search) if side <= _MAX_DIAGRAM_SIDE else None
    if listed is not None:
        return listed
    if search.effort >= _MIN_LONG_SEARCH_MOVES:
        return tabu_search(task, side, search)
    # A move is so quick that longer runs cost little, and they fill the pool.
    return tabu_search(task, side, attrs.evolve(search, moves=_MOVES_FACTOR * search.moves))
