"""A structure as its binaries alone see it."""

import numpy as np

from hiro_core.model.structure import Region, Structure


def binary_rows(structure: Structure) -> Region:
    """The rows in which no auxiliary variable is left once slacks are folded in."""
    region = without_slacks(structure.region)
    size = structure.size
    plain = np.flatnonzero(np.diff(region.matrix[:, size:].indptr) == 0)
    return Region(
        region.matrix[plain][:, :size],
        region.row_lower[plain],
        region.row_upper[plain],
        region.lower[:size],
        region.upper[:size],
        region.integer[:size],
    )


def without_slacks(region: Region) -> Region:
    """A continuous variable in just one row only widens that row's range."""
    columns = region.matrix.tocsc()
    row_lower = region.row_lower.copy()
    row_upper = region.row_upper.copy()
    for j in np.flatnonzero((np.diff(columns.indptr) == 1) & ~region.integer):
        entry = columns.indptr[j]
        ends = columns.data[entry] * np.array([region.lower[j], region.upper[j]])
        row_lower[columns.indices[entry]] -= ends.max()
        row_upper[columns.indices[entry]] -= ends.min()
        columns.data[entry] = 0
    columns.eliminate_zeros()
    return Region(columns.tocsr(), row_lower, row_upper, region.lower, region.upper, region.integer)
