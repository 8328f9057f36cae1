"""The heuristic solve for a problem that gives only its rows.

If there are few solutions, it lists them all once. Otherwise rough MIP solves give first solutions,
and tabu search goes on from them. Its moves come from the rows: drop a one, then mend the broken
rows one variable at a time. That finds swaps in a cardinality row, exchanges in an assignment and
detours in a flow. It moves only the binaries, and `Screen` answers for the rest of the structure.
"""

from collections import deque

import attrs
import numpy as np

from hiro_core.estimation.projection import binary_rows
from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, Search
from hiro_core.search.generic.ejection_chains import is_balanced, rows_from
from hiro_core.search.generic.enumeration import row_keepers
from hiro_core.search.generic.feasibility_filter import Screen
from hiro_core.search.generic.repair import SHORTEST_DEPTH, Runs, tabu_search
from hiro_core.search.generic.truncated_solve import solutions_met

_LISTED_CELLS = 10_000_000
_MAX_RETURNED = 8000
_MOVES_TO_NEXT_SEED = 1500
"""The moves to the next seed then double each time, since a seed can take seconds."""
_SEED_GAP = 0.2
_SEED_NOISE = (0.7, 1.3)
"""A seed is a rough optimum for a random mixture of the scenarios, with each cost disturbed."""
_SEED_WORK = 1e7
"""For all seeds together, as `Met` counts it. Once it is used up, there are no more."""
_SEED_SOLUTIONS = 3
_LARGE_MATRIX = 2000
"""The solve ends at so many ever better solutions, or with more entries at its first."""
_DEPTH_WITH_LAZY_ROWS = 6
"""Short chains would mostly break rows that the search has yet to learn."""
_REMEMBERED_POINTS = 64
_KICK = 8
_SEARCHED_LONGER = range(24, 200)
"""Sizes at which an ordinary run misses good solutions, and a longer one is still cheap."""
_SOFT_ABOVE = 10
"""With more ones than this, a soft maximum is the better guide, if all rows are equalities."""
_SOFTNESS_PER_LINK = 0.35
"""One that is softer than a move is long loses the best solutions."""


class GenericHeuristic:
    """It learns from call to call, so the same request may get another answer later."""

    def __init__(self, structure: Structure, clock: Clock | None = None) -> None:
        self._structure = structure
        self._clock = clock or Clock()
        self._region = binary_rows(structure)
        self._screen = Screen.of(structure, self._region, self._clock)
        self._listed = row_keepers(self._region, _LISTED_CELLS) if self._screen is None else None
        self._points: deque[Solutions] = deque(maxlen=_REMEMBERED_POINTS)
        """Feasible solutions to begin random runs from."""
        self._moves_to_seed = self._seed_interval = _MOVES_TO_NEXT_SEED
        self._seed_work = 0.0
        self._depth = SHORTEST_DEPTH if structure.separate is None else _DEPTH_WITH_LAZY_ROWS
        self._least_depth = self._depth
        """The most links in a chain that are needed to move at all. `_depth` may go beyond."""
        self._rows = rows_from(self._region)

    @property
    def misses_nothing(self) -> bool:
        return self._listed is not None

    def __call__(self, task: MinMax, search: Search) -> Solutions:
        if self._listed is not None:
            return _best_among(self._listed, task, search.cutoff)
        self._add_seed(task, search)
        if not self._points:
            return search.starts
        found, bests = self._tabu_search(task, search)
        if self._screen is None:
            self._points.extend(bests)
            return found
        found = self._screen.feasible(task, found)
        self._rows = rows_from(self._region.with_rows(self._screen.steering_rows))
        self._points.extend(filter(self._screen.has_passed, bests))
        return np.vstack([np.array(self._points), found])

    def _tabu_search(self, task: MinMax, search: Search) -> tuple[Solutions, Solutions]:
        """All that it found, and the best of each random run."""
        given = len(search.starts)
        newest_first = range(-1, -1 - search.random_starts, -1)
        others = [self._points[place % len(self._points)] for place in newest_first]
        points = np.vstack([search.starts, *others], dtype=float)
        # The newest point may be a fresh seed, so one run takes it as it is.
        kicks = np.where(np.arange(len(points)) <= given, 0, _KICK)
        if self._structure.size in _SEARCHED_LONGER:
            search = attrs.evolve(search, moves=2 * search.moves)
        soft = is_balanced(self._region) and self._points[-1].sum() > _SOFT_ABOVE
        softness = _SOFTNESS_PER_LINK * self._depth if soft else 0.0
        runs = Runs(points, kicks, bool(task.costs.mean() < 0) and not is_balanced(self._region))
        found, self._depth = tabu_search(task, search, self._rows, runs, self._depth, softness)
        if self._rows.few_moves and self._depth > self._least_depth:
            # Long chains use up the budget before most short ones are seen, so try those too.
            rows = self._rows._replace(few_moves=0)
            depth = self._least_depth
            more, self._least_depth = tabu_search(task, search, rows, runs, depth, softness)
            found = np.vstack([found, more])
        return found, found[given : len(points)].copy()

    def _add_seed(self, task: MinMax, search: Search) -> None:
        self._moves_to_seed -= search.effort
        if self._points and (self._moves_to_seed > 0 or self._seed_work > _SEED_WORK):
            return
        self._moves_to_seed = self._seed_interval
        self._seed_interval = 2 * self._seed_interval
        rng = np.random.default_rng(search.seed)
        structure = self._structure
        mixture = rng.dirichlet(np.ones(len(task.costs))) @ task.costs
        mixture *= rng.uniform(*_SEED_NOISE, len(mixture)) / (np.abs(mixture).mean() or 1)
        objective = np.pad(mixture, (0, len(structure.auxiliary)))
        model = LinearModel(objective, structure.region, structure.broken_rows)
        wanted = 1 if structure.region.matrix.nnz > _LARGE_MATRIX else _SEED_SOLUTIONS
        met = solutions_met(model, structure.size, self._clock, gap=_SEED_GAP, solutions=wanted)
        self._points.extend(met.solutions)
        self._seed_work += met.work


def _best_among(listed: Solutions, task: MinMax, cutoff: float) -> Solutions:
    """Those within the cutoff, the best first, or else the best alone."""
    batches = np.array_split(listed, 1 + len(listed) // _MAX_RETURNED)  # to spare memory
    values = np.concatenate([task.values(batch) for batch in batches])
    good = np.flatnonzero(values <= max(cutoff, values.min(initial=np.inf)))
    count = _MAX_RETURNED if np.any(values <= cutoff) else 1
    return listed[good[np.argsort(values[good], kind="stable")[:count]]]
