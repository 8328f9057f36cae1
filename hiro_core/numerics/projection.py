"""The projection of a structure onto its binaries."""

import numpy as np

from hiro_core.model.structure import Region, Structure


def project_onto_binaries(structure: Structure) -> Region:
    """Return the constraints that have no auxiliary variable once slacks are eliminated."""
    region = eliminate_slacks(structure.region)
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


def eliminate_slacks(region: Region) -> Region:
    """Eliminate each continuous variable of just one constraint, by widening that constraint."""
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
