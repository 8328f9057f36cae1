"""A robust model in the form that lattice enumeration takes: a lattice, and inequalities on it."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from hiro_core.lattice.reduction import reduce_basis
from hiro_core.model.arrays import Floats, Indices, is_integral
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import TOLERANCE, Region, Row
from hiro_core.numerics.precision import EPSILON, find_largest
from hiro_core.numerics.projection import eliminate_slacks

_EQUALITY_WEIGHT = 1e4
"""With this weight on the equalities, a reduced basis begins with the vectors that satisfy them."""
_MAX_EQUALITY_COEFFICIENT = 1e6
"""An equality with a larger coefficient is treated as two inequalities."""
_RELATIVE_STEP = 1e-10
"""With fractional costs, a solution counts as better if it gains this share of the magnitudes."""


@attrs.frozen(eq=False)
class Polytope:
    """Minimise the largest entry of costs @ x - offsets over the free binaries x.

    Every solution is `origin` plus an integer combination of the rows of `basis`, and satisfies
    lower <= matrix @ x <= upper.
    """

    costs: Floats
    """An array of shape (scenarios, free)."""
    offsets: Floats
    matrix: Floats
    """All constraints, of shape (constraints, free). The equalities are among them."""
    lower: Floats
    upper: Floats
    """The constraints' sides, with the feasibility tolerance included."""
    origin: Indices
    basis: Indices
    """An array of shape (rank, free)."""
    free: Indices
    """The model's variables that x stands for."""
    fixed: Floats
    """A value for each of the model's variables, which is 0 for the free ones."""

    @classmethod
    def from_model(cls, model: LinearModel) -> "Polytope":
        """Read a model of `build_robust_model`. Its only auxiliary variables may be slacks."""
        region = model.region
        is_scenario = region.matrix[:, [-1]].toarray().ravel() != 0
        binary = region.integer
        free = np.flatnonzero(binary & (region.lower < region.upper))
        fixed = np.where(binary, region.lower, 0.0)
        widened = eliminate_slacks(region)
        matrix = widened.matrix[np.flatnonzero(~is_scenario)]
        constraints, lower, upper = _restrict(
            matrix.toarray(),
            widened.row_lower[~is_scenario],
            widened.row_upper[~is_scenario],
            free,
            fixed,
        )
        costs = region.matrix[np.flatnonzero(is_scenario)].toarray()
        offsets = region.row_upper[is_scenario] - costs @ fixed
        origin, basis = _solve_equalities(constraints[lower == upper], lower[lower == upper])
        return cls(costs[:, free], offsets, constraints, lower, upper, origin, basis, free, fixed)

    def with_rows(self, rows: Sequence[Row]) -> "Polytope":
        """Return the polytope with further constraints on the model's variables."""
        dense = np.zeros((len(rows), len(self.fixed)))
        for line, row in zip(dense, rows, strict=True):
            np.add.at(line, row.columns, row.coefficients)
        sides = np.array([(row.lower, row.upper) for row in rows])
        matrix, lower, upper = _restrict(dense, sides[:, 0], sides[:, 1], self.free, self.fixed)
        return attrs.evolve(
            self,
            matrix=np.vstack([self.matrix, matrix]),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
        )

    @cached_property
    def has_integer_values(self) -> bool:
        """Tell whether every solution's value is an integer."""
        return is_integral(self.costs) and is_integral(self.offsets)

    @property
    def max_value(self) -> float:
        """Return a value that no solution exceeds."""
        return float(np.max(self.costs.clip(0).sum(axis=1) - self.offsets))

    def compute_cutoff(self, value: float) -> float:
        """Return the largest value that counts as better than this one."""
        if self.has_integer_values:
            return value - 1
        magnitude = abs(value) + find_largest(self.offsets) + find_largest(self.costs)
        return value - _RELATIVE_STEP * magnitude

    def evaluate(self, points: Floats) -> Floats:
        """Return the value of each row of `points`, or infinity if it is not feasible."""
        activities = points @ self.matrix.T
        feasible = np.all((activities >= self.lower) & (activities <= self.upper), axis=1)
        feasible &= np.all((points == 0) | (points == 1), axis=1)
        return np.where(feasible, np.max(points @ self.costs.T - self.offsets, axis=1), math.inf)

    def expand(self, point: Floats) -> Floats:
        """Return all of the model's variables for a point. Slacks and the objective stay at 0."""
        full = self.fixed.copy()
        full[self.free] = point
        return full

    def solve_relaxation(self) -> tuple[float, Floats] | None:
        """Return a lower bound on all values and the LP's optimum, or None if it is infeasible.

        The bound is computed from the duals, and holds whatever their errors (Neumaier and
        Shcherbina, 2004).
        """
        from scipy import sparse

        from hiro_core.backends.highs import solve_with_duals

        scenarios, size = self.costs.shape
        rows = np.vstack([self.costs, self.matrix])
        lower = np.append(np.full(scenarios, -math.inf), self.lower)
        upper = np.append(self.offsets, self.upper)
        objective_column = -1.0 * (np.arange(len(rows)) < scenarios)
        region = Region(
            sparse.csr_array(np.column_stack([rows, objective_column])),
            lower,
            upper,
            np.append(np.zeros(size), -math.inf),
            np.append(np.ones(size), math.inf),
            np.zeros(size + 1, bool),
        )
        solved = solve_with_duals(LinearModel(np.append(np.zeros(size), 1.0), region))
        if solved is None:
            return None
        point, duals = solved
        sides = np.where(duals > 0, lower, upper)
        active = np.isfinite(sides)
        duals = duals[active] / -duals[:scenarios].clip(None, 0).sum()
        bound = duals @ sides[active] + (-duals @ rows[active]).clip(None, 0).sum()
        magnitude = np.abs(duals) @ (np.abs(sides[active]) + np.abs(rows[active]).sum(axis=1))
        return float(bound - EPSILON * (len(rows) + size) * magnitude), point[:size]


