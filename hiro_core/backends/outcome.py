"""What a solver package answers for a linear model."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from hiro_core.model.arrays import Floats
from hiro_core.model.linear import LinearModel
from hiro_core.model.task import Result, SolveOptions, Status


@attrs.frozen(eq=False)
class Outcome:
    """A solver's own answer for a `LinearModel`. It holds within that solver's tolerances.

    Attributes:
        status: "optimal", "infeasible", "time-limit" or "interrupted".
        point: The best values found for all variables, of shape (variables,), or None.
        bound: A lower bound on the objective that the model minimises, or None.
        seconds: The solver's own time.
        nodes: Its branch-and-bound nodes, where it counts them.
        work: Its repeatable effort, in its own unit.
    """

    status: Status
    point: Floats | None = None
    bound: float | None = None
    seconds: float = 0.0
    nodes: int | None = None
    work: float | None = None


Backend = Callable[[LinearModel, SolveOptions, Floats | None], Outcome]
"""Solves a model, from a feasible point if one is given."""


def total_effort(solves: Sequence[Outcome | Result]) -> dict[str, Any]:
    """The seconds, nodes and work of several solves together, as keywords."""
    return {
        name: sum(getattr(solve, name) or 0 for solve in solves)
        for name in ("seconds", "nodes", "work")
    }


def continuing(options: SolveOptions, earlier: Sequence[Outcome | Result]) -> SolveOptions:
    """For one solve of several. Its nodes add to theirs, and its gap is not that of the whole."""
    watch = options.watch
    before = total_effort(earlier)["nodes"]
    if watch is None:
        return options
    return attrs.evolve(
        options, watch=lambda _, __, nodes: watch(math.nan, math.nan, before + nodes)
    )
