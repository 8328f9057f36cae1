"""All solutions as the paths of a small graph, where the constraints allow that.

The variables are decided in order. A node stands for what the constraints still open have summed
to, so choices that leave the same sums share all that follows. Paths skip the variables that must
be zero.
"""

from typing import NamedTuple

import numpy as np

from hiro_core import Floats, Indices, Structure

_MAX_NODES = 60_000
_MAX_SUMS = 20_000_000
_MAX_CELLS = 2_000_000
"""The dense constraint matrix has at most this many cells."""
_TOLERANCE = 1e-6
_DIGITS = 9
DEAD = 0
END = 1
"""These are the first two nodes. Children come before their parents, and the root is the last."""


class Diagram(NamedTuple):
    """A binary decision diagram. Each array has an entry for each node."""

    variables: Indices
    """The variable that each node decides. For the first two, it is the number of variables."""
    zero: Indices
    one: Indices


def build_decision_diagram(structure: Structure) -> Diagram | None:
    """Build the diagram, or return None if the structure is too large or has more than binaries.

    Lazy constraints rule it out too.
    """
    region = structure.region
    if structure.separate or structure.auxiliary or np.prod(region.matrix.shape) > _MAX_CELLS:
        return None
    matrix = region.matrix.toarray() * structure.used
    layers = _build_layers(matrix, region.row_lower, region.row_upper, structure.used)
    return None if layers is None else _reduce(layers)


def _build_layers(
    matrix: Floats, lower: Floats, upper: Floats, used: np.ndarray
) -> list[Indices] | None:
    """Return for each variable its nodes' children in the next layer, of shape (2, nodes).

    An infeasible child is -1. The result is None if the diagram is empty or too large.
    """
    min_gain, max_gain = (
        np.pad(part[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        for part in (matrix.clip(None, 0), matrix.clip(0))
    )
    """These bound what each constraint's activity can yet gain, from each variable on."""
    if np.any((max_gain[:, 0] < lower - _TOLERANCE) | (min_gain[:, 0] > upper + _TOLERANCE)):
        return None
    sums = np.zeros((1, 0))
    rows = np.zeros(0, int)
    layers = []
    nodes = 0
    work = 0
    for k, column in enumerate(matrix.T):
        opened = np.setdiff1d(np.flatnonzero(column), rows)
        rows = np.append(rows, opened)
        sums = np.pad(sums, ((0, 0), (0, len(opened))))
        after = np.vstack([sums, sums + column[rows]])
        need = lower[rows] - max_gain[rows, k + 1]
        room = upper[rows] - min_gain[rows, k + 1]
        alive = np.all((after >= need - _TOLERANCE) & (after <= room + _TOLERANCE), axis=1)
        alive[len(sums) :] &= used[k]
        # All sums that can no longer violate their constraint are alike.
        safe_from = lower[rows] - min_gain[rows, k + 1]
        safe_to = upper[rows] - max_gain[rows, k + 1]
        alike = np.where(
            np.isfinite(safe_from), safe_from, np.where(np.isfinite(safe_to), safe_to, 0)
        )
        after = np.where((after >= safe_from) & (after <= safe_to), alike, after)
        still_open = max_gain[rows, k + 1] > min_gain[rows, k + 1]
        rows = rows[still_open]
        after = after[alive][:, still_open]
        first, places = _find_unique_rows(after.round(_DIGITS) + 0.0)
        children = np.full(len(alive), -1)
        children[alive] = places
        sums = after[first]
        layers.append(children.reshape(2, -1))
        nodes += len(sums)
        work += after.size
        if nodes > _MAX_NODES or work > _MAX_SUMS or len(sums) == 0:
            return None
    return layers


def _find_unique_rows(table: np.ndarray) -> tuple[Indices, Indices]:
    """Return where each distinct row first stands, and for each row which of those it is."""
    padded = np.ascontiguousarray(np.pad(table, ((0, 0), (0, 1))))
    keys = padded.view(f"V{padded.shape[1] * padded.itemsize}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _reduce(layers: list[Indices]) -> Diagram:
    """Drop the nodes that have no choice but zero, and merge equal ones."""
    size = len(layers)
    parts = [np.array([[size, DEAD, DEAD], [size, DEAD, DEAD]])]
    numbers = np.array([END])
    count = 2
    for k in reversed(range(size)):
        zero, one = np.append(numbers, DEAD)[layers[k]]
        kept = (one != DEAD) | (k == 0)
        pairs = np.column_stack([np.full(len(one), k), zero, one])[kept]
        first, places = _find_unique_rows(pairs)
        numbers = zero.copy()
        numbers[kept] = count + places
        parts.append(pairs[first])
        count += len(first)
    return Diagram(*np.ascontiguousarray(np.vstack(parts).T, np.int64))
