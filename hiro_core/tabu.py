"""The frame of a compiled tabu search, for a plugin's heuristic solve. These names are public.

A plugin brings its moves. The frame holds the costs, the tabu list and the solutions to return.
Python code calls `new_frame` and `solutions`. The other functions are for use inside a `kernel`::

    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        ones = ...                              # the indices of the ones of the run's start
        for move in range(frame.moves + 1):
            value = tabu.evaluate(frame, ones)
            tabu.keep_if_best(frame, run, ones, value)
            tabu.keep_if_good(frame, ones, value)
            ...                                 # take the best move that `frame.free_from` allows
            tabu.forbid(frame, variable, move, 2, 4)

To judge moves by a soft maximum, call `weigh` after `evaluate`, and then `swap_score` or
`soft_sum` for each. The spanning tree plugin has a complete search.
"""

from hiro_core.search.tabu import (
    Frame,
    begin_run,
    evaluate,
    forbid,
    keep_if_best,
    keep_if_good,
    new_frame,
    soft_sum,
    solutions,
    swap_score,
    weigh,
)

__all__ = [
    "Frame",
    "begin_run",
    "evaluate",
    "forbid",
    "keep_if_best",
    "keep_if_good",
    "new_frame",
    "soft_sum",
    "solutions",
    "swap_score",
    "weigh",
]
