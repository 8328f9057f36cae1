"""Random dives through a model branch-and-bound tree.

Stochastic enumeration (Rubinstein, 2013), a form of Knuth's estimator (1975), gives the tree's size
from them. The nodes that they meet near the cutoff show which change of costs would let it grow.
"""

from typing import NamedTuple

import attrs
import numpy as np

from hiro_core.estimation.simplex import (
    NO_CUTOFF,
    Tableau,
    entering,
    first_basis,
    objective,
    reoptimise,
)
from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.structure import Structure
from hiro_core.runtime.kernels import kernel

_FAR = 1e6
"""In place of an infinite bound, since the dual simplex begins with each column at a bound."""
_WHOLE_WITHIN = 1e-6
_MIN_PRICE = 1e-6
_MIN_GAP = 1e-9
_MAX_NODES = 1e200
_GROWTH = 5.0
"""A guess at the log of how much larger the root's subtree is than one at the cutoff."""
_RARITY = 0.6
"""Where ones are rare, the branch to one holds few solutions. Its subtree is guessed to shrink by
the odds of a one to this power. Without that, estimates for assignments are mostly far too low."""
_LARGEST_LOG = 100.0


@attrs.frozen(eq=False)
class Nodes:
    """The nodes that the dives solved, the root first."""

    bounds: Floats
    """Of shape (nodes,). Far above the cutoff, an LP is not solved to its end."""
    counts: Floats
    """How many nodes of the tree each stands for. Their sum is an unbiased estimate of its size."""
    points: Floats
    """The LP solutions, of shape (nodes, size)."""
    duals: Floats
    """Each node's weights on the scenarios, of shape (nodes, scenarios). A row sums to one."""


class Diver:
    """Dives for any costs over one polyhedron. Only its binaries are branched on."""

    def __init__(self, polyhedron: Structure) -> None:
        region = polyhedron.region
        self._used = polyhedron.used
        self._binaries = int(self._used.sum())
        keep = np.append(self._used, np.ones(len(polyhedron.auxiliary), bool))
        self._rows = region.matrix[:, np.flatnonzero(keep)].toarray()
        self._lower = np.concatenate([region.lower[keep], [0], region.row_lower]).clip(-_FAR)
        self._upper = np.concatenate([region.upper[keep], [_FAR], region.row_upper]).clip(
            None, _FAR
        )

    @staticmethod
    def cells(polyhedron: Structure, scenarios: int) -> int:
        """The size of the dense table, which is the work of one pivot."""
        rows, columns = polyhedron.region.matrix.shape
        return (rows + scenarios) * (columns - len(polyhedron.unused))

    def dive(
        self, costs: Floats, offsets: Floats, cutoff: float, dives: int, seed: int
    ) -> Nodes | None:
        """Follow up to `dives` nodes on each level of the tree that is pruned at `cutoff`.

        The costs have the shape (scenarios, size). None if the root LP could not be solved.
        """
        # With t = the mean scenario's value + s and s >= 0, a first dual feasible basis is at hand.
        count = len(costs)
        own = len(self._rows)
        kept = costs[:, self._used]
        mean = kept.mean(axis=0)
        shift = offsets.mean()
        unit = float(kept.std()) or 1.0
        table = np.zeros((own + count + 1, self._rows.shape[1] + 1))
        table[:own, :-1] = self._rows
        table[own:-1, : self._binaries] = (kept - mean) / unit
        table[-1, : self._binaries] = mean / unit
        table[own:-1, -1] = -1
        table[-1, -1] = 1
        lower = np.append(self._lower, np.full(count, -_FAR))
        upper = np.append(self._upper, (offsets - shift) / unit)
        limit = (cutoff + shift) / unit
        room = 1 + 2 * dives * self._binaries
        record = _Record(
            np.zeros(room), np.ones(room), np.zeros((room, self._binaries)), np.zeros((room, count))
        )
        found = _dive(
            _slots_from(first_basis(table, lower, upper), dives), record, limit, dives, seed
        )
        if found == 0:
            return None
        bounds, counts, points, duals = (part[:found] for part in record)
        full = np.zeros((len(points), len(self._used)))
        full[:, self._used] = points
        duals += (1 - duals.sum(axis=1, keepdims=True)) / count
        return Nodes(bounds * unit - shift, counts, full, duals)


class _Record(NamedTuple):
    """The arrays of `Nodes` in the table's unit, over the used binaries, with room to spare."""

    bounds: Floats
    counts: Floats
    points: Floats
    duals: Floats


class _Slots(NamedTuple):
    """Room for the open nodes of two levels. The first axis of each array is the slot."""

    tables: Floats
    values: Floats
    lower: Floats
    upper: Floats
    orders: Indices
    """With the four above, a node's `Tableau`."""
    counts: Floats
    """How many nodes of the tree it stands for. Zero marks a slot that is not in use."""
    ones: Floats
    """How many binaries it has fixed to one."""
    promises: Floats
    """A guess at the size of its subtree, beside others of its level."""
    keys: Floats
    """Scratch space for the sampling."""


def _slots_from(root: Tableau, width: int) -> _Slots:
    """With the root, not yet solved, in slot 0. A level has up to twice `width` nodes."""
    number = max(4 * width, 1)
    stacks = [np.empty((number, *part.shape), part.dtype) for part in root]
    for stack, part in zip(stacks, root, strict=True):
        stack[0] = part
    slots = _Slots(*stacks, *np.zeros((4, number)))
    slots.counts[0] = 1
    return slots


