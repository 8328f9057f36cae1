"""An equivalent task with costs that a floating-point solver can take.

Three rewritings take turns. Each keeps the ranking of all solutions that could still be optimal.

- Fix the binaries that a known solution rules out, and so cap the costs.
- Take out what the equality constraints make constant.
- Bring huge levels of cost closer together, as levels.py explains.
"""

import math

import attrs
import numpy as np

from hiro_core.backends.packages import solve_relaxed
from hiro_core.model.arrays import Floats, Mask, Solutions, is_integral
from hiro_core.model.clock import Clock
from hiro_core.model.linear import LinearModel, build_robust_model
from hiro_core.model.structure import Region, Structure
from hiro_core.model.task import MinMax
from hiro_core.numerics.levels import narrow_levels, sum_largest
from hiro_core.numerics.precision import MAX_WELL_SCALED_SPAN, find_equalities, find_largest
from hiro_core.numerics.rescaling import Rescaling, Shift

_MAX_ROUNDS = 6
_MIN_SHIFT_GAIN = 8
"""Constants are taken out only if a scenario's median cost falls by this factor."""


@attrs.frozen(eq=False)
class Reduced:
    """Minimise the largest entry of costs @ x - offsets, with some binaries fixed."""

    structure: Structure
    costs: Floats
    """The costs of the scenarios that are left, of shape (scenarios, size), and 0 where fixed."""
    offsets: Floats
    free: Mask
    ones: Mask
    """The binaries that are fixed at one."""
    cutoff: float
    """Solutions with a higher value than this are of no interest."""
    spread: float
    """The size of the differences that must be told apart."""
    rescaling: Rescaling = Rescaling()
    """The map between the original task's values and these."""

    @classmethod
    def of(cls, task: MinMax, spread: float, cutoff: float = math.inf) -> "Reduced":
        """Wrap a task without any reduction."""
        used = task.structure.used
        return cls(
            task.structure,
            task.costs * used,
            task.offsets,
            used,
            np.zeros_like(used),
            cutoff,
            spread,
        )

    @property
    def span(self) -> float:
        """Return the ratio of the largest cost to the differences that matter."""
        return find_largest(self.costs) / self.spread if self.costs.any() else 0.0

    def value(self, solution: Solutions) -> float:
        """Return the reduced value of a solution."""
        return float(np.max(self.costs @ solution - self.offsets))

    def allows(self, solution: Solutions) -> bool:
        """Tell whether a solution agrees with the fixed binaries."""
        return bool(np.all(self.free | (solution == self.ones)))

    def fix(self, zeros: Mask, ones: Mask) -> "Reduced":
        """Return the task with these further binaries fixed at zero and at one."""
        free = self.free & ~zeros & ~ones
        offsets = self.offsets - self.costs @ ones
        return attrs.evolve(
            self, costs=self.costs * free, offsets=offsets, free=free, ones=self.ones | ones
        )

    def model(self, unit: float = 1.0) -> LinearModel:
        """Return the MIP, whose objective is the value in this unit."""
        model = build_robust_model(self.structure, self.costs / unit, self.offsets / unit)
        lower = model.region.lower.copy()
        upper = model.region.upper.copy()
        lower[: len(self.ones)] = self.ones
        upper[: len(self.ones)] = self.ones | self.free
        return attrs.evolve(model, region=attrs.evolve(model.region, lower=lower, upper=upper))


def bound_cardinality(structure: Structure, clock: Clock) -> int:
    """Return an upper bound on the number of ones in a solution."""
    objective = np.pad(-np.ones(structure.size), (0, len(structure.auxiliary)))
    bound = solve_relaxed(LinearModel(objective, structure.region), clock).bound
    return structure.size if bound is None else max(math.floor(0.5 - bound), 1)


def reduce(task: Reduced, ones: int, clock: Clock, levels: bool = True) -> Reduced | None:
    """Rewrite the task until its costs are well scaled, or nothing helps.

    `ones` bounds the ones of a solution. Without `levels`, values change only by a constant. The
    result is None if all solutions lie above the cutoff.
    """
    for _ in range(_MAX_ROUNDS):
        before = task.span
        capped = _cap_costs(task, ones)
        if capped is None:
            return None
        task = capped
        if levels and task.span > MAX_WELL_SCALED_SPAN:
            task = _narrow_levels(task, ones)
        if task.span > MAX_WELL_SCALED_SPAN:
            task = remove_constants(task, clock)
        if task.span == before:
            break
    return _cap_costs(task, ones)


