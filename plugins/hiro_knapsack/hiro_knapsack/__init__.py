"""The knapsack problem for HIRO."""

import attrs
import numpy as np

from hiro_core import (
    Description,
    MinMax,
    Problem,
    Result,
    Row,
    Search,
    Solutions,
    SolveOptions,
    Structure,
    hookimpl,
    hookimpl_for,
)
from hiro_knapsack.problem import Knapsack, build_diagram, get_weights

__all__ = ["Knapsack"]

_LISTING_FACTOR = 10
"""Few packings come near the best, so a listing is quicker by this much than their number says."""
_MOVES_FACTOR = 4
"""A move is so quick that longer runs cost little, and they fill the pool."""
_MIN_LONG_SEARCH_MOVES = 4000
_SOFTNESS = 2.0
"""A long search is not lengthened, and follows a soft maximum, whose moves are vectorised."""


@hookimpl
def hiro_register() -> list[type[Problem]]:
    return [Knapsack]


@hookimpl_for(Knapsack)
def hiro_structure(problem: Knapsack) -> Structure:
    weights, capacity = get_weights(problem)
    row = Row(range(problem.size), weights, upper=capacity)
    too_heavy = np.flatnonzero(weights > capacity)
    return Structure(
        problem.size, [row], unused=too_heavy, diagram=lambda _: build_diagram(problem)
    )


@hookimpl_for(Knapsack)
def hiro_describe(problem: Knapsack) -> Description:
    weights = "given" if problem.weights else "made up, from a fixed random series"
    capacity = problem.capacity or f"{get_weights(problem)[1]}, which is half of all"
    summary = f"knapsack: the weights are {weights}, and the capacity is {capacity}"
    return Description(maximises=True, allows_nothing=True, negative_costs=True, remarks=[summary])


@hookimpl_for(Knapsack)
def hiro_inner_solve(problem: Knapsack, task: MinMax, options: SolveOptions) -> Result | None:
    states = build_diagram(problem)
    return states.solve(task, options) if states and states.suits(task) else None


@hookimpl_for(Knapsack)
def hiro_heuristic_solve(problem: Knapsack, task: MinMax, search: Search) -> Solutions:
    from hiro_knapsack.tabu import tabu_search

    states = build_diagram(problem)
    longer = attrs.evolve(search, moves=_LISTING_FACTOR * search.moves)
    listed = states.list_all(task, longer) if states else None
    if listed is not None:
        return listed
    if search.effort >= _MIN_LONG_SEARCH_MOVES:
        return tabu_search(task, *get_weights(problem), search, _SOFTNESS)
    return tabu_search(
        task, *get_weights(problem), attrs.evolve(search, moves=_MOVES_FACTOR * search.moves)
    )
