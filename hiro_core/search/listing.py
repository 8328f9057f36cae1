"""Every 0-1 vector that some rows allow, where there are few."""

import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.structure import TOLERANCE, Region


def row_keepers(region: Region, most_cells: int, binaries: int | None = None) -> Solutions | None:
    """The values of the first `binaries` variables, by default all, that no single row rules out.

    It sets one variable at a time in all vectors. None once those and their rows' activities have
    more than `most_cells` entries, or ten times as many have been worked through.
    """
    rows, variables = region.matrix.shape
    if rows * variables > most_cells:
        return None
    matrix = region.matrix.toarray()
    with np.errstate(invalid="ignore"):
        ends = np.where(matrix != 0, [matrix * region.lower, matrix * region.upper], 0)
    # The least and the most that the variables after each one can add to each row.
    least, most = (
        np.pad(part[:, :0:-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        for part in (ends.min(axis=0), ends.max(axis=0))
    )
    partial, activity, work = np.zeros((1, 0), np.uint8), np.zeros((1, rows)), 0
    for k in range(variables if binaries is None else binaries):
        values = np.arange(1 + (region.upper[k] > 0), dtype=np.uint8)
        activity = activity[:, None] + values[:, None] * matrix[:, k]
        possible = activity + least[:, k] <= region.row_upper + TOLERANCE
        possible &= activity + most[:, k] >= region.row_lower - TOLERANCE
        parents, choices = np.nonzero(possible.all(axis=2))
        partial = np.column_stack([partial[parents], values[choices]])
        activity = activity[parents, choices]
        work += partial.size + activity.size
        if partial.size + activity.size > most_cells or work > 10 * most_cells:
            return None
    return partial
