"""One solve of an instance."""

import math
from collections.abc import Iterator
from pathlib import Path

import attrs

from hiro_core.backends.packages import check_installed
from hiro_core.formats.files import as_instance
from hiro_core.hooks.extensions import Solver
from hiro_core.hooks.families import serving
from hiro_core.hooks.registry import Registry, or_installed
from hiro_core.model.clock import Clock
from hiro_core.model.errors import (
    HiroError,
    InputError,
    Interrupted,
    check_count,
    check_number,
)
from hiro_core.model.heuristic import best_found
from hiro_core.model.instance import Instance
from hiro_core.model.job import OnProgress, check_progress, report
from hiro_core.model.problem import Problem
from hiro_core.model.task import MinMax, Result, SolveOptions
from hiro_core.model.uncertainty import AnyTask, Task, Uncertainty
from hiro_core.robust.optimum_bounds import family_incumbent
from hiro_core.robust.sense import maximises, signed, signed_result
from hiro_core.runtime.supervision import GRACE_SECONDS, needs_isolation, supervise
from hiro_core.search.oracle import PluginOracle
from hiro_core.solvers import validation
from hiro_core.solvers.mip import solve_mip

_SEARCH_SECONDS, _SHORTEST_LIMIT_WITH_A_SEARCH = 0.5, 5.0
_SECONDS_TO_VALUE = 10.0


def choose_solver(
    name: str, problem: Problem, registry: Registry, family: Uncertainty | None = None
) -> Solver:
    solver = serving("solver", name, registry.solvers, family)
    if solver.package:
        check_installed(name, solver.package)
    if solver.problem and not isinstance(problem, solver.problem):
        raise InputError(f"the solver {name} takes only {solver.problem.name}, not {problem.name}")
    return solver


def new_options(time_limit: float | None, presolve: bool, seed: int | None) -> SolveOptions:
    if time_limit is not None:
        check_number("time-limit", time_limit, above=True)
    if seed is not None:
        check_count("seed", seed)
    return SolveOptions(Clock(time_limit), presolve, seed if seed is None else seed % 2_000_000_000)


def run_solver(solver: Solver, task: AnyTask, options: SolveOptions) -> Result:
    """The solver's answer, timed and checked."""
    result = validation.answer(solver.solve, task, options)
    if result is None:
        raise HiroError(f"the solver {solver.name} returned None in place of a Result")
    return result


def ended(result: Result | None, instance: Instance, clock: Clock, seconds: float) -> Result:
    """In the user's sense, the last result of work that took `seconds`, cut off or not."""
    result = signed_result(result or Result(clock.reason), maximises(instance))
    quotes_values = any(map(str.isdigit, result.note or ""))
    if maximises(instance) and quotes_values and result.status == "unproved":
        result = attrs.evolve(result, note=f"on the negated profits, {result.note}")
    if result.status not in ("time-limit", "interrupted"):
        return result
    return attrs.evolve(result, status=clock.reason, seconds=result.seconds or seconds)


def best_exact_solve(task: MinMax, oracle: PluginOracle, options: SolveOptions) -> Iterator[Result]:
    """Ever better results.

    A plugin's heuristic solve goes first, as it is cheap. The core's own can take longer than a
    small MIP, so it runs only at the end of a time limit, where it often finds a better solution.
    """
    clock = options.clock
    incumbent = best_found(task, oracle.plugin_search)
    if incumbent is not None:
        yield Result.of(task, "time-limit", incumbent)
    limit = clock.limit
    if incumbent is None and limit >= _SHORTEST_LIMIT_WITH_A_SEARCH:
        clock.limit -= _SEARCH_SECONDS
    try:
        result = oracle.solve(task, attrs.evolve(options, incumbent=incumbent))
    finally:
        clock.limit = limit
    yield result
    if incumbent is None and result.status == "time-limit" and not clock.expired:
        found = best_found(task, oracle.search)
        yield validation.checked(task, result, attrs.evolve(options, incumbent=found))


def best_family_solve(task: Task, options: SolveOptions) -> Iterator[Result]:
    """Its own algorithm, or else its MIP. Under a time limit a search goes before that."""
    own = validation.answer(lambda _, given: task.solve(given), task, options)
    if own is not None:
        yield own
        return
    incumbent = family_incumbent(task) if options.clock.limit < math.inf else None
    if incumbent is not None:
        yield Result.of(task, "time-limit", incumbent)
    yield solve_mip(task, attrs.evolve(options, incumbent=incumbent))


def grace_for(instance: Instance) -> float:
    """To value a family's last solution can take a solve for each scenario."""
    return _SECONDS_TO_VALUE if instance.uncertainty and instance.scenarios else GRACE_SECONDS


def solve(
    instance: Instance | str | Path,
    solver: str | None = None,
    *,
    time_limit: float | None = None,
    presolve: bool = True,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Result:
    """Solve an instance, and check the answer.

    Args:
        instance: Or the path of its file.
        solver: The name of a registered `Solver`. By default the best exact solve that the problem
            has.
        time_limit: In seconds.
        presolve: Whether a MIP solver may.
        progress: Called often with a `Progress`.
        registry: The plugins to use. By default the installed ones.

    Returns:
        The result. Its seconds are the named solver's own, or else those of the whole call.

    Raises:
        HiroError: The solver is unknown, not installed or not for this problem, or it fails.
        Interrupted: Ctrl-C, with the best result so far.
    """
    registry = or_installed(registry)
    instance = as_instance(instance, registry)
    check_progress(progress)
    chosen = (
        None
        if solver is None
        else choose_solver(solver, instance.problem, registry, instance.uncertainty)
    )
    options = new_options(time_limit, presolve, None)
    clock = options.clock
    oracle = PluginOracle(instance.problem, registry, clock=clock)

    def work() -> Iterator[Result]:
        task = oracle.task_of(instance, clock)
        if chosen:
            yield run_solver(chosen, task, options)
        elif isinstance(task, Task):
            yield from best_family_solve(task, options)
        else:
            yield from best_exact_solve(task, oracle, options)

    def show(latest: Result | None) -> None:
        best = signed(latest.objective, maximises(instance)) if latest else None
        report(progress, f"solving: best {best:.7g}" if best else "solving")

    last, _ = supervise(
        work, clock, show, isolate=needs_isolation(clock, progress), grace=grace_for(instance)
    )
    result = ended(last, instance, clock, clock.elapsed)
    if chosen is None:
        result = attrs.evolve(result, seconds=clock.elapsed)
    if clock.interrupted:
        raise Interrupted(result)
    return result
