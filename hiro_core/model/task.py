"""What solvers and searches are asked, and what they answer."""

import math
from typing import Literal

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Solutions, frozen_floats
from hiro_core.model.clock import Clock
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Structure

Status = Literal["optimal", "time-limit", "interrupted", "infeasible", "unproved"]
FINISHED = "optimal", "infeasible"
SEED_RANGE = 1 << 31
"""The seed of a search lies below this."""


@attrs.frozen(eq=False)
class MinMax:
    """Minimise, over the problem's solutions x, the largest entry of costs @ x - offsets."""

    problem: Problem
    structure: Structure
    costs: Floats = attrs.field(converter=frozen_floats)
    offsets: Floats = attrs.field(
        converter=frozen_floats,
        default=attrs.Factory(lambda self: np.zeros(len(self.costs)), takes_self=True),
    )

    def value(self, solution: np.ndarray) -> float:
        return float(np.max(self.costs @ solution - self.offsets))

    def values(self, solutions: np.ndarray) -> Floats:
        return np.max(solutions @ self.costs.T - self.offsets, axis=1)


@attrs.frozen(eq=False)
class Search:
    """A request for many good solutions."""

    starts: Solutions
    """Run once from each of these feasible solutions. There may be none."""
    random_starts: int
    """Run this many more times from solutions of the search's own choice."""
    moves: int
    """The length of a run."""
    seed: int
    cutoff: float = math.inf
    """Solutions above this value are of no use, but for the best of each run."""

    @property
    def effort(self) -> int:
        """The moves of all runs together."""
        return (len(self.starts) + self.random_starts) * self.moves


@attrs.frozen(eq=False)
class SolveOptions:
    clock: Clock = attrs.Factory(Clock)
    presolve: bool = True
    seed: int | None = None
    """The solver's random seed. None leaves its default."""
    incumbent: Solutions | None = None
    """A feasible solution to start from. Measurements never give one."""


@attrs.frozen
class Result:
    """The end of a solve. Unless the status is "optimal", `seconds` and `work` fall short."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    """A proved lower bound on the optimum."""
    solution: tuple[int, ...] | None = None
    """The indices of the ones, from 0."""
    seconds: float = 0.0
    nodes: int | None = None
    work: float | None = None
    """Repeatable effort, in the solver's own unit."""
    note: str | None = attrs.field(default=None, kw_only=True)
    """Why nothing is proved, or how the model that was solved differs from the plain one."""

    @classmethod
    def of(
        cls,
        task: MinMax,
        status: Status,
        solution: np.ndarray | None,
        bound: float | None = None,
        *,
        seconds: float = 0.0,
        nodes: int | None = None,
        work: float | None = None,
    ) -> "Result":
        """The result for a 0-1 vector, valued from the costs and not within solver tolerances.

        `bound` is the solver's own final bound, which HIRO compares with that value. An optimum
        without one is its own bound.
        """
        if solution is None:
            return cls(status, None, bound, None, seconds, nodes, work)
        ones = np.asarray(solution[: task.structure.size]) > 0.5
        value = task.value(ones)
        if status == "optimal" and bound is None:
            bound = value
        return cls(status, value, bound, tuple(np.flatnonzero(ones).tolist()), seconds, nodes, work)

    @property
    def finished(self) -> bool:
        return self.status in FINISHED

    def vector(self, size: int) -> Solutions:
        """The solution as zeros and ones."""
        ones = np.zeros(size, np.uint8)
        ones[list(self.solution or ())] = 1
        return ones
