"""Tabu search that swaps one item at a time."""

import attrs
import numpy as np

from hiro_core import Floats, Indices, MinMax, Search, Solutions, kernel, tabu
from hiro_selection.problem import Selection

_MIN_TENURE = 2
_MAX_TENURES = 4
_ITEMS_PER_TENURE = 3
_VECTOR_WIDTH = 32
_SOFTNESS = 1.0
_MAX_ITEMS_FOR_HARD_MAXIMUM = 64
"""With more items the plain maximum is too rugged to guide the search, and a soft one does."""
_MAX_CANDIDATES = 24
"""Only this many items on each side are then tried in a move."""


def tabu_search(task: MinMax, search: Search) -> Solutions:
    """Return the best solution of each run, and all that the runs visit at or below the cutoff."""
    assert isinstance(task.problem, Selection)
    size = task.problem.items
    choose = task.problem.choose
    if len(task.costs) == 1 and search.cutoff == -np.inf:
        ranks = np.argsort(np.argsort(task.costs, kind="stable"))
        return (ranks < choose).astype(np.uint8)
    rng = np.random.default_rng(search.seed)
    orders = np.vstack([search.starts, rng.random((search.random_starts, size))])
    orders = np.argsort(-orders, axis=1, kind="stable")
    # Repeating scenarios changes nothing, and suits vector units.
    padded = np.arange(-(-len(task.costs) // _VECTOR_WIDTH) * _VECTOR_WIDTH) % len(task.costs)
    # Centred costs lose nothing that matters in single precision.
    centre = task.costs.mean()
    centred = attrs.evolve(
        task, costs=task.costs[padded] - centre, offsets=task.offsets[padded] - choose * centre
    )
    moves = search.moves if choose < size else 0
    softness = _SOFTNESS if size > _MAX_ITEMS_FOR_HARD_MAXIMUM else 0.0
    shortened = attrs.evolve(search, moves=moves)
    frame = tabu.new_frame(centred, shortened, dtype=np.float32, softness=softness)
    # None, so that small cases need not compile the soft maximum.
    _run(frame, orders, choose, frame.factors if frame.softness else None)
    return tabu.solutions(frame)


@kernel(inner=True, allocates=False, fastmath=True)
def _find_best_swap(
    columns: Floats, sums: Floats, order: Indices, choose: int, free_from: Indices, move: int
) -> tuple[int, int]:
    """Return the places in `order` of the swap with the lowest worst scenario."""
    lowest = np.float32(1e30)
    best = (-1, -1)
    for i in range(choose):
        out = order[i]
        if free_from[out] > move:
            continue
        for j in range(choose, len(order)):
            into = order[j]
            if free_from[into] > move:
                continue
            worse = False
            for s in range(len(sums)):
                worse |= sums[s] - columns[out, s] + columns[into, s] >= lowest
            if not worse:
                lowest = np.float32(-1e30)
                best = (i, j)
                for s in range(len(sums)):
                    lowest = max(lowest, sums[s] - columns[out, s] + columns[into, s])
    return best


@kernel(inner=True, fastmath=True)
def _find_smoothest_swap(
    factors: Floats, weights: Floats, order: Indices, choose: int, free_from: Indices, move: int
) -> tuple[int, int]:
    """Return the places in `order` of the swap with the lowest soft maximum.

    Taking an item out, or in, multiplies the weights by its factors.
    """
    scores = np.full(len(order), np.float32(1e30))
    for place, item in enumerate(order):
        if free_from[item] <= move:
            side = int(place >= choose)
            score = np.float32(0)
            for s in range(len(weights)):
                score += weights[s] * factors[side, item, s]
            scores[place] = score
    lowest = np.float32(1e30)
    best = (-1, -1)
    entering = choose + _list_candidates(scores[choose:])
    for i in _list_candidates(scores[:choose]):
        for j in entering:
            out = order[i]
            into = order[j]
            score = np.float32(0)
            for s in range(len(weights)):
                score += weights[s] * factors[0, out, s] * factors[1, into, s]
            if score < lowest:
                lowest = score
                best = (i, j)
    return best


@kernel(inner=True)
def _list_candidates(scores: Floats) -> Indices:
    places = np.empty(_MAX_CANDIDATES, np.int64)
    count = 0
    while count < _MAX_CANDIDATES:
        place = np.argmin(scores)
        if scores[place] > 1e29:
            break
        places[count] = place
        scores[place] = 1e30
        count += 1
    return places[:count]


@kernel(fastmath=True)
def _run(frame: tabu.Frame, orders: Indices, choose: int, factors: Floats | None) -> None:
    """Do all runs.

    Each row of `orders`, of shape (runs, items), lists a start's chosen items and then the rest.
    `factors` are the frame's, if it is soft.
    """
    columns = frame.columns
    sums = frame.sums
    free_from = frame.free_from
    size, scenarios = columns.shape
    tenures = max(1, min(min(choose, size - choose) // _ITEMS_PER_TENURE, _MAX_TENURES))
    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        order = orders[run]
        chosen = orders[run, :choose]
        tabu.keep_if_best(frame, run, chosen, tabu.evaluate(frame, chosen))
        for move in range(frame.moves):
            if factors is not None:
                tabu.weigh(frame)
                leave, enter = _find_smoothest_swap(
                    factors, frame.weights, order, choose, free_from, move
                )
            else:
                leave, enter = _find_best_swap(columns, sums, order, choose, free_from, move)
            if leave < 0:
                continue
            out = order[leave]
            into = order[enter]
            order[leave] = into
            order[enter] = out
            for item in (out, into):
                tabu.forbid(frame, item, move, _MIN_TENURE, tenures)
            for s in range(scenarios):
                sums[s] += columns[into, s] - columns[out, s]
            value = max(sums)
            tabu.keep_if_best(frame, run, chosen, value)
            tabu.keep_if_good(frame, chosen, value)
