"""Finds a matrix within bounds that has given row and column sums, as in transportation."""

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.neighbourhood import find_shifts

_MAX_SWEEPS = 300
_MAX_SWEEPS_BEFORE_ROUNDING = 15
_MAX_RELATIVE_ERROR = 1e-12
_REPAIR_STEPS = 1, 4, 64, 4096
"""A repair may move each entry by so much. The smallest that suffices is used."""


@attrs.frozen(eq=False)
class Transportation:
    """The matrices of shape (rows, columns) that lie within the bounds and have these sums."""

    lower: Floats
    upper: Floats
    row_sums: Floats
    column_sums: Floats

    def find_nearest(self, target: Floats, integer: bool) -> Floats | None:
        """Return a matrix near the target, or None if none is found."""
        if target.size == 0:
            return None if self.row_sums.any() else target
        if np.any(self.row_sums < self.lower.sum(axis=1)):
            return None
        if np.any(self.row_sums > self.upper.sum(axis=1)):
            return None
        if integer:
            return self._round(self._project(target, _MAX_SWEEPS_BEFORE_ROUNDING))
        matrix = self._project(target, _MAX_SWEEPS)
        return matrix if self._has_sums(matrix) else None

    def _project(self, target: Floats, sweeps: int) -> Floats:
        """Project by dual coordinate ascent, which shifts the columns and the rows in turn."""
        lower = self.lower
        upper = self.upper
        for _ in range(sweeps):
            target = target - find_shifts(target.T, lower.T, upper.T, self.column_sums)
            target = target - find_shifts(target, lower, upper, self.row_sums)[:, None]
            matrix = target.clip(lower, upper)
            if self._has_sums(matrix):
                break
        return matrix

    def _has_sums(self, matrix: Floats) -> bool:
        errors = np.append(
            matrix.sum(axis=1) - self.row_sums, matrix.sum(axis=0) - self.column_sums
        )
        return bool(np.abs(errors).max() <= _MAX_RELATIVE_ERROR * np.abs(self.row_sums).max())

    def _round(self, matrix: Floats) -> Floats | None:
        """Round to the nearest integers, and then repair the sums by a maximum flow.

        A unit of flow from a row to a column raises their entry, and one the other way lowers it.
        """
        from scipy import sparse
        from scipy.sparse.csgraph import maximum_flow

        matrix = np.rint(matrix)
        rows = len(matrix)
        supplies = np.append(
            self.row_sums - matrix.sum(axis=1), matrix.sum(axis=0) - self.column_sums
        )
        needed = supplies.clip(0).sum()
        if needed > np.iinfo(np.int32).max:
            return None
        source = len(supplies)
        sink = source + 1
        from_source = sparse.csr_array(supplies.clip(0)[None])
        to_sink = sparse.csr_array((-supplies).clip(0)[:, None])
        nothing = sparse.csr_array((1, 1))
        for step in _REPAIR_STEPS:
            up = sparse.csr_array(np.minimum(self.upper - matrix, step))
            down = sparse.csr_array(np.minimum(matrix - self.lower, step).T)
            inner = sparse.block_array([[None, up], [down, None]])
            blocks = [[inner, None, to_sink], [from_source, nothing, None], [None, None, nothing]]
            network = sparse.block_array(blocks, format="csr")
            found = maximum_flow(network.astype(np.int32), source, sink)
            if found.flow_value == needed:
                return matrix + found.flow[:rows, rows:source].toarray()
        return None
