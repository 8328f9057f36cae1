"""The cheapest solutions that a first stage allows, for thousands of first stages at once.

A diagram answers exactly, and so does a matroid if the problem truly is one. Any other is answered
from a stock of known solutions, which its own search keeps filling. Those answers are feasible,
but may be too dear.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hiro_core import Floats, Indices, MinMax, Oracle, Search, Solutions, Structure
from hiro_families.diagram import Diagram, diagram_of
from hiro_families.matroid import Matroid, matroid_of
from hiro_families.recourse_modes import FORCED, FREE

_LANES = _WORD = 64
_MAX_TABLE_CELLS = 30_000_000
_MAX_STOCKED = 50_000
_MAX_STOCK_CELLS = 4_000_000
_FRONT = 3000
"""Free answers come only from the front of the stock."""
_TYPICAL_SCAN = 2000
_MOVES = 40
_SLACK = 0.7


class Answers(NamedTuple):
    """For each first stage and each row of costs."""

    values: Floats
    """Of shape (count, rows). Infinite where nothing is allowed."""
    solutions: Solutions
    """Of shape (count, rows, size), or empty if only the values were asked for."""


def distinct(solutions: Solutions) -> Solutions:
    """Without repeats, in the order of their first appearance."""
    words = _as_words(solutions)
    keys = words.view(f"V{words.shape[1] * words.itemsize}") if words.shape[1] > 1 else words
    return solutions[np.sort(np.unique(keys, return_index=True)[1])]


def _as_words(solutions: Solutions) -> np.ndarray:
    packed = np.packbits(solutions.astype(np.uint8, copy=False), axis=1)
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)


def _cheapest_among(known: Solutions, costs: Floats) -> Solutions:
    if len(known) == 0:
        return known
    columns = known.T.astype(np.float32)
    best = []
    for begin in range(0, len(costs), _LANES):
        best.append((costs[begin : begin + _LANES].astype(np.float32) @ columns).argmin(axis=1))
    return known[np.concatenate(best)]


class _Ranking(NamedTuple):
    """The stock in rising order for each row of costs, with its last repeated to fill a word."""

    key: bytes
    prices: Floats
    order: Indices
    faults: np.ndarray
    """As `kernels.scan` takes them: the zeros if elements that leave count, else the ones."""


def _ranked(key: bytes, stock: Solutions, costs: Floats, forced: bool) -> _Ranking:
    prices = costs @ stock.T
    order = np.pad(np.argsort(prices, axis=1), ((0, 0), (0, -len(stock) % _WORD)), "edge")
    columns = np.ascontiguousarray((1 - stock if forced else stock).T)
    bits = (np.packbits(columns.take(own, axis=1), axis=1, bitorder="little") for own in order)
    faults = np.array([np.ascontiguousarray(own).view("<u8").T for own in bits], order="C")
    return _Ranking(key, np.take_along_axis(prices, order, axis=1), order, faults)


class Responder:
    """For one problem. It outlives each task, so that what it has learnt stays."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._size = oracle.problem.size
        self._stock: Solutions = np.zeros((0, self._size), np.uint8)
        """The most lately useful first."""
        self._sizes = np.zeros(0)
        """The numbers of ones that have been in it."""
        self._ranking: _Ranking | None = None
        self._matroid: Matroid | None = None
        self._has_looked = False

    @cached_property
    def _diagram(self) -> Diagram | None:
        return diagram_of(self._oracle.structure)

    @cached_property
    def without_lazy_rows(self) -> Structure:
        """If the problem has such a form. Beside a further row, lazy ones can take many rounds."""
        own = self._oracle.structure
        return own.equivalent() if own.separate and own.equivalent else own

    def look_for_matroid(self) -> None:
        """Once. It can take seconds, which pays only if many searches follow."""
        if not self._has_looked and len(self._stock):
            self._matroid = matroid_of(self._oracle, self._stock)
            self._has_looked = True

    def uses_stock(self, changes: int) -> bool:
        return self._matroid is None and not self.is_exact(changes)

    def is_exact(self, changes: int) -> bool:
        """Whether the answers are proved."""
        return self._diagram is not None and self._cells(changes) * _LANES <= _MAX_TABLE_CELLS

    def _cells(self, changes: int) -> int:
        assert self._diagram is not None
        return len(self._diagram.variables) * (max(changes, 0) + 1)

    def effort(self, changes: int) -> float:
        """About the operations for one answer."""
        if self.is_exact(changes):
            return self._cells(changes)
        if self._matroid:
            return self._matroid.effort
        return (
            _FRONT * self._size / 16 if changes == FREE else _TYPICAL_SCAN * (1 + self._size // 64)
        )

    def answer(
        self, firsts: Solutions, changes: int, costs: Floats, with_solutions: bool
    ) -> Answers:
        """`firsts` has the shape (count, size), and `costs` the shape (rows, size)."""
        firsts = np.ascontiguousarray(firsts, np.uint8)
        if self.uses_stock(changes):
            return self._from_stock(firsts, changes, costs, with_solutions)
        if not self.is_exact(changes):
            return self._from_matroid(firsts, changes, costs, with_solutions)
        parts = [
            self._walk(firsts, changes, costs[begin : begin + _LANES], with_solutions)
            for begin in range(0, len(costs), _LANES)
        ]
        return Answers(*(np.concatenate(own, axis=1) for own in zip(*parts, strict=True)))

    def allowed(self, first: Solutions, changes: int, costs: Floats) -> Solutions:
        """Answers to one first stage, good for those rows of costs. There may be none.

        They are checked, since an exact value will rest on them.
        """
        if len(self._stock) == 0:
            return self._stock
        values, answers = self.answer(first[None], changes, costs, True)
        found = distinct(answers[0]) if np.isfinite(values).all() else self._stock[:0]
        return found[np.array([self._oracle.is_feasible(answer) for answer in found], bool)]

    def cheapest(self, costs: Floats) -> Solutions:
        """For each row of costs, of shape (count, size). Empty if no solution is known at all."""
        if not self.uses_stock(FREE):
            return self.answer(np.zeros((1, self._size), np.uint8), FREE, costs, True).solutions[0]
        if len(self._stock) == 0:
            self.learn(costs[:1], self._stock, 0)
        return _cheapest_among(self._stock[:_FRONT], costs)

    def latest(self, count: int) -> Solutions:
        """Those that were last put in stock."""
        return self._stock[:count]

    def bring_forward(self, costs: Floats) -> None:
        """Put the cheapest of the whole stock for each row at its front."""
        self.stock(_cheapest_among(self._stock, costs))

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

    def _from_matroid(
        self, firsts: Solutions, changes: int, costs: Floats, with_solutions: bool
    ) -> Answers:
        assert self._matroid is not None
        values = np.empty((len(firsts), len(costs)))
        kept = [np.zeros((0, *costs.shape), np.uint8)]
        step = max(_MAX_STOCK_CELLS // costs.size, 1)
        for begin in range(0, len(firsts), step):
            some = firsts[begin : begin + step]
            if changes >= 0:
                bases = self._matroid.exchanged(some, changes, costs)
            else:
                bases = self._matroid.completions(some if changes == FORCED else 0 * some, costs)
            paid = np.einsum("kri,ri->kr", bases, costs)
            values[begin : begin + step] = np.where(bases[:, :1].any(axis=2), paid, np.inf)
            if with_solutions:
                kept.append(bases)
        return Answers(values, np.concatenate(kept))

    def _from_stock(
        self, firsts: Solutions, changes: int, costs: Floats, with_solutions: bool
    ) -> Answers:
        from hiro_families.kernels import scan

        if len(self._stock) == 0:
            self.learn(costs, self._stock, 0)
        if len(self._stock) == 0:
            return Answers(
                np.full((len(firsts), len(costs)), np.inf),
                np.zeros((0, len(costs), self._size), np.uint8),
            )
        # Among solutions of one size as many elements leave as are new, and those are fewer to try.
        sizes = np.append(self._sizes, firsts.sum(axis=1))
        forced = changes == FORCED or bool(np.ptp(sizes) == 0)
        key = costs.tobytes() + bytes([forced])
        if self._ranking is None or self._ranking.key != key:
            self._ranking = _ranked(key, self._stock, costs, forced)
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
            values, np.where(stays[:, :, None], firsts[:, None], self._stock[order[lanes, places]])
        )

    def learn(self, costs: Floats, starts: Solutions, seed: int) -> None:
        """Stock what is cheap for each row. With starts, a row's is the best answer known to it."""
        found = []
        for place, row in enumerate(costs):
            task = MinMax(self._oracle.problem, self._oracle.structure, row[None])
            start = starts[place : place + 1]
            cutoff = float(task.values(start)[0] + _SLACK * row.std()) if len(start) else np.inf
            found.append(self._oracle.search(task, Search(start, 1, _MOVES, seed + place, cutoff)))
        self.stock(np.vstack(found))

    def stock(self, solutions: Solutions) -> None:
        """Put them first. Those that have not been put there for longest drop out."""
        room = max(min(_MAX_STOCKED, _MAX_STOCK_CELLS // self._size), _LANES)
        self._stock = distinct(np.vstack([solutions, self._stock]))[:room]
        self._ranking = None
        self._sizes = np.union1d(self._sizes, solutions.sum(axis=1))
