"""The heuristic solve for a problem that gives only its constraints.

If there are few solutions, it lists them all once. Otherwise rough MIP solves give first solutions,
and tabu search goes on from them. Its moves come from the constraints: drop a one, then repair the
violated constraints one variable at a time. That finds swaps in a cardinality constraint, exchanges
in an assignment and detours in a flow. It moves only the binaries, and `FeasibilityFilter` answers
for the rest of the structure.
"""

from collections import deque

import attrs
import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, Search
from hiro_core.numerics.projection import project_onto_binaries
from hiro_core.search.generic.ejection_chains import has_only_equalities, pack_constraints
from hiro_core.search.generic.enumeration import enumerate_feasible
from hiro_core.search.generic.feasibility_filter import FeasibilityFilter
from hiro_core.search.generic.repair import MIN_DEPTH, Runs, tabu_search
from hiro_core.search.generic.truncated_solve import solve_truncated

_MAX_LISTED_CELLS = 10_000_000
_MAX_RETURNED = 8000
_MOVES_TO_NEXT_SEED = 1500
"""The moves to the next seed then double each time, since a seed can take seconds."""
_SEED_GAP = 0.2
_SEED_NOISE = (0.7, 1.3)
"""A seed is a rough optimum for a random mixture of the scenarios, with each cost disturbed."""
_MAX_SEED_WORK = 1e7
"""All seeds together have this much work, as `TruncatedSolve` counts it."""
_SEED_SOLUTIONS = 3
"""A seed's solve ends after this many improving solutions."""
_LARGE_MATRIX_ENTRIES = 2000
"""With more entries in the matrix than this, it ends at its first solution."""
_DEPTH_WITH_LAZY_CONSTRAINTS = 6
"""Short chains would mostly violate constraints that the search has yet to learn."""
_REMEMBERED_POINTS = 64
_KICK_MOVES = 8
_SIZES_WITH_LONGER_RUNS = range(24, 200)
"""At these sizes a usual run misses good solutions, and a longer one is still cheap."""
_MAX_ONES_FOR_HARD_MAXIMUM = 10
"""With more ones than this, a soft maximum is the better guide, if all constraints are equalities.
"""
_SOFTNESS_PER_LINK = 0.35
"""A maximum that is softer than a move is long loses the best solutions."""


class GenericHeuristic:
    """A heuristic solve that learns from call to call, so its answer to a request may change."""

    def __init__(self, structure: Structure, clock: Clock | None = None) -> None:
        self._structure = structure
        self._clock = clock or Clock()
        self._region = project_onto_binaries(structure)
        self._filter = FeasibilityFilter.of(structure, self._region, self._clock)
        self._listed = (
            enumerate_feasible(self._region, _MAX_LISTED_CELLS) if self._filter is None else None
        )
        self._points: deque[Solutions] = deque(maxlen=_REMEMBERED_POINTS)
        """Feasible solutions to begin random runs from."""
        self._moves_to_seed = self._seed_interval = _MOVES_TO_NEXT_SEED
        self._seed_work = 0.0
        self._depth = MIN_DEPTH if structure.separate is None else _DEPTH_WITH_LAZY_CONSTRAINTS
        self._min_depth = self._depth
        """Chains need this many links to move at all. `_depth` may go beyond."""
        self._rows = pack_constraints(self._region)

    @property
    def misses_nothing(self) -> bool:
        """Tell whether all solutions are listed, so that the search is exact."""
        return self._listed is not None

    def __call__(self, task: MinMax, search: Search) -> Solutions:
        if self._listed is not None:
            return _select_best(self._listed, task, search.cutoff)
        self._add_seed(task, search)
        if not self._points:
            return search.starts
        found, bests = self._tabu_search(task, search)
        if self._filter is None:
            self._points.extend(bests)
            return found
        found = self._filter.filter(task, found)
        self._rows = pack_constraints(self._region.with_rows(self._filter.search_cuts))
        self._points.extend(filter(self._filter.has_passed, bests))
        return np.vstack([np.array(self._points), found])

    def _tabu_search(self, task: MinMax, search: Search) -> tuple[Solutions, Solutions]:
        """Return all solutions that the search finds, and the best of each random run."""
        given = len(search.starts)
        newest_first = range(-1, -1 - search.random_starts, -1)
        others = [self._points[place % len(self._points)] for place in newest_first]
        points = np.vstack([search.starts, *others], dtype=float)
        # The newest point may be a fresh seed, so one run takes it as it is.
        kicks = np.where(np.arange(len(points)) <= given, 0, _KICK_MOVES)
        if self._structure.size in _SIZES_WITH_LONGER_RUNS:
            search = attrs.evolve(search, moves=2 * search.moves)
        soft = (
            has_only_equalities(self._region)
            and self._points[-1].sum() > _MAX_ONES_FOR_HARD_MAXIMUM
        )
        softness = _SOFTNESS_PER_LINK * self._depth if soft else 0.0
        runs = Runs(
            points, kicks, bool(task.costs.mean() < 0) and not has_only_equalities(self._region)
        )
        found, self._depth = tabu_search(task, search, self._rows, runs, self._depth, softness)
        if self._rows.few_moves and self._depth > self._min_depth:
            # Long chains use up the budget before most short ones are seen, so try those too.
            rows = self._rows._replace(few_moves=0)
            depth = self._min_depth
            more, self._min_depth = tabu_search(task, search, rows, runs, depth, softness)
            found = np.vstack([found, more])
        return found, found[given : len(points)].copy()

    def _add_seed(self, task: MinMax, search: Search) -> None:
        self._moves_to_seed -= search.effort
        if self._points and (self._moves_to_seed > 0 or self._seed_work > _MAX_SEED_WORK):
            return
        self._moves_to_seed = self._seed_interval
        self._seed_interval = 2 * self._seed_interval
        rng = np.random.default_rng(search.seed)
        structure = self._structure
        mixture = rng.dirichlet(np.ones(len(task.costs))) @ task.costs
        mixture *= rng.uniform(*_SEED_NOISE, len(mixture)) / (np.abs(mixture).mean() or 1)
        objective = np.pad(mixture, (0, len(structure.auxiliary)))
        model = LinearModel(objective, structure.region, structure.broken_rows)
        wanted = 1 if structure.region.matrix.nnz > _LARGE_MATRIX_ENTRIES else _SEED_SOLUTIONS
        solve = solve_truncated(model, structure.size, self._clock, gap=_SEED_GAP, solutions=wanted)
        self._points.extend(solve.solutions)
        self._seed_work += solve.work


def _select_best(listed: Solutions, task: MinMax, cutoff: float) -> Solutions:
    """Return the solutions within the cutoff, the best first, or else the best alone."""
    batches = np.array_split(listed, 1 + len(listed) // _MAX_RETURNED)  # to spare memory
    values = np.concatenate([task.values(batch) for batch in batches])
    good = np.flatnonzero(values <= max(cutoff, values.min(initial=np.inf)))
    count = _MAX_RETURNED if np.any(values <= cutoff) else 1
    return listed[good[np.argsort(values[good], kind="stable")[:count]]]
