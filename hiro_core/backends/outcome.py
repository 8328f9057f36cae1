"""What a solver package answers for a linear model."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.linear import LinearModel
from hiro_core.model.task import INFINITE, Result, SolveOptions, Status


@attrs.frozen(eq=False)
class Outcome:
    """A solver's answer for a `LinearModel`. It holds within that solver's tolerances.

    Attributes:
        status: "optimal", "infeasible", "time-limit" or "interrupted".
        point: The best values found for all variables, of shape (variables,), or None.
        bound: A lower bound on the objective that the model minimises, or None.
        seconds: The solver's time.
        nodes: The branch-and-bound nodes, where it counts them.
        work: The repeatable effort, in the solver's unit.
    """

    status: Status
    point: Floats | None = None
    bound: float | None = None
    seconds: float = 0.0
    nodes: int | None = None
    work: float | None = None


@attrs.frozen(eq=False)
class Optimum:
    """The solution of an LP. It holds copies, since CBC frees its arrays when the model grows."""

    value: float
    point: Floats
    duals: Floats = attrs.Factory(lambda: np.empty(0))
    """For each constraint, the change in value per unit of its bound. Only a session gives them."""


Backend = Callable[[LinearModel, SolveOptions, Floats | None], Outcome]
"""A backend solves a model, from a feasible point if one is given."""


def sum_effort(solves: Sequence[Outcome | Result]) -> dict[str, Any]:
    """Return the seconds, nodes and work of several solves together, as keywords."""
    return {
        name: sum(getattr(solve, name) or 0 for solve in solves)
        for name in ("seconds", "nodes", "work")
    }


def continue_after(options: SolveOptions, earlier: Sequence[Outcome | Result]) -> SolveOptions:
    """Return the options for the next solve of several, whose progress counts all their nodes.

    No gap is shown, since that of one solve is not the gap of the task.
    """
    watch = options.watch
    before = sum_effort(earlier)["nodes"]
    if watch is None:
        return options
    return attrs.evolve(
        options, watch=lambda _, __, nodes: watch(math.nan, math.nan, before + nodes)
    )


def watch_restored(options: SolveOptions, restore: Callable[[float], float]) -> SolveOptions:
    """Return the options for a solve of rescaled costs, whose watcher sees the true values."""
    watch = options.watch
    if watch is None:
        return options

    def restore_known(value: float) -> float:
        return restore(value) if abs(value) < INFINITE else math.nan

    return attrs.evolve(
        options,
        watch=lambda value, bound, nodes: watch(restore_known(value), restore_known(bound), nodes),
    )
