"""A model's objective in terms of its binaries, which alone can carry a scenario's costs."""

from typing import NamedTuple

import numpy as np

from hiro_core import Floats, Region

_ROUND_OFF = 1e-12


class Objective(NamedTuple):
    """A linear objective to minimise."""

    costs: Floats
    """The costs of all variables. Any are left on the others only if no substitution was found."""
    constant: float
    replaced: list[int]
    """The variables for which a constraint was put in."""


def restate_over_binaries(costs: Floats, region: Region, size: int) -> Objective:
    """Substitute out each other variable with a cost: by its fixed value or defining constraint."""
    rows = region.matrix
    columns = region.matrix.tocsc()
    left = costs.copy()
    constant = 0.0
    used = dict[int, int]()
    others_in = np.diff(rows[:, size:].indptr)
    while len(paying := size + np.flatnonzero(left[size:])):
        variable = int(paying[0])
        if region.lower[variable] == region.upper[variable]:
            constant += left[variable] * region.lower[variable]
            left[variable] = 0
            continue
        constraints = columns.indices[
            columns.indptr[variable] : columns.indptr[variable + 1]
        ].tolist()
        equal = [
            r for r in constraints if region.row_lower[r] == region.row_upper[r] and r not in used
        ]
        side: float | None = None
        if equal:
            row = min(equal, key=others_in.__getitem__)
            side = float(region.row_lower[row])
        elif len(constraints) == 1 and constraints[0] not in used:
            row = constraints[0]
            side = _find_binding_side(region, constraints[0], variable, left[variable])
        if side is None:
            return Objective(costs, 0.0, [])
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        places = rows.indices[span]
        factor = left[variable] / rows[row, variable]
        after = left[places] - factor * rows.data[span]
        left[places] = np.where(np.abs(after) <= _ROUND_OFF * np.abs(left[places]), 0, after)
        constant += factor * side
        used[row] = variable
    return Objective(left, constant, list(used.values()))


def _find_binding_side(region: Region, row: int, variable: int, cost: float) -> float | None:
    """Return the bound of a variable's only constraint that always binds, if one does."""
    entries = region.matrix[[row]]
    coefficient = region.matrix[row, variable]
    rest = entries.indices != variable
    side = (region.row_lower if cost * coefficient > 0 else region.row_upper)[row]
    places = entries.indices[rest]
    factors = entries.data[rest]
    ends = factors * np.array([region.lower[places], region.upper[places]])
    if not np.isfinite(side):
        return None
    values = (side - np.array([ends.min(axis=0).sum(), ends.max(axis=0).sum()])) / coefficient
    # Neither its bound nor its integrality may stop it first.
    if cost > 0:
        free = values.min() >= region.lower[variable]
    else:
        free = values.max() <= region.upper[variable]
    is_divisible = not np.any(np.append(factors, side) / coefficient % 1)
    stays_integer = region.integer[places].all() and is_divisible
    return float(side) if free and (stays_integer or not region.integer[variable]) else None
