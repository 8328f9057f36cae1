"""MRO over a polyhedron of the caller's own."""

from hiro_core.api.hardening import run_with_progress
from hiro_core.hooks.registry import Registry, resolve_registry
from hiro_core.methods.polyhedral import Polyhedron, run_exact_over
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, InputError, Interrupted, check_number, check_type
from hiro_core.model.job import Iterate, OnProgress
from hiro_core.model.problem import Problem, check_problem
from hiro_core.search.oracle import PluginOracle


def maximise_over(
    problem: Problem,
    polyhedron: Polyhedron,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Iterate:
    """Find the costs with the highest min-max optimum in a polyhedron, by the exact method.

    Args:
        problem: The feasible set.
        polyhedron: The costs to choose from.
        time_limit: The limit in seconds.
        progress: Called often with a `Progress`.
        registry: The plugins to use. By default the installed ones.

    Returns:
        The best costs, with proved bounds on the highest optimum.

    Raises:
        HiroError: The polyhedron is empty or does not fit, or no point of it was found in time.
        Interrupted: Ctrl-C, with the best so far.
    """
    check_problem(problem)
    check_type("polyhedron", polyhedron, Polyhedron)
    if time_limit is not None:
        check_number("time-limit", time_limit)
    if (width := polyhedron.lower.shape[1]) != problem.size:
        raise InputError(f"the polyhedron has {width} costs a scenario, not {problem.size}")
    oracle = PluginOracle(problem, resolve_registry(registry))
    clock = Clock(time_limit)
    best, _ = run_with_progress(
        lambda: run_exact_over(polyhedron, oracle, clock), clock, "exact", progress
    )
    if clock.interrupted:
        raise Interrupted(best)
    if best is None:
        raise HiroError("the time ran out before any point of the polyhedron was found")
    return best