@kernel(inner=True, forceinline=True)
def _lp_in(slots: _Slots, slot: int) -> Tableau:
    return Tableau(
        slots.tables[slot],
        slots.values[slot],
        slots.lower[slot],
        slots.upper[slot],
        slots.orders[slot],
    )


@kernel(inner=True, allocates=False)
def _note(lp: Tableau, record: _Record, row: int) -> None:
    """Write a solved node into a row of the record. The scenarios are the LP's last rows."""
    binaries = record.points.shape[1]
    first_scenario = len(lp.order) - record.duals.shape[1]
    for place in range(len(lp.order)):
        variable = lp.order[place]
        nonbasic = place < lp.table.shape[1]
        if variable < binaries:
            record.points[row, variable] = min(max(lp.values[place], 0.0), 1.0)
        elif variable >= first_scenario and nonbasic:
            record.duals[row, variable - first_scenario] = abs(lp.table[-1, place])
    record.bounds[row] = objective(lp)


@kernel(inner=True, allocates=False)
def _copy(source: Tableau, target: Tableau) -> None:
    """By loops, since the assignment of a slice takes a second to compile."""
    for i in range(len(source.table)):
        old = source.table[i]
        new = target.table[i]
        for j in range(len(old)):
            new[j] = old[j]
    for place in range(len(source.values)):
        target.values[place] = source.values[place]
    for place in range(len(source.order)):
        target.lower[place] = source.lower[place]
        target.upper[place] = source.upper[place]
        target.order[place] = source.order[place]


@kernel(inner=True, allocates=False)
def _branching_place(lp: Tableau, binaries: int) -> int:
    """The fractional binary whose two branches look dearest after one pivot, or -1."""
    width = lp.table.shape[1]
    best = -1
    best_score = -1.0
    for place in range(width, len(lp.order)):
        value = lp.values[place]
        if lp.order[place] < binaries and _WHOLE_WITHIN < value < 1 - _WHOLE_WITHIN:
            score = value * (1 - value)
            for sign in (1.0, -1.0):
                _column, price = entering(lp, place - width, sign)
                score *= min(price, _FAR) + _MIN_PRICE
            if score > best_score:
                best = place
                best_score = score
    return best


@kernel(inner=True)
def _thin_out(slots: _Slots, first: int, end: int, width: int) -> None:
    """Keep `width` of the nodes in these slots, and raise their counts to make up for the rest.

    This is priority sampling (Duffield, Lund and Thorup, 2007). It is unbiased, and favours the
    nodes with most tree beneath them.
    """
    counts = slots.counts
    promises = slots.promises
    keys = slots.keys
    for slot in range(first, end):
        keys[slot] = counts[slot] * promises[slot] / (1 - np.random.random())
    threshold = 0.0
    for _ in range(end - first - width):
        lowest = first
        for slot in range(first, end):
            if keys[slot] < keys[lowest]:
                lowest = slot
        threshold = keys[lowest]
        keys[lowest] = np.inf
        counts[lowest] = 0.0
    for slot in range(first, end):
        if counts[slot]:
            counts[slot] = min(max(counts[slot], threshold / promises[slot]), _MAX_NODES)


@kernel()
def _dive(slots: _Slots, record: _Record, cutoff: float, width: int, seed: int) -> np.int64:
    """Go down level by level, and keep a random `width` of the open nodes on each.

    Gives the number of nodes recorded, which is zero if the root's LP fails.
    """
    np.random.seed(seed)
    counts = slots.counts
    binaries = record.points.shape[1]
    # The open nodes of the level lie in the slots from `first` up to `end`.
    first = np.int64(0)
    end = np.int64(1)
    found = np.int64(0)  # literals would compile twice
    root = _lp_in(slots, first)
    if not reoptimise(root, NO_CUTOFF):
        return found
    _note(root, record, found)
    found += 1
    gap = max(cutoff - objective(root), _MIN_GAP)
    root_ones = sum(record.points[0])
    per_one = _RARITY * np.log((root_ones + 1) / (binaries - root_ones + 1))
    while first < end and width:
        # The levels take turns in the two halves of the slots.
        below = child = 2 * width - first
        for parent in range(first, end):
            above = _lp_in(slots, parent)
            place = _branching_place(above, binaries) if counts[parent] else -1
            if place < 0:
                continue
            for side in range(2):
                lp = _lp_in(slots, child)
                _copy(above, lp)
                lp.lower[place] = lp.upper[place] = side
                if found < len(record.bounds) and reoptimise(lp, cutoff + gap / 2):
                    _note(lp, record, found)
                    record.counts[found] = counts[child] = counts[parent]
                    found += 1
                    if objective(lp) < cutoff:
                        depth_left = min((cutoff - objective(lp)) / gap, 1.0)
                        slots.ones[child] = ones = slots.ones[parent] + side
                        promise = _GROWTH * depth_left + per_one * ones
                        slots.promises[child] = np.exp(
                            min(max(promise, -_LARGEST_LOG), _LARGEST_LOG)
                        )
                        child += 1
        first = below
        end = child
        if end - first > width:
            _thin_out(slots, first, end, width)
    return found
