"""The heuristic solve for a problem that gives only its rows.

MIP solves with random costs give first solutions. Tabu search goes on from them. Its moves come
from the rows: drop a one, then mend the broken rows one variable at a time. That finds swaps in a
cardinality row, exchanges in an assignment and detours in a flow.
"""

import functools
from collections import deque

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import Region, Structure
from hiro_core.model.task import MinMax, Search, SolveOptions
from hiro_core.search.chains import rows_from
from hiro_core.search.repair import SHORTEST_DEPTH, Runs, tabu_search
from hiro_core.solvers import highs
from hiro_core.solvers.backends import solve_in_rounds

_FIRST_SEEDS = 4
_MOVES_PER_SEED = 1500
_MOST_LAZY_ROWS = 200
_MOST_SEPARATED = 150
_LAZY_ROWS_PER_SEARCH = 20
_DEPTH_WITH_LAZY_ROWS = 6
"""Short chains would mostly break rows that the search has yet to learn."""
_REMEMBERED_POINTS = 64
_SEED_GAP, _SEED_NOISE = 0.2, (0.7, 1.3)
"""A seed is a rough optimum for a random mixture of the scenarios, with each cost disturbed."""
_KICK = 8
_SEARCHED_LONGER = range(24, 200)
"""Sizes at which an ordinary run misses good solutions, and a longer one is still cheap."""


class GenericHeuristic:
    def __init__(self, structure: Structure, clock: Clock | None = None) -> None:
        self._structure, self._options = structure, SolveOptions(clock or Clock())
        self._lazy_rows = 0
        self._points: deque[Floats] = deque(maxlen=_REMEMBERED_POINTS)
        """Feasible points with their auxiliary values."""
        self._moves_since_seed = 0
        self._depth = SHORTEST_DEPTH if structure.separate is None else _DEPTH_WITH_LAZY_ROWS
        self._use(_without_slacks(structure.region))

    def _use(self, region: Region) -> None:
        self._region, self._rows = region, rows_from(region)

    def __call__(self, task: MinMax, search: Search) -> Solutions:
        rng, size = np.random.default_rng(search.seed), self._structure.size
        self._moves_since_seed += search.effort
        if not self._points:
            seeds = _FIRST_SEEDS
        else:
            seeds = 1 if self._moves_since_seed >= _MOVES_PER_SEED else 0
        for _ in range(seeds):
            self._moves_since_seed = 0
            if (seed := self._seed(task, rng)) is None:
                return np.zeros((0, size), np.uint8)
            self._points.append(seed)
        starts = self._completed(search.starts)
        others = len(search.starts) - len(starts) + search.random_starts
        points = starts + [self._points[-1 - k % len(self._points)] for k in range(others)]
        # The newest point may be a fresh seed, so one run takes it as it is.
        kicks = np.where(np.arange(len(points)) <= len(starts), 0, _KICK)
        states = np.array(points, float).reshape(len(points), len(self._region.lower))
        if size in _SEARCHED_LONGER:
            search = attrs.evolve(search, moves=2 * search.moves)
        found, self._depth = tabu_search(task, search, self._rows, Runs(states, kicks), self._depth)
        if self._structure.separate is None:
            self._points.extend(states[len(starts) :])
            return found
        safe = np.array([point[:size] for point in self._points], np.uint8)
        return np.vstack([safe, self._keeping_lazy_rows(task, found)])

    def _solve(self, objective: Floats, region: Region) -> Floats | None:
        model = LinearModel(objective, region, self._structure.broken_rows)
        roughly = functools.partial(highs.run, gap=_SEED_GAP)
        point = solve_in_rounds(roughly, model, self._options, None).point
        return None if point is None else np.where(region.integer, np.rint(point), point)

    def _seed(self, task: MinMax, rng: "np.random.Generator") -> Floats | None:
        region = self._structure.region
        mixture = rng.dirichlet(np.ones(len(task.costs))) @ task.costs
        mixture *= rng.uniform(*_SEED_NOISE, len(mixture)) / (np.abs(mixture).mean() or 1)
        return self._solve(np.pad(mixture, (0, len(self._structure.auxiliary))), region)

    def _completed(self, starts: Solutions) -> list[Floats]:
        """Auxiliary values cost a solve each, so only the first two starts get them."""
        region = self._structure.region
        if not self._structure.auxiliary:
            return list(starts.astype(float))
        points = [self._solve(np.zeros(len(region.lower)), region.fixed(x)) for x in starts[:2]]
        return [point for point in points if point is not None]

    def _keeping_lazy_rows(self, task: MinMax, found: Solutions) -> Solutions:
        best = found[np.argsort(task.values(found), kind="stable")[:_MOST_SEPARATED]]
        broken = [self._structure.broken_rows(solution) for solution in best]
        distinct = {row.columns.tobytes(): row for rows in broken for row in rows}
        room = min(_LAZY_ROWS_PER_SEARCH, _MOST_LAZY_ROWS - self._lazy_rows)
        learnt = list(distinct.values())[:room]
        self._lazy_rows += len(learnt)
        self._use(self._region.with_rows(learnt))
        return best[[not rows for rows in broken]]


def _without_slacks(region: Region) -> Region:
    """A continuous variable in just one row only widens that row's range."""
    columns = region.matrix.tocsc()
    row_lower, row_upper = region.row_lower.copy(), region.row_upper.copy()
    for j in np.flatnonzero((np.diff(columns.indptr) == 1) & ~region.integer):
        entry = columns.indptr[j]
        ends = columns.data[entry] * np.array([region.lower[j], region.upper[j]])
        row_lower[columns.indices[entry]] -= ends.max()
        row_upper[columns.indices[entry]] -= ends.min()
        columns.data[entry] = 0
    columns.eliminate_zeros()
    return Region(columns.tocsr(), row_lower, row_upper, region.lower, region.upper, region.integer)
