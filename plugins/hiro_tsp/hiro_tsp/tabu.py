"""Tabu search that exchanges two adjacent segments of the tour, which reverses none."""

import math

import numpy as np

from hiro_core import Indices, MinMax, Search, Solutions, kernel, tabu

_MIN_TENURE = 2
_TENURES = 4
_SOFTNESS = 2.0
_MAX_CITIES_FOR_HARD_MAXIMUM = 11
"""With more cities than this, a soft maximum is the better guide."""
_SHORT_SEGMENT = 3
_MAX_CITIES_FOR_ALL_EXCHANGES = 14
"""With more cities, one of the two segments must be short, so that a move takes quadratic time."""


def tabu_search(task: MinMax, search: Search) -> Solutions:
    """Return the best tour of each run, and all that the runs visit at or below the cutoff."""
    cities = math.isqrt(task.structure.size)
    rng = np.random.default_rng(search.seed)
    successors = search.starts.reshape(-1, cities, cities).argmax(axis=2)
    tours = np.zeros(successors.shape, np.int64)
    for place in range(1, cities):
        tours[:, place] = successors[np.arange(len(tours)), tours[:, place - 1]]
    tours = np.vstack([tours, np.argsort(rng.random((search.random_starts, cities)), axis=1)])
    softness = _SOFTNESS if cities > _MAX_CITIES_FOR_HARD_MAXIMUM else 0.0
    frame = tabu.new_frame(task, search, dtype=np.float32, softness=softness)
    _run(frame, tours, cities if cities <= _MAX_CITIES_FOR_ALL_EXCHANGES else _SHORT_SEGMENT)
    return tabu.solutions(frame)


@kernel(inner=True, allocates=False, fastmath=True)
def _find_best_exchange(
    frame: tabu.Frame, tour: Indices, move: int, short: int
) -> tuple[int, int, int]:
    """Return the three places after which to cut the tour, so that the inner segments change order.

    `tour` lists the cities and then its first again. Arcs ab, cd and ef give way to ad, eb and
    cf. A tail is kept multiplied by the number of cities, so that tail + head is its arc.
    """
    cities = len(tour) - 1
    columns = frame.columns
    sums = frame.sums
    free_from = frame.free_from
    lowest = np.float32(1e30)
    best = (-1, -1, -1)
    worst = np.argmax(sums)
    for i in range(cities - 2):
        a = tour[i] * cities
        b = tour[i + 1]
        for j in range(i + 1, cities - 1):
            c = tour[j] * cities
            d = tour[j + 1]
            if free_from[a + d] > move:
                continue
            head = (
                sums[worst] + columns[a + d, worst] - columns[a + b, worst] - columns[c + d, worst]
            )
            for k in range(j + 1, cities if j - i <= short else min(cities, j + 1 + short)):
                e = tour[k] * cities
                f = tour[k + 1]
                if free_from[e + b] > move or free_from[c + f] > move:
                    continue
                if frame.softness:
                    value = tabu.soft_sum(frame, (a + b, c + d, e + f), (a + d, e + b, c + f))
                else:
                    tail = columns[e + b, worst] + columns[c + f, worst] - columns[e + f, worst]
                    if head + tail >= lowest:
                        continue
                    value = np.float32(-1e30)
                    for s in range(len(sums)):
                        gain = columns[a + b, s] + columns[c + d, s] + columns[e + f, s]
                        price = columns[a + d, s] + columns[e + b, s] + columns[c + f, s]
                        value = max(value, sums[s] + price - gain)
                        if value >= lowest:
                            break
                if value < lowest:
                    lowest = value
                    best = (i, j, k)
    return best


@kernel()
def _run(frame: tabu.Frame, tours: Indices, short: int) -> None:
    """Do all runs. `tours`, of shape (runs, cities), lists each start's cities in their order."""
    cities = tours.shape[1]
    tour = np.empty(cities + 1, np.int64)
    before = np.empty(cities, np.int64)
    arcs = np.empty(cities, np.int64)
    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        for place in range(cities + 1):
            tour[place] = tours[run, place % cities]
        for move in range(frame.moves + 1):
            for place in range(cities):
                before[place] = tour[place]
                arcs[place] = tour[place] * cities + tour[place + 1]
            value = tabu.evaluate(frame, arcs)
            tabu.keep_if_best(frame, run, arcs, value)
            tabu.keep_if_good(frame, arcs, value)
            tabu.weigh(frame)
            i, j, k = _find_best_exchange(frame, tour, move, short)
            if i < 0:
                continue
            for cut in (i, j, k):
                tabu.forbid(frame, arcs[cut], move, _MIN_TENURE, _TENURES)
            for place in range(i + 1, k + 1):
                source = place + j - i
                tour[place] = before[source if source <= k else source - (k - i)]
