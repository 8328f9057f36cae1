"""What a quick search and solve show of a task's optimum, and which claimed bounds that refutes."""

import contextlib
import math
from typing import Any

import attrs
import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.instance import Bounds
from hiro_core.model.neighbourhood import Neighbourhood, compute_rounding_slack
from hiro_core.model.task import SolveOptions
from hiro_core.numerics.precision import Tolerance
from hiro_core.robust.problem import RobustProblem
from hiro_core.robust.sense import Sense

_PROVED_FIELDS = "lower", "upper", "relaxation"
_RELATIVE_MASTER_ERROR = 1e-6
"""A master problem is right to this share of the range in which it moves the costs."""


@attrs.frozen
class OptimumBounds:
    """The optimum is at least `bound` and at most `value`, give or take `error`.

    All values and claims here are the task's. Only the messages are in the user's sense.

    Attributes:
        paid: What the best solution costs in its most expensive scenario.
    """

    sense: Sense
    value: float = math.inf
    bound: float = -math.inf
    error: float = 0.0
    paid: float = math.inf

    def check_lower(self, name: str, claim: float | None) -> list[str]:
        """Return the fault, if any, in a claim that no solution lies below some value."""
        if claim is None or claim <= self.value + self.error:
            return []
        sense = self.sense
        fault = f"{name} {sense.format(claim)} is {sense.worse} the value of a solution"
        return [f"{fault}, {sense.format(self.value)}"]

    def check_upper(self, name: str, claim: float | None) -> list[str]:
        """Return the fault, if any, in a claim that the optimum is at most some value."""
        if claim is None or claim >= self.bound - self.error:
            return []
        sense = self.sense
        fault = f"{name} {sense.format(claim)} is {sense.better} the optimum"
        return [f"{fault}, which is {sense.no_better_than} {sense.format(self.bound)}"]


def bound_optimum(
    problem: RobustProblem[Any], solve_seconds: float = 0.0, known: Solutions | None = None
) -> OptimumBounds:
    """Run a heuristic, and then an exact solve for this many seconds. `known` must be feasible."""
    task = problem.task
    solutions = [x for x in (known, problem.find_good_solution()) if x is not None]
    best = min(solutions, key=task.value, default=None)
    bound = problem.compute_trivial_bound()
    if solve_seconds:
        with contextlib.suppress(OutOfTime):
            result = problem.solve_exactly(SolveOptions(Clock(solve_seconds), incumbent=best))
            if result.solution is not None:
                best = result.vector(task.structure.size)
            if result.bound is not None:
                bound = max(bound, result.bound)
    if best is None:
        return OptimumBounds(problem.sense, bound=bound)
    tolerance = Tolerance(task, best)
    return OptimumBounds(problem.sense, task.value(best), bound, tolerance.error, tolerance.paid)


def claims_proof(bounds: Bounds) -> bool:
    """Tell whether a method has given any bound, and not just an estimate."""
    return any(getattr(bounds, field) is not None for field in _PROVED_FIELDS)


def find_violated_bounds(
    bounds: Bounds, optimum: OptimumBounds, neighbourhood: Neighbourhood
) -> dict[str, list[str]]:
    """Return the faults of a method's bounds, by the name of their field."""
    rounding_error = float(np.median(compute_rounding_slack(neighbourhood.upper)))
    widest_range = float((neighbourhood.upper - neighbourhood.lower).max())
    master_error = _RELATIVE_MASTER_ERROR * min(optimum.paid, widest_range)
    optimum = attrs.evolve(optimum, error=max(optimum.error, rounding_error, master_error))
    sense = optimum.sense
    lower = bounds.lower
    lower_name = sense.name_bound("lower")
    faults = {"lower": optimum.check_lower(lower_name, lower)}
    upper_names = {"upper": sense.name_bound("upper"), "relaxation": "the relaxation's bound"}
    for field, name in upper_names.items():
        claim = getattr(bounds, field)
        faults[field] = optimum.check_upper(name, claim)
        if claim is not None and lower is not None and lower > claim + optimum.error:
            # One of the two is false. Unless the search shows which, neither can be trusted.
            fault = f"{lower_name} {sense.format(lower)} is {sense.worse} {name}, "
            fault += sense.format(claim)
            refuted = [suspect for suspect in ("lower", field) if faults[suspect]]
            for suspect in refuted or ["lower", field]:
                faults[suspect].append(fault)
    return {field: found for field, found in faults.items() if found}
