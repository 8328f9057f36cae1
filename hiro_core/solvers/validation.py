"""The one check that every answer passes, whichever solver or hook gave it."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, get_args

import attrs
import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, OutOfTime
from hiro_core.model.task import Result, SolveOptions, Status
from hiro_core.model.uncertainty import AnyTask
from hiro_core.numerics.precision import Tolerance
from hiro_core.solvers.feasibility import find_solution, is_solution

_SECONDS_PAST_THE_LIMIT = 0.4


class NoteWithValues(str):
    """A result's note that quotes values of the task, which under max-min are negated profits."""


def extend_for_checking(clock: Clock) -> Clock:
    """Return a clock for checking an answer, with a little overtime if the limit is near."""
    return clock if clock.remaining > _SECONDS_PAST_THE_LIMIT else Clock(_SECONDS_PAST_THE_LIMIT)


def run_and_validate(
    solve: Callable[[Any, SolveOptions], Result | None], task: AnyTask, options: SolveOptions
) -> Result | None:
    """Call a solver or hook, time it if it gives no time, and check what it says."""
    stopwatch = Clock()
    claim = solve(task, options)
    if claim is None:
        return None
    if not isinstance(claim, Result):
        raise HiroError(f"a solve must return a Result, not {type(claim).__name__}")
    seconds = _finite_or_none(claim.seconds)
    timed = attrs.evolve(claim, seconds=seconds if seconds and seconds > 0 else stopwatch.elapsed)
    return validate_result(task, timed, options)


def validate_result(task: AnyTask, claim: Result, options: SolveOptions) -> Result:
    """Keep only what holds of a result: a feasible solution, its true value, and a valid bound.

    If "optimal" or "infeasible" does not survive, the status is "unproved" and the note says why.
    """
    clock = extend_for_checking(options.clock)
    try:
        reported, fault = _read_solution(task, claim, clock)
        best = _choose_better(task, reported, options.incumbent, clock)
        if claim.status == "infeasible" and best is None:
            best = find_solution(task.structure, clock)
    except OutOfTime:
        reported = None
        best = None
        fault = "the time ran out before its answer could be checked"

    bound = _finite_or_none(claim.bound)
    if claim.status not in get_args(Status):
        fault = f"its status {claim.status!r:.40} is none that HIRO knows"
    elif claim.status == "infeasible" and best is not None:
        fault = "it calls the problem infeasible, but there is a solution"
    elif claim.status == "optimal" and reported is None:
        fault = fault or "it claims an optimum, but gives no solution"
    if best is not None and reported is not None:
        fault = fault or _check_value(task, claim, reported)
        if claim.status == "optimal" and bound is None:
            bound = task.value(reported)  # the claim itself says that nothing lies lower

    result = attrs.evolve(claim, objective=None, solution=None, bound=bound)
    if best is not None:
        ones = tuple(np.flatnonzero(best).tolist())
        result = attrs.evolve(result, objective=task.value(best), solution=ones)
    if fault:
        return mark_unproved(result, fault)
    return result if best is None or bound is None else _check_bound(task, result, best, bound)


def mark_unproved(result: Result, reason: str) -> Result:
    """Mark a result as unproved and drop its bound, since its solver gave a wrong answer."""
    return attrs.evolve(result, status="unproved", bound=None, note=reason)


def to_vector(ones: Sequence[int], size: int) -> tuple[Solutions | None, str | None]:
    """Return the 0-1 vector with these indices of ones, or else what is wrong with them."""
    vector = np.zeros(size, np.uint8)
    for index in ones:
        if not isinstance(index, int | np.integer) or not 0 <= index < size:
            return None, f"the solution names variable {index}, but they run from 0 to {size - 1}"
        if vector[index]:
            return None, f"the solution names variable {index} twice; list the indices of the ones"
        vector[index] = 1
    return vector, None


def _finite_or_none(number: object) -> float | None:
    return float(number) if isinstance(number, Real) and math.isfinite(number) else None


def _read_solution(
    task: AnyTask, claim: Result, clock: Clock
) -> tuple[Solutions | None, str | None]:
    """Return the claim's solution if it has a feasible one, and otherwise any fault in it."""
    if claim.solution is None:
        return None, None
    vector, fault = to_vector(claim.solution, task.structure.size)
    if vector is not None and not is_solution(task, vector, clock):
        return None, "its solution is not feasible"
    return vector, fault


def _choose_better(
    task: AnyTask, reported: Solutions | None, known: Solutions | None, clock: Clock
) -> Solutions | None:
    if known is None or (reported is not None and task.value(reported) <= task.value(known)):
        return reported
    return known if is_solution(task, known, clock) else reported


def _check_value(task: AnyTask, claim: Result, solution: Solutions) -> str | None:
    value = task.value(solution)
    if claim.objective in (None, value):
        return None
    claimed = _finite_or_none(claim.objective)
    if claimed is not None and abs(claimed - value) <= Tolerance(task, solution).error:
        return None
    return NoteWithValues(
        f"it reports the value {claim.objective}, but its solution's is {value:.15g}"
    )


def _check_bound(task: AnyTask, result: Result, solution: Solutions, bound: float) -> Result:
    value = task.value(solution)
    if bound != value:
        tolerance = Tolerance(task, solution)
        if bound > value + tolerance.error:
            reason = f"it claims that nothing lies below {bound:.15g}, but {value:.15g} is reached"
            return mark_unproved(result, NoteWithValues(reason))
        if result.status == "optimal" and bound < value - tolerance.gap:
            reason = f"its own bound {bound:.15g} lies below its solution's value {value:.15g}"
            return attrs.evolve(result, status="unproved", note=NoteWithValues(reason))
        if result.status != "optimal" and bound < value:
            return result
    if result.status == "unproved":
        return attrs.evolve(result, bound=value)
    # Work that was stopped just as its bound met its solution has its proof all the same.
    return attrs.evolve(result, status="optimal", bound=value)
