"""The representative selection problem for HIRO."""

import itertools

from hiro_core import (
    Description,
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
from hiro_representative_selection.problem import RepresentativeSelection, build_diagram

__all__ = ["RepresentativeSelection"]

RESERVED_NAMES = "plugin representative-selection", "problem representative-selection"


@hookimpl
def hiro_register() -> list[type[Problem]]:
    return [RepresentativeSelection]


@hookimpl_for(RepresentativeSelection)
def hiro_structure(problem: RepresentativeSelection) -> Structure:
    groups = itertools.pairwise(problem.firsts)
    rows = [Row(range(*group), lower=1, upper=1) for group in groups]
    return Structure(problem.size, rows, diagram=lambda _: build_diagram(problem))


@hookimpl_for(RepresentativeSelection)
def hiro_describe(problem: RepresentativeSelection) -> Description:
    return Description(negative_costs=True)


@hookimpl_for(RepresentativeSelection)
def hiro_relaxation(problem: RepresentativeSelection) -> Relaxation:
    return Relaxation(hiro_structure(problem), integral=True)


@hookimpl_for(RepresentativeSelection)
def hiro_inner_solve(
    problem: RepresentativeSelection, task: MinMax, options: SolveOptions
) -> Result | None:
    if build_diagram(problem).suits(task):
        return build_diagram(problem).solve(task, options)
    return None


@hookimpl_for(RepresentativeSelection)
def hiro_heuristic_solve(
    problem: RepresentativeSelection, task: MinMax, search: Search
) -> Solutions | None:
    from hiro_representative_selection.tabu import tabu_search

    found = build_diagram(problem).list_all(task, search)
    return tabu_search(task, problem.firsts, search) if found is None else found
