"""Which change of costs would lower the LP bounds that a solver meets in a family's model."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock, SubClock
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import Row
from hiro_core.model.uncertainty import Task

if TYPE_CHECKING:
    from hiro_core.backends.highs import Vertex, WarmLp

_MAX_COSTS = 20_000
_TIME_SHARE = 0.1
"""For the LPs to be solved at all, and of the time that is left."""
_MAX_DIVES = 10
_DIVE_WORK = 1e6
"""The second is pivots times rows, for the dives of one round."""
_MAX_ROOT_PIVOTS = 10_000
"""If the dives' root needs more, it would take most of each round, and is not tried again."""
_ROOTS = 5
_ROOT_NOISE = 1.3
"""The noise is a share of the spread of the costs, and fades over the run."""
_RENEWAL = 0.5
_MAX_IDLE = 15
"""A lazy row is dropped once so many LPs in a row have not needed it."""
_WHOLE_WITHIN = 1e-6


class _Cuts:
    """The lazy rows that recent LPs have broken or needed. Each LP has those of earlier ones."""

    def __init__(self) -> None:
        self._idle: dict[Row, int] = {}

    def added_to(self, model: LinearModel) -> LinearModel:
        return attrs.evolve(model, region=model.region.with_rows(list(self._idle)))

    def learn_from(self, task: Task, vertices: "list[Vertex]") -> "list[Vertex]":
        """They must be optima of the last model from `added_to`. Gives them without its duals."""
        if not vertices:
            return vertices
        own = len(vertices[0].duals) - len(self._idle)
        needed = np.any([vertex.duals[own:] for vertex in vertices], axis=0)
        self._idle = {
            row: 0 if is_needed else idle + len(vertices)
            for (row, idle), is_needed in zip(self._idle.items(), needed, strict=True)
            if is_needed or idle < _MAX_IDLE
        }
        self._idle |= {row: 0 for vertex in vertices for row in task.cuts(vertex.point)}
        return [vertex._replace(duals=vertex.duals[:own]) for vertex in vertices]


class FamilyBounds:
    """`gradient` is a weighted running mean over the rounds. It stays zero if no LP is solved."""

    def __init__(self, task: Task, rng: "np.random.Generator", clock: Clock) -> None:
        self._rng = rng
        self._clock = clock
        self._is_first = True
        self._cuts = _Cuts()
        self._is_too_slow = False
        self.gradient: Floats = np.zeros(task.costs.shape)

    def refresh(self, task: Task, optimum: float, fraction: float) -> None:
        """`fraction` is the share of the run that is done."""
        if not task.bound_weight or task.costs.size > _MAX_COSTS or self._is_too_slow:
            return
        clock = SubClock(self._clock, _TIME_SHARE)
        found = (
            self._dives(task, optimum, clock) if task.dives else self._roots(task, fraction, clock)
        )
        if found:
            latest = np.mean([task.bound_gradient(v.point, v.duals) for v in found], axis=0)
            latest *= task.bound_weight
            self.gradient += (1 if self._is_first else _RENEWAL) * (latest - self.gradient)
            self._is_first = False

    def _roots(self, task: Task, fraction: float, clock: Clock) -> "list[Vertex]":
        """With noise in the first row, they also meet the variables that are nearly in play."""
        from hiro_core.backends.highs import WarmLp

        found = []
        for _ in range(_ROOTS):
            costs = task.costs.copy()
            costs[0] += self._rng.normal(
                0, _ROOT_NOISE * (1 - fraction) * costs.std(), len(costs[0])
            )
            model = self._cuts.added_to(attrs.evolve(task, costs=costs).model())
            if root := WarmLp(model).solve({}, clock):
                found += self._cuts.learn_from(task, [root])
        return found

    def _dives(self, task: Task, optimum: float, clock: Clock) -> "list[Vertex]":
        from hiro_core.backends.highs import WarmLp

        model = self._cuts.added_to(task.model())
        lp = WarmLp(model)
        ends = list["Vertex"]()
        root = lp.solve({}, clock, _MAX_ROOT_PIVOTS)
        self._is_too_slow = lp.pivots > _MAX_ROOT_PIVOTS
        allowance = lp.pivots + _DIVE_WORK / len(model.region.row_lower)
        while root and len(ends) < _MAX_DIVES and lp.pivots < allowance:
            ends.append(self._dive(lp, root, task.structure.size, optimum, clock))
        return self._cuts.learn_from(task, ends)

    def _dive(
        self, lp: "WarmLp", node: "Vertex", size: int, optimum: float, clock: Clock
    ) -> "Vertex":
        """Round the least whole of the solution's binaries at random, until the node is pruned."""
        fixed = {}
        while node.value < optimum:
            distance = np.minimum(node.point[:size], 1 - node.point[:size])
            if distance.max() < _WHOLE_WITHIN:
                break
            variable = int(distance.argmax())
            fixed[variable] = int(self._rng.random() < node.point[variable])
            if (child := lp.solve(fixed, clock)) is None:
                break
            node = child
        return node
