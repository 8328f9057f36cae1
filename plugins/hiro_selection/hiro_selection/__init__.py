"""The selection problem for HIRO."""

from hiro_core import (
    MinMax,
    Problem,
    Relaxation,
    Result,
    Search,
    Solutions,
    SolveOptions,
    Solver,
    Structure,
    hookimpl,
)
from hiro_selection import exact
from hiro_selection.problem import Selection

__all__ = ["Selection"]

RESERVED_NAMES = "plugin selection", "problem selection", "solver combinatorial"

_SEARCH_UP_TO = 48
"""With more items than this, LP-based branch and bound is the better exact solve."""


@hookimpl
def hiro_register() -> list[type[Problem] | Solver]:
    help = "compiled depth-first search, for selection only"
    return [Selection, Solver("combinatorial", exact.solve, help, problem=Selection)]


@hookimpl
def hiro_structure(problem: Problem) -> Structure | None:
    return problem.structure if isinstance(problem, Selection) else None


@hookimpl
def hiro_relaxation(problem: Problem) -> Relaxation | None:
    structure = hiro_structure(problem)
    return Relaxation(structure, integral=True) if structure else None


@hookimpl
def hiro_inner_solve(task: MinMax, options: SolveOptions) -> Result | None:
    if isinstance(task.problem, Selection) and task.problem.items <= _SEARCH_UP_TO:
        return exact.solve(task, options)
    return None


@hookimpl
def hiro_heuristic_solve(task: MinMax, search: Search) -> Solutions | None:
    if not isinstance(task.problem, Selection):
        return None
    from hiro_selection.heuristic import good_solutions

    return good_solutions(task, task.problem, search)
