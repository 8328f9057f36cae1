"""The main loop: search for cheap solutions, dive for the nodes near them, and lift."""

from collections.abc import Iterator

import numpy as np

from hiro_core.methods.ascent.best import BestSoFar
from hiro_core.methods.ascent.domain import domain_of
from hiro_core.methods.ascent.landscape import Landscape
from hiro_core.methods.ascent.schedule import Pace, Schedule
from hiro_core.methods.ascent.stepper import Stepper
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job


def ascent(job: Job) -> Iterator[Iterate]:
    return Climb(job, Schedule()).run()


class Climb:
    """One run of ascent. All costs and values in it are in the working unit of its domain."""

    def __init__(self, job: Job, schedule: Schedule) -> None:
        self._clock, self._schedule = job.clock, schedule
        self._pace = Pace(schedule.rounds_for(job.settings.effort), job.clock)
        self._domain = domain_of(job.neighbourhood)
        self._stepper = Stepper(self._domain.working)
        rng = np.random.default_rng(job.settings.seed)
        self.landscape = Landscape(job, schedule.frontier_weight, rng)

    def run(self) -> Iterator[Iterate]:
        """The best costs so far, once in each round."""
        landscape, stepper, domain, pace = self.landscape, self._stepper, self._domain, self._pace
        first = domain.first()
        landscape.search(first.working)
        best = BestSoFar(first, landscape)
        step_scale = self._schedule.step_scale(landscape.spread, stepper.reach)
        while True:
            landscape.search(stepper.costs)
            best.review()
            if pace.fraction > 0:
                best.consider(domain.candidate(stepper.costs))
            estimate = Bounds(estimate=domain.true_value(best.value))
            yield Iterate(best.costs, estimate, pace.fraction, pace.hurried)
            if pace.fraction >= 1 or stepper.reach == 0 or self._clock.expired:
                return
            landscape.dive()
            for fraction in pace.advance(self._schedule.steps):
                self._lift(fraction, step_scale)

    def _lift(self, fraction: float, step_scale: float) -> None:
        """One step uphill, when that fraction of the run is done."""
        schedule, landscape, stepper = self._schedule, self.landscape, self._stepper
        temperatures = schedule.temperatures(fraction, landscape.spread_in_reach(stepper.reach))
        gradient = landscape.gradient(stepper.costs, temperatures)
        self._domain.hold_whole(stepper, schedule.whole_share(fraction))
        stepper.step(gradient, step_scale * schedule.step_length(fraction))
