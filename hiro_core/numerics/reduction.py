"""An equivalent task with costs that a floating-point solver can take.

Three rewritings take turns. Each keeps the ranking of all solutions that could still be optimal.

- Fix the binaries that a known solution rules out, and so cap the costs.
- Take out what the equality rows make constant.
- Bring huge levels of cost closer together, as levels.py explains.
"""

import math

import attrs
import numpy as np

from hiro_core.backends.packages import solve_relaxed
from hiro_core.model.arrays import Floats, Mask, Solutions, is_whole
from hiro_core.model.clock import Clock
from hiro_core.model.linear import LinearModel, robust_model
from hiro_core.model.structure import Region, Structure
from hiro_core.model.task import MinMax
from hiro_core.numerics.levels import narrowed, reach
from hiro_core.numerics.precision import ORDINARY_SPAN, equality_rows, largest
from hiro_core.numerics.rescaling import Rescaling, Shift

_MAX_ROUNDS = 6
_WORTH_A_SHIFT = 8
"""Constants are taken out only if a scenario's median cost falls by this factor."""


@attrs.frozen(eq=False)
class Reduced:
    """Minimise the largest entry of costs @ x - offsets, with some binaries fixed."""

    structure: Structure
    costs: Floats
    """Of shape (scenarios, size), and zero for fixed binaries. Scenarios may have been dropped."""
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
        """The task as it is."""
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
        """How many times larger than the differences that matter the largest cost is."""
        return largest(self.costs) / self.spread if self.costs.any() else 0.0

    def value(self, solution: Solutions) -> float:
        return float(np.max(self.costs @ solution - self.offsets))

    def allows(self, solution: Solutions) -> bool:
        return bool(np.all(self.free | (solution == self.ones)))

    def fixing(self, zeros: Mask, ones: Mask) -> "Reduced":
        free = self.free & ~zeros & ~ones
        offsets = self.offsets - self.costs @ ones
        return attrs.evolve(
            self, costs=self.costs * free, offsets=offsets, free=free, ones=self.ones | ones
        )

    def model(self, unit: float = 1.0) -> LinearModel:
        """The MIP, whose objective is the value in this unit."""
        model = robust_model(self.structure, self.costs / unit, self.offsets / unit)
        lower = model.region.lower.copy()
        upper = model.region.upper.copy()
        lower[: len(self.ones)] = self.ones
        upper[: len(self.ones)] = self.ones | self.free
        return attrs.evolve(model, region=attrs.evolve(model.region, lower=lower, upper=upper))


def most_ones(structure: Structure, clock: Clock) -> int:
    """A limit on the number of ones in a solution."""
    objective = np.pad(-np.ones(structure.size), (0, len(structure.auxiliary)))
    bound = solve_relaxed(LinearModel(objective, structure.region), clock).bound
    return structure.size if bound is None else max(math.floor(0.5 - bound), 1)


def reduce(task: Reduced, ones: int, clock: Clock, levels: bool = True) -> Reduced | None:
    """Rewrite until the costs are ordinary, or nothing helps. None if all lies above the cutoff.

    `ones` is the most that a solution has. Without `levels`, values change only by a constant.
    """
    for _ in range(_MAX_ROUNDS):
        before = task.span
        capped = _capped(task, ones)
        if capped is None:
            return None
        task = capped
        if levels and task.span > ORDINARY_SPAN:
            task = _narrowed(task, ones)
        if task.span > ORDINARY_SPAN:
            task = without_constants(task, clock)
        if task.span == before:
            break
    return _capped(task, ones)


def _capped(task: Reduced, ones: int) -> Reduced | None:
    """Fix what would lift a scenario above the cutoff, and drop scenarios that never bind."""
    costs = task.costs
    least = -reach(costs.clip(None, 0), ones) - task.offsets
    if least.max() > task.cutoff:
        return None
    # With one binary at its dear value, the others can do no better than all negative costs.
    room = (task.cutoff - (costs.clip(None, 0).sum(axis=1) - task.offsets))[:, None]
    zeros = (costs > room).any(axis=0)
    forced = (-costs > room).any(axis=0)
    if np.any(zeros & forced):
        return None
    task = task.fixing(zeros, forced)

    floor = float((-reach(task.costs.clip(None, 0), ones) - task.offsets).max())
    binding = reach(task.costs.clip(0), ones) - task.offsets >= floor
    costs = task.costs[binding]
    return attrs.evolve(
        task,
        costs=costs,
        offsets=task.offsets[binding] + floor,
        cutoff=task.cutoff - floor,
        spread=min(task.spread, largest(costs) or math.inf),
        rescaling=task.rescaling.then(Shift(floor)),
    )


def _narrowed(task: Reduced, ones: int) -> Reduced:
    found = narrowed(task.costs, task.offsets, ones)
    if found is None:
        return task
    costs, offsets, steps = found
    return attrs.evolve(
        task,
        costs=costs,
        offsets=offsets,
        cutoff=steps.apply(task.cutoff),
        spread=min(task.spread, largest(costs)),
        rescaling=task.rescaling.then(steps),
    )


def without_constants(task: Reduced, clock: Clock) -> Reduced:
    """Every point of the equality rows keeps its value, fractional ones too."""
    costs = task.costs.copy()
    offsets = task.offsets.copy()
    for scenario, row in enumerate(task.costs):
        part, constant = constant_part(row, task.structure, task.free, task.ones, clock)
        costs[scenario] -= part
        offsets[scenario] -= constant
    return attrs.evolve(task, costs=costs, offsets=offsets)


def constant_part(
    costs: Floats, structure: Structure, free: Mask, ones: Mask, clock: Clock
) -> tuple[Floats, float]:
    """Costs that sum to the same in every solution, and that sum. Zero if they would not help.

    They are a combination of the equality rows: the one with the largest sum that stays below
    `costs`, which is one row of `size` entries. What is left are the reduced costs of an LP.
    """
    rows = equality_rows(structure)
    nothing = np.zeros(structure.size), 0.0
    if len(rows) == 0 or not costs[free].any():
        return nothing
    matrix = structure.region.matrix[rows][:, : structure.size]
    sides = structure.region.row_lower[rows] - matrix @ ones.astype(float)
    columns = matrix[:, np.flatnonzero(free)].T.tocsr()
    own = costs[free]
    typical = float(np.median(np.abs(own)))
    # Costs far above the typical one would only spoil the LP's precision.
    unit = typical or largest(own)
    tops = np.minimum(own / unit, ORDINARY_SPAN**2)
    endless = np.full(len(rows), math.inf)
    region = Region(columns, tops - math.inf, tops, -endless, endless, endless < 0)
    multipliers = solve_relaxed(LinearModel(-sides, region), clock).point
    if multipliers is None:  # no solution at all, or a negative cycle
        return nothing
    multipliers = np.rint(multipliers * unit) if is_whole(own) else multipliers * unit
    part = (matrix.T @ multipliers) * free
    if np.median(np.abs(costs - part)[free]) * _WORTH_A_SHIFT > typical:
        return nothing
    return part, float(sides @ multipliers)
