"""MRO over a polyhedron of the caller's own."""

from hiro_core.api.hardening import follow
from hiro_core.hooks.registry import Registry, installed
from hiro_core.methods.polyhedral import Polyhedron, exact_over
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, InputError, Interrupted
from hiro_core.model.job import Iterate, OnProgress
from hiro_core.model.problem import Problem
from hiro_core.search.oracle import PluginOracle


def maximise_over(
    problem: Problem,
    polyhedron: Polyhedron,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Iterate:
    """The costs in the polyhedron with the highest min-max optimum, and proved bounds on it."""
    if (width := polyhedron.lower.shape[1]) != problem.size:
        raise InputError(f"the polyhedron has {width} costs a scenario, not {problem.size}")
    oracle, clock = PluginOracle(problem, registry or installed()), Clock(time_limit)
    best, _ = follow(lambda: exact_over(polyhedron, oracle, clock), clock, "exact", progress)
    if clock.interrupted:
        raise Interrupted(best)
    if best is None:
        raise HiroError("the time ran out before any point of the polyhedron was found")
    return best
