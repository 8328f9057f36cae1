"""Linear models in arrays, and the robust problem as one."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.errors import InputError, check_type
from hiro_core.model.structure import Region, Row, Separator, Structure

Term = tuple[ArrayLike, ArrayLike]
"""A term is a pair of variables and their coefficients: one for all of them, or one for each."""


@attrs.frozen(eq=False)
class LinearModel:
    """A MIP that minimises. `Builder` and `MinMax.model` make one, and `solve_model` solves it.

    Attributes:
        objective: A coefficient for each variable, of shape (variables,).
        region: The constraints, bounds and integrality.
        separate: If there are lazy constraints: takes an integer point of the region, of shape
            (variables,), and returns those that it violates.
        tolerance: For integrality and for the constraints. None leaves the solver's own.
    """

    objective: Floats
    region: Region
    separate: Separator | None = None
    tolerance: float | None = None


class Builder:
    """Collects variables and constraints, and makes a `LinearModel` of them.

    A variable is its index in the model. A term is a pair of variables, in an array of any shape,
    and their coefficients, which are broadcast to that shape. So `(x, 1)` is the sum of x.
    """

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._rows: list[Row] = []
        self._lazy: list[tuple[Structure, Indices]] = []

    def variables(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
    ) -> Indices:
        """Add a block of variables. The bounds and integrality are broadcast to its shape.

        Args:
            shape: The shape of the block.
            lower: Their lower bounds.
            upper: Their upper bounds.
            integer: Whether they must be integer.

        Returns:
            Their indices, in that shape.
        """
        first = len(self._lower)
        self._lower += np.broadcast_to(lower, shape).ravel().tolist()
        self._upper += np.broadcast_to(upper, shape).ravel().tolist()
        self._integer += np.broadcast_to(integer, shape).ravel().tolist()
        return np.arange(first, len(self._lower)).reshape(shape)

    def row(self, *terms: Term, lower: float = -math.inf, upper: float = math.inf) -> int:
        """Add a constraint that bounds a sum of terms.

        Args:
            terms: Pairs of variables and coefficients. A variable may occur more than once.
            lower: The lower bound of the sum.
            upper: The upper bound of the sum.

        Returns:
            The constraint's index.

        Raises:
            InputError: A term is no such pair, or names a variable that has not been added.
        """
        self._rows.append(Row(*self._flatten(terms), lower=lower, upper=upper))
        return len(self._rows) - 1

    def include(self, feasible: Structure | Region) -> Indices:
        """Add a copy of a feasible set, with variables of its own.

        Args:
            feasible: A structure, whose lazy constraints are kept too, or a region.

        Returns:
            The indices of the copy's variables. A structure's binaries come first.

        Raises:
            InputError: It is neither.
        """
        region = feasible.region if isinstance(feasible, Structure) else feasible
        check_type("the feasible set", region, Region, "give a Structure or a Region")
        columns = self.variables(len(region.lower), region.lower, region.upper, region.integer)
        for (indices, values), lower, upper in zip(
            split_rows(region.matrix), region.row_lower, region.row_upper, strict=True
        ):
            self.row((columns[indices], values), lower=lower, upper=upper)
        if isinstance(feasible, Structure) and feasible.separate:
            self._lazy.append((feasible, columns))
        return columns

    def minimise(self, *terms: Term) -> LinearModel:
        """Return the model of all that has been added so far.

        Args:
            terms: Their sum is the objective.

        Returns:
            The model. Later calls of the builder leave it as it is.

        Raises:
            InputError: As for `row`.
        """
        objective = np.zeros(len(self._lower))
        np.add.at(objective, *self._flatten(terms))
        region = Region.box(self._lower, self._upper, self._integer).with_rows(self._rows)
        separate = functools.partial(_separate_copies, tuple(self._lazy)) if self._lazy else None
        return LinearModel(objective, region, separate)

    def maximise(self, *terms: Term) -> LinearModel:
        """Return the model of all that has been added so far, with the negated objective.

        Args:
            terms: Their sum is to be maximised.

        Returns:
            A model whose objective, and so the bound of its `Outcome`, has the opposite sign.

        Raises:
            InputError: As for `row`.
        """
        model = self.minimise(*terms)
        return attrs.evolve(model, objective=0.0 - model.objective)  # which leaves no -0.0

    def _flatten(self, terms: Sequence[Term]) -> tuple[Indices, Floats]:
        columns = [np.zeros(0, np.int64)]
        values = [np.zeros(0)]
        try:
            for variables, coefficients in terms:
                columns.append(np.asarray(variables, np.int64))
                values.append(np.full(columns[-1].shape, coefficients, float))
        except (TypeError, ValueError):
            raise InputError(
                "each term must be a pair of variables and coefficients that fit their shape"
            ) from None
        flat = np.concatenate(columns, axis=None)
        if len(flat) and not 0 <= flat.min() <= flat.max() < len(self._lower):
            raise InputError("a term names a variable that this builder does not have")
        return flat, np.concatenate(values, axis=None)


def _separate_copies(copies: Sequence[tuple[Structure, Indices]], point: Floats) -> list[Row]:
    """Return the lazy constraints that a point violates in any copy of a structure."""
    return [
        Row(columns[row.columns], row.coefficients, lower=row.lower, upper=row.upper)
        for structure, columns in copies
        for row in structure.broken_rows(point[columns])
    ]


def split_rows(matrix: Any) -> list[tuple[Indices, Floats]]:
    """Return the indices and values in each row of a CSR array."""
    spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
    return [(matrix.indices[span], matrix.data[span]) for span in spans]


def build_robust_model(structure: Structure, costs: Floats, offsets: Floats) -> LinearModel:
    """Return the MIP that minimises t subject to costs @ x - t <= offsets.

    The variable t is the last one, and its constraints come last.
    """
    from scipy import sparse

    region = structure.region
    count = len(costs)
    width = len(region.lower)
    scenario_rows = np.zeros((count, width + 1))
    scenario_rows[:, : structure.size] = costs * structure.used
    scenario_rows[:, width] = -1
    constraints = region.matrix.copy()
    constraints.resize(constraints.shape[0], width + 1)
    extended = Region(
        sparse.vstack([constraints, sparse.csr_array(scenario_rows)], "csr"),
        np.append(region.row_lower, np.full(count, -math.inf)),
        np.append(region.row_upper, offsets),
        np.append(region.lower, -math.inf),
        np.append(region.upper, math.inf),
        np.append(region.integer, False),
    )
    objective = np.append(np.zeros(width), 1.0)
    return LinearModel(objective, extended, structure.broken_rows if structure.separate else None)


def split_sides(lower: float, upper: float) -> list[tuple[str, float]]:
    """Split a constraint's bounds into (sense, right-hand side) pairs."""
    if lower == upper:
        return [("=", float(lower))]
    return [(sense, float(s)) for sense, s in ((">", lower), ("<", upper)) if math.isfinite(s)]
