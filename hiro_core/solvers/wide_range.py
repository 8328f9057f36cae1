"""Solves a task whose costs a MIP solver cannot take as they are.

Nearly always one solve of the reduced task settles it. Where huge costs remain even then, this is
a branch and bound over their binaries, or over the number of ones. The solver bounds each part from
costs that are rounded down to a coarse grid, until a part is left that it can solve in full.
"""

import math

import attrs
import numpy as np

from hiro_core.backends.outcome import Backend, Outcome, continue_after, sum_effort
from hiro_core.model.arrays import Floats, Mask, Solutions, is_integral
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.structure import Row, Structure
from hiro_core.model.task import FINISHED, MinMax, Result, SolveOptions, Status
from hiro_core.numerics.precision import MAX_SOLVABLE_SPAN, Scale, Tolerance, find_largest
from hiro_core.numerics.reduction import Reduced, bound_cardinality, reduce
from hiro_core.solvers.feasibility import is_feasible
from hiro_core.solvers.validation import extend_for_checking

STRICT_TOLERANCE = 1e-8
_GRID_STEPS = 4096
_MAX_PARTS = 2000


@attrs.frozen(eq=False)
class _Part:
    """The solutions with some binaries fixed, and a lower bound on their values."""

    structure: Structure
    """The task's structure, perhaps with a constraint that fixes the number of ones."""
    zeros: Mask
    ones: Mask
    bound: float


def choose_strict_unit(costs: Floats) -> float:
    """Return a power of two that brings the largest cost to some thousands.

    Moderate integer costs keep the unit 1.
    """
    top = find_largest(costs)
    if top == 0 or (is_integral(costs) and top <= 100 * MAX_SOLVABLE_SPAN):
        return 1.0
    return 2.0 ** math.ceil(math.log2(top / _GRID_STEPS))


