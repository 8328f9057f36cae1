"""A small dense dual simplex, compiled, for the many thousand LPs of branch-and-bound dives.

It only steers heuristics. No bound that HIRO reports as proved comes from here.

The variables are the columns and then the rows' activities. `table` gives each basic variable as
a combination of the nonbasic ones, and its last row is the objective. `order` lists the nonbasic
variables and then the basic ones. `state` holds their values, lower and upper bounds in that
order, and the objective's value in its last place.
"""

import numpy as np

from hiro_core.model.arrays import Floats, Indices
from hiro_core.search.kernels import kernel

VALUE, LOWER, UPPER = 0, 1, 2
_FEASIBLE = 1e-7
_PIVOT = 1e-8


@kernel(inner=True, fastmath=True)
def _pivot(table: Floats, row: int, column: int) -> None:
    width = table.shape[1]
    inverse = 1.0 / table[row, column]
    pivot_row = np.empty(width)  # a copy, so that the updates below can be vectorised
    for j in range(width):
        pivot_row[j] = table[row, j] * -inverse
    pivot_row[column] = inverse
    for i in range(table.shape[0]):
        factor = table[i, column]
        if factor != 0.0 and i != row:
            target = table[i]
            target[column] = 0.0
            for j in range(width):
                target[j] += factor * pivot_row[j]
    for j in range(width):
        table[row, j] = pivot_row[j]


@kernel(inner=True)
def entering(table: Floats, state: Floats, row: int, sign: float) -> tuple[int, float]:
    """The column that moves a basic variable up (sign 1) or down most cheaply, and its price."""
    best, price, size = -1, 1e300, 1.0
    costs = table[-1]
    for j in range(table.shape[1]):
        slope = table[row, j] * sign
        if slope > _PIVOT:
            if state[VALUE, j] >= state[UPPER, j]:
                continue
        elif slope >= -_PIVOT or state[VALUE, j] <= state[LOWER, j]:
            continue
        cost = abs(costs[j]) + 1e-11
        if cost * size < price * abs(slope):
            best, price, size = j, cost, abs(slope)
    return best, price / size


@kernel(inner=True, fastmath=True)
def reoptimise(table: Floats, state: Floats, order: Indices, cutoff: float) -> bool:
    """Pivot until optimal or above `cutoff`. False if infeasible, or if it cycles."""
    height, width = table.shape[0] - 1, table.shape[1]
    for _ in range(20 * (height + width)):
        row, worst, target = -1, 0.0, 0.0
        for i in range(height):
            value = state[VALUE, width + i]
            bound = min(max(value, state[LOWER, width + i]), state[UPPER, width + i])
            if abs(bound - value) > _FEASIBLE:
                norm = 1.0
                for j in range(width):
                    norm += table[i, j] * table[i, j]
                steepness = (bound - value) ** 2 / norm
                if steepness > worst:
                    row, worst, target = i, steepness, bound
        if row < 0 or state[VALUE, -1] > cutoff:
            return True
        row = int(row)  # or else the callees are also compiled for the literal -1
        change = target - state[VALUE, width + row]
        column, _price = entering(table, state, row, 1.0 if change > 0 else -1.0)
        if column < 0:
            return False
        step = change / table[row, column]
        for i in range(height + 1):
            state[VALUE, width + i] += table[i, column] * step
        state[VALUE, column] += step
        state[VALUE, width + row] = target
        for part in range(3):
            state[part, column], state[part, width + row] = (
                state[part, width + row],
                state[part, column],
            )
        order[column], order[width + row] = order[width + row], order[column]
        _pivot(table, row, column)
    return False


def first_basis(table: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Indices]:
    """The state and order in which each column rests at its cheaper bound."""
    width = table.shape[1]
    state = np.zeros((3, len(lower) + 1))
    state[LOWER, :-1], state[UPPER, :-1] = lower, upper
    state[VALUE, :width] = np.where(table[-1] >= 0, lower[:width], upper[:width])
    state[VALUE, width:] = np.cumsum(table * state[VALUE, :width], axis=1)[:, -1]
    return state, np.arange(len(lower))
