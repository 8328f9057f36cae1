"""The gradient of the LP bounds that decide where a branch-and-bound tree ends.

A node stays open while its bound is below the optimum. So the tree grows if the optimum rises
faster than the bounds of the nodes that are just closed or just open.
"""

import numpy as np

from hiro_core.model.arrays import Floats, softmax
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import MinMax

_MOST_CELLS = 25_000
_WIDTH = 8
_BAND = 0.15
"""Nodes count if their bound is within about this share of the root gap from the optimum."""


class Frontier:
    def __init__(self, oracle: Oracle, scenarios: int, rng: "np.random.Generator") -> None:
        from hiro_core.search.dives import Diver

        self._rng = rng
        polyhedron = oracle.relaxation.polyhedron
        # Dives know no lazy rows, so with those their tree is not the solver's.
        useful = not oracle.structure.separate and Diver.cells(polyhedron, scenarios) <= _MOST_CELLS
        self._diver = Diver(polyhedron) if useful else None
        self.gradient: Floats = np.zeros((scenarios, polyhedron.size))
        self.weights: Floats = np.zeros(scenarios)

    def refresh(self, task: MinMax, optimum: float) -> None:
        if self._diver is None:
            return
        seed = int(self._rng.integers(1 << 31))
        nodes = self._diver.dive(task.costs, task.offsets, optimum, _WIDTH, seed)
        if nodes is None or optimum <= nodes.bounds[0]:
            return
        distance = np.abs(nodes.bounds - optimum) / (_BAND * (optimum - nodes.bounds[0]))
        duals = nodes.duals * softmax(np.log(nodes.counts) - distance)[:, None]
        self.gradient += (duals.T @ nodes.points - self.gradient) / 2
        self.weights += (duals.sum(axis=0) - self.weights) / 2
