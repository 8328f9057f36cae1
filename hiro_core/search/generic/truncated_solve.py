"""MIP solves that stop early and repeatably, and keep every solution that they meet."""

import itertools
import math
from typing import NamedTuple

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.linear import LinearModel
from hiro_core.model.task import MinMax, SolveOptions
from hiro_core.numerics.precision import build_model_in_unit, compute_cost_unit

_MAX_FREE_BINARIES = 120
_MAX_NODES = 200
_MAX_SEPARATION_ROUNDS = 10
"""A solve that is given a solution adds lazy constraints at most this often."""


class TruncatedSolve(NamedTuple):
    """The result of a solve that stopped early."""

    solutions: Solutions
    """The solutions found, of shape (count, size), the latest last."""
    bound: float
    work: float
    """Simplex iterations times the entries of the matrix."""


def solve_truncated(
    model: LinearModel, size: int, clock: Clock, start: Floats | None = None, **limits: float
) -> TruncatedSolve:
    """Solve within the `limits` of `highs.run`, with lazy constraints added in rounds."""
    from hiro_core.backends import highs

    kept: list[Floats] = []
    work = 0.0
    for rounds in itertools.count():
        points: list[Floats] = []
        outcome = highs.run(model, SolveOptions(clock), start, on_solution=points.append, **limits)
        work += (outcome.work or 0) * model.region.matrix.nnz
        points += [] if outcome.point is None else [outcome.point]
        violated = [model.separate(point) if model.separate else () for point in points]
        kept += [point[:size] for point, rows in zip(points, violated, strict=True) if not rows]
        enough = start is not None and rounds >= _MAX_SEPARATION_ROUNDS
        if not points or not violated[-1] or enough or clock.expired:
            break
        region = model.region.with_rows([row for rows in violated for row in rows])
        model = attrs.evolve(model, region=region)
    found = np.rint(kept).astype(np.uint8).reshape(-1, size)
    return TruncatedSolve(found, -math.inf if outcome.bound is None else outcome.bound, work)


def solve_near(task: MinMax, good: Solutions, clock: Clock) -> TruncatedSolve:
    """Search a few hundred nodes of the task's MIP.

    `good` are known solutions, the best first. In a large problem, the variables on which they
    agree most are held as in the best, and the bound is then only that of the part left free.
    """
    size = task.structure.size
    best = good[0]
    rescaled = build_model_in_unit(task, compute_cost_unit(task.costs))
    model = rescaled.scaled
    disagreement = (good != best).mean(axis=0)
    held = np.lexsort([task.costs.mean(axis=0), -disagreement])[_MAX_FREE_BINARIES:]
    lower = model.region.lower.copy()
    upper = model.region.upper.copy()
    lower[held] = upper[held] = best[held]
    model = attrs.evolve(model, region=attrs.evolve(model.region, lower=lower, upper=upper))
    solve = solve_truncated(model, size, clock, best.astype(float), nodes=_MAX_NODES)
    return solve._replace(bound=rescaled.rescaling.restore(solve.bound))
