"""Ascent's objective for scenarios: a pool of good solutions, and the frontier of a search tree."""

import math
import warnings

import numpy as np

from hiro_core.methods.ascent.counts import Counts
from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.frontier import Frontier
from hiro_core.methods.ascent.objective import Objective
from hiro_core.methods.ascent.pool import Pool
from hiro_core.methods.ascent.schedule import Pace, Schedule
from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.clock import SubClock
from hiro_core.model.errors import HiroWarning
from hiro_core.model.job import Job
from hiro_core.model.task import MinMax
from hiro_core.robust.sense import Sense
from hiro_core.search.anchors import HeuristicAnchors
from hiro_core.search.generic.truncated_solve import solve_near
from hiro_core.search.oracle import PluginOracle

_ANCHOR_WEIGHT = 0.3
"""Cheaper anchors raise all solutions alike. At full weight they use up the budget to no effect."""
_MAX_SOLUTIONS_FOR_SOLVE = 200
_MIN_RELATIVE_GAIN = 5e-3
"""Smaller improvements count as none."""
_MAX_MISSED_SHARE = 0.25
"""The user is warned if an exact solve beats the search by more than this share of its gap."""
_SOLVE_TIME_SHARE = 0.2
_LAST_SOLVE_TIME_SHARE = 0.8
_MAX_RISE_OVER_SPREAD = 1000
_MAX_SPREAD_OVER_RISE = 4
"""These two keep the spread in proportion to how far the budget can raise a solution's value."""


