"""The robust MIP in whole numbers alone.

All rounding relaxes the model: every solution stays one, and none gets a higher value. So a bound
for the whole model is one for the true model, however coarse the rounding was.
"""

import math
from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.linear import LinearModel, rows_of
from hiro_core.model.structure import TOLERANCE, Region
from hiro_core.numerics.precision import EPSILON, largest

_COST_STEPS = 2.0**32
"""Costs that no power of ten makes whole get about so many steps up to the largest."""
_ROW_STEPS = 2.0**24
_VARIABLE_STEPS = 2.0**16
"""The same for a row's coefficients, and for the range of a continuous variable."""
_MAX_DECIMALS = 6
_WIDEST = 2.0**24
"""A variable with a bound beyond this counts as unbounded."""
_LARGEST_SUM = 2.0**52
"""Up to here whole numbers are exact as doubles."""
_BOUND_PASSES = 3


class WholeRow(NamedTuple):
    columns: list[int]
    values: list[int]
    lower: int
    upper: int


class WholeModel(NamedTuple):
    """Minimise the last variable."""

    domains: list[tuple[int, int]]
    rows: list[WholeRow]
    steps: Floats
    """For each variable, the true amount that one unit of it stands for."""
    same_solutions: bool
    """If not, its rows may also allow some 0-1 vectors that the true rows do not."""
    same_values: bool
    """If not, the costs were rounded down to multiples of the last step."""

    @property
    def largest_sum(self) -> int:
        """Of the sizes of a row's coefficients."""
        return max(sum(map(abs, row.values)) for row in self.rows)


def whole_model(model: LinearModel) -> WholeModel:
    """For a model from `robust_model`, perhaps with more rows: its last variable is the value t."""
    region = model.region
    is_scenario = region.matrix[:, [-1]].toarray().ravel() != 0
    lower, upper = _implied_bounds(region, np.flatnonzero(~is_scenario))
    bounded = np.maximum(np.abs(lower), np.abs(upper)) <= _WIDEST
    lower = np.where(bounded, lower, 0)
    upper = np.where(bounded, upper, 0)
    on_a_grid = ~region.integer[:-1] & bounded
    steps = np.where(on_a_grid, _power_of_two(np.maximum(upper - lower, 1) / _VARIABLE_STEPS), 1)
    least = np.where(on_a_grid, np.floor(lower / steps), np.ceil(lower - TOLERANCE))
    most = np.where(on_a_grid, np.ceil(upper / steps), np.floor(upper + TOLERANCE))
    reach = np.maximum(np.abs(least), np.abs(most))

    rows = []
    same_solutions = True
    for (columns, values), low, high in zip(
        rows_of(region.matrix[np.flatnonzero(~is_scenario)]),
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
        row, exact = _whole_row(columns, values, low - off_grid, high + off_grid, reach[columns])
        rows.append(row)
        same_solutions &= exact and not off_grid

    costs = region.matrix[np.flatnonzero(is_scenario)][:, :-1].toarray()
    offsets = region.row_upper[is_scenario]
    scenarios, value_range, value_step, same_values = _scenario_rows(costs, offsets)
    domains = [*zip(map(int, least), map(int, most), strict=True), value_range]
    steps = np.append(steps, value_step)
    return WholeModel(domains, rows + scenarios, steps, same_solutions, same_values)


def _power_of_two(values: Floats | float) -> Floats:
    return 2.0 ** np.ceil(np.log2(values))


def _exact_factor(values: Floats, limit: float) -> float | None:
    """The least power of ten that makes all values whole and leaves none above the limit."""
    for factor in 10.0 ** np.arange(_MAX_DECIMALS + 1):
        scaled = values * factor
        if largest(scaled) > limit:
            break
        if np.all(np.abs(scaled - np.rint(scaled)) <= 2 * EPSILON * np.abs(scaled)):
            return float(factor)
    return None


def _whole_row(
    columns: Indices, values: Floats, lower: float, upper: float, reach: Floats
) -> tuple[WholeRow, bool]:
    """Also whether it is the same row. `reach` is the largest size of each of its variables."""
    limit = _LARGEST_SUM / max(reach.sum(), 1)
    exact = _exact_factor(values, limit)
    factor = exact or float(_power_of_two(min(_ROW_STEPS, limit / 2) / largest(values)))
    whole = np.rint(values * factor)
    slack = float(np.abs(values * factor - whole) @ reach) + TOLERANCE * factor
    beyond = float(np.abs(whole) @ reach) + 1
    low, high = np.clip([lower * factor - slack, upper * factor + slack], -beyond, beyond)
    row = WholeRow(columns.tolist(), list(map(int, whole)), math.ceil(low), math.floor(high))
    return row, exact is not None


def _scenario_rows(
    costs: Floats, offsets: Floats
) -> tuple[list[WholeRow], tuple[int, int], float, bool]:
    """The rows costs @ x - t <= offsets, the domain of t, its step, and whether all is exact.

    Only binaries have costs, so to round those down and the offsets up raises no value.
    """
    exact = _exact_factor(np.append(costs, offsets), _LARGEST_SUM / (costs.shape[1] + 1))
    factor = exact or float(_power_of_two(_COST_STEPS / (largest(costs) or largest(offsets))))
    down, up = (np.rint, np.rint) if exact else (np.floor, np.ceil)
    costs = down(costs * factor)
    offsets = up(offsets * factor)
    lowest = costs.clip(None, 0).sum(axis=1)
    least = int(max(lowest - offsets))
    most = int(max(costs.clip(0).sum(axis=1) - offsets))
    rows = [
        WholeRow(
            [*np.flatnonzero(row).tolist(), len(row)],
            [*map(int, row[row != 0]), -1],
            int(low) - most,
            int(offset),
        )
        for row, low, offset in zip(costs, lowest, offsets, strict=True)
    ]
    return rows, (least, most), 1 / factor, exact is not None


def _implied_bounds(region: Region, rows: Indices) -> tuple[Floats, Floats]:
    """The bounds of all variables but the last. Where one is infinite, those rows may give it."""
    lower = region.lower[:-1].copy()
    upper = region.upper[:-1].copy()
    terms = rows_of(region.matrix[rows])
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
