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

_CLOSE = 1e-7
_STARTS = 4
_RUNS = 12
"""The inner search begins at so many of the best known solutions, and so many random ones."""


@attrs.frozen(eq=False)
class Step:
    """A master problem's answer for the solutions that it knows."""

    costs: Floats | None
    """None if the clock ran out first."""
    value: float = math.inf
    """The least value that the costs give to any of those solutions."""
    upper: float = math.inf
    relaxation: float = math.inf
    """With `upper`, as in `Bounds`."""


class Master(Protocol):
    def solve(self, solutions: Solutions, best: Floats) -> Step:
        """`solutions` grows by rows from call to call. `best` are the best costs so far."""


@attrs.frozen
class Inner:
    """Gives the task for some costs, and a point that is cheap for it."""

    task: Callable[[Floats], MinMax]
    point: Callable[[MinMax, Solutions], Solutions]
    """Also takes the points that the master already knows."""
    prove: Callable[[MinMax, Solutions], Solutions] | None = None
    """From that point, finds an optimal solution. None if the inner solve is a heuristic."""


def inner_solve(oracle: Oracle, criterion: Criterion, settings: Settings, clock: Clock) -> Inner:
    """The exact or the heuristic solve, as the settings say."""
    rng = np.random.default_rng(settings.seed)

    def searched(task: MinMax, known: Solutions) -> Solutions:
        starts = known[np.argsort(task.values(known), kind="stable")[:_STARTS]]
        return oracle.good_solution(task, int(rng.integers(SEED_RANGE)), starts, _RUNS)

    def prove(task: MinMax, incumbent: Solutions) -> Solutions:
        return oracle.optimum(task, clock, incumbent)

    if settings.inner == "heuristic":
        return Inner(HeuristicAnchors(oracle, criterion, rng).task, searched)
    return Inner(lambda costs: oracle.exact_task(costs, criterion, clock), searched, prove)


def iterate(
    clock: Clock,
    inner: Inner,
    master: Master,
    costs: Floats,
    solutions: Solutions | None = None,
    upper: float = math.inf,
) -> Iterator[Iterate]:
    """Go on until the master knows a cheapest point of its own costs."""
    known = np.zeros((0, costs.shape[1]), np.uint8) if solutions is None else solutions
    best = costs
    best_value = -math.inf
    step = Step(costs)
    relaxation = math.inf

    def state() -> Iterate:
        proved = best_value if inner.prove else -math.inf
        bounds = Bounds(
            lower=best_value if inner.prove else None,
            estimate=None if inner.prove else best_value,
            upper=None if upper == math.inf else max(upper, proved),
            relaxation=None if relaxation == math.inf else max(relaxation, proved),
        )
        return Iterate(best, bounds)

    while step.costs is not None:
        task = inner.task(step.costs)
        point = inner.point(task, known)
        close = _CLOSE * abs(task.value(point))
        # A proof matters only for costs that may be the best so far, or the last.
        if inner.prove and task.value(point) >= min(best_value, step.value) - 2 * close:
            point = inner.prove(task, point)
        value = task.value(point)
        if value >= best_value - close:  # among equals, the latest
            best = step.costs
            best_value = value
        yield state()
        is_new = not np.any(np.all(known == point, axis=1))
        settled = step.value < math.inf and (not is_new or value >= step.value - close)
        if settled or best_value >= upper - close or clock.expired:
            return
        known = np.vstack([known, point]) if is_new else known
        step = master.solve(known, best)
        upper = min(upper, step.upper)
        relaxation = min(relaxation, step.relaxation)
        yield state()


def iterate_job(job: Job, master: Master) -> Iterator[Iterate]:
    """The loop from the job's start, with the inner solve that it asks for."""
    inner = inner_solve(job.oracle, job.criterion, job.settings, job.clock)
    return iterate(job.clock, inner, master, job.neighbourhood.first)
