"""The plain MIP of a robust problem, on any of the MIP solvers."""

import functools
import importlib
import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, look_up
from hiro_core.model.task import MinMax, Result, SolveOptions
from hiro_core.solvers.linear import Backend, LinearModel, Outcome, cost_unit, robust_model

if TYPE_CHECKING:
    from hiro_core.solvers.cbc import Optimum

_HAS_LAZY_CALLBACK = {"highs": False, "cbc": False, "cplex": True, "scip": True}


def backend(name: str) -> Backend:
    """The named solver, able to take lazy rows. Its package is imported only now."""
    lazy = look_up("MIP solver", name, _HAS_LAZY_CALLBACK)
    run = importlib.import_module(f"hiro_core.solvers.{name}").run
    return run if lazy else functools.partial(solve_in_rounds, run)


def solve_lp(model: LinearModel, clock: Clock) -> "Optimum":
    """The model without integrality, on CBC."""
    from hiro_core.solvers.cbc import Session

    try:
        return Session(model).solve_lp(clock)
    except HiroError:
        # The dual simplex now and then calls a dense LP with free variables infeasible.
        return Session(model, primal=True).solve_lp(clock)


def solve_relaxed(model: LinearModel, clock: Clock) -> Outcome:
    """The model without integrality or lazy rows, on HiGHS."""
    relaxed = LinearModel(model.objective, model.region.relaxed())
    return backend("highs")(relaxed, SolveOptions(clock, presolve=False), None)


def solve_mip(task: MinMax, options: SolveOptions, solver: str = "highs") -> Result:
    """Solve a task from its structure: one thread, zero gap, default settings otherwise."""
    unit = cost_unit(task.costs[:, task.structure.used])
    model = robust_model(task.structure, task.costs / unit, task.offsets / unit)
    known = options.incumbent
    start = None
    if known is not None and not task.structure.auxiliary:
        start = np.append(known, task.value(known) / unit)
    outcome = backend(solver)(model, options, start)
    point: np.ndarray | None = outcome.point
    if known is not None and outcome.status == "infeasible":
        raise HiroError(f"{solver} finds no solution, but the heuristic solve returned one")
    if known is not None and (point is None or task.value(point[: len(known)]) > task.value(known)):
        point = known
    bound = None if outcome.bound is None else outcome.bound * unit
    return Result.of(
        task,
        outcome.status,
        point,
        bound,
        seconds=outcome.seconds,
        nodes=outcome.nodes,
        work=outcome.work,
    )


def solve_in_rounds(
    run: Backend, model: LinearModel, options: SolveOptions, start: Floats | None
) -> Outcome:
    """Solve, add the broken lazy rows, solve again. The rounds' efforts are summed."""
    rounds: list[Outcome] = []
    while True:
        last = run(model, options, start)
        rounds.append(last)
        rows = model.separate(last.point) if model.separate and last.point is not None else ()
        if not rows:
            break
        if last.status != "optimal" or options.clock.expired:
            last = Outcome(options.clock.reason)
            break
        model = attrs.evolve(model, region=model.region.with_rows(rows))
    bound = max((r.bound for r in rounds if r.bound is not None), default=math.inf)
    return attrs.evolve(
        last,
        bound=None if last.status == "infeasible" or bound == math.inf else bound,
        seconds=sum(r.seconds for r in rounds),
        nodes=sum(r.nodes or 0 for r in rounds),
        work=sum(r.work or 0 for r in rounds),
    )
