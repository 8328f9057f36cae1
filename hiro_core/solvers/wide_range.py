"""Solves a task whose costs a MIP solver cannot take as they are.

Nearly always one solve of the reduced task settles it. Where huge costs remain even then, this is
a branch and bound over their binaries, or over the number of ones. The solver bounds each part from
costs that are rounded down to a coarse grid, until a part is left that it can solve in full.
"""

import math

import attrs
import numpy as np

from hiro_core.backends.outcome import Backend, Outcome, continuing, total_effort
from hiro_core.model.arrays import Floats, Mask, Solutions, is_whole
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.structure import Row, Structure
from hiro_core.model.task import FINISHED, MinMax, Result, SolveOptions, Status
from hiro_core.numerics.precision import SOLVABLE_SPAN, Scale, Tolerance, largest
from hiro_core.numerics.reduction import Reduced, most_ones, reduce
from hiro_core.solvers.feasibility import is_feasible
from hiro_core.solvers.validation import checking_clock

STRICT_TOLERANCE = 1e-8
_GRID_STEPS = 4096
_MAX_PARTS = 2000


@attrs.frozen(eq=False)
class _Part:
    """The solutions with some binaries fixed, and a lower bound on their values."""

    structure: Structure
    """The task's, perhaps with a row that fixes the number of ones."""
    zeros: Mask
    ones: Mask
    bound: float


def unit_for(costs: Floats) -> float:
    """A power of two that brings the largest cost to some thousands, unless the costs are whole."""
    top = largest(costs)
    if top == 0 or (is_whole(costs) and top <= 100 * SOLVABLE_SPAN):
        return 1.0
    return 2.0 ** math.ceil(math.log2(top / _GRID_STEPS))


