"""The heuristic solve: tabu search, and a sweep where the request is large enough to pay for it."""

import attrs
import numpy as np

from hiro_core import MinMax, Search, Solutions
from hiro_selection.meet_in_the_middle import WINDOW, affordable_window, sweep
from hiro_selection.problem import Selection
from hiro_selection.tabu import tabu_search


def good_solutions(task: MinMax, problem: Selection, search: Search) -> Solutions:
    width = affordable_window(problem.items, search.effort)
    if not width or problem.items > 2 * WINDOW or not np.isfinite(search.cutoff):
        return tabu_search(task, search)
    # A sweep of all the items misses nothing, so tabu search then only adds each run's best.
    moves = search.moves // (8 if width == problem.items else 2)
    found = tabu_search(task, attrs.evolve(search, moves=moves))
    rng = np.random.default_rng(search.seed)
    window = rng.permutation(problem.items)[:width]
    return np.vstack([found, sweep(task, found[0], window, search.cutoff)])
