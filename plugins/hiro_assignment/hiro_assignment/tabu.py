"""Tabu search in which two rows exchange their columns."""

import numpy as np

from hiro_core import Indices, MinMax, Search, Solutions, kernel, tabu

_MIN_TENURE = 2
_TENURES = 6
_SOFTNESS = 2.0


def tabu_search(task: MinMax, side: int, search: Search) -> Solutions:
    """Return each run's best assignment, and all that the runs visit at or below the cutoff."""
    random = np.random.default_rng(search.seed).random((search.random_starts, side))
    columns = np.vstack([search.starts.reshape(-1, side, side).argmax(axis=2), random.argsort()])
    frame = tabu.new_frame(task, search, softness=_SOFTNESS)
    _run(frame, columns + side * np.arange(side))
    return tabu.solutions(frame)


@kernel(inner=True, allocates=False)
def _find_best_exchange(frame: tabu.Frame, cells: Indices, move: int) -> tuple[int, int]:
    """Return the two rows of the best exchange, or -1 twice if every exchange is tabu."""
    side = len(cells)
    lowest = np.inf
    best = (-1, -1)
    for upper in range(side):
        for lower in range(upper + 1, side):
            apart = side * (lower - upper)
            entering = cells[lower] - apart, cells[upper] + apart
            if frame.free_from[entering[0]] > move or frame.free_from[entering[1]] > move:
                continue
            score = tabu.soft_sum(frame, (cells[upper], cells[lower]), entering)
            if score < lowest:
                lowest = score
                best = (upper, lower)
    return best


@kernel()
def _run(frame: tabu.Frame, starts: Indices) -> None:
    """Do all runs. `starts`, of shape (runs, side), holds the variable that is one in each row."""
    side = starts.shape[1]
    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        cells = starts[run]
        for move in range(frame.moves + 1):
            value = tabu.evaluate(frame, cells)
            tabu.keep_if_best(frame, run, cells, value)
            tabu.keep_if_good(frame, cells, value)
            tabu.weigh(frame)
            upper, lower = _find_best_exchange(frame, cells, move)
            if upper >= 0:
                for row in (upper, lower):
                    tabu.forbid(frame, cells[row], move, _MIN_TENURE, _TENURES)
                apart = side * (lower - upper)
                cells[upper], cells[lower] = cells[lower] - apart, cells[upper] + apart
