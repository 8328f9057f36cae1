"""Random dives through a model branch-and-bound tree.

Stochastic enumeration, a form of Knuth's estimator, gives the tree's size from them. The nodes
that they meet near the cutoff show which change of costs would let the tree grow.
"""

from typing import NamedTuple

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.structure import Structure
from hiro_core.search.kernels import kernel
from hiro_core.search.simplex import LOWER, UPPER, VALUE, entering, first_basis, reoptimise

_FAR = 1e6
_MOST_NODES = 1e200
_GROWTH = 5.0
"""A guess at the log of how much larger the root's subtree is than one at the cutoff."""


@attrs.frozen(eq=False)
class Nodes:
    """The nodes that the dives solved, the root first."""

    bounds: Floats
    counts: Floats
    """How many nodes of the tree each stands for."""
    points: Floats
    duals: Floats
    """Each node's weights on the scenarios."""


class Diver:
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
        """None if the root LP could not be solved."""
        # With t = the mean scenario's value + s and s >= 0, a first dual feasible basis is at hand.
        count, own = len(costs), len(self._rows)
        kept = costs[:, self._used]
        mean, shift = kept.mean(axis=0), offsets.mean()
        unit = float(kept.std()) or 1.0
        table = np.zeros((own + count + 1, self._rows.shape[1] + 1))
        table[:own, :-1] = self._rows
        table[own:-1, : self._binaries] = (kept - mean) / unit
        table[-1, : self._binaries] = mean / unit
        table[own:-1, -1], table[-1, -1] = -1, 1
        lower = np.append(self._lower, np.full(count, -_FAR))
        upper = np.append(self._upper, (offsets - shift) / unit)
        limit = (cutoff + shift) / unit
        room = 1 + 2 * dives * self._binaries
        record = _Record(
            np.zeros(room), np.ones(room), np.zeros((room, self._binaries)), np.zeros((room, count))
        )
        found = _dive(_slots_from(table, lower, upper, dives), record, limit, dives, seed)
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
    states: Floats
    orders: Indices
    """With the two above, a node's LP as simplex.py describes it."""
    counts: Floats
    """How many nodes of the tree it stands for. Zero marks a slot that is not in use."""
    promises: Floats
    keys: Floats
    """With `promises`, scratch space for the sampling."""


def _slots_from(root: Floats, lower: Floats, upper: Floats, width: int) -> _Slots:
    """With the root, not yet solved, in slot 0. A level has up to twice `width` nodes."""
    number = max(4 * width, 1)
    parts = root, *first_basis(root, lower, upper)
    tables, states, orders = (np.empty((number, *part.shape), part.dtype) for part in parts)
    tables[0], states[0], orders[0] = parts
    slots = _Slots(tables, states, orders, np.zeros(number), np.empty(number), np.empty(number))
    slots.counts[0] = 1
    return slots


@kernel(inner=True)
def _note(slots: _Slots, slot: int, record: _Record, row: int) -> None:
    """Write a solved node into a row of the record."""
    table, state, order = slots.tables[slot], slots.states[slot], slots.orders[slot]
    first_scenario = len(order) - record.duals.shape[1]
    for place in range(len(order)):
        variable = order[place]
        if variable < record.points.shape[1]:
            record.points[row, variable] = min(max(state[VALUE, place], 0.0), 1.0)
        elif variable >= first_scenario and place < table.shape[1]:
            record.duals[row, variable - first_scenario] = abs(table[-1, place])
    record.bounds[row] = state[VALUE, -1]


@kernel(inner=True)
def _copy(slots: _Slots, source: int, target: int) -> None:
    """By loops, since the assignment of a slice takes a second to compile."""
    for i in range(slots.tables.shape[1]):
        old, new = slots.tables[source, i], slots.tables[target, i]
        for j in range(len(old)):
            new[j] = old[j]
    for part in range(slots.states.shape[1]):
        for place in range(slots.states.shape[2]):
            slots.states[target, part, place] = slots.states[source, part, place]
    for place in range(slots.orders.shape[1]):
        slots.orders[target, place] = slots.orders[source, place]


@kernel(inner=True)
def _branching_place(table: Floats, state: Floats, order: Indices, binaries: int) -> int:
    """The fractional binary whose two branches look dearest, or -1."""
    width = table.shape[1]
    best, best_score = -1, -1.0
    for place in range(width, len(order)):
        value = state[VALUE, place]
        if order[place] < binaries and 1e-6 < value < 1 - 1e-6:
            score = value * (1 - value)
            for sign in (1.0, -1.0):
                score *= min(entering(table, state, place - width, sign)[1], _FAR) + 1e-6
            if score > best_score:
                best, best_score = place, score
    return best


@kernel(inner=True)
def _thin_out(slots: _Slots, first: int, end: int, width: int, cutoff: float, gap: float) -> None:
    """Keep `width` of the nodes in these slots, and raise their counts to make up for the rest.

    This is priority sampling. It is unbiased, and favours the nodes with most tree beneath them.
    """
    counts, promises, keys = slots.counts, slots.promises, slots.keys
    for slot in range(first, end):
        depth_left = min((cutoff - slots.states[slot, VALUE, -1]) / gap, 1.0)
        promises[slot] = np.exp(_GROWTH * depth_left)
        keys[slot] = counts[slot] * promises[slot] / (1 - np.random.random())
    threshold = 0.0
    for _ in range(end - first - width):
        lowest = first
        for slot in range(first, end):
            if keys[slot] < keys[lowest]:
                lowest = slot
        threshold, keys[lowest], counts[lowest] = keys[lowest], np.inf, 0.0
    for slot in range(first, end):
        if counts[slot]:
            counts[slot] = min(max(counts[slot], threshold / promises[slot]), _MOST_NODES)


@kernel()
def _dive(slots: _Slots, record: _Record, cutoff: float, width: int, seed: int) -> np.int64:
    """Go down level by level, and keep a random `width` of the open nodes on each.

    Gives the number of nodes recorded, which is zero if the root's LP fails.
    """
    np.random.seed(seed)
    tables, states, orders, counts = slots.tables, slots.states, slots.orders, slots.counts
    first, end, found = np.int64(0), np.int64(1), np.int64(0)  # literals would compile twice
    if not reoptimise(tables[0], states[0], orders[0], 1e300):
        return found
    _note(slots, first, record, found)
    found += 1
    gap = max(cutoff - record.bounds[0], 1e-9)
    while first < end and width:
        # The levels take turns in the two halves of the slots.
        below = child = 2 * width - first
        for parent in range(first, end):
            if not counts[parent]:
                continue
            binaries = record.points.shape[1]
            place = _branching_place(tables[parent], states[parent], orders[parent], binaries)
            for side in range(2 if place >= 0 else 0):
                _copy(slots, parent, child)
                states[child, LOWER, place] = states[child, UPPER, place] = side
                lp = tables[child], states[child], orders[child]
                if found < len(record.bounds) and reoptimise(*lp, cutoff + gap / 2):
                    _note(slots, child, record, found)
                    record.counts[found] = counts[child] = counts[parent]
                    found += 1
                    if states[child, VALUE, -1] < cutoff:
                        child += 1
        first, end = below, child
        if end - first > width:
            _thin_out(slots, first, end, width, cutoff, gap)
    return found
