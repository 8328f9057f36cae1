"""The gradient of the LP bounds that decide where a branch-and-bound tree ends.

A node stays open while its bound is below the optimum. So the tree grows if the optimum rises
faster than the bounds of the nodes that are just closed or just open.
"""

import numpy as np

from hiro_core.methods.ascent.pool import Gradient
from hiro_core.model.arrays import softmax
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import SEED_RANGE, MinMax

_MAX_CELLS = 25_000
"""With a larger tableau than this, there are no dives."""
_DIVE_WIDTH = 8
_BAND_SHARE = 0.15
"""Nodes count if their bound is within about this share of the root gap from the optimum."""


class Frontier:
    """Keeps in `gradient` a running mean over the dives so far, which begins at zero."""

    def __init__(self, oracle: Oracle, scenarios: int, rng: "np.random.Generator") -> None:
        from hiro_core.estimation.dives import Diver

        # A solver separates only integer points, so its bounds are mostly the structure's.
        structure = oracle.structure
        polyhedron = structure if structure.separate else oracle.relaxation.polyhedron
        fits = Diver.count_cells(polyhedron, scenarios) <= _MAX_CELLS
        self._rng = rng
        self._diver = Diver(polyhedron) if fits else None
        self._has_lazy_constraints = structure.separate is not None
        self.gradient = Gradient(np.zeros((scenarios, oracle.problem.size)), np.zeros(scenarios))

    def prepare(self) -> None:
        """Begin to compile the dives, if they are sure to be needed."""
        from hiro_core.estimation.dives import prepare_dives

        if self._diver and self.helps(small_budget=False):
            prepare_dives()

    def helps(self, small_budget: bool) -> bool:
        """Tell whether the dives are worth their time.

        Lazy constraints make a solver's tree unlike that of the dives. These then help only where
        the budget is so small that the optimum soon reaches its maximum.
        """
        return small_budget or not self._has_lazy_constraints

    def refresh(self, task: MinMax, optimum: float) -> None:
        """Dive through the tree that is pruned at `optimum`, and update the gradient."""
        if self._diver is None:
            return
        seed = int(self._rng.integers(SEED_RANGE))
        nodes = self._diver.dive(task.costs, task.offsets, optimum, _DIVE_WIDTH, seed)
        if nodes is None or optimum <= nodes.bounds[0]:
            return
        distance = np.abs(nodes.bounds - optimum) / (_BAND_SHARE * (optimum - nodes.bounds[0]))
        # A node's bound changes with the costs as its duals times its point do.
        duals = nodes.duals * softmax(np.log(nodes.counts) - distance)[:, None]
        by_cost, by_scenario = self.gradient
        by_cost += (duals.T @ nodes.points - by_cost) / 2
        by_scenario += (duals.sum(axis=0) - by_scenario) / 2