def _restrict(
    matrix: Floats, lower: Floats, upper: Floats, free: Indices, fixed: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return constraints on the free binaries alone, with sides that allow for the tolerance.

    A constraint with integer coefficients gets integer sides.
    """
    constant = matrix @ fixed
    matrix = matrix[:, free]
    lower = lower - constant - TOLERANCE
    upper = upper - constant + TOLERANCE
    integer = np.all(matrix == np.rint(matrix), axis=1)
    return (
        matrix,
        np.where(integer, np.ceil(lower), lower),
        np.where(integer, np.floor(upper), upper),
    )


def _solve_equalities(matrix: Floats, sides: Floats) -> tuple[Indices, Indices]:
    """Return one integer solution of the equalities, and a basis of the differences of solutions.

    This is the method of Aardal, Hurkens and Lenstra (2000). Its result is checked in integer
    arithmetic. If that fails, the lattice is that of all integer points.
    """
    size = matrix.shape[1]
    identity = np.eye(size, dtype=np.int64)
    modest = np.abs(matrix).max(axis=1, initial=0) <= _MAX_EQUALITY_COEFFICIENT
    equalities = matrix[modest].astype(np.int64)
    if equalities.any():
        vectors = reduce_basis(np.hstack([identity, _EQUALITY_WEIGHT * equalities.T]))
        images = vectors @ equalities.T
        in_kernel = ~images.any(axis=1)
        others = images[~in_kernel].T
        coefficients, _, rank, _ = np.linalg.lstsq(others, sides[modest])
        origin = np.rint(coefficients).astype(np.int64) @ vectors[~in_kernel]
        # With independent images, all solutions have these coefficients of the other vectors.
        if rank == others.shape[1] and np.array_equal(equalities @ origin, sides[modest]):
            return origin, vectors[in_kernel]
    return np.zeros(size, np.int64), identity
