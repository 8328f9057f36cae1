"""The representative selection problem for HIRO."""

import itertools

from hiro_core import (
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
from hiro_representative_selection.problem import RepresentativeSelection, diagram

__all__ = ["RepresentativeSelection"]

RESERVED_NAMES = "plugin representative-selection", "problem representative-selection"


@hookimpl
def hiro_register() -> list[type[Problem]]:
    return [RepresentativeSelection]


@hookimpl
def hiro_structure(problem: Problem) -> Structure | None:
    if not isinstance(problem, RepresentativeSelection):
        return None
    groups = itertools.pairwise(problem.firsts)
    return Structure(problem.size, [Row(range(*group), lower=1, upper=1) for group in groups])


@hookimpl
def hiro_relaxation(problem: Problem) -> Relaxation | None:
    structure = hiro_structure(problem)
    return Relaxation(structure, integral=True) if structure else None


@hookimpl
def hiro_inner_solve(task: MinMax, options: SolveOptions) -> Result | None:
    if isinstance(task.problem, RepresentativeSelection) and diagram(task.problem).suits(task):
        return diagram(task.problem).solve(task, options)
    return None


@hookimpl
def hiro_heuristic_solve(task: MinMax, search: Search) -> Solutions | None:
    if not isinstance(task.problem, RepresentativeSelection):
        return None
    from hiro_representative_selection.tabu import tabu_search

    found = diagram(task.problem).list_all(task, search)
    return tabu_search(task, task.problem.firsts, search) if found is None else found
