"""The directed travelling salesman problem for HIRO."""

from hiro_core import (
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
)
from hiro_tsp import exact, tsplib
from hiro_tsp.problem import Tsp, assignment_structure, tour_structure

__all__ = ["Tsp"]

RESERVED_NAMES = "plugin tsp", "problem tsp", "format .tsp", "format .atsp"


@hookimpl
def hiro_register() -> list[type[Problem] | Format]:
    return [Tsp, *(Format(name, "TSPLIB", read=tsplib.read) for name in (".tsp", ".atsp"))]


@hookimpl
def hiro_structure(problem: Problem) -> Structure | None:
    return tour_structure(problem) if isinstance(problem, Tsp) else None


@hookimpl
def hiro_relaxation(problem: Problem) -> Relaxation | None:
    return Relaxation(assignment_structure(problem)) if isinstance(problem, Tsp) else None


@hookimpl
def hiro_inner_solve(task: MinMax, options: SolveOptions) -> Result | None:
    return exact.solve(task, task.problem, options) if isinstance(task.problem, Tsp) else None


@hookimpl
def hiro_heuristic_solve(task: MinMax, search: Search) -> Solutions | None:
    if not isinstance(task.problem, Tsp):
        return None
    from hiro_tsp.tabu import tabu_search

    cities = task.problem.cities
    found = exact.subsets(cities).list_all(task, search) if cities <= exact.SEARCH_UP_TO else None
    return tabu_search(task, cities, search) if found is None else found
