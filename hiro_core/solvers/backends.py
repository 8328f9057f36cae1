"""Linear models on any of the solver packages."""

import contextlib
import functools
import importlib
import math
from typing import TYPE_CHECKING

import attrs

from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, OutOfTime, look_up
from hiro_core.model.linear import LinearModel
from hiro_core.model.task import SolveOptions
from hiro_core.solvers.outcome import Backend, Outcome, total_effort

if TYPE_CHECKING:
    from hiro_core.solvers.cbc import Optimum

_HAS_LAZY_CALLBACK = {"highs": False, "cbc": False, "cplex": True, "scip": True}


def backend(name: str) -> Backend:
    """The named solver, able to take lazy rows. Its package is imported only now."""
    lazy = look_up("MIP solver", name, _HAS_LAZY_CALLBACK)
    run = importlib.import_module(f"hiro_core.solvers.{name}").run
    return run if lazy else functools.partial(solve_in_rounds, run)


def load_highs() -> None:
    """Before a fork, so that not every child has to."""
    for module in ("scipy.sparse", "hiro_core.solvers.highs"):
        importlib.import_module(module)


def solve_lp(model: LinearModel, clock: Clock) -> "Optimum":
    """The model without integrality, on CBC if that can solve it."""
    from hiro_core.solvers.cbc import Optimum, Session

    # CBC now and then calls a dense LP with free variables infeasible, mostly in its dual simplex.
    for primal in (False, True):
        with contextlib.suppress(HiroError):
            return Session(model, primal).solve_lp(clock)
    outcome = solve_relaxed(model, clock)
    if outcome.status == "infeasible":
        raise HiroError("neither CBC nor HiGHS could solve a linear program")
    if outcome.point is None or outcome.bound is None:
        raise OutOfTime
    return Optimum(outcome.bound, outcome.point)


def solve_relaxed(model: LinearModel, clock: Clock) -> Outcome:
    """The model without integrality or lazy rows, on HiGHS."""
    relaxed = LinearModel(model.objective, model.region.relaxed())
    return backend("highs")(relaxed, SolveOptions(clock, presolve=False), None)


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
        **total_effort(rounds),
    )
