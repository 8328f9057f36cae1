"""The plain MIP of a robust problem, on any of the MIP solvers."""

import functools

import attrs
import numpy as np

from hiro_core.backends.outcome import Backend, sum_effort, watch_restored
from hiro_core.backends.packages import load_backend
from hiro_core.model.errors import check_type
from hiro_core.model.task import MinMax, Result, SolveOptions, check_task
from hiro_core.model.uncertainty import AnyTask, Task
from hiro_core.numerics.precision import (
    Scale,
    build_scaled_model,
    compute_trivial_bound,
    find_largest,
    is_dwarfed,
)
from hiro_core.solvers.family_mip import solve_family
from hiro_core.solvers.validation import validate_result
from hiro_core.solvers.wide_range import WideRangeSolve


def solve_mip(task: AnyTask, options: SolveOptions, solver: str = "highs") -> Result:
    """Solve a task from its structure: one thread, zero gap, default settings otherwise.

    Well-scaled costs go to the solver as they are. Those that differ too widely in size for it are
    rewritten first, and the result's note then says so. The answer is checked in either case.
    A family's `Task` is solved by its model. With such costs it needs `max_summed_rows` or
    `solve_by_scenarios` for a proof.

    Args:
        task: A task with any structure. No hook is asked.
        options: The clock, presolve, the seed and an incumbent.
        solver: The name of one of HIRO's MIP solvers, such as "highs" or "cbc".

    Returns:
        The result, with the solver's seconds and work.

    Raises:
        HiroError: The solver is unknown or not installed, or it fails on the model.
    """
    check_type("options", options, SolveOptions)
    if isinstance(task, Task):
        run = load_backend(solver)
        return solve_family(run, functools.partial(solve_on, run), task, options)
    check_task(task, "for an instance, use hiro.solve")
    return solve_on(load_backend(solver), task, options)


def solve_on(run: Backend, task: MinMax, options: SolveOptions) -> Result:
    """Solve a scenario task as `solve_mip` does, on any backend that takes lazy constraints."""
    scale = Scale(task.costs, task.structure)
    if not scale.well_scaled or find_largest(task.offsets) > scale.largest * task.structure.size:
        return validate_result(task, WideRangeSolve(task, options, run).run(), options)
    first = validate_result(task, _solve_plain(task, options, run), options)
    found = None if first.solution is None else first.vector(task.structure.size)
    dwarfed = found is not None and is_dwarfed(task, found)
    if first.status != "unproved" and not dwarfed:
        return first
    if options.clock.expired:
        return attrs.evolve(first, status=options.clock.reason, bound=None) if dwarfed else first
    second = WideRangeSolve(task, attrs.evolve(options, incumbent=found), run).run()
    second = attrs.evolve(second, **sum_effort([first, second]))
    if first.note and second.status != "unproved":
        second = attrs.evolve(second, note=f"solved twice, since the first time {first.note}")
    return validate_result(task, second, options)


def _solve_plain(task: MinMax, options: SolveOptions, run: Backend) -> Result:
    model = build_scaled_model(task)
    start = None
    if options.incumbent is not None and not task.structure.auxiliary:
        value = model.rescaling.apply(task.value(options.incumbent))
        start = np.append(options.incumbent, value)
    outcome = run(model.scaled, watch_restored(options, model.rescaling.restore), start)
    bound = model.restore_bound(outcome.bound)
    if bound is not None:
        # The second settles an optimum of zero, which has no tolerance.
        bound = max(bound, compute_trivial_bound(task))
    return Result.of(task, outcome.status, outcome.point, bound, **sum_effort([outcome]))
