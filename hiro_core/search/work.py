"""Estimates the work that each kind of exact algorithm needs to prove a task's optimum.

Each estimate counts the nodes of a sampled tree. Fixed rates, which were measured on the machine
of the benchmarks, turn those into seconds. No clock is read, so the estimates repeat.
"""

import contextlib
import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hiro_core.model.arrays import Solutions, is_integral
from hiro_core.model.clock import Clock
from hiro_core.model.errors import IllConditioned
from hiro_core.model.structure import Structure
from hiro_core.model.task import SEED_RANGE, MinMax, SolveOptions
from hiro_core.numerics.precision import Scale
from hiro_core.search.dag.depth_first import DepthFirstSearch
from hiro_core.search.dag.graph import Graph, find_graph
from hiro_core.search.dag.meet_in_the_middle import MIXTURES, plan_meeting
from hiro_core.solvers import lattice

if TYPE_CHECKING:
    from hiro_core.lattice.optimiser import Optimiser

MIP = "mip"
COMBINATORIAL = "combinatorial"
MEET_IN_THE_MIDDLE = "meet-in-the-middle"
LATTICE = "lattice"
SCENARIO_GENERATION = "scenario-generation"
ALGORITHMS = {
    MIP: "MIP branch and bound",
    COMBINATORIAL: "combinatorial search",
    MEET_IN_THE_MIDDLE: "meet in the middle",
    LATTICE: "lattice enumeration",
    SCENARIO_GENERATION: "scenario generation",
}
"""The name in prose of each kind of algorithm."""

INTEGER_MARGIN = 0.99
"""With integer costs, a solver prunes each node whose bound is this near the optimum."""
_MAX_LATTICE_BINARIES = 260
"""With more binaries, one estimate takes seconds."""
_MAX_DIVE_CELLS = 60_000
"""The dense LP that the dives pivot in has at most this many cells."""
_DIVE_WORK = 2e7
"""The dives' width, times the cells, times the binaries, is about this."""
_MIN_DIVE_WIDTH = 8
_MAX_DIVE_WIDTH = 64
_MAX_TABLE_CELLS = 12_000_000
_PATH_SAMPLE_WIDTH = 256
_MASTERS_OVER_LAST = 3
"""All masters of scenario generation together take this many times as long as the last."""
_MIN_DUAL_SHARE = 1e-3
"""A scenario is needed if it has this share of the duals of the tree's nodes."""


class _Rate(NamedTuple):
    """The seconds for a node: a constant, and a part for each number that it works on."""

    per_node: float
    per_cell: float

    def compute_seconds(self, cells: float) -> float:
        """Return the seconds for a node that works on this many numbers."""
        return self.per_node + self.per_cell * cells


_MIP_RATE = _Rate(2e-5, 2e-8)
"""This is the rate of a commercial solver."""
_COMBINATORIAL_RATE = _Rate(2e-8, 2e-10)
_MEETING_RATE = _Rate(4e-8, 6e-10)
_LATTICE_RATE = _Rate(4.5e-7, 1.6e-10)


class Work(NamedTuple):
    """The estimated size of one algorithm's proof."""

    nodes: float
    seconds: float


def choose_dive_width(structure: Structure, scenarios: int) -> int:
    """Return the width of dives that take a moment, or 0 if the model is too large for any."""
    from hiro_core.estimation.dives import Diver

    cells = Diver.count_cells(structure, scenarios)
    if cells > _MAX_DIVE_CELLS:
        return 0
    width = _DIVE_WORK / max(cells * structure.used.sum(), 1)
    return int(np.clip(width, _MIN_DIVE_WIDTH, _MAX_DIVE_WIDTH))


def suits_lattice(task: MinMax) -> bool:
    """Tell whether lattice enumeration applies, and its estimate takes only a moment."""
    structure = task.structure
    is_small = structure.used.sum() <= _MAX_LATTICE_BINARIES
    applies = is_small and not lattice.find_obstacle(structure, len(task.costs))
    return bool(applies and Scale(task.costs, structure).well_scaled)


def has_small_tables(graph: Graph, task: MinMax) -> bool:
    """Tell whether the tables of a search over the graph take only a moment to fill."""
    return len(graph.paths) * len(task.costs) <= _MAX_TABLE_CELLS


def find_fastest(estimates: dict[str, Work]) -> str:
    """Return the name of the algorithm with the fewest estimated seconds."""
    return min(estimates, key=lambda name: estimates[name].seconds)


