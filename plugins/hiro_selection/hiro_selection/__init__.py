"""The selection problem for HIRO."""

import functools

import attrs

from hiro_core import (
    Description,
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
    hookimpl_for,
)
from hiro_selection import inner_solve
from hiro_selection.problem import Selection

__all__ = ["Selection"]

RESERVED_NAMES = "plugin selection", "problem selection", "solver combinatorial"

_MAX_DIAGRAM_ITEMS = 48
"""With more items than this, a depth-first search rarely finishes, and the core chooses."""
_MAX_OFFERED_DIAGRAM_ITEMS = 200


@hookimpl
def hiro_register() -> list[type[Problem] | Solver]:
    help = "compiled depth-first search, for selection only"
    return [
        Selection,
        Solver("combinatorial", inner_solve.search_depth_first, help, problem=Selection),
    ]


@hookimpl_for(Selection)
def hiro_structure(problem: Selection) -> Structure:
    if problem.items > _MAX_OFFERED_DIAGRAM_ITEMS:
        return problem.structure
    diagram = functools.partial(inner_solve.build_diagram, problem)
    return attrs.evolve(problem.structure, diagram=diagram)


@hookimpl_for(Selection)
def hiro_describe(problem: Selection) -> Description:
    return Description(negative_costs=True)


@hookimpl_for(Selection)
def hiro_relaxation(problem: Selection) -> Relaxation:
    return Relaxation(hiro_structure(problem), integral=True)


@hookimpl_for(Selection)
def hiro_inner_solve(problem: Selection, task: MinMax, options: SolveOptions) -> Result | None:
    if problem.items <= _MAX_DIAGRAM_ITEMS:
        return inner_solve.solve(task, options)
    return None


@hookimpl_for(Selection)
def hiro_heuristic_solve(problem: Selection, task: MinMax, search: Search) -> Solutions | None:
    from hiro_selection.heuristic import find_good_solutions

    return find_good_solutions(task, problem, search)