class CarefulSolve:
    """A depth-first search over parts of the task, with one call of the backend for each."""

    def __init__(self, task: MinMax, options: SolveOptions, backend: Backend) -> None:
        self._task = task
        self._options = options
        self._backend = backend
        self._spread = Scale(task.costs, task.structure).spread
        self._ones = most_ones(task.structure, options.clock)
        self._outcomes: list[Outcome] = []
        self._best: Solutions | None = None
        self._cutoff = self._good_enough = math.inf
        """A part is of interest up to the first value, and settled by a bound at the second."""

    def run(self) -> Result:
        watch = Clock()
        clock = self._options.clock
        nothing = np.zeros(self._task.structure.size, bool)
        self._offer(self._options.incumbent)
        parts = [_Part(self._task.structure, nothing, nothing, -math.inf)]
        status: Status = "optimal"
        while parts and status == "optimal":
            if len(self._outcomes) >= _MAX_PARTS:
                status = "unproved"
                break
            left, stopped = self._settle(parts.pop())
            parts += left
            if parts and (stopped or clock.expired):
                status = clock.reason
        if status == "optimal" and self._best is None:
            status = "infeasible"
        bounds = [part.bound for part in parts if part.bound < self._good_enough]
        bound = min(bounds, default=None if self._best is None else self._task.value(self._best))
        result = Result.of(self._task, status, self._best, bound, **total_effort(self._outcomes))
        return attrs.evolve(result, seconds=watch.elapsed, note=self._note(status))

    def _note(self, status: Status) -> str:
        count = len(self._outcomes)
        if status == "unproved":
            return f"the costs differ too widely in size: {count} partial solves did not settle it"
        parts = f", in {count} parts" if count > 1 else ""
        return f"the costs differ too widely in size, so an equivalent model was solved{parts}"

    def _offer(self, solution: Solutions | None) -> bool:
        """Keep it if it is feasible and the best so far. False if the time ran out on that."""
        task = self._task
        if solution is None or (self._best is not None and task.value(solution) >= self._cutoff):
            return True
        try:
            feasible = is_feasible(task.structure, solution, checking_clock(self._options.clock))
        except OutOfTime:
            return False
        if feasible and (self._best is None or task.value(solution) < task.value(self._best)):
            tolerance = Tolerance(task, solution)
            self._best = solution
            self._cutoff = task.value(solution) + tolerance.rounding
            self._good_enough = task.value(solution) - tolerance.gap
            self._spread = min(self._spread, tolerance.paid or math.inf)
        return True

    def _settle(self, part: _Part) -> tuple[list[_Part], bool]:
        """What is left of a part after one solve, and whether a limit stopped that solve."""
        if part.bound >= self._good_enough:
            return [], False
        own = attrs.evolve(self._task, structure=part.structure)
        whole = Reduced.of(own, self._spread, self._cutoff).fixing(part.zeros, part.ones)
        task = reduce(whole, self._ones, self._options.clock)
        if task is None:
            return [], False
        solvable = task.span <= SOLVABLE_SPAN
        outcome = self._solve(task if solvable else _rounded_down(task))
        point = outcome.point
        judged = point is None or self._offer(np.rint(point[: len(task.free)]).astype(np.uint8))

        bound = math.inf if outcome.status == "infeasible" else outcome.bound
        bound = max(part.bound, -math.inf if bound is None else task.rescaling.restore(bound))
        if self._holds_the_best(task) and self._refutes(bound):
            bound = part.bound
        if outcome.status not in FINISHED or not judged:
            return [attrs.evolve(part, bound=bound)], True
        if bound >= self._good_enough or not task.free.any():
            return [], False
        left = _Part(part.structure, ~task.free & ~task.ones, task.ones, bound)
        return self._split(left, task), False

    def _split(self, part: _Part, task: Reduced) -> list[_Part]:
        """Smaller parts that cover this one. The last is the most promising."""
        sizes = np.abs(task.costs)
        dearest_row = sizes[sizes.max(axis=1).argmax(), task.free]
        on_a_base = 2 * dearest_row.min() > dearest_row.max()
        if on_a_base and part.structure is self._task.structure:
            # With the number of ones fixed, each scenario's base is a constant.
            everything = range(len(task.free))
            rows = part.structure.rows
            counts = (Row(everything, lower=k, upper=k) for k in range(self._ones, -1, -1))
            structures = (attrs.evolve(part.structure, rows=[*rows, row]) for row in counts)
            return [attrs.evolve(part, structure=structure) for structure in structures]
        dearest = np.arange(len(task.free)) == np.argmax(sizes.max(axis=0) + task.free)
        return [
            attrs.evolve(part, ones=part.ones | dearest),
            attrs.evolve(part, zeros=part.zeros | dearest),
        ]

    def _holds_the_best(self, task: Reduced) -> bool:
        best = self._best
        added = task.structure.rows[len(self._task.structure.rows) :]
        return best is not None and task.allows(best) and all(row.holds(best) for row in added)

    def _refutes(self, bound: float) -> bool:
        """Whether the best solution lies clearly below a bound for a part that holds it."""
        return bound > 2 * self._cutoff - self._good_enough

    def _solve(self, task: Reduced) -> Outcome:
        """The bound that it gives is in the task's own unit."""
        unit = unit_for(task.costs)
        start = None
        if self._best is not None and self._holds_the_best(task) and not task.structure.auxiliary:
            start = np.append(self._best, task.value(self._best) / unit)
        model = attrs.evolve(task.model(unit), tolerance=STRICT_TOLERANCE)
        outcome = self._backend(model, continuing(self._options, self._outcomes), start)
        self._outcomes.append(outcome)
        return attrs.evolve(outcome, bound=None if outcome.bound is None else outcome.bound * unit)


def _rounded_down(task: Reduced) -> Reduced:
    """No solution's value rises, so a bound for these costs is one for the task's."""
    grid = 2.0 ** math.ceil(math.log2(largest(task.costs) / _GRID_STEPS))
    costs = np.floor(task.costs / grid) * grid
    offsets = np.ceil(task.offsets / grid) * grid
    return attrs.evolve(task, costs=costs, offsets=offsets)
