"""The evolutionary search that the harder families share."""

from collections.abc import Callable

import numpy as np

from hiro_core import Floats, Search, Solutions, Task
from hiro_families.recourse import RecourseSolver, drop_repeats

_OPERATIONS_PER_MOVE = 1.6e4
_MIN_CANDIDATES = 100
_MAX_CANDIDATES = 24_000
_MAX_CELLS = 10_000_000
"""The candidates of one search have at most this many entries together."""
_GENERATIONS = 3
_FIRST_GENERATIONS = 10
_MAX_PARENTS = 600
_TYPICAL_RANK = 0.1
"""A parent's mean rank is this share of the known solutions."""
_CHILDREN_PER_PARENT = 16
_MAX_CHANGES = 3
_NOISE_SHARE = 0.5
"""The noise on the costs is this share of their spread."""

Offspring = Callable[[Solutions, "np.random.Generator"], Solutions]
"""An offspring function gives about one neighbour for each parent."""


def evolve(
    task: Task, search: Search, seeds: Solutions, offspring: Offspring, effort: float
) -> Solutions:
    """Evolve the starts and seeds, and return the best solutions that meet the cutoff.

    `effort` is the number of operations that it takes to evaluate one.
    """
    rng = np.random.default_rng(search.seed)
    max_candidates = min(_MAX_CANDIDATES, _MAX_CELLS // task.structure.size)
    tried = max(
        min(
            int(search.random_starts * search.moves * _OPERATIONS_PER_MOVE / effort), max_candidates
        ),
        _MIN_CANDIDATES,
    )
    # The poorer starts are no parents, and are only kept from being evaluated again.
    evaluated = drop_repeats(search.starts[_MAX_PARENTS:])
    seen = drop_repeats(np.vstack([evaluated, search.starts[:_MAX_PARENTS], seeds]))
    values = np.append(np.full(len(evaluated), np.inf), task.values(seen[len(evaluated) :]))
    for _ in range(_GENERATIONS if len(search.starts) else _FIRST_GENERATIONS):
        order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
        if len(order) == 0:
            break
        ranks = rng.exponential(_TYPICAL_RANK * min(len(order), tried // 4), tried // _GENERATIONS)
        parents = seen[order[ranks.astype(int) % len(order)]]
        new = drop_repeats(np.vstack([seen, offspring(parents, rng)]))[len(seen) :]
        seen = np.vstack([seen, new])
        values = np.append(values, task.values(new))
    order = np.argsort(values, kind="stable")[:tried]
    good = (values[order] <= search.cutoff) | (order == order[:1])
    return seen[order[good & np.isfinite(values[order])]]


def make_neighbour_source(recourse_solver: RecourseSolver, costs: Floats) -> Offspring:
    """Return an offspring function that makes the best few changes under noisy costs."""

    def offspring(parents: Solutions, rng: "np.random.Generator") -> Solutions:
        found = [parents[:0]]
        if recourse_solver.uses_pool(_MAX_CHANGES):  # The pool has few neighbours of any solution.
            return parents[:0]
        for changes, some in enumerate(
            np.array_split(parents[::_CHILDREN_PER_PARENT], _MAX_CHANGES), 1
        ):
            deviation = _NOISE_SHARE * costs.std() or 1
            rows = costs + rng.normal(0, deviation, (_CHILDREN_PER_PARENT, len(costs)))
            found.append(
                recourse_solver.answer(some, changes, rows, True).solutions.reshape(-1, len(costs))
            )
        return np.vstack(found)

    return offspring
