"""The robust MIP in integers alone.

All rounding relaxes the model: every solution stays one, and none gets a higher value. So a bound
for the integer model is one for the true model, however coarse the rounding was.
"""

import math
from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.linear import LinearModel, split_rows
from hiro_core.model.structure import TOLERANCE, Region
from hiro_core.numerics.precision import EPSILON, find_largest

_COST_STEPS = 2.0**32
"""Costs that no power of ten makes integer get about this many steps up to the largest."""
_ROW_STEPS = 2.0**24
"""A constraint's coefficients get about this many steps."""
_VARIABLE_STEPS = 2.0**16
"""The range of a continuous variable gets about this many steps."""
_MAX_DECIMALS = 6
_MAX_BOUND = 2.0**24
"""A variable with a bound beyond this counts as unbounded."""
_MAX_SUM = 2.0**52
"""Up to here integers are exact as doubles."""
_BOUND_PASSES = 3


class IntegerConstraint(NamedTuple):
    """A constraint with integer coefficients and bounds."""

    columns: list[int]
    values: list[int]
    lower: int
    upper: int


class IntegerModel(NamedTuple):
    """A model in integers that minimises its last variable."""

    domains: list[tuple[int, int]]
    rows: list[IntegerConstraint]
    steps: Floats
    """For each variable, the true amount that one unit of it stands for."""
    same_solutions: bool
    """If not, its constraints may also allow some 0-1 vectors that the true constraints do not."""
    same_values: bool
    """If not, the costs were rounded down to multiples of the last step."""

    @property
    def largest_sum(self) -> int:
        """Return the largest sum of the absolute coefficients of a constraint."""
        return max(sum(map(abs, constraint.values)) for constraint in self.rows)


def round_to_integers(model: LinearModel) -> IntegerModel:
    """Round a model from `build_robust_model`, perhaps with more constraints, to integers.

    Its last variable must be the value t.
    """
    region = model.region
    is_scenario = region.matrix[:, [-1]].toarray().ravel() != 0
    lower, upper = _propagate_bounds(region, np.flatnonzero(~is_scenario))
    bounded = np.maximum(np.abs(lower), np.abs(upper)) <= _MAX_BOUND
    lower = np.where(bounded, lower, 0)
    upper = np.where(bounded, upper, 0)
    on_a_grid = ~region.integer[:-1] & bounded
    steps = np.where(
        on_a_grid, _round_up_to_power_of_two(np.maximum(upper - lower, 1) / _VARIABLE_STEPS), 1
    )
    domain_lower = np.where(on_a_grid, np.floor(lower / steps), np.ceil(lower - TOLERANCE))
    domain_upper = np.where(on_a_grid, np.ceil(upper / steps), np.floor(upper + TOLERANCE))
    magnitudes = np.maximum(np.abs(domain_lower), np.abs(domain_upper))

    rows = []
    same_solutions = True
    for (columns, values), low, high in zip(
        split_rows(region.matrix[np.flatnonzero(~is_scenario)]),
        region.row_lower[~is_scenario],
        region.row_upper[~is_scenario],
        strict=True,
    ):
        if not bounded[columns].all():
            same_solutions = False
            continue
        values = values * steps[columns]
        # A continuous variable lies within half a step of its grid.
        off_grid = float(np.abs(values) @ on_a_grid[columns]) / 2
        row, exact = _round_constraint(
            columns, values, low - off_grid, high + off_grid, magnitudes[columns]
        )
        rows.append(row)
        same_solutions &= exact and not off_grid

    costs = region.matrix[np.flatnonzero(is_scenario)][:, :-1].toarray()
    offsets = region.row_upper[is_scenario]
    scenarios, value_range, value_step, same_values = _round_scenarios(costs, offsets)
    domains = [*zip(map(int, domain_lower), map(int, domain_upper), strict=True), value_range]
    steps = np.append(steps, value_step)
    return IntegerModel(domains, rows + scenarios, steps, same_solutions, same_values)


