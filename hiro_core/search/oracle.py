"""One problem's answers: from its plugins where they give one, and from the core otherwise."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hiro_core.hooks.registry import Registry
from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import Criterion, offsets_of
from hiro_core.model.errors import HiroError, InputError, OutOfTime
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Relaxation, Structure
from hiro_core.model.task import MinMax, Result, Search, SolveOptions
from hiro_core.solvers.linear import LinearModel
from hiro_core.solvers.mip import backend, solve_mip

if TYPE_CHECKING:
    from hiro_core.search.generic import GenericSearch


class Oracle:
    def __init__(self, problem: Problem, registry: Registry) -> None:
        self.problem = problem
        self._registry = registry

    @cached_property
    def structure(self) -> Structure:
        return self._registry.structure(self.problem)

    @cached_property
    def relaxation(self) -> Relaxation:
        return self._registry.relaxation(self.problem) or Relaxation(self.structure)

    @cached_property
    def claims_integral(self) -> bool:
        """Whether Assumption 1 is claimed."""
        relaxation = self._registry.relaxation(self.problem)
        return relaxation is not None and relaxation.integral

    @cached_property
    def _generic(self) -> "GenericSearch":
        from hiro_core.search.generic import GenericSearch

        return GenericSearch(self.structure)

    def task(self, costs: Floats, anchors: Solutions | None = None) -> MinMax:
        offsets = np.zeros(len(costs)) if anchors is None else offsets_of(costs, anchors)
        return MinMax(self.problem, self.structure, costs, offsets)

    def exact_task(self, costs: Floats, criterion: Criterion, clock: Clock) -> MinMax:
        """The task whose optimum is the criterion's, for these costs."""
        return self.task(costs, criterion.anchors(costs, lambda c: self.cheapest(c, clock)))

    def solve(self, task: MinMax, options: SolveOptions) -> Result:
        """The exact inner solve."""
        return self._registry.inner_solve(task, options) or solve_mip(task, options, "cbc")

    def optimum(self, task: MinMax, clock: Clock, incumbent: Solutions | None = None) -> Solutions:
        """A proved optimal solution, or an exception."""
        result = self.solve(task, SolveOptions(clock, incumbent=incumbent))
        if result.status == "infeasible":
            raise InputError(f"this {self.problem.name} problem has no feasible solution")
        if result.status != "optimal":
            raise OutOfTime
        return result.vector(self.problem.size)

    def cheapest(self, costs: Floats, clock: Clock) -> Solutions:
        """The nominal optimum of each scenario."""
        return np.array([self.optimum(self.task(row[None]), clock) for row in costs])

    def search(self, task: MinMax, search: Search) -> Solutions:
        """The heuristic solve."""
        found = self._registry.heuristic_solve(task, search)
        if found is None:
            return self._generic(task, search)
        found = np.asarray(found)
        if found.size and (found.ndim != 2 or found.shape[1] != self.problem.size):
            raise HiroError(
                f"hiro_heuristic_solve must return rows of {self.problem.size} zeros and ones, "
                f"not an array of shape {found.shape}"
            )
        return np.ascontiguousarray(found, np.uint8).reshape(-1, self.problem.size)

    def good_solution(
        self, task: MinMax, seed: int, starts: Solutions | None = None, runs: int = 8
    ) -> Solutions:
        """The best that a short heuristic solve finds."""
        if starts is None:
            starts = np.zeros((0, self.problem.size), np.uint8)
        cutoff = float(task.values(starts).min()) if len(starts) else -np.inf
        found = np.vstack([starts, self.search(task, Search(starts, runs, 200, seed, cutoff))])
        if len(found) == 0:
            return self.optimum(task, Clock())
        return found[np.argmin(task.values(found))]

    def quick_solution(self, task: MinMax) -> Solutions | None:
        """A first incumbent, if the heuristic solve finds any."""
        none = np.zeros((0, self.problem.size), np.uint8)
        found = self.search(task, Search(none, 8, 200, 0, -np.inf))
        return found[np.argmin(task.values(found))] if len(found) else None

    def is_feasible(self, solution: np.ndarray) -> bool:
        """Whether a 0-1 vector is a solution, for some values of the auxiliary variables."""
        region = self.structure.region
        if not self.structure.auxiliary:
            keeps_rows = region.contains(solution)
        elif keeps_rows := not np.any(solution[self.structure.unused]):
            model = LinearModel(np.zeros(len(region.lower)), region.fixed(solution))
            keeps_rows = backend("highs")(model, SolveOptions(), None).status == "optimal"
        return keeps_rows and not self.structure.broken_rows(solution)
