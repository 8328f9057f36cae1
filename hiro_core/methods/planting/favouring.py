"""Makes a good solution provably optimal, where the budget cannot hide a random one."""

import numpy as np

from hiro_core.methods.planting.rows import Planted, fit_rows, get_ranges
from hiro_core.model.arrays import Solutions
from hiro_core.model.job import Job
from hiro_core.model.neighbourhood import Neighbourhood

_MAX_ROUNDS = 12
_STEP_SHARE = 0.3
"""A round moves a cost by this share of its room."""


def favour(
    job: Job, neighbourhood: Neighbourhood, solution: Solutions, core_size: int
) -> Planted | None:
    """Plant the solution, or return None if this core does not lead to one.

    The solution gets the lowest worst value that the budget allows. The core is the scenarios that
    come nearest to forcing that value. While another solution is cheaper in their sum, costs move
    to make it more expensive.
    """
    chosen = solution.astype(bool)
    lowest, highest = get_ranges(neighbourhood, chosen)
    optimum = lowest.max()
    ranked = np.argsort(-lowest, kind="stable")
    core = ranked[highest[ranked] >= optimum][:core_size]
    costs = neighbourhood.first
    values = np.minimum(costs @ chosen, optimum)
    values[core] = optimum
    steps = _STEP_SHARE * (neighbourhood.upper - neighbourhood.lower)[core]
    target = costs.copy()
    for _ in range(_MAX_ROUNDS):
        costs = fit_rows(neighbourhood, target, chosen, values)
        totals = costs[core].sum(axis=0)
        rival = job.oracle.cheapest(totals[None], job.clock)[0]
        if totals @ rival >= totals @ solution:
            return Planted(costs, solution, core)
        target[core] += steps * (rival.astype(float) - solution)
    return None
