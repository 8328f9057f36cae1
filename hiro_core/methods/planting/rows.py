"""What both ways of planting share: their result, and the scenarios' values at one solution."""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Indices, Mask, Solutions
from hiro_core.model.neighbourhood import Neighbourhood

_ROUND_OFF = 1e-13


class Planted(NamedTuple):
    """Costs, with a solution that equal weights on the scenarios of the core prove optimal."""

    costs: Floats
    solution: Solutions
    core: Indices


def get_ranges(neighbourhood: Neighbourhood, chosen: Mask) -> tuple[Floats, Floats]:
    """Return the lowest and the highest value that each scenario can have at a solution."""
    weights = chosen.astype(float)
    return neighbourhood.extreme(-weights) @ weights, neighbourhood.extreme(weights) @ weights


def fit_rows(neighbourhood: Neighbourhood, target: Floats, chosen: Mask, values: Floats) -> Floats:
    """Return the costs nearest to a target that have these values at a solution.

    The values, of shape (scenarios,), must lie within their ranges.
    """
    costs = np.empty_like(target)
    for columns, sums in ((chosen, values), (~chosen, neighbourhood.sums - values)):
        if count := np.count_nonzero(columns):
            even = np.repeat(sums[:, None] / count, count, axis=1)
            lower = neighbourhood.lower[:, columns]
            upper = neighbourhood.upper[:, columns]
            block = Neighbourhood(even, lower, upper, neighbourhood.integer)
            costs[:, columns] = block.settle(target[:, columns])
    # Beside a solution that pays nothing, even a trace of round-off would spoil the proof.
    at_lower = costs - neighbourhood.lower <= _ROUND_OFF * np.abs(neighbourhood.start)
    return costs if neighbourhood.integer else np.where(at_lower, neighbourhood.lower, costs)
