"""One good solution from a heuristic solve."""

import math
from collections.abc import Callable

import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.task import MinMax, Search


def best_found(
    task: MinMax,
    heuristic: Callable[[MinMax, Search], Solutions | None],
    *,
    seed: int = 0,
    starts: Solutions | None = None,
    runs: int = 8,
    moves: int = 200,
) -> Solutions | None:
    """Return the best solution of a short heuristic solve, such as for a first incumbent.

    Args:
        task: What to solve.
        heuristic: A function with the contract of `hiro_heuristic_solve`, such as `Oracle.search`.
        seed: The seed of the search.
        starts: Feasible solutions to improve on, of shape (count, size).
        runs: How many more runs begin where the search chooses.
        moves: The length of each run.

    Returns:
        A solution of shape (size,), or None if there is no start and the search finds nothing.
    """
    if starts is None:
        starts = np.zeros((0, task.structure.size), np.uint8)
    cutoff = float(task.values(starts).min()) if len(starts) else -math.inf
    found = heuristic(
        task, Search(starts=starts, random_starts=runs, moves=moves, seed=seed, cutoff=cutoff)
    )
    known = starts if found is None else np.vstack([starts, found])
    return known[np.argmin(task.values(known))] if len(known) else None
