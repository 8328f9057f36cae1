"""Tabu search that changes one group's representative at a time."""

import numpy as np

from hiro_core import Indices, MinMax, Search, Solutions, kernel, tabu

_MIN_TENURE = 3
_TENURES = 6
_SOFTNESS = 2.0
_MAX_GROUPS_FOR_HARD_MAXIMUM = 11
"""With more groups than this, a soft maximum is the better guide."""


def tabu_search(task: MinMax, firsts: Indices, search: Search) -> Solutions:
    """Return good solutions. `firsts` holds each group's first item, and then the item count."""
    groups = len(firsts) - 1
    rng = np.random.default_rng(search.seed)
    random = rng.integers(firsts[:-1], firsts[1:], (search.random_starts, groups))
    picks = np.vstack([np.nonzero(search.starts)[1].reshape(-1, groups), random])
    softness = _SOFTNESS if groups > _MAX_GROUPS_FOR_HARD_MAXIMUM else 0.0
    frame = tabu.new_frame(task, search, softness=softness)
    _run(frame, firsts, picks)
    return tabu.solutions(frame)


@kernel(inner=True, allocates=False)
def _find_best_change(
    frame: tabu.Frame, firsts: Indices, chosen: Indices, move: int
) -> tuple[int, int]:
    """Return a group and its new item, or -1 twice if all are tabu."""
    lowest = np.inf
    best = (-1, -1)
    for group in range(len(chosen)):
        old = chosen[group]
        for item in range(firsts[group], firsts[group + 1]):
            if item == old or frame.free_from[item] > move:
                continue
            value = tabu.swap_score(frame, old, item, lowest)
            if value < lowest:
                lowest = value
                best = (group, item)
    return best


@kernel()
def _run(frame: tabu.Frame, firsts: Indices, picks: Indices) -> None:
    """Do all runs. `picks`, of shape (runs, groups), holds each start's item from each group."""
    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        chosen = picks[run]
        for move in range(frame.moves + 1):
            value = tabu.evaluate(frame, chosen)
            tabu.keep_if_best(frame, run, chosen, value)
            tabu.keep_if_good(frame, chosen, value)
            tabu.weigh(frame)
            group, item = _find_best_change(frame, firsts, chosen, move)
            if group >= 0:
                tabu.forbid(frame, chosen[group], move, _MIN_TENURE, _TENURES)
                chosen[group] = item
