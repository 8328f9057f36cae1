"""The heuristic solve: tabu search, and meet in the middle where the request pays for it."""

import attrs
import numpy as np

from hiro_core import MinMax, Search, Solutions
from hiro_selection.meet_in_the_middle import MAX_WINDOW, choose_window, list_window_solutions
from hiro_selection.problem import Selection
from hiro_selection.tabu import tabu_search


def find_good_solutions(task: MinMax, problem: Selection, search: Search) -> Solutions:
    """Return good solutions by tabu search, and all good ones within a window if that is cheap."""
    width = choose_window(problem.items, search.effort)
    if not width or problem.items > 2 * MAX_WINDOW or not np.isfinite(search.cutoff):
        return tabu_search(task, search)
    # A window of all the items misses nothing, so tabu search then only adds each run's best.
    moves = search.moves // (8 if width == problem.items else 2)
    found = tabu_search(task, attrs.evolve(search, moves=moves))
    rng = np.random.default_rng(search.seed)
    window = rng.permutation(problem.items)[:width]
    return np.vstack([found, list_window_solutions(task, found[0], window, search.cutoff)])
