"""Random dives through a model branch-and-bound tree.

Stochastic enumeration, a form of Knuth's estimator, gives the tree's size from them. The nodes
that they meet near the cutoff show which change of costs would let the tree grow.
"""

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.structure import Structure
from hiro_core.search.kernels import kernel
from hiro_core.search.simplex import LOWER, UPPER, VALUE, entering, first_basis, reoptimise

_FAR = 1e6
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
        bounds, counts, points, duals = _dive(
            table, lower, upper, self._binaries, count, limit, dives, seed
        )
        if len(bounds) == 0:
            return None
        full = np.zeros((len(points), len(self._used)))
        full[:, self._used] = points
        duals += (1 - duals.sum(axis=1, keepdims=True)) / count
        return Nodes(bounds * unit - shift, counts, full, duals)


@kernel(inner=True)
def _record(table: Floats, state: Floats, order: Indices, point: Floats, duals: Floats) -> float:
    first_scenario = len(order) - len(duals)
    for place in range(len(order)):
        variable = order[place]
        if variable < len(point):
            point[variable] = min(max(state[VALUE, place], 0.0), 1.0)
        elif variable >= first_scenario and place < table.shape[1]:
            duals[variable - first_scenario] = abs(table[-1, place])
    return state[VALUE, -1]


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


@kernel()
def _dive(
    root: Floats,
    lower: Floats,
    upper: Floats,
    binaries: int,
    scenarios: int,
    cutoff: float,
    width: int,
    seed: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Go down level by level, and keep a random `width` of the open nodes on each."""
    np.random.seed(seed)
    room = 1 + 2 * width * binaries
    bounds, counts = np.zeros(room), np.ones(room)
    points, duals = np.zeros((room, binaries)), np.zeros((room, scenarios))
    state, order = first_basis(root, lower, upper)
    if not reoptimise(root, state, order, 1e300):
        return bounds[:0], counts[:0], points[:0], duals[:0]
    bounds[0] = _record(root, state, order, points[0], duals[0])
    gap = max(cutoff - bounds[0], 1e-9)
    found = 1
    level = [(root, state, order, 1.0)]
    while level and width:
        below = level[:0]
        for parent in level:
            place = _branching_place(parent[0], parent[1], parent[2], binaries)
            for side in range(2 if place >= 0 else 0):
                table, state, order = parent[0].copy(), parent[1].copy(), parent[2].copy()
                state[LOWER, place] = state[UPPER, place] = side
                if found < room and reoptimise(table, state, order, cutoff + gap / 2):
                    bounds[found] = _record(table, state, order, points[found], duals[found])
                    counts[found] = parent[3]
                    found += 1
                    if state[VALUE, -1] < cutoff:
                        below.append((table, state, order, parent[3]))
        level = below
        if len(below) > width:
            # Priority sampling is unbiased, and favours the nodes with most tree beneath them.
            promise, keys = np.empty(len(below)), np.empty(len(below))
            for k, node in enumerate(below):
                promise[k] = np.exp(_GROWTH * min((cutoff - node[1][VALUE, -1]) / gap, 1.0))
                keys[k] = node[3] * promise[k] / (1 - np.random.random())
            threshold = 0.0
            for _ in range(len(below) - width):
                lowest = np.argmin(keys)
                threshold, keys[lowest] = keys[lowest], np.inf
            level = [
                (node[0], node[1], node[2], min(max(node[3], threshold / promise[k]), 1e200))
                for k, node in enumerate(below)
                if keys[k] < np.inf
            ]
    return bounds[:found], counts[:found], points[:found], duals[:found]
