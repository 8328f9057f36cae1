"""One problem's answers: from its plugins where they give one, and from the core otherwise."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import ArrayLike

from hiro_core.backends.masters import choose_engine
from hiro_core.hooks.registry import Registry
from hiro_core.model.arrays import Floats, Mask, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import Criterion, compute_offsets
from hiro_core.model.description import Description
from hiro_core.model.errors import HiroError, HiroWarning, InputError, OutOfTime
from hiro_core.model.heuristic import best_found
from hiro_core.model.oracle import Oracle
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Relaxation, Structure
from hiro_core.model.task import MinMax, Result, Search, SolveOptions
from hiro_core.search.fastest import solve_by_fastest
from hiro_core.solvers import validation
from hiro_core.solvers.feasibility import is_feasible, satisfy_binary_constraints, to_sparse
from hiro_core.solvers.mip import solve_mip

if TYPE_CHECKING:
    from hiro_core.search.generic.heuristic import GenericHeuristic

_MAX_NEGATIVE_SHARE = 1e-9
"""A master problem may leave a cost below zero by this share of the largest cost."""


class PluginOracle:
    """The `Oracle` that asks a registry's hooks. That protocol describes the methods."""

    def __init__(
        self,
        problem: Problem,
        registry: Registry,
        clock: Clock | None = None,
    ) -> None:
        """`clock` stops the exact solves in searches."""
        self.problem = problem
        self._clock = clock or Clock()
        self._registry = registry
        self._warned_hooks: set[str] = set()
        self.searched_blindly = False
        """The latest search had only the constraints to go by, and could not list all solutions."""

    @property
    def _solver(self) -> str:
        """Return the MIP solver for the exact solves that no plugin does."""
        return "highs"

    @cached_property
    def structure(self) -> Structure:
        return self._registry.structure(self.problem)

    @cached_property
    def relaxation(self) -> Relaxation:
        return self._registry.relaxation(self.problem) or Relaxation(self.structure)

    @cached_property
    def claims_integral(self) -> bool:
        # Not from `relaxation`, whose fallback builds the structure, which can be slow.
        relaxation = self._registry.relaxation(self.problem)
        return relaxation is not None and relaxation.integral

    @cached_property
    def description(self) -> Description:
        """Return what the problem says about itself."""
        return self._registry.describe(self.problem)

    def _suits_the_hooks(self, task: MinMax) -> bool:
        """Tell whether the hooks can take the costs. Negative ones could give false proofs."""
        is_nonnegative = task.costs.min() >= -_MAX_NEGATIVE_SHARE * task.costs.max()
        return is_nonnegative or self.description.negative_costs

    @cached_property
    def _generic(self) -> "GenericHeuristic":
        from hiro_core.search.generic.heuristic import GenericHeuristic

        return GenericHeuristic(self.structure, self._clock)

    def task(self, costs: Floats, anchors: Solutions | None = None) -> MinMax:
        """Return the task of these costs. Without anchors, it has no offsets."""
        offsets = np.zeros(len(costs)) if anchors is None else compute_offsets(costs, anchors)
        return MinMax(self.problem, self.structure, costs, offsets)

    def exact_task(self, costs: Floats, criterion: Criterion, clock: Clock) -> MinMax:
        return self.task(costs, criterion.anchors(costs, lambda c: self.cheapest(c, clock)))

    def solve(self, task: MinMax, options: SolveOptions) -> Result:
        result = None
        if self._suits_the_hooks(task):
            result = validation.run_and_validate(self._registry.inner_solve, task, options)
        if result is not None:
            may_stop = options.clock.interrupted or options.clock.limit < np.inf
            if result.finished or (may_stop and result.status != "unproved"):
                return result
            reason = result.note or "it stopped although there is no time limit"
            self._warn(
                "hiro_inner_solve", f"proved nothing ({reason}), so {self._solver} took over"
            )
            if result.solution is not None:
                options = attrs.evolve(options, incumbent=result.vector(self.problem.size))
            return solve_mip(task, options, self._solver)
        return self._solve_without_hook(task, options)

    def _solve_without_hook(self, task: MinMax, options: SolveOptions) -> Result:
        return solve_by_fastest(task, options)

    def optimum(self, task: MinMax, clock: Clock, incumbent: Solutions | None = None) -> Solutions:
        result = self.solve(task, SolveOptions(clock, incumbent=incumbent))
        if result.status == "infeasible":
            raise InputError(f"this {self.problem.name} problem has no feasible solution")
        if result.status == "unproved":
            raise HiroError(f"an exact solve that is needed proved nothing: {result.note}")
        if result.status != "optimal":
            raise OutOfTime
        return result.vector(self.problem.size)

    def cheapest(self, costs: Floats, clock: Clock) -> Solutions:
        return np.array([self.optimum(build_nominal_task(self, row), clock) for row in costs])

    def search(self, task: MinMax, search: Search) -> Solutions:
        found = self.plugin_search(task, search)
        self.searched_blindly = found is None and not self._generic.misses_nothing
        return self._generic(task, search) if found is None else found

    def plugin_search(self, task: MinMax, search: Search) -> Solutions | None:
        """Return the feasible solutions of a plugin's heuristic solve, or None if it gives none."""
        asked = self._suits_the_hooks(task)
        answer = self._registry.heuristic_solve(task, search) if asked else None
        if answer is None:
            return None
        found = to_solutions(answer, self.problem.size)
        feasible = self._find_feasible(found, task)
        if feasible.all():
            return found
        self._warn(
            "hiro_heuristic_solve", "returned vectors that are not feasible; they are left out"
        )
        return found[feasible] if feasible.any() else None

    def _find_feasible(self, found: Solutions, task: MinMax) -> Mask:
        """Return which vectors are feasible.

        Lazy constraints and auxiliary variables are expensive to check, and only the best vector
        decides a value. So the others are checked for those only if the best one fails.
        """
        ones = to_sparse(found)
        feasible = satisfy_binary_constraints(self.structure, ones)
        if feasible.any() and (self.structure.separate or self.structure.auxiliary):
            values = np.max(ones @ task.costs.T - task.offsets, axis=1)
            if not self.is_feasible(found[np.argmin(np.where(feasible, values, np.inf))]):
                feasible[feasible] = [self.is_feasible(vector) for vector in found[feasible]]
        return feasible

    def _warn(self, hook: str, fault: str) -> None:
        """Warn once for each hook, since a method may meet the same fault thousands of times."""
        if hook not in self._warned_hooks:
            self._warned_hooks.add(hook)
            message = (
                f"for this {self.problem.name} problem, {hook} {fault}; try `hiro plugin check`"
            )
            warnings.warn(message, HiroWarning, stacklevel=3)

    def good_solution(
        self, task: MinMax, seed: int, starts: Solutions | None = None, runs: int = 8
    ) -> Solutions:
        best = best_found(task, self.search, seed=seed, starts=starts, runs=runs)
        return self.optimum(task, self._clock) if best is None else best

    def is_feasible(self, solution: np.ndarray) -> bool:
        return is_feasible(self.structure, solution, Clock())


