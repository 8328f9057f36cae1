"""Tabu search that changes one group's representative at a time."""

import numpy as np

from hiro_core import Floats, Indices, MinMax, Search, Solutions, kernel


def tabu_search(task: MinMax, firsts: Indices, search: Search) -> Solutions:
    groups = len(firsts) - 1
    rng = np.random.default_rng(search.seed)
    random = rng.integers(firsts[:-1], firsts[1:], (search.random_starts, groups))
    picks = np.vstack([np.nonzero(search.starts)[1].reshape(-1, groups), random])
    columns = np.ascontiguousarray(task.costs.T)
    trails, values = _run(columns, -task.offsets, firsts, picks, search.moves, search.seed)
    kept = trails[(values <= search.cutoff) | (values == values.min(axis=1, keepdims=True))]
    found = np.zeros((len(kept), firsts[-1]), np.uint8)
    np.put_along_axis(found, kept, 1, axis=1)
    return found


@kernel()
def _run(
    columns: Floats, base: Floats, firsts: Indices, picks: Indices, moves: int, seed: int
) -> tuple[Indices, Floats]:
    """Every run's solutions in turn, and their values."""
    np.random.seed(seed)
    runs, groups = picks.shape
    trails, values = np.empty((runs, moves + 1, groups), np.int64), np.empty((runs, moves + 1))
    for run in range(runs):
        chosen, free_from = picks[run], np.zeros(len(columns), np.int64)
        for move in range(moves + 1):
            sums = base.copy()
            for group in range(groups):
                trails[run, move, group] = chosen[group]
                for s in range(len(sums)):
                    sums[s] += columns[chosen[group], s]
            values[run, move] = sums.max()
            lowest, where, best = np.inf, -1, -1
            for group in range(groups):
                for item in range(firsts[group], firsts[group + 1]):
                    if item == chosen[group] or free_from[item] > move:
                        continue
                    value = -np.inf
                    for s in range(len(sums)):
                        value = max(value, sums[s] - columns[chosen[group], s] + columns[item, s])
                        if value >= lowest:
                            break
                    if value < lowest:
                        lowest, where, best = value, group, item
            if where >= 0:
                free_from[chosen[where]] = move + 3 + np.random.randint(6)
                chosen[where] = best
    return trails, values
