"""The main loop: search for cheap solutions, dive for the nodes near them, and lift."""

import warnings
from collections.abc import Iterator

import numpy as np

from hiro_core.methods.ascent.best import BestSoFar
from hiro_core.methods.ascent.domain import Candidate, domain_of
from hiro_core.methods.ascent.landscape import Landscape
from hiro_core.methods.ascent.schedule import Pace, Schedule
from hiro_core.methods.ascent.stepper import Stepper
from hiro_core.model.clock import PartOfTheTime
from hiro_core.model.errors import HiroWarning
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.task import MinMax
from hiro_core.robust.sense import Wording

_FAR_BELOW = 0.25
"""Of the gap between the estimate and a bound."""
_SOLVE_SHARE, _LAST_SOLVE_SHARE = 0.2, 0.8
"""Of the time that is left."""


def plain_ascent(job: Job) -> Iterator[Iterate]:
    return Climb(job, Schedule()).run()


class Climb:
    """One run of ascent. All costs and values in it are in the working unit of its domain."""

    def __init__(self, job: Job, schedule: Schedule, first: Candidate | None = None) -> None:
        """It begins at the job's start, or at `first`."""
        self._clock, self._schedule = job.clock, schedule
        self._pace = Pace(schedule.rounds_for(job.settings.effort), job.clock)
        self._solves, self._solve_seconds = list(schedule.solves), 0.0
        self._say = Wording(job.criterion.maximises)
        self._domain = domain_of(job.neighbourhood)
        working = self._domain.working
        self._first = first or self._domain.first()
        self._stepper = Stepper(working, first.working if first else working.start)
        rng = np.random.default_rng(job.settings.seed)
        self.landscape = Landscape(job, schedule.frontier_weight, rng)
        self.best: BestSoFar
        """Once the run has yielded."""

    def run(self) -> Iterator[Iterate]:
        """The best costs so far, once in each round."""
        landscape, stepper, domain, pace = self.landscape, self._stepper, self._domain, self._pace
        landscape.search(self._first.working)
        best = self.best = BestSoFar(self._first, landscape, self._schedule.keeps_highest)
        step_scale = self._schedule.step_scale(landscape.spread, stepper.reach)
        while True:
            landscape.search(stepper.costs)
            self._solve_if_due()
            best.review()
            if pace.fraction > 0:
                best.consider(domain.candidate(stepper.costs))
            yield self._iterate()
            if pace.fraction >= 1 or stepper.reach == 0 or self._clock.expired:
                break
            landscape.dive(small_budget=step_scale > 1)
            for fraction in pace.advance(self._schedule.steps, self._solve_seconds):
                self._lift(fraction, step_scale)
        if self._schedule.solves and landscape.is_in_doubt and not self._clock.expired:
            yield self._checked()

    def _iterate(self) -> Iterate:
        estimate = Bounds(estimate=self._domain.true_value(self.best.value))
        return Iterate(self.best.candidate.true, estimate, self._pace.fraction, self._pace.hurried)

    def _solve_if_due(self) -> None:
        fraction = self._pace.fraction
        if self.landscape.is_in_doubt and self._solves and self._solves[0] <= fraction < 1:
            self._solves = [later for later in self._solves if later > fraction]
            self._solve(_SOLVE_SHARE)

    def _solve(self, time_share: float, task: MinMax | None = None) -> float:
        clock = PartOfTheTime(self._clock, time_share)
        missed = self.landscape.solve(clock, task)
        self._solve_seconds = clock.elapsed
        self._pace.hurried |= clock.expired
        return missed

    def _checked(self) -> Iterate:
        """The last iterate again, with the estimate that a bounded exact solve leaves of it."""
        expected = self.best.value
        missed = self._solve(_LAST_SOLVE_SHARE, self.best.task)
        self.best.review()
        if missed > _FAR_BELOW:
            # A regret can be zero, or below it where an anchor is not the cheapest solution.
            below = (expected - self.best.value) / (abs(expected) or abs(self.best.value) or 1)
            warnings.warn(
                f"a short exact solve lies {below:.1%} {self._say('below')} the best "
                "solution that HIRO's own search found, so the instance may be much easier than "
                "it could be; give the problem a hiro_heuristic_solve hook",
                HiroWarning,
                stacklevel=2,
            )
        return self._iterate()

    def _lift(self, fraction: float, step_scale: float) -> None:
        """One step uphill, when that fraction of the run is done."""
        schedule, landscape, stepper = self._schedule, self.landscape, self._stepper
        temperatures = schedule.temperatures(fraction, landscape.spread_in_reach(stepper.reach))
        gradient = landscape.gradient(stepper.costs, temperatures)
        self._domain.hold_whole(stepper, schedule.whole_share(fraction))
        stepper.step(gradient, step_scale * schedule.step_length(fraction))
