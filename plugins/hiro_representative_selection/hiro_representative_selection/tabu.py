"""Tabu search that changes one group's representative at a time."""

import attrs
import numpy as np

from hiro_core import Indices, MinMax, Search, Solutions, kernel, tabu

_SHORTEST_TENURE, _TENURES = 3, 6


def tabu_search(task: MinMax, firsts: Indices, search: Search) -> Solutions:
    """`firsts` holds each group's first item, and then the number of items."""
    groups = len(firsts) - 1
    rng = np.random.default_rng(search.seed)
    random = rng.integers(firsts[:-1], firsts[1:], (search.random_starts, groups))
    picks = np.vstack([np.nonzero(search.starts)[1].reshape(-1, groups), random])
    # All that a run visits is kept at first, since all that ties with its best is returned.
    frame = tabu.new_frame(task, attrs.evolve(search, cutoff=np.inf))
    _run(frame, firsts, picks)
    limits = np.maximum(frame.values[: frame.runs], search.cutoff).repeat(search.moves + 1)
    return frame.found[frame.runs :][frame.values[frame.runs :] <= limits]


@kernel(inner=True, allocates=False)
def _best_change(frame: tabu.Frame, firsts: Indices, chosen: Indices, move: int) -> tuple[int, int]:
    """A group and its new item, or -1 twice if all are tabu."""
    columns, sums = frame.columns, frame.sums
    lowest, best = np.inf, (-1, -1)
    for group in range(len(chosen)):
        old = chosen[group]
        for item in range(firsts[group], firsts[group + 1]):
            if item == old or frame.free_from[item] > move:
                continue
            value = -np.inf
            for s in range(len(sums)):
                value = max(value, sums[s] - columns[old, s] + columns[item, s])
                if value >= lowest:
                    break
            if value < lowest:
                lowest, best = value, (group, item)
    return best


@kernel()
def _run(frame: tabu.Frame, firsts: Indices, picks: Indices) -> None:
    """`picks`, of shape (runs, groups), holds each start's item from each group."""
    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        chosen = picks[run]
        for move in range(frame.moves + 1):
            value = tabu.evaluate(frame, chosen)
            tabu.keep_if_best(frame, run, chosen, value)
            tabu.keep_if_good(frame, chosen, value)
            group, item = _best_change(frame, firsts, chosen, move)
            if group >= 0:
                tabu.forbid(frame, chosen[group], move, _SHORTEST_TENURE, _TENURES)
                chosen[group] = item