class WorkEstimator:
    """Estimates the proofs that no solution of a well-scaled task beats the best one known.

    An algorithm that does not apply, or whose estimate would take too long, is left out.

    Attributes:
        best: The best solution known, of shape (size,). There must be one for any estimate.
        ceiling: A value that some solution is believed to reach, if that is lower than the best.
    """

    def __init__(self, task: MinMax, best: Solutions | None, clock: Clock, seed: int = 0) -> None:
        self.best = best
        self.ceiling = math.inf
        self._task = task
        self._clock = clock
        self._seed = seed
        self._rng = np.random.default_rng(seed)

    @property
    def value(self) -> float:
        """Return the value of the best solution known."""
        assert self.best is not None
        return self._task.value(self.best)

    @property
    def _cutoff(self) -> float:
        task = self._task
        is_integer = is_integral(task.costs) and is_integral(task.offsets)
        return min(self.value, self.ceiling) - INTEGER_MARGIN * is_integer

    @cached_property
    def _optimiser(self) -> "Optimiser | None":
        from hiro_core.lattice.optimiser import Optimiser

        task = self._task
        if not suits_lattice(task):
            return None
        start = None if self.best is None else self.best.astype(float)
        return Optimiser(task.model(), SolveOptions(self._clock, seed=self._seed), start)

    @property
    def _seconds_per_lattice_node(self) -> float:
        assert self._optimiser is not None
        rank = self._optimiser.rank
        coordinates = self._task.structure.used.sum() + min(len(self._task.costs), rank)
        return _LATTICE_RATE.compute_seconds(float(rank * coordinates))

    def search_lattice(self, seconds: float) -> None:
        """Improve `best` by a pruned lattice enumeration, whose nodes are worth these seconds.

        In a levelled instance it finds the solutions that a local search misses.
        """
        if self._optimiser is None:
            return
        if self.best is not None:
            self._optimiser.offer(self.best)
        try:
            with contextlib.suppress(IllConditioned):
                self._optimiser.search(seconds / self._seconds_per_lattice_node)
        finally:
            if self._optimiser.best is not None:
                self.best = self._optimiser.best[: self._task.structure.size].astype(np.uint8)

    def estimate_all(self, samples: int = 1) -> dict[str, Work]:
        """Estimate each algorithm. `samples` multiplies the effort."""
        lattice_work = self.estimate_lattice(samples)
        return self.estimate_mip(samples) | self.estimate_over_paths(samples) | lattice_work

    def estimate_lattice(self, samples: int = 1) -> dict[str, Work]:
        """Estimate lattice enumeration."""
        if self._optimiser is None:
            return {}
        try:
            nodes = self._optimiser.estimate_proof(self._cutoff, samples)
        except IllConditioned:
            return {}
        return {LATTICE: Work(nodes, nodes * self._seconds_per_lattice_node)}

    def estimate_over_paths(self, samples: int = 1) -> dict[str, Work]:
        """Estimate the depth-first search over a diagram's paths, and meet in the middle."""
        task = self._task
        graph = find_graph(task)
        if graph is None or not has_small_tables(graph, task):
            return {}
        width = samples * _PATH_SAMPLE_WIDTH
        search = DepthFirstSearch(graph, task, self._cutoff)
        nodes = float(search.sample_tree(self._cutoff, width, self._rng).counts.sum())
        depth_first = Work(nodes, nodes * _COMBINATORIAL_RATE.compute_seconds(search.rows))
        search = DepthFirstSearch(graph, task, self._cutoff, MIXTURES)
        _, nodes = plan_meeting(graph, search.sample_tree(self._cutoff, width, self._rng))
        meeting = Work(nodes, nodes * _MEETING_RATE.compute_seconds(search.rows))
        return {COMBINATORIAL: depth_first, MEET_IN_THE_MIDDLE: meeting}

    def estimate_mip(self, samples: int = 1, width: int | None = None) -> dict[str, Work]:
        """Estimate plain branch and bound without the lazy constraints, and scenario generation.

        The last master of that has about the same tree, but only the scenarios that it needs. By
        default the dives have a `width` that takes a moment.
        """
        from hiro_core.estimation.dives import Diver

        task = self._task
        structure = task.structure
        width = width or choose_dive_width(structure, len(task.costs))
        if width == 0:
            return {}
        diver = Diver(structure)
        nodes = 0.0
        duals = np.zeros(len(task.costs))
        for seed in self._rng.integers(SEED_RANGE, size=samples).tolist():
            tree = diver.dive(task.costs, task.offsets, self._cutoff, width, seed)
            if tree is None:
                return {}
            nodes += float(tree.counts.sum()) / samples
            duals += tree.counts @ tree.duals
        needed = int(np.sum(duals >= _MIN_DUAL_SHARE * duals.sum()))
        masters = min(needed, _MASTERS_OVER_LAST)

        def compute_work(nodes: float, scenarios: int) -> Work:
            cells = Diver.count_cells(structure, scenarios)
            return Work(nodes, nodes * _MIP_RATE.compute_seconds(cells))

        return {
            MIP: compute_work(nodes, len(task.costs)),
            SCENARIO_GENERATION: compute_work(masters * nodes, needed),
        }
