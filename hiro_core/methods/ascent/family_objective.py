"""Ascent's objective for a family: a pool of good solutions, and the LP bounds below them.

The adversary or recourse of each solution is found once a round, and held for that round's steps.
"""

import attrs
import numpy as np

from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.family_bounds import FamilyBounds
from hiro_core.methods.ascent.objective import Objective
from hiro_core.methods.ascent.pool import Temperatures, measure_spread
from hiro_core.methods.ascent.schedule import Pace, Schedule
from hiro_core.model.arrays import Floats, Solutions, drop_repeats, softmax
from hiro_core.model.job import Job
from hiro_core.model.task import SEED_RANGE, Search
from hiro_core.model.uncertainty import Task

_MAX_SOLUTIONS = 2000
_MIN_SOLUTIONS = 8
_MAX_CELLS = 6_000_000
_MAX_GRADIENT_SOLUTIONS = 1200
"""The gradient is taken over this many of the best solutions."""
_NOISY_GROUPS = 32
"""The solutions share this many draws of noise."""
_SEARCH_RUNS = 16
_SEARCH_MOVES = 100
_MAX_EVALUATED_SOLUTIONS = 200
"""Rounded costs are evaluated on this many of the best solutions."""
_MIN_SPREAD_SHARE = 0.05
"""The spread is at least this share of how far a cost may move."""


class FamilyPool:
    """The best distinct solutions known, with their values, as of the last refresh."""

    def __init__(self, task: Task, rng: "np.random.Generator") -> None:
        self._rng = rng
        self._first_rows = len(task.uncertainty.rows)
        self._capacity = int(np.clip(_MAX_CELLS // task.costs.size, _MIN_SOLUTIONS, _MAX_SOLUTIONS))
        self.solutions: Solutions = np.zeros((0, task.structure.size), np.uint8)
        self.values: Floats = np.zeros(0)
        self._true: Floats
        self._smooth: Floats
        """The task's gradients, of shape (rows, count, size), for the true and for noisy costs."""

    def refresh(self, task: Task) -> None:
        """Evaluate the pool under the task's costs, and add what a search finds."""
        self._keep_best(
            self.solutions, task.values(self.solutions) if len(self.values) else self.values
        )
        cutoff = self.values[-1] if len(self.values) == self._capacity else np.inf
        seed = int(self._rng.integers(SEED_RANGE))
        found = task.search(
            Search(self.solutions, _SEARCH_RUNS, _SEARCH_MOVES, seed, float(cutoff))
        )
        both = drop_repeats(np.vstack([self.solutions, found]))
        if len(new := both[len(self.solutions) :]):
            self._keep_best(both, np.append(self.values, task.values(new)))

    def _keep_best(self, solutions: Solutions, values: Floats) -> None:
        best = np.argsort(values, kind="stable")[: min(self._capacity, np.isfinite(values).sum())]
        self.solutions = solutions[best]
        self.values = values[best]

    def fix_responses(self, task: Task) -> None:
        """Fix each solution's adversary or recourse for one round.

        The responses to the true costs give the values, and those to noisy costs the direction.
        """
        lifted = self.solutions[:_MAX_GRADIENT_SOLUTIONS]
        true = task.gradients(lifted)
        smooth = true.copy() if task.noise else true
        deviation = task.noise * task.costs.std()
        for group in range(min(_NOISY_GROUPS, len(true)) if task.noise else 0):
            costs = task.costs + self._rng.normal(0, deviation, task.costs.shape)
            members = slice(group, None, _NOISY_GROUPS)
            smooth[members] = attrs.evolve(task, costs=costs).gradients(lifted[members])
        self._true, self._smooth = (
            np.ascontiguousarray(each.swapaxes(0, 1), np.float32) for each in (true, smooth)
        )

    def compute_gradient(self, costs: Floats, temperatures: Temperatures) -> Floats:
        """Return the gradient of the smoothed objective, of shape (rows, size).

        That objective is a soft minimum over the solutions of a soft maximum over any scenarios.
        """
        paid = (self._true @ costs.astype(np.float32)[:, :, None])[:, :, 0]
        first = self._first_rows
        weights = np.ones_like(paid)
        values = paid[:first].sum(axis=0)
        if len(paid) > first:
            values += paid[first:].max(axis=0)
            weights[first:] = softmax(paid[first:] / np.float32(temperatures.scenarios), axis=0)
        weights *= softmax(values / np.float32(-temperatures.solutions))
        return (weights[:, None, :] @ self._smooth)[:, 0]


class FamilyObjective(Objective):
    """Takes the latest costs as the best, since the highest value says little of hardness."""

    def __init__(self, job: Job, task: Task, schedule: Schedule) -> None:
        rng = np.random.default_rng(job.settings.seed)
        self._task = task
        """The task of the costs that were last searched."""
        self._schedule = schedule
        self._pool = FamilyPool(task, rng)
        self._bounds = FamilyBounds(task, rng, job.clock)

    def update(self, costs: Floats, candidate: Candidate | None, pace: Pace) -> bool:
        self._task = attrs.evolve(self._task, costs=costs)
        self._pool.refresh(self._task)
        if len(self._pool.solutions) == 0:
            return False
        self.best = candidate or self.best
        best_task = attrs.evolve(self._task, costs=self.best.working)
        self.best_value = float(
            best_task.values(self._pool.solutions[:_MAX_EVALUATED_SOLUTIONS]).min()
        )
        return True

    def prepare_steps(self, fraction: float) -> None:
        self._pool.fix_responses(self._task)
        self._bounds.refresh(self._task, float(self._pool.values[0]), fraction)

    def compute_gradient(self, costs: Floats, fraction: float, max_move: float) -> Floats:
        spread = max(measure_spread(self._pool.values), _MIN_SPREAD_SHARE * max_move)
        temperatures = self._schedule.compute_temperatures(fraction, spread)
        temperatures = temperatures._replace(scenarios=temperatures.scenarios * self._task.blur)
        return self._pool.compute_gradient(costs, temperatures) - self._bounds.gradient
