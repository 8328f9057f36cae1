"""The search that the harder families share: value the neighbours of good solutions, and repeat."""

from collections.abc import Callable

import numpy as np

from hiro_core import Floats, Search, Solutions, Task
from hiro_families.recourse import Responder, distinct

_OPERATIONS_PER_MOVE = 1.6e4
_MIN_TRIED = 100
_MAX_TRIED = 24_000
_MAX_CELLS = 10_000_000
"""Of the candidates in one search."""
_GENERATIONS = 3
_FIRST_GENERATIONS = 10
_MAX_PARENTS = 600
_TYPICAL_RANK = 0.1
"""Of a parent, as a share of all known solutions."""
_BROOD = 16
_MAX_CHANGES = 3
_NOISE = 0.5
"""Of the spread of the costs."""

Offspring = Callable[[Solutions, "np.random.Generator"], Solutions]
"""Gives about one neighbour for each parent."""


def bred(
    task: Task, search: Search, seeds: Solutions, offspring: Offspring, effort: float
) -> Solutions:
    """The best that meet the cutoff. `effort` is the operations that it takes to value one."""
    rng = np.random.default_rng(search.seed)
    most = min(_MAX_TRIED, _MAX_CELLS // task.structure.size)
    tried = max(
        min(int(search.random_starts * search.moves * _OPERATIONS_PER_MOVE / effort), most),
        _MIN_TRIED,
    )
    # The poorer starts are no parents, and are only kept from being valued again.
    elders = distinct(search.starts[_MAX_PARENTS:])
    seen = distinct(np.vstack([elders, search.starts[:_MAX_PARENTS], seeds]))
    values = np.append(np.full(len(elders), np.inf), task.values(seen[len(elders) :]))
    for _ in range(_GENERATIONS if len(search.starts) else _FIRST_GENERATIONS):
        order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
        if len(order) == 0:
            break
        ranks = rng.exponential(_TYPICAL_RANK * min(len(order), tried // 4), tried // _GENERATIONS)
        parents = seen[order[ranks.astype(int) % len(order)]]
        new = distinct(np.vstack([seen, offspring(parents, rng)]))[len(seen) :]
        seen = np.vstack([seen, new])
        values = np.append(values, task.values(new))
    order = np.argsort(values, kind="stable")[:tried]
    good = (values[order] <= search.cutoff) | (order == order[:1])
    return seen[order[good & np.isfinite(values[order])]]


def nearby(responder: Responder, costs: Floats) -> Offspring:
    """For whole solutions: the best within a few changes, for those costs with much noise."""

    def offspring(parents: Solutions, rng: "np.random.Generator") -> Solutions:
        found = [parents[:0]]
        if responder.uses_stock(_MAX_CHANGES):  # the stock has few neighbours of any solution
            return parents[:0]
        for changes, some in enumerate(np.array_split(parents[::_BROOD], _MAX_CHANGES), 1):
            rows = costs + rng.normal(0, _NOISE * costs.std() or 1, (_BROOD, len(costs)))
            found.append(
                responder.answer(some, changes, rows, True).solutions.reshape(-1, len(costs))
            )
        return np.vstack(found)

    return offspring
