"""The loop that the paper's iterative methods share: an inner solve, then a master problem."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import Criterion
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.oracle import Oracle
from hiro_core.model.settings import Settings
from hiro_core.model.task import SEED_RANGE, MinMax
from hiro_core.search.anchors import HeuristicAnchors

_RELATIVE_TOLERANCE = 1e-7
_KNOWN_STARTS = 4
"""The inner search begins at this many of the best known solutions."""
_RANDOM_STARTS = 12
"""It also begins at this many random ones."""


@attrs.frozen(eq=False)
class Step:
    """A master problem's answer for the solutions that it knows."""

    costs: Floats | None
    """The costs, or None if the clock ran out first."""
    value: float = math.inf
    """The smallest value that the costs give to any of those solutions."""
    upper: float = math.inf
    relaxation: float = math.inf
    """This and `upper` are as in `Bounds`."""


class Master(Protocol):
    """The master problem of an iterative method."""

    def solve(self, solutions: Solutions, best: Floats) -> Step:
        """Return better costs for the solutions, which gain rows from call to call.

        `best` are the best costs so far.
        """


@attrs.frozen
class InnerSolve:
    """Gives the task for some costs, and a point that is cheap for it."""

    task: Callable[[Floats], MinMax]
    point: Callable[[MinMax, Solutions], Solutions]
    """Finds a cheap point of a task, given the points that the master already knows."""
    prove: Callable[[MinMax, Solutions], Solutions] | None = None
    """Finds an optimal solution from that point. It is None if the inner solve is a heuristic."""


def build_inner_solve(
    oracle: Oracle, criterion: Criterion, settings: Settings, clock: Clock
) -> InnerSolve:
    """Return the exact or the heuristic solve, as the settings say."""
    rng = np.random.default_rng(settings.seed)

    def search(task: MinMax, known: Solutions) -> Solutions:
        starts = known[np.argsort(task.values(known), kind="stable")[:_KNOWN_STARTS]]
        return oracle.good_solution(task, int(rng.integers(SEED_RANGE)), starts, _RANDOM_STARTS)

    def prove(task: MinMax, incumbent: Solutions) -> Solutions:
        return oracle.optimum(task, clock, incumbent)

    if settings.inner == "heuristic":
        return InnerSolve(HeuristicAnchors(oracle, criterion, rng).build_task, search)
    return InnerSolve(lambda costs: oracle.exact_task(costs, criterion, clock), search, prove)


def iterate(
    clock: Clock,
    inner: InnerSolve,
    master: Master,
    costs: Floats,
    solutions: Solutions | None = None,
    upper: float = math.inf,
) -> Iterator[Iterate]:
    """Alternate the inner solve and the master, until the master knows a cheapest point."""
    known = np.zeros((0, costs.shape[1]), np.uint8) if solutions is None else solutions
    best = costs
    best_value = -math.inf
    step = Step(costs)
    relaxation = math.inf

    def report() -> Iterate:
        bounds = Bounds(lower=best_value) if inner.prove else Bounds(estimate=best_value)
        proved = best_value if inner.prove else -math.inf
        if upper < math.inf:
            bounds = attrs.evolve(bounds, upper=max(upper, proved))
        if relaxation < math.inf:
            bounds = attrs.evolve(bounds, relaxation=max(relaxation, proved))
        return Iterate(best, bounds)

    while step.costs is not None:
        task = inner.task(step.costs)
        point = inner.point(task, known)
        tolerance = _RELATIVE_TOLERANCE * abs(task.value(point))
        # A proof matters only for costs that may be the best so far, or the last.
        if inner.prove and task.value(point) >= min(best_value, step.value) - 2 * tolerance:
            point = inner.prove(task, point)
        value = task.value(point)
        if value >= best_value - tolerance:  # among equals, the latest
            best = step.costs
            best_value = value
        yield report()
        is_new = not np.any(np.all(known == point, axis=1))
        settled = step.value < math.inf and (not is_new or value >= step.value - tolerance)
        if settled or best_value >= upper - tolerance or clock.expired:
            return
        if is_new:
            known = np.vstack([known, point])
        step = master.solve(known, best)
        upper = min(upper, step.upper)
        relaxation = min(relaxation, step.relaxation)
        yield report()


def iterate_job(job: Job, master: Master) -> Iterator[Iterate]:
    """Run the loop from the job's start, with the inner solve that its settings ask for."""
    inner = build_inner_solve(job.oracle, job.criterion, job.settings, job.clock)
    return iterate(job.clock, inner, master, job.neighbourhood.first)
