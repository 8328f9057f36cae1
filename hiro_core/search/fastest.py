"""Solves a task by whichever exact algorithm is estimated to be the fastest."""

import contextlib
import functools

import attrs

from hiro_core.backends.packages import solve_in_rounds
from hiro_core.model.clock import Clock, SubClock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.task import MinMax, Result, SolveOptions
from hiro_core.numerics.precision import Scale
from hiro_core.search import work
from hiro_core.search.dag.graph import Graph, find_graph
from hiro_core.search.dag.meet_in_the_middle import MeetInTheMiddle
from hiro_core.search.dag.solving import solve_over_paths
from hiro_core.solvers import lattice
from hiro_core.solvers.mip import solve_mip, solve_on

_FIRST_PATH_NODES = 3_000_000
"""A depth-first search of this size takes about as long as the estimates."""
_FIRST_MIP_NODES = 500
"""A MIP with a tree of this size is solved before the compiled code would be loaded."""
_FIRST_LATTICE_SECONDS = 0.05
_SEARCH_SHARE = 0.03
_MAX_SEARCH_SECONDS = 2.0
"""The search that precedes the choice is worth that share of the fastest proof, up to this."""
_ESTIMATING_TIME_SHARE = 0.5
_FREE_SOLVER_FACTOR = 8
"""HiGHS takes about this many times as long as the solvers that the estimates are for."""
_MEETING_FACTOR = 2
"""Meet in the middle is chosen only with such a lead, since its estimate tends to be low."""


def solve_by_fastest(task: MinMax, options: SolveOptions, graph: Graph | None = None) -> Result:
    """Solve a task over a diagram's paths, by lattice enumeration, or as a MIP.

    `graph` has the task's solutions as its paths. By default it is the structure's, unless that is
    very large. The result's note names the algorithm if it was chosen by an estimate.
    """
    stopwatch = Clock()
    size = task.structure.size
    if graph is None and len(task.costs) > 1 and (offered := find_graph(task)):
        graph = offered if work.has_small_tables(offered, task) else None
    well_scaled = Scale(task.costs, task.structure).well_scaled
    if graph is not None:
        first = solve_over_paths(graph, task, options, max_nodes=_FIRST_PATH_NODES)
    elif len(task.costs) > 1 and work.suits_lattice(task):
        first = _solve_small_mip(task, options)
    else:
        return solve_mip(task, options)
    if first.status not in ("time-limit", "interrupted") or options.clock.expired:
        return first
    if first.solution is not None:
        options = attrs.evolve(options, incumbent=first.vector(size))

    name = work.MIP if graph is None else work.COMBINATORIAL
    if well_scaled:
        with contextlib.suppress(OutOfTime):
            name, options = _choose_algorithm(task, options) or (name, options)
    if name == work.MIP:
        return solve_mip(task, options)
    if name == work.LATTICE:
        result = lattice.solve(task, options)
    else:
        assert graph is not None
        if name == work.COMBINATORIAL:
            result = solve_over_paths(graph, task, options)
        else:
            result = solve_over_paths(graph, task, options, MeetInTheMiddle)
    note = result.note or f"{work.ALGORITHMS[name]} was estimated to be the fastest"
    return attrs.evolve(result, seconds=stopwatch.elapsed, note=note if well_scaled else None)


def _solve_small_mip(task: MinMax, options: SolveOptions) -> Result:
    """Solve the MIP if its tree is small. The node limit counts as a time limit."""
    from hiro_core.backends import highs

    run = functools.partial(highs.run, nodes=_FIRST_MIP_NODES)
    return solve_on(functools.partial(solve_in_rounds, run), task, options)


def _choose_algorithm(task: MinMax, options: SolveOptions) -> tuple[str, SolveOptions] | None:
    """Return the fastest algorithm, and options with the best solution found on the way.

    The result is None if there is nothing to go by.
    """
    clock = SubClock(options.clock, _ESTIMATING_TIME_SHARE)
    estimator = work.WorkEstimator(task, options.incumbent, clock)
    if options.incumbent is None:
        estimator.search_lattice(_FIRST_LATTICE_SECONDS)
    if estimator.best is None:
        return None
    factors = {work.MIP: _FREE_SOLVER_FACTOR, work.MEET_IN_THE_MIDDLE: _MEETING_FACTOR}

    def estimate_seconds() -> dict[str, float]:
        estimates = estimator.estimate_all()
        estimates.pop(work.SCENARIO_GENERATION, None)
        return {name: found.seconds * factors.get(name, 1) for name, found in estimates.items()}

    seconds = estimate_seconds()
    if work.MIP not in seconds and work.COMBINATORIAL not in seconds:
        return None
    before = estimator.value
    estimator.search_lattice(min(_SEARCH_SHARE * min(seconds.values()), _MAX_SEARCH_SECONDS))
    if estimator.value < before:
        seconds = estimate_seconds()
    fastest = min(seconds, key=seconds.__getitem__)
    return fastest, attrs.evolve(options, incumbent=estimator.best)