class ScenarioObjective(Objective):
    """Evaluates costs by the best solution known for them, which later searches may beat."""

    def __init__(self, job: Job, schedule: Schedule) -> None:
        rng = np.random.default_rng(job.settings.seed)
        self._job = job
        self._schedule = schedule
        self._anchor_search = HeuristicAnchors(job.oracle, job.criterion, rng)
        self._frontier = Frontier(job.oracle, len(job.neighbourhood.start), rng)
        if schedule.frontier_weight:
            self._frontier.prepare()
        self._counts = Counts(job.oracle) if schedule.count_weight else None
        self._pool = Pool(job.oracle, rng, schedule.moves)
        self._solve_fractions = list(schedule.solves)
        """When the exact solves that are still to come are due."""
        self._anchors: Solutions
        self._searched_task: MinMax
        self._best_task: MinMax
        self._first_value: float

    def start(self, first: Candidate, max_move: float) -> None:
        self._search(first.working)
        self.best = first
        self._best_task = self._build_task(first.working)
        self.best_value = self._pool.find_minimum(self._best_task)
        self._first_value = self.best_value
        self.step_scale = self._schedule.compute_step_scale(self._pool.spread, max_move)

    def update(self, costs: Floats, candidate: Candidate | None, pace: Pace) -> bool:
        self._search(costs)
        due = [fraction for fraction in self._solve_fractions if fraction <= pace.fraction]
        if due and pace.fraction < 1 and self._is_search_weak:
            del self._solve_fractions[: len(due)]
            self._solve(self._searched_task, _SOLVE_TIME_SHARE, pace)
        self._reevaluate_best()
        if candidate is not None:
            self._consider(candidate)
        return True

    def prepare_steps(self, fraction: float) -> None:
        """Find the nodes at which a branch-and-bound tree ends, for the costs last searched."""
        if self._schedule.frontier_weight and self._frontier.helps(self.step_scale > 1):
            self._frontier.refresh(self._searched_task, float(self._pool.values[0]))

    def compute_gradient(self, costs: Floats, fraction: float, max_move: float) -> Floats:
        """Return the direction in which the good solutions rise, and the frontier does not."""
        # Solutions that lie further up than the best ones can be raised do not count.
        max_rise = max_move * math.sqrt(max(self._pool.solutions[0].sum(), 1))
        min_spread = max_rise / _MAX_RISE_OVER_SPREAD
        spread = float(np.clip(self._pool.spread, min_spread, _MAX_SPREAD_OVER_RISE * max_rise))
        temperatures = self._schedule.compute_temperatures(fraction, spread)
        solutions = self._pool.compute_gradient(self._build_task(costs), temperatures)
        nodes = self._frontier.gradient
        weight = self._schedule.frontier_weight
        by_cost = solutions.by_cost - weight * nodes.by_cost
        if self._counts is not None:
            by_counts = self._counts.compute_gradient(costs, self._anchors)
            by_cost = by_cost + self._schedule.count_weight * by_counts
        # A scenario's offset is the cost of its anchor, so it moves with the costs too.
        by_offset = solutions.by_scenario - weight * nodes.by_scenario
        return by_cost - _ANCHOR_WEIGHT * by_offset[:, None] * self._anchors

    def finish(self, pace: Pace) -> bool:
        """Correct the estimate by a truncated exact solve, if the search may have missed much."""
        if not self._schedule.solves or not self._is_search_weak or self._job.clock.expired:
            return False
        expected = self.best_value
        missed_share = self._solve(self._best_task, _LAST_SOLVE_TIME_SHARE, pace)
        self._reevaluate_best()
        if missed_share > _MAX_MISSED_SHARE:
            # A regret can be zero, or below it where an anchor is not the cheapest solution.
            drop = (expected - self.best_value) / (abs(expected) or abs(self.best_value) or 1)
            direction = Sense(self._job.criterion.maximises).better
            warnings.warn(
                f"a short exact solve lies {drop:.1%} {direction} the best "
                "solution that HIRO's own search found, so the instance may be much easier than "
                "it could be; give the problem a hiro_heuristic_solve hook",
                HiroWarning,
                stacklevel=2,
            )
        return True

    def get_best_solutions(self, count: int) -> Solutions:
        """Return the best solutions known, the best first, of shape (at most count, size)."""
        return self._pool.solutions[:count].astype(np.uint8)

    @property
    def _is_search_weak(self) -> bool:
        """Tell whether the search knows so little of the problem that a solver may do better."""
        oracle = self._job.oracle
        return isinstance(oracle, PluginOracle) and oracle.searched_blindly

    def _build_task(self, costs: Floats) -> MinMax:
        """Return the task for costs near those last searched, whose anchors it keeps."""
        return self._job.oracle.task(costs, self._anchors)

    def _search(self, costs: Floats) -> None:
        """Find the criterion's anchors for these costs, and their best solutions."""
        self._anchors = self._anchor_search.find_anchors(costs)
        self._searched_task = self._build_task(costs)
        self._pool.refresh(self._searched_task)

    def _solve(self, task: MinMax, time_share: float, pace: Pace) -> float:
        """Add what a truncated exact solve finds, and return the share of its gap so gained."""
        clock = SubClock(self._job.clock, time_share)
        self._pool.rank(task)
        before = self._pool.find_minimum(task)
        found = solve_near(task, self.get_best_solutions(_MAX_SOLUTIONS_FOR_SOLVE), clock)
        self._pool.include(found.solutions, task)
        gain = before - self._pool.find_minimum(task)
        self.reserved_seconds = clock.elapsed
        pace.hurried |= clock.expired
        return gain / (before - found.bound) if gain > _MIN_RELATIVE_GAIN * abs(before) else 0.0

    def _reevaluate_best(self) -> None:
        """Lower the best value after a search. A solution that the pool dropped still exists."""
        self.best_value = min(self.best_value, self._pool.find_minimum(self._best_task))

    def _consider(self, candidate: Candidate) -> None:
        """Take the latest costs as the best, unless the highest value counts and theirs is lower.

        With anchors the value says little about hardness, and need only reach the first.
        """
        task = self._build_task(candidate.working)
        value = self._pool.find_minimum(task)
        value_to_beat = self._first_value if self._anchors.any() else self.best_value
        if value >= value_to_beat or not self._schedule.keeps_highest:
            self.best = candidate
            self._best_task = task
            self.best_value = value
