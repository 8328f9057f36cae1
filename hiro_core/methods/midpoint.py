"""Make the midpoint solution as bad as it can be (the paper's second appendix, corrected)."""

import math
from collections.abc import Iterator

import numpy as np

from hiro_core.backends.masters import solve_master
from hiro_core.backends.packages import solve_in_rounds
from hiro_core.methods.exact import NeighbourhoodSet
from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.duality import dual_of_minimum
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.linear import Builder, LinearModel
from hiro_core.model.task import SolveOptions


def _build_model(job: Job, scenario: int, floor: float) -> tuple[LinearModel, Indices, Indices]:
    """Return the MIP that maximises one scenario's cost of a midpoint solution.

    The indices of its costs and of its solution follow.
    """
    neighbourhood = job.neighbourhood
    size = job.oracle.problem.size
    polyhedron = job.oracle.relaxation.polyhedron
    builder = Builder()
    costs = NeighbourhoodSet(neighbourhood).add_to(builder)
    chosen = builder.include(job.oracle.structure)[:size]

    # paid[k] is at least the summed cost of k if k is chosen. The paper bounds such products from
    # above only, which lets a solution pass as optimal that is not.
    low = neighbourhood.lower.sum(axis=0)
    high = neighbourhood.upper.sum(axis=0)
    totals = builder.variables(size, low, high)
    paid = builder.variables(size)
    for k in range(size):
        builder.row((costs[:, k], 1), (totals[k], -1), lower=0, upper=0)
        builder.row((paid[k], 1), (totals[k], -1), (chosen[k], -high[k]), lower=-high[k])
        builder.row((paid[k], 1), (chosen[k], -low[k]), lower=0)
    optimum = dual_of_minimum(builder, polyhedron.region, [[(total, 1)] for total in totals])
    builder.row(*optimum, (paid, -1), lower=0)

    # counted[k] is at most the scenario's cost of k if k is chosen, and zero otherwise.
    low = neighbourhood.lower[scenario]
    high = neighbourhood.upper[scenario]
    counted = builder.variables(size)
    for k in range(size):
        builder.row((counted[k], 1), (chosen[k], -high[k]), upper=0)
        builder.row((counted[k], 1), (costs[scenario, k], -1), (chosen[k], -low[k]), upper=-low[k])
    builder.row((counted, 1), lower=floor)
    return builder.maximise((counted, 1)), costs, chosen


def find_worst_midpoints(job: Job) -> Iterator[tuple[Floats, Solutions, float]]:
    """Yield ever worse costs, with their midpoint solution and its value, from a MIP a scenario."""
    neighbourhood = job.neighbourhood
    oracle = job.oracle
    solution = oracle.cheapest(neighbourhood.start.sum(axis=0)[None], job.clock)[0]
    best = -math.inf
    for scenario in np.argsort(-neighbourhood.start @ solution, kind="stable"):
        model, costs, chosen = _build_model(job, scenario, best + 1e-6)
        point = solve_in_rounds(solve_master, model, SolveOptions(job.clock), None).point
        if point is not None:
            found = neighbourhood.project(point[costs])
            solution = np.rint(point[chosen]).astype(np.uint8)
            best = float((found @ solution).max())
            yield found, solution, best
        if job.clock.expired:
            return


def midpoint(job: Job) -> Iterator[Iterate]:
    """Run `--method midpoint`."""
    for costs, _, value in find_worst_midpoints(job):
        yield Iterate(costs, Bounds(estimate=value))
