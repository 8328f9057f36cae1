"""Feasible sets as linear rows."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.arrays import Floats, Indices, Mask
from hiro_core.model.errors import HiroError

TOLERANCE = 1e-6


def _tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(items)


def _indices(values: Iterable[int]) -> Indices:
    return np.array(values if isinstance(values, np.ndarray) else list(values), np.int64).ravel()


@attrs.frozen(init=False, eq=False)
class Row:
    """lower <= the sum of coefficients times variables <= upper."""

    columns: Indices
    coefficients: Floats
    lower: float
    upper: float

    def __init__(
        self,
        columns: Iterable[int],
        coefficients: ArrayLike = 1.0,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> None:
        indices = _indices(columns)
        values = np.empty(len(indices))
        values[:] = coefficients
        self.__attrs_init__(indices, values, float(lower), float(upper))

    def holds(self, point: np.ndarray) -> bool:
        activity = self.coefficients @ point[self.columns]
        return bool(self.lower - TOLERANCE <= activity <= self.upper + TOLERANCE)


@attrs.frozen
class Variable:
    """An auxiliary variable: it takes part in rows and carries no cost."""

    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False


Separator = Callable[[Floats], Sequence[Row]]


@attrs.frozen(eq=False)
class Region:
    """Rows and variable bounds as arrays, the form that solvers take."""

    matrix: Any
    """A scipy CSR array."""
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask

    def with_rows(self, rows: Sequence[Row]) -> "Region":
        from scipy import sparse

        if not rows:
            return self
        columns = np.concatenate([row.columns for row in rows])
        width = len(self.lower)
        if len(columns) and not 0 <= columns.min() <= columns.max() < width:
            raise HiroError(f"a row of the structure names a variable outside 0..{width - 1}")
        starts = np.cumsum([0] + [len(row.columns) for row in rows])
        values = np.concatenate([row.coefficients for row in rows])
        block = sparse.csr_array((values, columns, starts), shape=(len(rows), width))
        block.sum_duplicates()
        block.eliminate_zeros()
        return attrs.evolve(
            self,
            matrix=sparse.vstack([self.matrix, block], "csr") if len(self.row_lower) else block,
            row_lower=np.append(self.row_lower, [row.lower for row in rows]),
            row_upper=np.append(self.row_upper, [row.upper for row in rows]),
        )

    def relaxed(self) -> "Region":
        return attrs.evolve(self, integer=np.zeros_like(self.integer))

    def fixed(self, values: np.ndarray) -> "Region":
        """The region with its first variables held at `values`."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[: len(values)] = np.maximum(lower[: len(values)], values)
        upper[: len(values)] = np.minimum(upper[: len(values)], values)
        return attrs.evolve(self, lower=lower, upper=upper)

    def contains(self, point: np.ndarray) -> bool:
        activity = self.matrix @ point.astype(float)
        return bool(
            np.all(activity >= self.row_lower - TOLERANCE)
            and np.all(activity <= self.row_upper + TOLERANCE)
            and np.all(point >= self.lower - TOLERANCE)
            and np.all(point <= self.upper + TOLERANCE)
        )

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike, integer: ArrayLike) -> "Region":
        from scipy import sparse

        low = np.asarray(lower, float)
        return cls(
            sparse.csr_array((0, len(low))),
            np.empty(0),
            np.empty(0),
            low,
            np.asarray(upper, float),
            np.asarray(integer, bool),
        )


@attrs.frozen(eq=False)
class Structure:
    """A feasible set. Variables 0..size-1 are the binaries, and the auxiliary ones follow."""

    size: int
    rows: Sequence[Row] = attrs.field(converter=_tuple)
    auxiliary: Sequence[Variable] = attrs.field(default=(), converter=_tuple, kw_only=True)
    unused: Indices = attrs.field(default=(), converter=_indices, kw_only=True)
    """Binaries that are zero in every solution. Their costs are held fixed."""
    separate: Separator | None = attrs.field(default=None, kw_only=True)
    """For a 0-1 vector that keeps `rows`: lazy rows over the binaries that it breaks, if any."""
    compact: Callable[[], "Structure"] | None = attrs.field(default=None, kw_only=True)
    """With `separate`: builds a structure with the same optimum and no lazy rows, for export."""

    @cached_property
    def used(self) -> Mask:
        mask = np.ones(self.size, bool)
        mask[self.unused] = False
        return mask

    @cached_property
    def region(self) -> Region:
        return Region.box(
            [0.0] * self.size + [variable.lower for variable in self.auxiliary],
            self.used.tolist() + [variable.upper for variable in self.auxiliary],
            [True] * self.size + [variable.integer for variable in self.auxiliary],
        ).with_rows(self.rows)

    def broken_rows(self, point: np.ndarray) -> Sequence[Row]:
        """The lazy rows that a solver's integer point breaks."""
        if self.separate is None:
            return ()
        solution = np.rint(point[: self.size]).astype(float)
        rows = list(self.separate(solution))
        if rows and all(row.holds(solution) for row in rows):
            raise HiroError("the separator returned only rows that the solution already keeps")
        return rows


@attrs.frozen(eq=False)
class Relaxation:
    """A polyhedron around all solutions: a structure read without integrality or lazy rows."""

    polyhedron: Structure
    integral: bool = attrs.field(default=False, kw_only=True)
    """Assumption 1: for any costs, negative too, its optimum equals that over the solutions."""