class WideRangeSolve:
    """A depth-first search over parts of the task, with one call of the backend for each."""

    def __init__(self, task: MinMax, options: SolveOptions, backend: Backend) -> None:
        self._task = task
        self._options = options
        self._backend = backend
        self._spread = Scale(task.costs, task.structure).spread
        self._ones = bound_cardinality(task.structure, options.clock)
        self._outcomes: list[Outcome] = []
        self._best: Solutions | None = None
        self._cutoff = math.inf
        """Solutions above this value are of no interest."""
        self._pruning_bound = math.inf
        """A part whose bound reaches this value is pruned."""

    def run(self) -> Result:
        """Search all parts, and return the result."""
        stopwatch = Clock()
        clock = self._options.clock
        nothing = np.zeros(self._task.structure.size, bool)
        self._offer(self._options.incumbent)
        parts = [_Part(self._task.structure, nothing, nothing, -math.inf)]
        status: Status = "optimal"
        while parts and status == "optimal":
            if len(self._outcomes) >= _MAX_PARTS:
                status = "unproved"
                break
            left, stopped = self._process(parts.pop())
            parts += left
            if parts and (stopped or clock.expired):
                status = clock.reason
        if status == "optimal" and self._best is None:
            status = "infeasible"
        bounds = [part.bound for part in parts if part.bound < self._pruning_bound]
        bound = min(bounds, default=None if self._best is None else self._task.value(self._best))
        result = Result.of(self._task, status, self._best, bound, **sum_effort(self._outcomes))
        return attrs.evolve(result, seconds=stopwatch.elapsed, note=self._write_note(status))

    def _write_note(self, status: Status) -> str:
        count = len(self._outcomes)
        if status == "unproved":
            return f"the costs differ too widely in size: {count} partial solves did not settle it"
        parts = f", in {count} parts" if count > 1 else ""
        return f"the costs differ too widely in size, so an equivalent model was solved{parts}"

    def _offer(self, solution: Solutions | None) -> bool:
        """Keep a solution if it is feasible and the best so far.

        Return False if the time ran out.
        """
        task = self._task
        if solution is None or (self._best is not None and task.value(solution) >= self._cutoff):
            return True
        try:
            feasible = is_feasible(
                task.structure, solution, extend_for_checking(self._options.clock)
            )
        except OutOfTime:
            return False
        if feasible and (self._best is None or task.value(solution) < task.value(self._best)):
            tolerance = Tolerance(task, solution)
            self._best = solution
            self._cutoff = task.value(solution) + tolerance.rounding
            self._pruning_bound = task.value(solution) - tolerance.gap
            self._spread = min(self._spread, tolerance.paid or math.inf)
        return True

    def _process(self, part: _Part) -> tuple[list[_Part], bool]:
        """Solve a part once. Return what is left of it, and whether a limit stopped the solve."""
        if part.bound >= self._pruning_bound:
            return [], False
        subtask = attrs.evolve(self._task, structure=part.structure)
        unreduced = Reduced.of(subtask, self._spread, self._cutoff).fix(part.zeros, part.ones)
        task = reduce(unreduced, self._ones, self._options.clock)
        if task is None:
            return [], False
        solvable = task.span <= MAX_SOLVABLE_SPAN
        outcome = self._solve(task if solvable else _round_down(task))
        point = outcome.point
        was_checked = True
        if point is not None:
            was_checked = self._offer(np.rint(point[: len(task.free)]).astype(np.uint8))

        bound = math.inf if outcome.status == "infeasible" else outcome.bound
        bound = max(part.bound, -math.inf if bound is None else task.rescaling.restore(bound))
        if self._contains_best(task) and self._is_refuted(bound):
            bound = part.bound
        if outcome.status not in FINISHED or not was_checked:
            return [attrs.evolve(part, bound=bound)], True
        if bound >= self._pruning_bound or not task.free.any():
            return [], False
        left = _Part(part.structure, ~task.free & ~task.ones, task.ones, bound)
        return self._split(left, task), False

    def _split(self, part: _Part, task: Reduced) -> list[_Part]:
        """Return smaller parts that cover this one. The last is the most promising."""
        sizes = np.abs(task.costs)
        largest_row = sizes[sizes.max(axis=1).argmax(), task.free]
        on_a_base = 2 * largest_row.min() > largest_row.max()
        if on_a_base and part.structure is self._task.structure:
            # With the number of ones fixed, each scenario's base is a constant.
            everything = range(len(task.free))
            rows = part.structure.rows
            counts = (Row(everything, lower=k, upper=k) for k in range(self._ones, -1, -1))
            structures = (attrs.evolve(part.structure, rows=[*rows, row]) for row in counts)
            return [attrs.evolve(part, structure=structure) for structure in structures]
        branching = np.arange(len(task.free)) == np.argmax(sizes.max(axis=0) + task.free)
        return [
            attrs.evolve(part, ones=part.ones | branching),
            attrs.evolve(part, zeros=part.zeros | branching),
        ]

    def _contains_best(self, task: Reduced) -> bool:
        best = self._best
        added = task.structure.rows[len(self._task.structure.rows) :]
        return best is not None and task.allows(best) and all(row.holds(best) for row in added)

    def _is_refuted(self, bound: float) -> bool:
        """Tell whether the best solution lies clearly below a bound for a part that holds it."""
        return bound > 2 * self._cutoff - self._pruning_bound

    def _solve(self, task: Reduced) -> Outcome:
        """Solve a reduced task, and return an outcome whose bound is in that task's unit."""
        unit = choose_strict_unit(task.costs)
        start = None
        if self._best is not None and self._contains_best(task) and not task.structure.auxiliary:
            start = np.append(self._best, task.value(self._best) / unit)
        model = attrs.evolve(task.model(unit), tolerance=STRICT_TOLERANCE)
        outcome = self._backend(model, continue_after(self._options, self._outcomes), start)
        self._outcomes.append(outcome)
        return attrs.evolve(outcome, bound=None if outcome.bound is None else outcome.bound * unit)


def _round_down(task: Reduced) -> Reduced:
    """Round the costs down to a coarse grid, so that a bound for them is one for the task."""
    grid = 2.0 ** math.ceil(math.log2(find_largest(task.costs) / _GRID_STEPS))
    costs = np.floor(task.costs / grid) * grid
    offsets = np.ceil(task.offsets / grid) * grid
    return attrs.evolve(task, costs=costs, offsets=offsets)
