"""What solvers and searches are asked, and what they answer."""

import math
from collections.abc import Callable
from typing import Literal, Protocol

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Solutions, freeze_floats
from hiro_core.model.clock import Clock
from hiro_core.model.errors import InputError, check_type
from hiro_core.model.linear import LinearModel, build_robust_model
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Structure

Status = Literal["optimal", "time-limit", "interrupted", "infeasible", "unproved"]
FINISHED = "optimal", "infeasible"
SEED_RANGE = 1 << 31
"""The seed of a search lies below this."""
INFINITE = 1e20
"""Solvers give this or more for a value that they do not have."""
Watch = Callable[[float, float, float], None]
"""Takes a running solve's best value, bound and nodes. What is not known is not finite."""
Trace = tuple[tuple[float, float], ...]
"""The seconds at which a solve found each incumbent, and its value."""


@attrs.frozen(eq=False)
class MinMax:
    """A task: minimise, over the solutions x, the largest entry of costs @ x - offsets.

    Attributes:
        problem: The problem whose solutions these are.
        structure: Their constraints.
        costs: An array of shape (scenarios, size).
        offsets: An array of shape (scenarios,). They are zero for min-max, and the nominal optima
            for regret.
    """

    problem: Problem
    structure: Structure
    costs: Floats = attrs.field(converter=freeze_floats)
    offsets: Floats = attrs.field(
        converter=freeze_floats,
        default=attrs.Factory(lambda self: np.zeros(self.costs.shape[:1]), takes_self=True),
    )

    def model(self) -> LinearModel:
        """Return the task's MIP, for a solver that is called as a library.

        Returns:
            A model whose variables are the structure's and then the value t, which it minimises.
            Its constraints are the structure's and then one for each scenario. Lazy constraints
            stay lazy.
        """
        return build_robust_model(self.structure, self.costs, self.offsets)

    def value(self, solution: np.ndarray) -> float:
        """Evaluate one vector, feasible or not.

        Args:
            solution: An array of shape (size,).

        Returns:
            Its largest cost less the offset.
        """
        return float(np.max(self.costs @ solution - self.offsets))

    def values(self, solutions: np.ndarray) -> Floats:
        """Evaluate many vectors.

        Args:
            solutions: An array of shape (count, size).

        Returns:
            The value of each.
        """
        return np.max(solutions @ self.costs.T - self.offsets, axis=1)


def check_task(task: MinMax, advice: str) -> None:
    """Check the argument `task` of a public call.

    The advice is for a caller who gave an instance.
    """
    check_type("task", task, MinMax, advice)
    check_type("its structure", task.structure, Structure, "ask Registry.structure for it")
    if task.offsets.ndim > 1 or task.costs.shape[1:] != (task.structure.size,):
        raise InputError(
            f"a task needs costs of shape (scenarios, {task.structure.size}) and an offset for "
            f"each scenario, not shapes {task.costs.shape} and {task.offsets.shape}"
        )


@attrs.frozen(eq=False)
class Search:
    """A request for many good solutions.

    Attributes:
        starts: Run once from each of these feasible solutions, of shape (count, size). There may be
            none.
        random_starts: Run this many more times from solutions of the search's choice.
        moves: The length of a run.
        seed: The only source of randomness.
        cutoff: Solutions above this value are of no use, but for the best of each run. It may be
            infinite either way.
    """

    starts: Solutions
    random_starts: int
    moves: int
    seed: int
    cutoff: float = math.inf

    @property
    def effort(self) -> int:
        """Return the moves of all runs together."""
        return (len(self.starts) + self.random_starts) * self.moves


@attrs.frozen(eq=False)
class SolveOptions:
    """How to solve a task.

    Attributes:
        clock: Says when to stop. By default it never does.
        presolve: Whether a MIP solver may presolve.
        seed: The solver's random seed. None leaves its default.
        incumbent: A feasible solution to start from, of shape (size,). Measurements never give one.
        watch: If someone is watching: call it as often as you like with the best value, the bound
            and the nodes so far, for the progress display and the trace. Give `math.nan` for what
            is not known.
    """

    clock: Clock = attrs.Factory(Clock)
    presolve: bool = True
    seed: int | None = None
    incumbent: Solutions | None = None
    watch: Watch | None = attrs.field(default=None, kw_only=True)


class Evaluable(Protocol):
    """What a `MinMax` and a family's `Task` have in common."""

    @property
    def structure(self) -> Structure:
        """Return the feasible set."""

    def value(self, solution: np.ndarray) -> float:
        """Return the value of one solution."""


@attrs.frozen
class Result:
    """The result of a solve.

    Unless it is "optimal", `seconds` and `work` are those of a part of it.

    Attributes:
        status: "optimal", "infeasible", "time-limit", "interrupted" or "unproved".
        objective: The value of the solution, if there is one.
        bound: A proved lower bound on the optimum. For a max-min instance it is an upper one.
        solution: The indices of the ones, from 0.
        seconds: The time that it took.
        nodes: The nodes of its search tree.
        work: Repeatable effort, in the solver's unit.
        note: Why nothing is proved, or how the model that was solved differs from the plain one.
        scenarios_used: From a solver that adds scenarios as it needs them: how many it had.
        trace: The seconds and the value of each incumbent, from a named solver or a command.
    """

    status: Status
    objective: float | None = None
    bound: float | None = None
    solution: tuple[int, ...] | None = None
    seconds: float = 0.0
    nodes: int | None = None
    work: float | None = None
    note: str | None = attrs.field(default=None, kw_only=True)
    scenarios_used: int | None = attrs.field(default=None, kw_only=True)
    trace: Trace = attrs.field(default=(), kw_only=True, eq=False, repr=False)

    @classmethod
    def of(
        cls,
        task: Evaluable,
        status: Status,
        solution: np.ndarray | None,
        bound: float | None = None,
        *,
        seconds: float = 0.0,
        nodes: int | None = None,
        work: float | None = None,
    ) -> "Result":
        """Build the result for a 0-1 vector, valued from the costs and not by the solver.

        Args:
            task: What was solved.
            status: "optimal" only with a proof.
            solution: The best vector found, or None. Entries after the binaries are ignored.
            bound: The solver's final bound, which HIRO compares with that value. An optimum
                without one is its own bound.
            seconds: The time that it took.
            nodes: The nodes of its search tree.
            work: Its repeatable effort.

        Returns:
            The result.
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
        """Tell whether it ended with a proof, of an optimum or that there is no solution."""
        return self.status in FINISHED

    def vector(self, size: int) -> Solutions:
        """Return the solution as zeros and ones.

        Args:
            size: The number of binaries.

        Returns:
            A vector of shape (size,), all zero if there is no solution.
        """
        ones = np.zeros(size, np.uint8)
        ones[list(self.solution or ())] = 1
        return ones
