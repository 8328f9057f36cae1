"""Every solution of a tiny problem, from its structure alone."""

import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.errors import HiroError
from hiro_core.model.structure import TOLERANCE, Structure

MOST = 20_000


def row_keepers(structure: Structure) -> Solutions:
    """The 0-1 vectors that no single row rules out. Lazy rows are not applied."""
    region = structure.region
    if structure.size > 200:
        raise HiroError("it is too large to enumerate; return smaller cases from examples()")
    matrix = region.matrix.toarray()
    with np.errstate(invalid="ignore"):
        ends = np.where(matrix != 0, [matrix * region.lower, matrix * region.upper], 0)
    least, most = ends.min(axis=0), ends.max(axis=0)
    partial = np.zeros((1, 0), np.uint8)
    for fixed in range(1, structure.size + 1):
        values = np.arange(1 + structure.used[fixed - 1], dtype=np.uint8)
        partial = np.column_stack(
            [partial.repeat(len(values), axis=0), np.tile(values, len(partial))]
        )
        activity = partial @ matrix[:, :fixed].T
        possible = activity + least[:, fixed:].sum(axis=1) <= region.row_upper + TOLERANCE
        possible &= activity + most[:, fixed:].sum(axis=1) >= region.row_lower - TOLERANCE
        partial = partial[possible.all(axis=1)]
        if len(partial) > MOST:
            raise HiroError("it has too many solutions; return smaller cases from examples()")
    return partial
