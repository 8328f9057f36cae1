"""The directed travelling salesman problem for HIRO."""

import itertools

import attrs

from hiro_core import (
    Description,
    Format,
    MinMax,
    Problem,
    Relaxation,
    Result,
    Search,
    Solutions,
    SolveOptions,
    Structure,
    hookimpl,
    hookimpl_for,
)
from hiro_tsp import inner_solve, tsplib
from hiro_tsp.problem import Tsp, build_assignment_structure, build_tour_structure

__all__ = ["Tsp"]

RESERVED_NAMES = "plugin tsp", "problem tsp", "format .tsp", "format .atsp"


@hookimpl
def hiro_register() -> list[type[Problem] | Format]:
    return [Tsp, *(Format(name, "TSPLIB", read=tsplib.read) for name in (".tsp", ".atsp"))]


@hookimpl_for(Tsp)
def hiro_structure(problem: Tsp) -> Structure:
    structure = build_tour_structure(problem)
    if problem.cities > inner_solve.MAX_DIAGRAM_CITIES:
        return structure
    return attrs.evolve(structure, diagram=lambda _: inner_solve.build_diagram(problem.cities))


@hookimpl_for(Tsp)
def hiro_describe(problem: Tsp) -> Description:
    pairs = list(itertools.product(range(problem.cities), repeat=2))
    aliases = [[f"{i + first}-{j + first}" for i, j in pairs] for first in (0, 1)]
    return Description(aliases=aliases, negative_costs=True)


@hookimpl_for(Tsp)
def hiro_relaxation(problem: Tsp) -> Relaxation:
    return Relaxation(build_assignment_structure(problem))


@hookimpl_for(Tsp)
def hiro_inner_solve(problem: Tsp, task: MinMax, options: SolveOptions) -> Result | None:
    return inner_solve.solve(task, problem, options)


@hookimpl_for(Tsp)
def hiro_heuristic_solve(problem: Tsp, task: MinMax, search: Search) -> Solutions | None:
    from hiro_tsp.tabu import tabu_search

    cities = problem.cities
    found = None
    if cities <= inner_solve.MAX_DIAGRAM_CITIES:
        found = inner_solve.build_diagram(cities).list_all(task, search)
    return tabu_search(task, search) if found is None else found