def _cap_costs(task: Reduced, ones: int) -> Reduced | None:
    """Fix the binaries that would exceed the cutoff, and drop the scenarios that never bind."""
    costs = task.costs
    lowest = -sum_largest(costs.clip(None, 0), ones) - task.offsets
    if lowest.max() > task.cutoff:
        return None
    # With one binary at its expensive value, the others can do no better than all negative costs.
    room = (task.cutoff - (costs.clip(None, 0).sum(axis=1) - task.offsets))[:, None]
    zeros = (costs > room).any(axis=0)
    forced = (-costs > room).any(axis=0)
    if np.any(zeros & forced):
        return None
    task = task.fix(zeros, forced)

    floor = float((-sum_largest(task.costs.clip(None, 0), ones) - task.offsets).max())
    binding = sum_largest(task.costs.clip(0), ones) - task.offsets >= floor
    costs = task.costs[binding]
    return attrs.evolve(
        task,
        costs=costs,
        offsets=task.offsets[binding] + floor,
        cutoff=task.cutoff - floor,
        spread=min(task.spread, find_largest(costs) or math.inf),
        rescaling=task.rescaling.then(Shift(floor)),
    )


def _narrow_levels(task: Reduced, ones: int) -> Reduced:
    found = narrow_levels(task.costs, task.offsets, ones)
    if found is None:
        return task
    costs, offsets, steps = found
    return attrs.evolve(
        task,
        costs=costs,
        offsets=offsets,
        cutoff=steps.apply(task.cutoff),
        spread=min(task.spread, find_largest(costs)),
        rescaling=task.rescaling.then(steps),
    )


def remove_constants(task: Reduced, clock: Clock) -> Reduced:
    """Subtract what the equalities make constant. Fractional points keep their values too."""
    costs = task.costs.copy()
    offsets = task.offsets.copy()
    for scenario, row in enumerate(task.costs):
        part, constant = find_constant_part(row, task.structure, task.free, task.ones, clock)
        costs[scenario] -= part
        offsets[scenario] -= constant
    return attrs.evolve(task, costs=costs, offsets=offsets)


def find_constant_part(
    costs: Floats, structure: Structure, free: Mask, ones: Mask, clock: Clock
) -> tuple[Floats, float]:
    """Return costs that have the same sum in every solution, and that sum.

    Both are zero if they would not help.

    They are a combination of the equality constraints: the one with the largest sum that stays
    below `costs`, which is one row of `size` entries. What is left are the reduced costs of an LP.
    """
    rows = find_equalities(structure)
    nothing = np.zeros(structure.size), 0.0
    if len(rows) == 0 or not costs[free].any():
        return nothing
    matrix = structure.region.matrix[rows][:, : structure.size]
    sides = structure.region.row_lower[rows] - matrix @ ones.astype(float)
    columns = matrix[:, np.flatnonzero(free)].T.tocsr()
    free_costs = costs[free]
    typical = float(np.median(np.abs(free_costs)))
    # Costs far above the typical one would only spoil the LP's precision.
    unit = typical or find_largest(free_costs)
    tops = np.minimum(free_costs / unit, MAX_WELL_SCALED_SPAN**2)
    infinite = np.full(len(rows), math.inf)
    region = Region(columns, tops - math.inf, tops, -infinite, infinite, infinite < 0)
    multipliers = solve_relaxed(LinearModel(-sides, region), clock).point
    if multipliers is None:  # no solution at all, or a negative cycle
        return nothing
    multipliers = np.rint(multipliers * unit) if is_integral(free_costs) else multipliers * unit
    part = (matrix.T @ multipliers) * free
    if np.median(np.abs(costs - part)[free]) * _MIN_SHIFT_GAIN > typical:
        return nothing
    return part, float(sides @ multipliers)
