"""Compiles all search code ahead of its use, by short runs that reach it."""

import contextlib
import math
import warnings
from collections.abc import Iterator

import numpy as np

from hiro_core.api.hardening import generate, harden
from hiro_core.hooks.registry import Registry, resolve_registry
from hiro_core.measurement.solving import choose_solver
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, InputError, Interrupted, OutOfTime, check_count
from hiro_core.model.instance import Instance
from hiro_core.model.job import OnProgress, check_progress, report
from hiro_core.model.parameters import build_problem, store_parameters
from hiro_core.model.problem import Problem
from hiro_core.model.settings import NO_METHOD, Settings
from hiro_core.model.task import MinMax, Search, SolveOptions
from hiro_core.model.uncertainty import Uncertainty
from hiro_core.robust.kinds import build_robust_problem
from hiro_core.runtime.supervision import count_cores, map_in_parallel
from hiro_core.search.generic.heuristic import GenericHeuristic
from hiro_core.search.oracle import PluginOracle
from hiro_core.search.work import WorkEstimator

_MIN_SIZES = 24, 100, 330
"""Plugins switch algorithms by size, so each example is also enlarged to these many binaries."""
_MAX_FACTOR = 100
_MAX_FAMILY_SIZE = 200
_SCENARIOS = 6
_SOLVE_SECONDS = 0.2
_EFFORT = 0.01
_SEARCH_MOVES = 10, 2000


def precompile(
    *, jobs: int | None = None, progress: OnProgress | None = None, registry: Registry | None = None
) -> list[str]:
    """Compile the search code of all problems, families and solvers into the cache.

    Args:
        jobs: How many processes compile at once. By default one for each core.
        progress: Called often with a `Progress`.
        registry: The plugins to use. By default the installed ones.

    Returns:
        The names of the problems whose code was compiled.

    Raises:
        HiroError: A problem's code fails. The others are compiled all the same.
        Interrupted: Ctrl-C. What has been compiled stays.
    """
    check_progress(progress)
    if jobs is not None:
        check_count("jobs", jobs, 1)
    registry = resolve_registry(registry)
    names = list(registry.problems)
    clock = Clock()

    def compile_problem(name: str) -> HiroError | None:
        try:
            for problem in _list_cases(registry.problems[name]):
                _exercise(problem, registry)
        except Exception as error:
            return HiroError(f"{type(error).__name__}: {error}")
        return None

    outcomes = {}
    for event in map_in_parallel(compile_problem, names, clock, jobs or count_cores()):
        if event is not None:
            outcomes[event[0]] = event[1]
        report(progress, f"{len(outcomes)} of {len(names)} problems", len(outcomes) / len(names))
    done = [name for name in names if name in outcomes and outcomes[name] is None]
    if clock.interrupted:
        raise Interrupted(done)
    if failed := [f"{name} ({error})" for name, error in outcomes.items() if error]:
        raise HiroError(f"the code of these problems failed: {'; '.join(failed)}")
    return done


def _list_cases(problem_type: type[Problem]) -> Iterator[Problem]:
    """Yield the examples, and larger problems from the first one that can be enlarged."""
    examples = problem_type.examples()
    yield from examples
    for size in _MIN_SIZES:
        larger = (found for example in examples if (found := _enlarge(example, size)))
        if problem := next(larger, None):
            yield problem


def _enlarge(example: Problem, size: int) -> Problem | None:
    """Multiply all integer parameters by the least factor that gives this size, if one does."""
    parameters = store_parameters(example)
    integers = {name: value for name, value in parameters.items() if type(value) is int}
    for factor in range(2, _MAX_FACTOR) if integers else ():
        scaled = {name: factor * value for name, value in integers.items()}
        with contextlib.suppress(InputError):
            if (problem := build_problem(type(example), parameters | scaled)).size >= size:
                return problem
    return None


def _exercise(problem: Problem, registry: Registry) -> None:
    families: list[Uncertainty | None] = [None]
    if problem.size <= _MAX_FAMILY_SIZE:
        families += [
            each for kind in registry.uncertainties.values() for each in kind.examples()[:1]
        ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?!compiled code cannot be kept)")
        for family in families:
            scenarios = _SCENARIOS if family is None or family.has_scenarios else None
            # Not every family suits every problem.
            with contextlib.suppress(InputError, OutOfTime):
                settings = Settings(method=NO_METHOD)
                start = generate(
                    problem, scenarios, settings, uncertainty=family, registry=registry
                )
                _search_and_solve(start, registry)
                if problem.size < _MIN_SIZES[0]:
                    _harden_briefly(start, registry)


def _harden_briefly(start: Instance, registry: Registry) -> None:
    for method in ("ascent",) if start.uncertainty else ("ascent", "large-scale"):
        harden(start, Settings(method=method, effort=_EFFORT), registry=registry)


def _search_and_solve(instance: Instance, registry: Registry) -> None:
    oracle = PluginOracle(instance.problem, registry)
    robust = build_robust_problem(instance, oracle, Clock())
    task = robust.task
    best = robust.find_good_solution()
    robust.solve_exactly(SolveOptions(Clock(_SOLVE_SECONDS)))
    if best is None:
        return
    if not isinstance(task, MinMax):
        task.values(task.search(Search(best[None], 1, _SEARCH_MOVES[0], 0)))
        return
    generic = GenericHeuristic(task.structure, Clock(_SOLVE_SECONDS))
    for moves in _SEARCH_MOVES:
        for cutoff in (-math.inf, task.value(best)):
            oracle.search(task, Search(best[None], 1, moves, 0, cutoff))
    generic(task, Search(np.zeros((0, len(best)), np.uint8), 1, _SEARCH_MOVES[0], 0))
    with contextlib.suppress(OutOfTime):
        WorkEstimator(task, best, Clock(_SOLVE_SECONDS)).estimate_all()
    for name, solver in registry.solvers.items():
        if solver.package is None:
            with contextlib.suppress(InputError):
                options = SolveOptions(Clock(_SOLVE_SECONDS))
                choose_solver(name, instance.problem, registry).solve(task, options)
