"""Tabu search that swaps one item at a time."""

import numpy as np
from numba import njit

from hiro_core import Floats, Indices, MinMax, Search, Solutions

_SHORTLIST = 24
"""With many items, only so many on each side are tried in a move."""


def tabu_search(task: MinMax, choose: int, search: Search) -> Solutions:
    size = task.structure.size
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
    return _run(columns, base, orders, choose, search.moves, search.cutoff, search.seed)


@njit(cache=True, nogil=True, fastmath=True)
def _shortlist(columns: Floats, sums: Floats, order: Indices, choose: int) -> None:
    """Put the chosen items that cost most in the worst scenarios first, and the cheapest others."""
    weights = np.empty_like(sums)
    top, scale = sums.max(), 4 / (sums.max() - sums.mean() + 1e-30)
    for s in range(len(sums)):
        weights[s] = np.exp(max((sums[s] - top) * scale, -20))
    scores = np.empty(len(order), np.float32)
    for place, item in enumerate(order):
        score = np.float32(0)
        for s in range(len(sums)):
            score += weights[s] * columns[item, s]
        scores[place] = -score if place < choose else score
    for first, end in ((0, choose), (choose, len(order))):
        for place in range(first, min(first + _SHORTLIST, end)):
            best = place + np.argmin(scores[place:end])
            order[place], order[best] = order[best], order[place]
            scores[best] = scores[place]


@njit(cache=True, nogil=True, fastmath=True)
def _run(
    columns: Floats,
    base: Floats,
    orders: Indices,
    choose: int,
    moves: int,
    cutoff: float,
    seed: int,
) -> Solutions:
    """Each row of `orders` lists a start's chosen items and then the others."""
    np.random.seed(seed)
    size, scenarios = columns.shape
    spare = size - choose
    moves = moves if spare else 0
    found = np.zeros((len(orders) * (moves + 1), size), np.uint8)
    count = len(orders)  # the first rows hold each run's best
    outs, ins = choose, spare
    tenure = max(1, min(choose, spare, 12) // 3)
    sums = np.empty(scenarios, np.float32)
    cutoff = min(max(cutoff, -1e30), 1e30)
    for run in range(len(orders)):
        order = orders[run]
        free_from = np.zeros(size, np.int64)
        for s in range(scenarios):
            sums[s] = base[s]
        for i in range(choose):
            found[run, order[i]] = 1
            for s in range(scenarios):
                sums[s] += columns[order[i], s]
        record = sums.max()
        for move in range(moves):
            lowest, leave, enter = np.float32(1e30), -1, -1
            if size > 2 * _SHORTLIST + 16:
                _shortlist(columns, sums, order, choose)
                outs, ins = min(choose, _SHORTLIST), min(spare, _SHORTLIST)
            for i in range(outs):
                if free_from[order[i]] > move:
                    continue
                out = order[i]
                for j in range(choose, choose + ins):
                    into = order[j]
                    if free_from[into] > move:
                        continue
                    worse = False
                    for s in range(scenarios):
                        worse |= sums[s] - columns[out, s] + columns[into, s] >= lowest
                    if not worse:
                        lowest, leave, enter = np.float32(-1e30), i, j
                        for s in range(scenarios):
                            lowest = max(lowest, sums[s] - columns[out, s] + columns[into, s])
            if leave < 0:
                continue
            out, into = order[leave], order[enter]
            order[leave], order[enter] = into, out
            free_from[out] = move + 2 + np.random.randint(tenure)
            free_from[into] = move + 2 + np.random.randint(tenure)
            for s in range(scenarios):
                sums[s] += columns[into, s] - columns[out, s]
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
    return found[:count]