class MethodOracle(PluginOracle):
    """The oracle of a job. Its tasks follow the job's criterion, and it solves as masters do."""

    def __init__(
        self,
        problem: Problem,
        registry: Registry,
        criterion: Criterion,
        scenarios: int,
        clock: Clock,
    ) -> None:
        super().__init__(problem, registry, clock)
        self._criterion = criterion
        self._scenarios = scenarios

    @property
    def _solver(self) -> str:
        return choose_engine()

    def task(self, costs: Floats, anchors: Solutions | None = None) -> MinMax:
        """Return the task of these costs, or without anchors the one of the job's criterion.

        One row out of several scenarios stands for its nominal problem, which has no offset.
        """
        is_nominal = len(costs) == 1 and self._scenarios > 1
        if anchors is None and not is_nominal:
            return self.exact_task(np.asarray(costs, float), self._criterion, self._clock)
        return super().task(costs, anchors)

    def _solve_without_hook(self, task: MinMax, options: SolveOptions) -> Result:
        """Solve the MIP. A method's many solves are mostly too short to pay for estimates."""
        return solve_mip(task, options, self._solver)


def build_nominal_task(oracle: Oracle, costs: Floats) -> MinMax:
    """Return the task of finding a cheapest solution for one row of costs."""
    return MinMax(oracle.problem, oracle.structure, costs[None])


def to_solutions(answer: ArrayLike, size: int) -> Solutions:
    """Return a heuristic solve's answer as an array of shape (count, size)."""
    found = np.asarray(answer)
    if found.size and (found.ndim != 2 or found.shape[1] != size):
        raise HiroError(
            f"hiro_heuristic_solve must return rows of {size} zeros and ones, "
            f"not an array of shape {found.shape}"
        )
    if found.dtype.kind == "f":
        found = np.rint(found)
    if found.size and not 0 <= found.min() <= found.max() <= 1:
        raise HiroError("hiro_heuristic_solve must return only zeros and ones")
    return np.ascontiguousarray(found, np.uint8).reshape(-1, size)
