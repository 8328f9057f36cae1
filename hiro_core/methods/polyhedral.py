"""The exact method over any bounded polyhedron of costs, as in the paper's first appendix."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from hiro_core.backends.masters import solve_master
from hiro_core.methods.exact import ExactMaster
from hiro_core.methods.iterative import build_inner_solve, iterate
from hiro_core.model.arrays import Floats, Indices, Solutions, freeze_floats
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import MIN_MAX
from hiro_core.model.errors import InputError, OutOfTime
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate
from hiro_core.model.linear import Builder
from hiro_core.model.oracle import Oracle
from hiro_core.model.settings import Settings
from hiro_core.model.structure import Region, Row, Variable
from hiro_core.model.task import SolveOptions
from hiro_core.numerics.precision import Scale, compute_cost_unit, find_largest
from hiro_core.numerics.reduction import find_constant_part
from hiro_core.numerics.rescaling import Rescaling, Shift, Unit


@attrs.frozen(eq=False)
class Polyhedron:
    """A set of cost matrices, for `maximise_over`.

    Attributes:
        lower: Finite lower bounds, of shape (scenarios, size). They may be negative.
        upper: Finite upper bounds, of the same shape.
        rows: The constraints. Cost k of scenario i is variable i * size + k, and the auxiliary ones
            follow.
        auxiliary: Further variables for the constraints.

    Raises:
        InputError: The limits are not finite, cross each other, or differ in shape.
    """

    lower: Floats = attrs.field(converter=freeze_floats)
    upper: Floats = attrs.field(converter=freeze_floats)
    rows: Sequence[Row] = ()
    auxiliary: Sequence[Variable] = ()

    def __attrs_post_init__(self) -> None:
        if self.lower.ndim != 2 or self.lower.shape != self.upper.shape or not self.lower.size:
            raise InputError(
                "lower and upper must be matrices of one shape, a scenario in each row"
            )
        if not np.all(np.isfinite(self.upper - self.lower) & (self.lower <= self.upper)):
            raise InputError("every cost needs finite bounds, with lower at most upper")

    def add_to(self, model: Builder) -> Indices:
        """Add the polyhedron's variables and constraints to a model.

        Args:
            model: The model's builder.

        Returns:
            The costs' variables, of shape (scenarios, size).
        """
        region = Region.box(
            np.append(self.lower, [variable.lower for variable in self.auxiliary]),
            np.append(self.upper, [variable.upper for variable in self.auxiliary]),
            [False] * self.lower.size + [variable.integer for variable in self.auxiliary],
        )
        variables = model.include(region.with_rows(self.rows))
        return variables[: self.lower.size].reshape(self.lower.shape)

    def span(self, solution: Solutions) -> tuple[Floats, Floats]:
        """Bound a solution's cost by the limits alone.

        Args:
            solution: An array of shape (size,).

        Returns:
            Its minimum and maximum cost in each scenario.
        """
        return self.lower @ solution, self.upper @ solution

    def settle(self, costs: Floats) -> Floats:
        """Clear a solver's answer of its tolerances.

        Args:
            costs: An array of shape (scenarios, size).

        Returns:
            The costs, clipped to their limits.
        """
        return np.clip(costs, self.lower, self.upper)


def run_exact_over(polyhedron: Polyhedron, oracle: Oracle, clock: Clock) -> Iterator[Iterate]:
    """Run the exact method on costs without their constant part, in a unit that suits CBC."""
    structure = oracle.structure
    lower = polyhedron.lower
    part = np.zeros(structure.size)
    constant = 0.0
    if not Scale(lower, structure).well_scaled:
        used = structure.used
        part, constant = find_constant_part(
            lower.min(axis=0), structure, used, np.zeros_like(used), clock
        )
    unit = compute_cost_unit(np.array([lower, polyhedron.upper]) - part)
    rescaling = Rescaling((Shift(constant), Unit(unit)))
    for found in _run_exact(_transform(polyhedron, part, unit), oracle, clock):
        known = attrs.asdict(found.bounds).items()
        bounds = Bounds(**{name: float(rescaling.restore(v)) for name, v in known if v is not None})
        yield Iterate(polyhedron.settle(found.costs * unit + part), bounds)


def _transform(polyhedron: Polyhedron, part: Floats, unit: float) -> Polyhedron:
    """Return the polyhedron of (costs - part) / unit, where `part` is one row."""
    if unit == 1 and not part.any():
        return polyhedron
    others = len(polyhedron.auxiliary)
    shifts = np.append(np.tile(part, len(polyhedron.lower)), np.zeros(others))
    units = np.append(np.full(polyhedron.lower.size, unit), np.ones(others))
    rows = []
    for row in polyhedron.rows:
        values = row.coefficients * units[row.columns]
        moved = row.coefficients @ shifts[row.columns]
        size = find_largest(values) or 1.0
        lower, upper = ((side - moved) / size for side in (row.lower, row.upper))
        rows.append(Row(row.columns, values / size, lower=lower, upper=upper))
    lower, upper = ((ends - part) / unit for ends in (polyhedron.lower, polyhedron.upper))
    return Polyhedron(lower, upper, rows, polyhedron.auxiliary)


def _run_exact(polyhedron: Polyhedron, oracle: Oracle, clock: Clock) -> Iterator[Iterate]:
    builder = Builder()
    costs = polyhedron.add_to(builder)
    first = solve_master(builder.maximise((costs, 1)), SolveOptions(clock), cuts=True)
    if first.status == "infeasible":
        raise InputError("the polyhedron is empty")
    if first.point is None:
        raise OutOfTime
    start = polyhedron.settle(first.point[costs])
    yield Iterate(start)
    inner = build_inner_solve(oracle, MIN_MAX, Settings(), clock)
    yield from iterate(clock, inner, ExactMaster(polyhedron, clock), start)
