"""What ascent climbs: a smoothed robust optimum, less the LP bounds that it must outgrow."""

import math

import numpy as np

from hiro_core.methods.ascent.frontier import Frontier
from hiro_core.methods.ascent.pool import Pool, Temperatures
from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.job import Job
from hiro_core.model.task import MinMax
from hiro_core.search.anchors import HeuristicAnchors
from hiro_core.search.generic.truncated_solve import solve_near
from hiro_core.search.oracle import PluginOracle

_ANCHOR_WEIGHT = 0.3
"""Cheaper anchors raise all solutions alike. At full weight they use up the budget to no effect."""
_NEIGHBOURS = 200
_TRIFLING = 5e-3
"""Of the value."""
_NARROWEST_SPREAD, _WIDEST_SPREAD = 1000, 4
"""The spread that matters lies between the possible lift over the first, and times the second."""


class Landscape:
    """It knows only what `search` and `dive` last saw. Costs have the shape (scenarios, size)."""

    def __init__(self, job: Job, frontier_weight: float, rng: "np.random.Generator") -> None:
        self._oracle, self._frontier_weight = job.oracle, frontier_weight
        self._anchor_search = HeuristicAnchors(job.oracle, job.criterion, rng)
        self._frontier = Frontier(job.oracle, len(job.neighbourhood.start), rng)
        self._pool = Pool(job.oracle, rng)
        self._anchors: Solutions
        self._searched: MinMax

    def search(self, costs: Floats) -> None:
        """Find the criterion's anchors for these costs, and their cheapest solutions."""
        self._anchors = self._anchor_search.anchors(costs)
        self._searched = self.task(costs)
        self._pool.refresh(self._searched)

    @property
    def has_anchors(self) -> bool:
        return bool(self._anchors.any())

    @property
    def is_in_doubt(self) -> bool:
        """Whether the search knows so little of the problem that a solver may well do better."""
        return isinstance(self._oracle, PluginOracle) and self._oracle.searched_blindly

    def solve(self, clock: Clock, task: MinMax | None = None) -> float:
        """Add what a bounded exact solve meets, by default for the costs last searched.

        Gives the share of that solve's gap by which it beat the known solutions.
        """
        task = task or self._searched
        self._pool.rank(task)
        before = self.lowest(task)
        met = solve_near(task, self.best_solutions(_NEIGHBOURS), clock)
        self._pool.include(met.solutions, task)
        gain = before - self.lowest(task)
        return gain / (before - met.bound) if gain > _TRIFLING * abs(before) else 0.0

    def dive(self, small_budget: bool) -> None:
        """Find the nodes at which a branch-and-bound tree ends, for the costs last searched."""
        if self._frontier_weight and self._frontier.helps(small_budget):
            self._frontier.refresh(self._searched, float(self._pool.values[0]))

    def task(self, costs: Floats) -> MinMax:
        """For costs near those last searched, whose anchors it keeps."""
        return self._oracle.task(costs, self._anchors)

    def lowest(self, task: MinMax) -> float:
        """The value of the task's cheapest known solution."""
        return self._pool.lowest(task)

    def gradient(self, costs: Floats, temperatures: Temperatures) -> Floats:
        """The direction in which the good solutions rise, and the frontier's bounds do not."""
        solutions = self._pool.gradient(self.task(costs), temperatures)
        nodes, weight = self._frontier.gradient, self._frontier_weight
        gradient = solutions.by_cost - weight * nodes.by_cost
        # A scenario's offset is the cost of its anchor, so it moves with the costs too.
        by_offset = solutions.by_scenario - weight * nodes.by_scenario
        return gradient - _ANCHOR_WEIGHT * by_offset[:, None] * self._anchors

    def best_solutions(self, count: int) -> Solutions:
        """The best first, of shape (at most count, size)."""
        return self._pool.solutions[:count].astype(np.uint8)

    @property
    def spread(self) -> float:
        """How far the thousandth best solution lies above the best few."""
        return self._pool.spread

    def spread_in_reach(self, reach: float) -> float:
        """Solutions further up than the best ones can be lifted, at `reach` a cost, don't count."""
        lift = reach * math.sqrt(max(self._pool.solutions[0].sum(), 1))
        return float(np.clip(self.spread, lift / _NARROWEST_SPREAD, _WIDEST_SPREAD * lift))
