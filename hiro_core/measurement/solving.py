"""One solve of an instance."""

from collections.abc import Callable, Iterator

import attrs

from hiro_core.hooks.extensions import Solver
from hiro_core.hooks.registry import Registry, installed
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import CRITERIA
from hiro_core.model.errors import InputError, Interrupted, check_count, check_number, look_up
from hiro_core.model.instance import Instance
from hiro_core.model.job import OnProgress, report
from hiro_core.model.problem import Problem
from hiro_core.model.task import Result, SolveOptions
from hiro_core.model.version import version
from hiro_core.search.oracle import Oracle
from hiro_core.solvers.supervision import supervise


def choose_solver(name: str, problem: Problem, registry: Registry) -> Solver:
    solver = look_up("solver", name, registry.solvers)
    if solver.package and not version(solver.package):
        raise InputError(f"the solver {name} is not installed; run: pip install {solver.package}")
    if solver.problem and not isinstance(problem, solver.problem):
        raise InputError(f"the solver {name} takes only {solver.problem.name}, not {problem.name}")
    return solver


def new_options(time_limit: float | None, presolve: bool, seed: int | None) -> SolveOptions:
    if time_limit is not None:
        check_number("time-limit", time_limit, above=True)
    if seed is not None:
        check_count("seed", seed)
    return SolveOptions(Clock(time_limit), presolve, seed if seed is None else seed % 2_000_000_000)


def run_solve(
    work: Callable[[], Iterator[Result]], clock: Clock, label: str, progress: OnProgress | None
) -> Result:
    """The last result of some work that may have to be stopped from outside."""

    def show(latest: Result | None) -> None:
        best = f": best {latest.objective:.7g}" if latest and latest.objective else ""
        report(progress, label + best)

    isolate = progress is not None or clock.limit < float("inf")
    result, _ = supervise(work, clock, show, isolate=isolate)
    result = result or Result(clock.reason)
    if result.finished:
        return result
    return attrs.evolve(result, status=clock.reason, seconds=result.seconds or clock.elapsed)


def solve(
    instance: Instance,
    solver: str | None = None,
    *,
    time_limit: float | None = None,
    presolve: bool = True,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Result:
    """Solve with the named solver, or else with the best exact solve that the problem has."""
    registry = registry or installed()
    oracle = Oracle(instance.problem, registry)
    chosen = None if solver is None else choose_solver(solver, instance.problem, registry)
    options = new_options(time_limit, presolve, None)

    def work() -> Iterator[Result]:
        task = oracle.exact_task(instance.costs, CRITERIA[instance.criterion], options.clock)
        if chosen:
            yield chosen.solve(task, options)
            return
        incumbent = oracle.quick_solution(task)
        if incumbent is not None:
            yield Result.of(task, "time-limit", incumbent)
        yield oracle.solve(task, attrs.evolve(options, incumbent=incumbent))

    result = run_solve(work, options.clock, "solving", progress)
    if options.clock.interrupted:
        raise Interrupted(result)
    return result
