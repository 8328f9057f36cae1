"""Tabu search that swaps one item at a time."""

import numpy as np

from hiro_core import Floats, Indices, MinMax, Search, Solutions, kernel
from hiro_selection.problem import Selection

_SOFT_ABOVE = 64
"""With more items the plain maximum is too rugged to guide the search, and a soft one does."""
_SHORTLIST = 24
"""Only so many items on each side are then tried in a move."""


def tabu_search(task: MinMax, search: Search) -> Solutions:
    assert isinstance(task.problem, Selection)
    size, choose = task.problem.items, task.problem.choose
    if len(task.costs) == 1 and search.cutoff == -np.inf:
        ranks = np.argsort(np.argsort(task.costs, kind="stable"))
        return (ranks < choose).astype(np.uint8)
    rng = np.random.default_rng(search.seed)
    orders = np.vstack([search.starts, rng.random((search.random_starts, size))])
    orders = np.argsort(-orders, axis=1, kind="stable")
    # Centred costs lose nothing that matters in single precision.
    centre = task.costs.mean()
    # Repeating scenarios up to a multiple of 32 changes nothing, and suits vector units.
    padded = np.arange(-(-len(task.costs) // 32) * 32) % len(task.costs)
    columns = np.ascontiguousarray((task.costs[padded] - centre).T, np.float32)
    base = (choose * centre - task.offsets[padded]).astype(np.float32)
    softness = float(columns.std()) if size > _SOFT_ABOVE else 0.0
    factors = None  # so that small cases need not compile the soft maximum
    if softness:
        exponents = (columns / np.float32(softness)).clip(-15, 15)
        factors = np.exp([-exponents, exponents])
    moves = search.moves if choose < size else 0
    found = np.zeros((len(orders) * (moves + 1), size), np.uint8)
    cutoff = float(np.clip(search.cutoff, -1e30, 1e30))
    count = _run(
        columns, base, softness, factors, orders, choose, moves, cutoff, search.seed, found
    )
    return found[:count]


@kernel(inner=True, fastmath=True)
def _lowest_swap(
    columns: Floats, sums: Floats, order: Indices, choose: int, free_from: Indices, move: int
) -> tuple[int, int]:
    """The places in `order` of the swap with the lowest worst scenario."""
    lowest, best = np.float32(1e30), (-1, -1)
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
                lowest, best = np.float32(-1e30), (i, j)
                for s in range(len(sums)):
                    lowest = max(lowest, sums[s] - columns[out, s] + columns[into, s])
    return best


@kernel(inner=True, fastmath=True)
def _smoothest_swap(
    factors: Floats, weights: Floats, order: Indices, choose: int, free_from: Indices, move: int
) -> tuple[int, int]:
    """The same for a soft maximum. Taking an item out, or in, multiplies weights by its factors."""
    scores = np.full(len(order), np.float32(1e30))
    for place, item in enumerate(order):
        if free_from[item] <= move:
            side, score = int(place >= choose), np.float32(0)
            for s in range(len(weights)):
                score += weights[s] * factors[side, item, s]
            scores[place] = score
    lowest, best = np.float32(1e30), (-1, -1)
    entering = choose + _lowest_places(scores[choose:])
    for i in _lowest_places(scores[:choose]):
        for j in entering:
            out, into, score = order[i], order[j], np.float32(0)
            for s in range(len(weights)):
                score += weights[s] * factors[0, out, s] * factors[1, into, s]
            if score < lowest:
                lowest, best = score, (i, j)
    return best


@kernel(inner=True)
def _lowest_places(scores: Floats) -> Indices:
    places, count = np.empty(_SHORTLIST, np.int64), 0
    while count < _SHORTLIST:
        place = np.argmin(scores)
        if scores[place] > 1e29:
            break
        places[count], scores[place] = place, 1e30
        count += 1
    return places[:count]


@kernel(fastmath=True)
def _run(
    columns: Floats,
    base: Floats,
    softness: float,
    factors: Floats | None,
    orders: Indices,
    choose: int,
    moves: int,
    cutoff: float,
    seed: int,
    found: Solutions,
) -> int:
    """Each row of `orders` lists a start's chosen items and then the others.

    `found` holds zeros, with a row for every move. Gives the number of rows filled.
    """
    np.random.seed(seed)
    size, scenarios = columns.shape
    count = len(orders)  # the first rows hold each run's best
    tenure = max(1, min(choose, size - choose, 12) // 3)
    sums, weights = np.empty(scenarios, np.float32), np.empty(scenarios, np.float32)
    free_from = np.empty(size, np.int64)
    for run in range(len(orders)):
        order = orders[run]
        free_from[:] = 0
        for s in range(scenarios):
            sums[s] = base[s]
        for i in range(choose):
            found[run, order[i]] = 1
            for s in range(scenarios):
                sums[s] += columns[order[i], s]
        record = max(sums)  # `sums.max()` is far slower to compile
        for move in range(moves):
            if factors is not None:
                top = max(sums)
                for s in range(scenarios):
                    weights[s] = np.exp(max((sums[s] - top) / softness, -30))
                leave, enter = _smoothest_swap(factors, weights, order, choose, free_from, move)
            else:
                leave, enter = _lowest_swap(columns, sums, order, choose, free_from, move)
            if leave < 0:
                continue
            out, into = order[leave], order[enter]
            order[leave], order[enter] = into, out
            free_from[out] = move + 2 + np.random.randint(tenure)
            free_from[into] = move + 2 + np.random.randint(tenure)
            for s in range(scenarios):
                sums[s] += columns[into, s] - columns[out, s]
            lowest = max(sums)
            if lowest < record or lowest <= cutoff:
                for i in range(choose):
                    found[count, order[i]] = 1
                if lowest < record:
                    record = lowest
                    for k in range(size):
                        found[run, k] = found[count, k]
                if lowest <= cutoff:
                    count += 1
                else:
                    found[count] = 0
    return count
