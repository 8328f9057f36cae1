"""`--solver tabu`: a problem's heuristic search, restarted until the time is up."""

import math
from collections.abc import Callable

import numpy as np

from hiro_core.hooks.extensions import Solver
from hiro_core.hooks.registry import Registry, resolve_registry
from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import InputError
from hiro_core.model.task import SEED_RANGE, MinMax, Result, Search, SolveOptions
from hiro_core.model.uncertainty import AnyTask
from hiro_core.search.oracle import PluginOracle

_FIRST_MOVES = 25
_MAX_MOVES = 3200
"""The runs double in length up to this, so that the first solutions come early."""
_NEEDS_LIMIT = "the solver tabu is a heuristic and never ends, so it needs a time limit"


def is_baseline(solver: object) -> bool:
    """Tell whether it is this solver, and not a plugin's of the same name."""
    return isinstance(solver, Solver) and getattr(solver.solve, "func", solver.solve) is solve


def check_time_limit(solver: object, time_limit: float | None) -> None:
    """Refuse this solver without a time limit."""
    if is_baseline(solver) and time_limit is None:
        raise InputError(_NEEDS_LIMIT)


def solve(task: AnyTask, options: SolveOptions, registry: Registry | None = None) -> Result:
    """Search until the clock runs out. Each round runs from the best solution and a random one."""
    clock = options.clock
    if clock.limit == math.inf:
        raise InputError(_NEEDS_LIMIT)
    stopwatch = Clock()
    search = _choose_search(task, resolve_registry(registry), clock)
    rng = np.random.default_rng(options.seed or 0)
    best = np.zeros((0, task.structure.size), np.uint8)
    value = math.inf
    moves = _FIRST_MOVES
    work = 0
    while work == 0 or not clock.expired:
        request = Search(best, 1, moves, int(rng.integers(SEED_RANGE)), -math.inf)
        began = stopwatch.elapsed
        found = search(request)
        work += request.effort
        if len(found) and (values := task.values(found)).min() < value:
            best = found[[np.argmin(values)]]
            value = float(values.min())
            if options.watch:
                options.watch(value, math.nan, math.nan)
        # A compiled search cannot be stopped, so a round must fit into the time that is left.
        affordable = moves * clock.remaining / max(stopwatch.elapsed - began, math.ulp(1))
        moves = max(int(min(2 * moves, _MAX_MOVES, affordable)), 1)
    solution = best[0] if len(best) else None
    return Result.of(task, clock.reason, solution, seconds=stopwatch.elapsed, work=work)


def _choose_search(
    task: AnyTask, registry: Registry, clock: Clock
) -> Callable[[Search], Solutions]:
    if not isinstance(task, MinMax):
        return task.search
    oracle = PluginOracle(task.problem, registry, clock=clock)
    return lambda request: oracle.search(task, request)
