"""Linear models in arrays, and the robust problem as one."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.structure import Region, Row, Separator, Structure


@attrs.frozen(eq=False)
class LinearModel:
    """Minimise `objective` over `region`, and keep any lazy rows that `separate` returns."""

    objective: Floats
    region: Region
    separate: Separator | None = None
    tolerance: float | None = None
    """For integrality and for the rows. None leaves the solver's own."""


class Builder:
    """Collects blocks of variables, and rows over them."""

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._rows: list[Row] = []

    def variables(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
    ) -> Indices:
        first = len(self._lower)
        self._lower += np.broadcast_to(lower, shape).ravel().tolist()
        self._upper += np.broadcast_to(upper, shape).ravel().tolist()
        self._integer += np.broadcast_to(integer, shape).ravel().tolist()
        return np.arange(first, len(self._lower)).reshape(shape)

    def row(
        self, *terms: tuple[ArrayLike, ArrayLike], lower: float = -math.inf, upper: float = math.inf
    ) -> int:
        """Add a row of (variables, coefficients) terms, and return its number."""
        columns, values = _flatten(terms)
        self._rows.append(Row(columns, values, lower=lower, upper=upper))
        return len(self._rows) - 1

    def include(self, region: Region) -> Indices:
        """Add a region's variables and rows."""
        columns = self.variables(len(region.lower), region.lower, region.upper, region.integer)
        for (indices, values), lower, upper in zip(
            rows_of(region.matrix), region.row_lower, region.row_upper, strict=True
        ):
            self.row((columns[indices], values), lower=lower, upper=upper)
        return columns

    def maximise(self, *terms: tuple[ArrayLike, ArrayLike]) -> LinearModel:
        """The model that minimises the negated terms."""
        objective = np.zeros(len(self._lower))
        np.subtract.at(objective, *_flatten(terms))
        box = Region.box(self._lower, self._upper, self._integer)
        return LinearModel(objective, box.with_rows(self._rows))


def _flatten(terms: Sequence[tuple[ArrayLike, ArrayLike]]) -> tuple[Indices, Floats]:
    columns = [np.asarray(variables, np.int64) for variables, _ in terms]
    values = [np.full(c.shape, v, float) for c, (_, v) in zip(columns, terms, strict=True)]
    return np.concatenate(columns, axis=None), np.concatenate(values, axis=None)


def rows_of(matrix: Any) -> list[tuple[Indices, Floats]]:
    """The indices and values in each row of a CSR array."""
    spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
    return [(matrix.indices[span], matrix.data[span]) for span in spans]


def robust_model(structure: Structure, costs: Floats, offsets: Floats) -> LinearModel:
    """Minimise t with costs @ x - t <= offsets. t is the last variable; its rows come last."""
    from scipy import sparse

    region = structure.region
    count, width = len(costs), len(region.lower)
    scenario_rows = np.zeros((count, width + 1))
    scenario_rows[:, : structure.size] = costs * structure.used
    scenario_rows[:, width] = -1
    own_rows = region.matrix.copy()
    own_rows.resize(own_rows.shape[0], width + 1)
    extended = Region(
        sparse.vstack([own_rows, sparse.csr_array(scenario_rows)], "csr"),
        np.append(region.row_lower, np.full(count, -math.inf)),
        np.append(region.row_upper, offsets),
        np.append(region.lower, -math.inf),
        np.append(region.upper, math.inf),
        np.append(region.integer, False),
    )
    objective = np.append(np.zeros(width), 1.0)
    return LinearModel(objective, extended, structure.broken_rows if structure.separate else None)


def sides(lower: float, upper: float) -> list[tuple[str, float]]:
    """A row's bounds as (sense, right-hand side) pairs, for solvers that take one side a row."""
    if lower == upper:
        return [("=", float(lower))]
    return [(sense, float(s)) for sense, s in ((">", lower), ("<", upper)) if math.isfinite(s)]
