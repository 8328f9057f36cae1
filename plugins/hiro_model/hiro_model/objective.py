"""A model's objective in terms of its binaries, which alone can carry a scenario's costs."""

from typing import NamedTuple

import numpy as np

from hiro_core import Floats, Region

_ROUND_OFF = 1e-12


class Objective(NamedTuple):
    """As a minimisation."""

    costs: Floats
    """Of all variables. Only if no substitution was found are any left on the other variables."""
    constant: float
    replaced: list[int]
    """The variables for which a row was put in."""


def over_binaries(costs: Floats, region: Region, size: int) -> Objective:
    """A fixed variable becomes a constant, and one that a row defines gives way to that row."""
    rows = region.matrix
    columns = region.matrix.tocsc()
    left = costs.copy()
    constant = 0.0
    used = dict[int, int]()
    others_in = np.diff(rows[:, size:].indptr)
    while len(paying := size + np.flatnonzero(left[size:])):
        variable = int(paying[0])
        if region.lower[variable] == region.upper[variable]:
            constant = constant + left[variable] * region.lower[variable]
            left[variable] = 0
            continue
        own = columns.indices[columns.indptr[variable] : columns.indptr[variable + 1]].tolist()
        equal = [r for r in own if region.row_lower[r] == region.row_upper[r] and r not in used]
        side: float | None = None
        if equal:
            row = min(equal, key=others_in.__getitem__)
            side = float(region.row_lower[row])
        elif len(own) == 1 and own[0] not in used:
            row = own[0]
            side = _held_at(region, own[0], variable, left[variable])
        if side is None:
            return Objective(costs, 0.0, [])
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        places = rows.indices[span]
        factor = left[variable] / rows[row, variable]
        after = left[places] - factor * rows.data[span]
        left[places] = np.where(np.abs(after) <= _ROUND_OFF * np.abs(left[places]), 0, after)
        constant = constant + factor * side
        used[row] = variable
    return Objective(left, constant, list(used.values()))


def _held_at(region: Region, row: int, variable: int, cost: float) -> float | None:
    """The side of its only row that the objective presses a variable against, in every solution."""
    entries = region.matrix[[row]]
    own = region.matrix[row, variable]
    rest = entries.indices != variable
    side = (region.row_lower if cost * own > 0 else region.row_upper)[row]
    places = entries.indices[rest]
    factors = entries.data[rest]
    ends = factors * np.array([region.lower[places], region.upper[places]])
    if not np.isfinite(side):
        return None
    values = (side - np.array([ends.min(axis=0).sum(), ends.max(axis=0).sum()])) / own
    # Its own bound must not stop it first, nor the need to be whole.
    free = (
        values.min() >= region.lower[variable]
        if cost > 0
        else values.max() <= region.upper[variable]
    )
    whole = region.integer[places].all() and not np.any(np.append(factors, side) / own % 1)
    return float(side) if free and (whole or not region.integer[variable]) else None
