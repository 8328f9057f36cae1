"""What the two portfolios of `--method ascent` share: levelled starts, climbs and progress."""

from collections.abc import Generator

import attrs

from hiro_core.methods.ascent.climb import climb
from hiro_core.methods.ascent.domain import Candidate, choose_domain
from hiro_core.methods.ascent.scenario_objective import ScenarioObjective
from hiro_core.methods.ascent.schedule import Schedule
from hiro_core.methods.ascent.starts import LevelledStarts
from hiro_core.methods.ascent.tree_size import TreeEstimate, TreeSizeEstimator
from hiro_core.model.clock import SubClock
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.structure import Structure

MAX_SLOPE = 0.6
"""A start that keeps more of its core's slope than this is not worth an estimate."""
MAX_SLOPE_WITHOUT_ESTIMATES = 0.3
"""Where trees cannot be estimated, levelling wins if it leaves less of the core's slope."""
LEVELLED_FRACTION = 0.25
"""This share of the run is done after levelling."""


class Portfolio:
    """Levels, climbs and compares. Each part has its share of any time limit."""

    def __init__(
        self,
        job: Job,
        polyhedron: Structure,
        log_count: float,
        levelling_share: float = LEVELLED_FRACTION,
    ) -> None:
        self._job = job
        self._log_count = log_count
        self._levelling_share = levelling_share
        self._domain = choose_domain(job.neighbourhood)
        self._estimator = TreeSizeEstimator(job)
        self._levelling_clock = SubClock(job.clock, levelling_share)
        self._starts = LevelledStarts(
            job, polyhedron, self._domain, self._estimator, self._levelling_clock
        )
        self._hurried = False

    def _climb(
        self,
        schedule: Schedule,
        first: Candidate | None,
        fractions: tuple[float, float],
        time_share: float,
        leader: TreeEstimate | None,
    ) -> Generator[Iterate, None, ScenarioObjective]:
        """Climb, and yield iterates that span those fractions of the run, or else the leader."""
        job = attrs.evolve(self._job, clock=SubClock(self._job.clock, time_share))
        objective = ScenarioObjective(job, schedule)
        begin, end = fractions
        for found in climb(job, objective, schedule, first):
            self._hurried |= found.hurried or job.clock.expired
            fraction = begin + (end - begin) * (found.fraction or 0)
            reported = attrs.evolve(found, fraction=fraction, hurried=self._hurried)
            yield self._make_iterate(leader, fraction) if leader else reported
        return objective

    def _make_iterate(self, tree: TreeEstimate, fraction: float) -> Iterate:
        estimate = Bounds(estimate=self._domain.rescaling.restore(tree.value))
        return Iterate(tree.candidate.true, estimate, fraction, self._hurried)
