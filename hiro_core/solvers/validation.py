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
from hiro_core.solvers.feasibility import any_solution, is_solution

_SECONDS_PAST_THE_LIMIT = 0.4


class NoteWithValues(str):
    """A result's note that quotes values of the task, which under max-min are negated profits."""


def checking_clock(clock: Clock) -> Clock:
    """An answer given at the time limit must be checked too, which may take a little longer."""
    return clock if clock.remaining > _SECONDS_PAST_THE_LIMIT else Clock(_SECONDS_PAST_THE_LIMIT)


def answer(
    solve: Callable[[Any, SolveOptions], Result | None], task: AnyTask, options: SolveOptions
) -> Result | None:
    """Call a solver or hook, time it if it gives no time, and check what it says."""
    watch = Clock()
    claim = solve(task, options)
    if claim is None:
        return None
    if not isinstance(claim, Result):
        raise HiroError(f"a solve must return a Result, not {type(claim).__name__}")
    seconds = _finite(claim.seconds)
    timed = attrs.evolve(claim, seconds=seconds if seconds and seconds > 0 else watch.elapsed)
    return checked(task, timed, options)


def checked(task: AnyTask, claim: Result, options: SolveOptions) -> Result:
    """The claim with only what survives: a feasible solution, its true value, and a valid bound.

    If "optimal" or "infeasible" does not survive, the status is "unproved" and the note says why.
    """
    clock = checking_clock(options.clock)
    try:
        own, fault = _own_solution(task, claim, clock)
        best = _better(task, own, options.incumbent, clock)
        if claim.status == "infeasible" and best is None:
            best = any_solution(task.structure, clock)
    except OutOfTime:
        own = None
        best = None
        fault = "the time ran out before its answer could be checked"

    bound = _finite(claim.bound)
    if claim.status not in get_args(Status):
        fault = f"its status {claim.status!r:.40} is none that HIRO knows"
    elif claim.status == "infeasible" and best is not None:
        fault = "it calls the problem infeasible, but there is a solution"
    elif claim.status == "optimal" and own is None:
        fault = fault or "it claims an optimum, but gives no solution"
    if best is not None and own is not None:
        fault = fault or _misvalued(task, claim, own)
        if claim.status == "optimal" and bound is None:
            bound = task.value(own)  # the claim itself says that nothing lies lower

    result = attrs.evolve(claim, objective=None, solution=None, bound=bound)
    if best is not None:
        ones = tuple(np.flatnonzero(best).tolist())
        result = attrs.evolve(result, objective=task.value(best), solution=ones)
    if fault:
        return unproved(result, fault)
    return result if best is None or bound is None else _against_bound(task, result, best, bound)


def unproved(result: Result, reason: str) -> Result:
    """A result from a solver that was caught out, so that its bound counts for nothing either."""
    return attrs.evolve(result, status="unproved", bound=None, note=reason)


def vector_of(ones: Sequence[int], size: int) -> tuple[Solutions | None, str | None]:
    """The 0-1 vector with these indices of ones, or else what is wrong with them."""
    vector = np.zeros(size, np.uint8)
    for index in ones:
        if not isinstance(index, int | np.integer) or not 0 <= index < size:
            return None, f"the solution names variable {index}, but they run from 0 to {size - 1}"
        if vector[index]:
            return None, f"the solution names variable {index} twice; list the indices of the ones"
        vector[index] = 1
    return vector, None


def _finite(number: object) -> float | None:
    return float(number) if isinstance(number, Real) and math.isfinite(number) else None


def _own_solution(
    task: AnyTask, claim: Result, clock: Clock
) -> tuple[Solutions | None, str | None]:
    """The claim's solution if it has a feasible one, and otherwise any fault in it."""
    if claim.solution is None:
        return None, None
    vector, fault = vector_of(claim.solution, task.structure.size)
    if vector is not None and not is_solution(task, vector, clock):
        return None, "its solution is not feasible"
    return vector, fault


def _better(
    task: AnyTask, own: Solutions | None, known: Solutions | None, clock: Clock
) -> Solutions | None:
    if known is None or (own is not None and task.value(own) <= task.value(known)):
        return own
    return known if is_solution(task, known, clock) else own


def _misvalued(task: AnyTask, claim: Result, solution: Solutions) -> str | None:
    value = task.value(solution)
    if claim.objective in (None, value):
        return None
    claimed = _finite(claim.objective)
    if claimed is not None and abs(claimed - value) <= Tolerance(task, solution).error:
        return None
    return NoteWithValues(
        f"it reports the value {claim.objective}, but its solution's is {value:.15g}"
    )


def _against_bound(task: AnyTask, result: Result, solution: Solutions, bound: float) -> Result:
    value = task.value(solution)
    if bound != value:
        tolerance = Tolerance(task, solution)
        if bound > value + tolerance.error:
            reason = f"it claims that nothing lies below {bound:.15g}, but {value:.15g} is reached"
            return unproved(result, NoteWithValues(reason))
        if result.status == "optimal" and bound < value - tolerance.gap:
            reason = f"its own bound {bound:.15g} lies below its solution's value {value:.15g}"
            return attrs.evolve(result, status="unproved", note=NoteWithValues(reason))
        if result.status != "optimal" and bound < value:
            return result
    if result.status == "unproved":
        return attrs.evolve(result, bound=value)
    # Work that was stopped just as its bound met its solution has its proof all the same.
    return attrs.evolve(result, status="optimal", bound=value)