def _round_up_to_power_of_two(values: Floats | float) -> Floats:
    return 2.0 ** np.ceil(np.log2(values))


def _find_exact_factor(values: Floats, limit: float) -> float | None:
    """Return the smallest power of ten that makes all values integers and none above the limit."""
    for factor in 10.0 ** np.arange(_MAX_DECIMALS + 1):
        scaled = values * factor
        if find_largest(scaled) > limit:
            break
        if np.all(np.abs(scaled - np.rint(scaled)) <= 2 * EPSILON * np.abs(scaled)):
            return float(factor)
    return None


def _round_constraint(
    columns: Indices, values: Floats, lower: float, upper: float, magnitudes: Floats
) -> tuple[IntegerConstraint, bool]:
    """Round a constraint, and tell whether that is exact.

    `magnitudes` bounds each of its variables.
    """
    limit = _MAX_SUM / max(magnitudes.sum(), 1)
    exact = _find_exact_factor(values, limit)
    steps = min(_ROW_STEPS, limit / 2)
    factor = exact or float(_round_up_to_power_of_two(steps / find_largest(values)))
    rounded = np.rint(values * factor)
    slack = float(np.abs(values * factor - rounded) @ magnitudes) + TOLERANCE * factor
    beyond = float(np.abs(rounded) @ magnitudes) + 1
    low, high = np.clip([lower * factor - slack, upper * factor + slack], -beyond, beyond)
    row = IntegerConstraint(
        columns.tolist(), list(map(int, rounded)), math.ceil(low), math.floor(high)
    )
    return row, exact is not None


def _round_scenarios(
    costs: Floats, offsets: Floats
) -> tuple[list[IntegerConstraint], tuple[int, int], float, bool]:
    """Return the scenario constraints, the domain and step of t, and whether all is exact.

    Only binaries have costs, so to round those down and the offsets up raises no value.
    """
    exact = _find_exact_factor(np.append(costs, offsets), _MAX_SUM / (costs.shape[1] + 1))
    largest = find_largest(costs) or find_largest(offsets)
    factor = exact or float(_round_up_to_power_of_two(_COST_STEPS / largest))
    down, up = (np.rint, np.rint) if exact else (np.floor, np.ceil)
    costs = down(costs * factor)
    offsets = up(offsets * factor)
    lowest = costs.clip(None, 0).sum(axis=1)
    domain_lower = int(max(lowest - offsets))
    domain_upper = int(max(costs.clip(0).sum(axis=1) - offsets))
    rows = [
        IntegerConstraint(
            [*np.flatnonzero(row).tolist(), len(row)],
            [*map(int, row[row != 0]), -1],
            int(low) - domain_upper,
            int(offset),
        )
        for row, low, offset in zip(costs, lowest, offsets, strict=True)
    ]
    return rows, (domain_lower, domain_upper), 1 / factor, exact is not None


def _propagate_bounds(region: Region, rows: Indices) -> tuple[Floats, Floats]:
    """Return the bounds of all variables but the last.

    Infinite ones are derived from the given constraints where possible.
    """
    lower = region.lower[:-1].copy()
    upper = region.upper[:-1].copy()
    terms = split_rows(region.matrix[rows])
    for _ in range(_BOUND_PASSES):
        is_open = np.isinf(lower) | np.isinf(upper)
        for row, (columns, values) in zip(rows, terms, strict=True):
            for place in np.flatnonzero(is_open[columns]):
                column = columns[place]
                others = np.arange(len(columns)) != place
                ends = values[others] * np.array([lower[columns[others]], upper[columns[others]]])
                low = region.row_lower[row] - ends.max(axis=0).sum()
                high = region.row_upper[row] - ends.min(axis=0).sum()
                low, high = sorted([low / values[place], high / values[place]])
                lower[column] = max(lower[column], low)
                upper[column] = min(upper[column], high)
    return lower, upper
