"""Linear models on any of the solver packages."""

import functools
import importlib
import math
import sys
from typing import NamedTuple

import attrs
import numpy as np

from hiro_core.backends.outcome import Backend, Outcome, continue_after, sum_effort
from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock, get_working_time
from hiro_core.model.errors import InputError, check_type, look_up
from hiro_core.model.linear import LinearModel
from hiro_core.model.task import SolveOptions
from hiro_core.model.version import version
from hiro_core.runtime.process import before_fork


class Package(NamedTuple):
    """A solver package. The module of its name in this folder runs it."""

    title: str
    distribution: str
    work_unit: str
    has_lazy_callback: bool


PACKAGES = {
    "highs": Package("HiGHS", "highspy", "iterations", has_lazy_callback=False),
    "cbc": Package("CBC", "mip", "nodes", has_lazy_callback=False),
    "cplex": Package("CPLEX", "cplex", "ticks", has_lazy_callback=True),
    "gurobi": Package("Gurobi", "gurobipy", "work units", has_lazy_callback=True),
    "scip": Package("SCIP", "pyscipopt", "deterministic seconds", has_lazy_callback=True),
}


def solve_model(
    model: LinearModel, options: SolveOptions | None = None, solver: str = "highs"
) -> Outcome:
    """Solve any linear model, with its lazy constraints: one thread, zero gap, defaults otherwise.

    The coefficients go to the solver as they are, and its answer is not checked. For a robust
    problem `solve_mip` is safer, as it does both.

    Args:
        model: A model from a `Builder`, or `MinMax.model`.
        options: The clock, presolve and seed. Their incumbent is not used.
        solver: The name of one of HIRO's MIP solvers, such as "highs" or "cbc".

    Returns:
        The solver's answer.

    Raises:
        HiroError: The solver is unknown or not installed, it fails, or the model is unbounded.
    """
    check_type("model", model, LinearModel, "for a task, use hiro.solve_mip")
    if options is None:
        options = SolveOptions()
    check_type("options", options, SolveOptions)
    run = load_backend(solver)
    outcome = run(model, options, None)
    if outcome.status == "infeasible" and model.objective.any():
        # Solvers often cannot tell that from unbounded.
        feasibility = run(
            attrs.evolve(model, objective=np.zeros_like(model.objective)), options, None
        )
        if feasibility.point is not None:
            raise InputError("the model is unbounded")
        return attrs.evolve(outcome, status=feasibility.status)
    return outcome


def load_backend(name: str) -> Backend:
    """Import the named solver's package, and return a backend that takes lazy constraints."""
    package = look_up("MIP solver", name, PACKAGES)
    check_installed(name, package.distribution)
    with get_working_time().during("loading"):
        run = importlib.import_module(f"hiro_core.backends.{name}").run
    return run if package.has_lazy_callback else functools.partial(solve_in_rounds, run)


def check_installed(solver: str, distribution: str) -> None:
    """Refuse a solver whose distribution is not installed."""
    if not version(distribution):
        raise InputError(f"the solver {solver} is not installed; run: pip install {distribution}")


def load_highs() -> None:
    """Import HiGHS outside any timing. Before a fork, that spares each worker the import."""
    with get_working_time().during("loading"):
        for module in ("scipy.sparse", "hiro_core.backends.highs"):
            importlib.import_module(module)


def solve_relaxed(model: LinearModel, clock: Clock) -> Outcome:
    """Solve the LP relaxation on HiGHS, without the lazy constraints."""
    relaxed = LinearModel(model.objective, model.region.relaxed())
    return load_backend("highs")(relaxed, SolveOptions(clock, presolve=False), None)


def solve_in_rounds(
    run: Backend, model: LinearModel, options: SolveOptions, start: Floats | None
) -> Outcome:
    """Solve, add the violated lazy constraints, and solve again. The rounds' efforts are summed."""
    rounds: list[Outcome] = []
    while True:
        last = run(model, continue_after(options, rounds) if model.separate else options, start)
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
        **sum_effort(rounds),
    )


def _release_highs_threads() -> None:
    """Stop HiGHS's threads, whoever started them. A forked child would wait for them for ever."""
    if "highspy" in sys.modules:
        sys.modules["highspy"].Highs.resetGlobalScheduler(True)


before_fork.append(_release_highs_threads)
