"""Tabu search that exchanges two adjacent segments of the tour, which reverses none."""

import math

import numpy as np

from hiro_core import Floats, Indices, MinMax, Search, Solutions, kernel

_SHORT_SEGMENT = 3
_ALL_EXCHANGES_UP_TO = 14
"""With more cities, one of the two segments must be short, so that a move takes quadratic time."""


def tabu_search(task: MinMax, search: Search) -> Solutions:
    cities = math.isqrt(task.structure.size)
    rng = np.random.default_rng(search.seed)
    successors = search.starts.reshape(-1, cities, cities).argmax(axis=2)
    tours = np.zeros(successors.shape, np.int64)
    for place in range(1, cities):
        tours[:, place] = successors[np.arange(len(tours)), tours[:, place - 1]]
    tours = np.vstack([tours, np.argsort(rng.random((search.random_starts, cities)), axis=1)])
    columns = np.ascontiguousarray(task.costs.T, np.float32)
    short = cities if cities <= _ALL_EXCHANGES_UP_TO else _SHORT_SEGMENT
    base = -task.offsets.astype(np.float32)
    return _run(columns, base, tours, short, search.moves, search.cutoff, search.seed)


@kernel(inner=True)
def _mark(tour: Indices, solution: Solutions) -> None:
    cities = len(tour) - 1
    solution[:] = 0
    for place in range(cities):
        solution[tour[place] * cities + tour[place + 1]] = 1


@kernel(inner=True, fastmath=True)
def _best_exchange(
    columns: Floats, sums: Floats, tour: Indices, free_from: Indices, move: int, short: int
) -> tuple[int, int, int]:
    """The tour is cut after three places, and the two inner segments change order."""
    cities = len(tour) - 1
    lowest, best = np.float32(1e30), (-1, -1, -1)
    worst = np.argmax(sums)
    for i in range(cities - 2):
        a, b = tour[i] * cities, tour[i + 1]
        for j in range(i + 1, cities - 1):
            c, d = tour[j] * cities, tour[j + 1]
            if free_from[a + d] > move:
                continue
            head = (
                sums[worst] + columns[a + d, worst] - columns[a + b, worst] - columns[c + d, worst]
            )
            for k in range(j + 1, cities if j - i <= short else min(cities, j + 1 + short)):
                e, f = tour[k] * cities, tour[k + 1]
                tail = columns[e + b, worst] + columns[c + f, worst] - columns[e + f, worst]
                if head + tail >= lowest or free_from[e + b] > move or free_from[c + f] > move:
                    continue
                value = np.float32(-1e30)
                for s in range(len(sums)):
                    gain = columns[a + b, s] + columns[c + d, s] + columns[e + f, s]
                    price = columns[a + d, s] + columns[e + b, s] + columns[c + f, s]
                    value = max(value, sums[s] + price - gain)
                    if value >= lowest:
                        break
                if value < lowest:
                    lowest, best = value, (i, j, k)
    return best


@kernel()
def _run(
    columns: Floats, base: Floats, tours: Indices, short: int, moves: int, cutoff: float, seed: int
) -> Solutions:
    np.random.seed(seed)
    runs, cities = tours.shape
    found = np.empty((runs * (moves + 2), cities * cities), np.uint8)
    count = runs  # the first rows hold each run's best
    tour, before = np.empty(cities + 1, np.int64), np.empty(cities + 1, np.int64)
    sums = np.empty_like(base)
    for run in range(runs):
        for place in range(cities + 1):
            tour[place] = tours[run, place % cities]
        free_from = np.zeros(cities * cities, np.int64)
        record = np.inf
        for move in range(moves + 1):
            for s in range(len(sums)):
                sums[s] = base[s]
            for place in range(cities):
                before[place] = tour[place]
                for s in range(len(sums)):
                    sums[s] += columns[tour[place] * cities + tour[place + 1], s]
            value = sums[np.argmax(sums)]
            if value < record:
                record = value
                _mark(tour, found[run])
            if value <= cutoff:
                _mark(tour, found[count])
                count += 1
            i, j, k = _best_exchange(columns, sums, tour, free_from, move, short)
            if i < 0:
                continue
            for cut in (i, j, k):
                free_from[tour[cut] * cities + tour[cut + 1]] = move + 2 + np.random.randint(4)
            for place in range(i + 1, k + 1):
                source = place + j - i
                tour[place] = before[source if source <= k else source - (k - i)]
    return found[:count]
