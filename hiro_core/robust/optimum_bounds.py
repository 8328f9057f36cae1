"""What a quick look shows of a task's optimum, and which claims that refutes."""

import contextlib
import math

import attrs
import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.heuristic import best_found
from hiro_core.model.instance import Bounds
from hiro_core.model.neighbourhood import Neighbourhood, rounding_slack
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import Result, Search, SolveOptions
from hiro_core.model.uncertainty import AnyTask, Task
from hiro_core.numerics.precision import Tolerance, least_possible
from hiro_core.robust.sense import Wording
from hiro_core.solvers.mip import solve_mip
from hiro_core.solvers.validation import answer

_PROVED = "lower", "upper", "relaxation"
_RUNS, _MOVES = 8, 100
_MASTER_ERROR = 1e-6
"""A master problem is right to this share of the room in which it moves the costs."""


@attrs.frozen
class Evidence:
    """The optimum is at least `bound` and at most `value`, give or take `error`."""

    value: float = math.inf
    bound: float = -math.inf
    error: float = 0.0
    paid: float = math.inf
    """What the best solution costs in its dearest scenario."""
    say: Wording = Wording()
    """All values and claims here are the task's. Only the faults speak in the user's sense."""

    def against_lower(self, name: str, claim: float | None) -> list[str]:
        """The fault, if any, in a claim that no solution lies below some value."""
        if claim is None or claim <= self.value + self.error:
            return []
        say = self.say
        fault = f"{name} {say.value(claim)} is {say('above')} the value of a solution"
        return [f"{fault}, {say.value(self.value)}"]

    def against_upper(self, name: str, claim: float | None) -> list[str]:
        """The fault, if any, in a claim that the optimum is at most some value."""
        if claim is None or claim >= self.bound - self.error:
            return []
        say = self.say
        fault = f"{name} {say.value(claim)} is {say('below')} the optimum"
        return [f"{fault}, which is {say('at least')} {say.value(self.bound)}"]


def family_incumbent(task: Task) -> Solutions | None:
    """The best solution of one search."""
    nothing = np.zeros((0, task.structure.size), np.uint8)
    found = task.search(Search(nothing, _RUNS, _MOVES, seed=0))
    return found[np.argmin(task.values(found))] if len(found) else None


def _exact_solve(task: AnyTask, oracle: Oracle, options: SolveOptions) -> Result:
    if not isinstance(task, Task):
        return oracle.solve(task, options)
    return answer(lambda _, given: task.solve(given), task, options) or solve_mip(task, options)


def quick_look(
    task: AnyTask, oracle: Oracle, solve_seconds: float = 0.0, known: Solutions | None = None
) -> Evidence:
    """A heuristic solve, and then an exact one for so many seconds. `known` must be feasible."""
    if isinstance(task, Task):
        searched, bound = family_incumbent(task), -math.inf
    else:
        searched, bound = best_found(task, oracle.search), least_possible(task)
    best = min((x for x in (known, searched) if x is not None), key=task.value, default=None)
    if solve_seconds:
        with contextlib.suppress(OutOfTime):
            result = _exact_solve(task, oracle, SolveOptions(Clock(solve_seconds), incumbent=best))
            best = best if result.solution is None else result.vector(task.structure.size)
            bound = bound if result.bound is None else max(bound, result.bound)
    if best is None:
        return Evidence(bound=bound)
    tolerance = Tolerance(task, best)
    return Evidence(task.value(best), bound, tolerance.error, tolerance.paid)


def claims_proof(bounds: Bounds) -> bool:
    return any(getattr(bounds, field) is not None for field in _PROVED)


def refuted(
    bounds: Bounds, evidence: Evidence, neighbourhood: Neighbourhood
) -> dict[str, list[str]]:
    """The faults of a method's bounds, by field."""
    noise = float(np.median(rounding_slack(neighbourhood.upper)))
    masters = _MASTER_ERROR * min(
        evidence.paid, float((neighbourhood.upper - neighbourhood.lower).max())
    )
    evidence = attrs.evolve(evidence, error=max(evidence.error, noise, masters))
    say = evidence.say
    names = {side: f"the {say(side)} bound" for side in ("lower", "upper")}
    names["relaxation"] = "the relaxation's bound"
    faults = {"lower": evidence.against_lower(names["lower"], bounds.lower)}
    for field in ("upper", "relaxation"):
        name, claim, lower = names[field], getattr(bounds, field), bounds.lower
        faults[field] = evidence.against_upper(name, claim)
        if claim is not None and lower is not None and lower > claim + evidence.error:
            # One of the two is false. Unless the evidence shows which, neither can be trusted.
            fault = f"{names['lower']} {say.value(lower)} is {say('above')} {name}, "
            fault += say.value(claim)
            for suspect in [f for f in ("lower", field) if faults[f]] or ["lower", field]:
                faults[suspect].append(fault)
    return {field: found for field, found in faults.items() if found}
