"""The cheapest solutions that a first stage allows, for thousands of first stages at once.

A diagram answers exactly, and so does a matroid if the problem truly is one. Any other problem is
answered from a pool of known solutions, which its heuristic solve keeps filling. Those answers are
feasible, but may be too expensive.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hiro_core import Floats, Indices, MinMax, Oracle, Search, Solutions, Structure
from hiro_families.diagram import Diagram, build_decision_diagram
from hiro_families.matroid import Matroid, find_matroid
from hiro_families.recourse_modes import FORCED, FREE

_LANES = 64
_WORD_BITS = 64
_MAX_TABLE_CELLS = 30_000_000
_MAX_POOL_SOLUTIONS = 50_000
_MAX_POOL_CELLS = 4_000_000
_POOL_FRONT = 3000
"""Answers without a first stage come only from this many at the front of the pool."""
_TYPICAL_SCAN = 2000
_SEARCH_MOVES = 40
_CUTOFF_MARGIN = 0.7


class Answers(NamedTuple):
    """The recourses of each first stage under each row of costs."""

    values: Floats
    """Their costs, of shape (count, rows). A cost is infinite where no recourse is allowed."""
    solutions: Solutions
    """The recourses, of shape (count, rows, size), or empty if only the costs were asked for."""


def drop_repeats(solutions: Solutions) -> Solutions:
    """Return the solutions without repeats, in the order of their first appearance."""
    words = _pack_words(solutions)
    keys = words.view(f"V{words.shape[1] * words.itemsize}") if words.shape[1] > 1 else words
    return solutions[np.sort(np.unique(keys, return_index=True)[1])]


def _pack_words(solutions: Solutions) -> np.ndarray:
    packed = np.packbits(solutions.astype(np.uint8, copy=False), axis=1)
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)


def _select_cheapest(known: Solutions, costs: Floats) -> Solutions:
    if len(known) == 0:
        return known
    columns = known.T.astype(np.float32)
    best = []
    for begin in range(0, len(costs), _LANES):
        best.append((costs[begin : begin + _LANES].astype(np.float32) @ columns).argmin(axis=1))
    return known[np.concatenate(best)]


class _Ranking(NamedTuple):
    """The pool sorted for each row of costs, with its last solution repeated to fill a word."""

    key: bytes
    prices: Floats
    order: Indices
    faults: np.ndarray
    """The bits for `kernels.scan`: the zeros if elements that leave count, and else the ones."""


def _rank_pool(key: bytes, pool: Solutions, costs: Floats, forced: bool) -> _Ranking:
    prices = costs @ pool.T
    order = np.pad(np.argsort(prices, axis=1), ((0, 0), (0, -len(pool) % _WORD_BITS)), "edge")
    columns = np.ascontiguousarray((1 - pool if forced else pool).T)
    bits = (np.packbits(columns.take(lane, axis=1), axis=1, bitorder="little") for lane in order)
    faults = np.array([np.ascontiguousarray(lane).view("<u8").T for lane in bits], order="C")
    return _Ranking(key, np.take_along_axis(prices, order, axis=1), order, faults)


class RecourseSolver:
    """Finds recourses for one problem. It outlives each task, so that what it has learnt stays."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._size = oracle.problem.size
        self._pool: Solutions = np.zeros((0, self._size), np.uint8)
        """The pool of known solutions, with the most recently useful first."""
        self._sizes = np.zeros(0)
        """The numbers of ones that the pool's solutions have had."""
        self._ranking: _Ranking | None = None
        self._matroid: Matroid | None = None
        self._has_looked = False

    @cached_property
    def _diagram(self) -> Diagram | None:
        return build_decision_diagram(self._oracle.structure)

    @cached_property
    def explicit_structure(self) -> Structure:
        """Return the structure without lazy constraints, if it has such a form.

        Beside a linking constraint, lazy ones can take many rounds.
        """
        structure = self._oracle.structure
        return structure.equivalent() if structure.separate and structure.equivalent else structure

    def look_for_matroid(self) -> None:
        """Test once whether the problem is a matroid, which pays only if many searches follow."""
        if not self._has_looked and len(self._pool):
            self._matroid = find_matroid(self._oracle, self._pool)
            self._has_looked = True

    def uses_pool(self, changes: int) -> bool:
        """Tell whether the answers come from the pool, and so may be too expensive."""
        return self._matroid is None and not self.is_exact(changes)

    def is_exact(self, changes: int) -> bool:
        """Tell whether the answers are proved."""
        return self._diagram is not None and self._count_cells(changes) * _LANES <= _MAX_TABLE_CELLS

    def _count_cells(self, changes: int) -> int:
        assert self._diagram is not None
        return len(self._diagram.variables) * (max(changes, 0) + 1)

    def estimate_effort(self, changes: int) -> float:
        """Return about how many operations one answer takes."""
        if self.is_exact(changes):
            return self._count_cells(changes)
        if self._matroid:
            return self._matroid.effort
        if changes == FREE:
            return _POOL_FRONT * self._size / 16
        return _TYPICAL_SCAN * (1 + self._size // _WORD_BITS)

    def answer(
        self, firsts: Solutions, changes: int, costs: Floats, with_solutions: bool
    ) -> Answers:
        """Return the cheapest known recourse of each first stage under each row of costs.

        `firsts` has the shape (count, size), and `costs` the shape (rows, size). `changes` limits
        the new elements, or is `FORCED` or `FREE`.
        """
        firsts = np.ascontiguousarray(firsts, np.uint8)
        if self.uses_pool(changes):
            return self._answer_from_pool(firsts, changes, costs, with_solutions)
        if not self.is_exact(changes):
            return self._answer_from_matroid(firsts, changes, costs, with_solutions)
        parts = [
            self._walk(firsts, changes, costs[begin : begin + _LANES], with_solutions)
            for begin in range(0, len(costs), _LANES)
        ]
        return Answers(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))

    def find_feasible(self, first: Solutions, changes: int, costs: Floats) -> Solutions:
        """Return recourses of one first stage that are good for those costs. There may be none.

        They are checked, since an exact value will rest on them.
        """
        if len(self._pool) == 0:
            return self._pool
        values, answers = self.answer(first[None], changes, costs, True)
        found = drop_repeats(answers[0]) if np.isfinite(values).all() else self._pool[:0]
        return found[np.array([self._oracle.is_feasible(answer) for answer in found], bool)]

    def find_cheapest(self, costs: Floats) -> Solutions:
        """Return the cheapest known solution for each row of costs, or none if none is known."""
        if not self.uses_pool(FREE):
            return self.answer(np.zeros((1, self._size), np.uint8), FREE, costs, True).solutions[0]
        if len(self._pool) == 0:
            self.learn(costs[:1], self._pool, 0)
        return _select_cheapest(self._pool[:_POOL_FRONT], costs)

    def get_latest(self, count: int) -> Solutions:
        """Return the solutions that were last added to the pool."""
        return self._pool[:count]

    def bring_forward(self, costs: Floats) -> None:
        """Move the pool's cheapest solution for each row of costs to its front."""
        self.add_to_pool(_select_cheapest(self._pool, costs))

    def _walk(
        self, firsts: Solutions, changes: int, costs: Floats, with_solutions: bool
    ) -> Answers:
        from hiro_families.kernels import walk

        assert self._diagram is not None
        lanes = len(costs)
        count = len(firsts)
        table = np.empty((len(self._diagram.variables), max(changes, 0) + 1, lanes))
        found = Answers(
            np.empty((count, lanes)),
            np.zeros((count * with_solutions, lanes, self._size), np.uint8),
        )
        before = np.zeros(self._size + 1, np.int64)
        walk(
            self._diagram,
            firsts.copy(),
            changes,
            np.array(costs.T, float, order="C"),
            table,
            before,
            *found,
        )
        return found

    def _answer_from_matroid(
        self, firsts: Solutions, changes: int, costs: Floats, with_solutions: bool
    ) -> Answers:
        assert self._matroid is not None
        values = np.empty((len(firsts), len(costs)))
        kept = [np.zeros((0, *costs.shape), np.uint8)]
        step = max(_MAX_POOL_CELLS // costs.size, 1)
        for begin in range(0, len(firsts), step):
            some = firsts[begin : begin + step]
            if changes >= 0:
                bases = self._matroid.exchange(some, changes, costs)
            else:
                bases = self._matroid.complete(some if changes == FORCED else 0 * some, costs)
            paid = np.einsum("kri,ri->kr", bases, costs)
            values[begin : begin + step] = np.where(bases[:, :1].any(axis=2), paid, np.inf)
            if with_solutions:
                kept.append(bases)
        return Answers(values, np.concatenate(kept))

    def _answer_from_pool(
        self, firsts: Solutions, changes: int, costs: Floats, with_solutions: bool
    ) -> Answers:
        from hiro_families.kernels import scan

        if len(self._pool) == 0:
            self.learn(costs, self._pool, 0)
        if len(self._pool) == 0:
            return Answers(
                np.full((len(firsts), len(costs)), np.inf),
                np.zeros((0, len(costs), self._size), np.uint8),
            )
        # Among solutions of one size as many elements leave as are new, and those are fewer to try.
        sizes = np.append(self._sizes, firsts.sum(axis=1))
        forced = changes == FORCED or bool(np.ptp(sizes) == 0)
        key = costs.tobytes() + bytes([forced])
        if self._ranking is None or self._ranking.key != key:
            self._ranking = _rank_pool(key, self._pool, costs, forced)
        _, prices, order, faults = self._ranking
        places = np.empty((len(firsts), len(costs)), np.int64)
        lanes = np.arange(len(costs))
        scratch = np.zeros(max(changes, 0) + 1, np.uint64), np.zeros(self._size, np.int64)
        scan(faults, firsts.copy() if forced else 1 - firsts, *scratch, places)
        values = np.where(places < 0, np.inf, prices[lanes, places])
        # To change nothing is always allowed.
        stays = firsts @ costs.T <= values if changes >= 0 else np.zeros(values.shape, bool)
        values = np.where(stays, firsts @ costs.T, values)
        if not with_solutions:
            return Answers(values, np.zeros((0, len(costs), self._size), np.uint8))
        return Answers(
            values, np.where(stays[:, :, None], firsts[:, None], self._pool[order[lanes, places]])
        )

    def learn(self, costs: Floats, starts: Solutions, seed: int) -> None:
        """Search each row of costs, from its start if there are any, and pool what is cheap."""
        found = []
        for place, row in enumerate(costs):
            task = MinMax(self._oracle.problem, self._oracle.structure, row[None])
            start = starts[place : place + 1]
            cutoff = (
                float(task.values(start)[0] + _CUTOFF_MARGIN * row.std()) if len(start) else np.inf
            )
            found.append(
                self._oracle.search(task, Search(start, 1, _SEARCH_MOVES, seed + place, cutoff))
            )
        self.add_to_pool(np.vstack(found))

    def add_to_pool(self, solutions: Solutions) -> None:
        """Put solutions at the front of the pool.

        Those that have been unused for longest drop out.
        """
        room = max(min(_MAX_POOL_SOLUTIONS, _MAX_POOL_CELLS // self._size), _LANES)
        self._pool = drop_repeats(np.vstack([solutions, self._pool]))[:room]
        self._ranking = None
        self._sizes = np.union1d(self._sizes, solutions.sum(axis=1))
