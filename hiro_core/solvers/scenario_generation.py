"""Scenario generation: solve on a few scenarios, add the one that is worst for the answer, repeat.

Each master is a relaxation, so its optimum is a bound. The first has the scenario with the highest
mean value. The masters run on HiGHS, start from the best solution so far, and keep their lazy
constraints.
"""

import math

import attrs
import numpy as np

from hiro_core.backends.outcome import sum_effort
from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.structure import Row, Structure
from hiro_core.model.task import MinMax, Result, SolveOptions, Status
from hiro_core.numerics.precision import Tolerance
from hiro_core.solvers.mip import solve_mip


class _LazyConstraintPool:
    """Collects a structure's lazy constraints, so that later solves have them from the start."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._found: dict[tuple[bytes, bytes, float, float], Row] = {}

    def _separate(self, solution: Floats) -> list[Row]:
        rows = list(self._structure.broken_rows(solution))
        for row in rows:
            self._found[row.columns.tobytes(), row.coefficients.tobytes(), row.lower, row.upper] = (
                row
            )
        return rows

    def build_structure(self) -> Structure:
        """Return the structure with the lazy constraints found so far as explicit ones."""
        if self._structure.separate is None:
            return self._structure
        rows = [*self._structure.rows, *self._found.values()]
        return attrs.evolve(self._structure, rows=rows, separate=self._separate)


def solve(task: MinMax, options: SolveOptions) -> Result:
    """Solve a task by scenario generation."""
    stopwatch = Clock()
    rows = _LazyConstraintPool(task.structure)
    chosen = [int(np.argmax(task.costs[:, task.structure.used].sum(axis=1) - task.offsets))]
    masters: list[Result] = []
    best: Solutions | None = options.incumbent
    bound = -math.inf

    def show(_: float, __: float, nodes: float) -> None:
        if options.watch:
            value = math.nan if best is None else task.value(best)
            options.watch(value, bound, sum_effort(masters)["nodes"] + nodes)

    while True:
        part = MinMax(
            task.problem, rows.build_structure(), task.costs[chosen], task.offsets[chosen]
        )
        master_options = attrs.evolve(
            options, incumbent=best, watch=show if options.watch else None
        )
        masters.append(master := solve_mip(part, master_options))
        status: Status = master.status
        if master.bound is not None:
            bound = max(bound, master.bound)
        if master.solution is None:
            break
        found = master.vector(task.structure.size)
        if best is None or task.value(found) < task.value(best):
            best = found
        worst = int(np.argmax(task.costs @ found - task.offsets))
        settled = worst in chosen or task.value(best) <= bound + Tolerance(task, best).rounding
        if status != "optimal" or settled:
            break
        if options.clock.expired:
            status = options.clock.reason
            break
        chosen.append(worst)

    proved = bound if math.isfinite(bound) else None
    result = Result.of(task, status, best, proved, **sum_effort(masters))
    needed = "needed" if result.finished else "had got to"
    notes = [f"it {needed} {len(chosen)} of the {len(task.costs)} scenarios", master.note]
    note = "; ".join(filter(None, notes))
    return attrs.evolve(result, seconds=stopwatch.elapsed, note=note, scenarios_used=len(chosen))
