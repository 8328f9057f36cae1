"""Ascent for a family: lift a pool of good solutions, and lower the LP bounds below them.

The adversary or recourse of each solution is found once a round, and held for that round's steps.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from hiro_core.methods.ascent.domain import domain_of
from hiro_core.methods.ascent.family_bounds import FamilyBounds
from hiro_core.methods.ascent.pool import Temperatures, spread_of
from hiro_core.methods.ascent.schedule import FOR_FAMILIES, Pace
from hiro_core.methods.ascent.stepper import Stepper
from hiro_core.model.arrays import Floats, Solutions, distinct_solutions, softmax
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.task import SEED_RANGE, Search
from hiro_core.model.uncertainty import Task

_MOST_SOLUTIONS, _FEWEST_SOLUTIONS, _MOST_CELLS = 2000, 8, 6_000_000
_LIFTED = 1200
"""The gradient is taken over so many of the best."""
_NOISY_GROUPS = 32
"""The solutions share so many draws of noise."""
_RUNS, _MOVES = 16, 100
_JUDGES = 200
"""Costs that were rounded are valued by so many of the best."""
_NARROWEST_SPREAD = 0.05
"""Of how far a cost may move."""


class FamilyPool:
    """The best distinct solutions known, with their values, as of the last refresh."""

    def __init__(self, task: Task, rng: "np.random.Generator") -> None:
        self._rng, self._first_rows = rng, len(task.uncertainty.rows)
        self._capacity = int(
            np.clip(_MOST_CELLS // task.costs.size, _FEWEST_SOLUTIONS, _MOST_SOLUTIONS)
        )
        self.solutions: Solutions = np.zeros((0, task.structure.size), np.uint8)
        self.values: Floats = np.zeros(0)
        self._true: Floats
        self._smooth: Floats
        """The task's gradients, of shape (rows, count, size), for the true and for noisy costs."""

    def refresh(self, task: Task) -> None:
        self._keep_best(
            self.solutions, task.values(self.solutions) if len(self.values) else self.values
        )
        cutoff = self.values[-1] if len(self.values) == self._capacity else np.inf
        seed = int(self._rng.integers(SEED_RANGE))
        found = task.search(Search(self.solutions, _RUNS, _MOVES, seed, float(cutoff)))
        both = distinct_solutions(np.vstack([self.solutions, found]))
        if len(new := both[len(self.solutions) :]):
            self._keep_best(both, np.append(self.values, task.values(new)))

    def _keep_best(self, solutions: Solutions, values: Floats) -> None:
        best = np.argsort(values, kind="stable")[: min(self._capacity, np.isfinite(values).sum())]
        self.solutions, self.values = solutions[best], values[best]

    def hold_responses(self, task: Task) -> None:
        """The true ones give the values. Those to noisy costs give the direction."""
        lifted = self.solutions[:_LIFTED]
        true = task.gradients(lifted)
        smooth, deviation = true.copy() if task.noise else true, task.noise * task.costs.std()
        for group in range(min(_NOISY_GROUPS, len(true)) if task.noise else 0):
            costs = task.costs + self._rng.normal(0, deviation, task.costs.shape)
            own = slice(group, None, _NOISY_GROUPS)
            smooth[own] = attrs.evolve(task, costs=costs).gradients(lifted[own])
        self._true, self._smooth = (
            np.ascontiguousarray(each.swapaxes(0, 1), np.float32) for each in (true, smooth)
        )

    def gradient(self, costs: Floats, temperatures: Temperatures) -> Floats:
        """Of a soft minimum over the solutions, of a soft maximum over any scenarios."""
        paid = (self._true @ costs.astype(np.float32)[:, :, None])[:, :, 0]
        first, weights = self._first_rows, np.ones_like(paid)
        values = paid[:first].sum(axis=0)
        if len(paid) > first:
            values += paid[first:].max(axis=0)
            weights[first:] = softmax(paid[first:] / np.float32(temperatures.scenarios), axis=0)
        weights *= softmax(values / np.float32(-temperatures.solutions))
        return (weights[:, None, :] @ self._smooth)[:, 0]


def family_ascent(job: Job) -> Iterator[Iterate]:
    assert job.task is not None
    schedule, domain = FOR_FAMILIES, domain_of(job.neighbourhood)
    stepper = Stepper(domain.working, domain.working.start)
    pace = Pace(schedule.rounds_for(job.settings.effort), job.clock)
    task, rng = job.task, np.random.default_rng(job.settings.seed)
    pool, bounds = FamilyPool(task, rng), FamilyBounds(task, rng, job.clock)
    while True:
        task = attrs.evolve(task, costs=stepper.costs)
        pool.refresh(task)
        if len(pool.solutions) == 0:
            return
        # The latest costs count, and not those of the highest value, which says little of hardness.
        latest = domain.candidate(stepper.costs) if pace.fraction else domain.first()
        value = attrs.evolve(task, costs=latest.working).values(pool.solutions[:_JUDGES]).min()
        estimate = Bounds(estimate=domain.true_value(float(value)))
        yield Iterate(latest.true, estimate, pace.fraction, pace.hurried)
        if pace.fraction >= 1 or stepper.reach == 0 or job.clock.expired:
            return
        pool.hold_responses(task)
        bounds.refresh(task, float(pool.values[0]), pace.fraction)
        spread = max(spread_of(pool.values), _NARROWEST_SPREAD * stepper.reach)
        for fraction in pace.advance(schedule.steps):
            heat = schedule.temperatures(fraction, spread)
            heat = heat._replace(scenarios=heat.scenarios * task.blur)
            gradient = pool.gradient(stepper.costs, heat) - bounds.gradient
            domain.hold_whole(stepper, schedule.whole_share(fraction))
            stepper.step(gradient, schedule.step_length(fraction))
