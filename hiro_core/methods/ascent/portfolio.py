"""The default method: climb from the start and from a levelled start, and keep the larger tree."""

import math
import warnings
from collections.abc import Generator, Iterator

import attrs

from hiro_core.estimation.entropy import MAX_CONSTRAINTS
from hiro_core.methods.ascent.climb import climb, plain_ascent
from hiro_core.methods.ascent.domain import Candidate, choose_domain
from hiro_core.methods.ascent.objective import Objective
from hiro_core.methods.ascent.scenario_objective import ScenarioObjective
from hiro_core.methods.ascent.schedule import FROM_LEVELLED, Schedule
from hiro_core.methods.ascent.starts import (
    MIN_GAP,
    LevelledStart,
    LevelledStarts,
    choose_polyhedron,
    estimate_log_solutions,
)
from hiro_core.methods.ascent.tree_size import TreeEstimate, TreeSizeEstimator
from hiro_core.model.clock import SubClock
from hiro_core.model.errors import HiroWarning
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.structure import Structure

_MIN_LOG_SOLUTIONS = 17.0
"""Below this log of the number of solutions, plain ascent is near the most that can be had."""
_MAX_LOG_UNSEEN = 2.5
"""If more solutions than this, as a log, escape the search, lifting those found is no use."""
_MIN_LOG_LEAD = math.log(1.5)
"""The estimates are noisy, and near a tie plain ascent has the wider gap."""
_DECISIVE_LOG_LEAD = math.log(1000)
"""A levelled tree that outgrows the start's by this much leads while plain ascent is under way."""
_MAX_SLOPE = 0.6
"""A start that keeps more of its core's slope than this is not worth an estimate."""
_MAX_SLOPE_WITHOUT_ESTIMATES = 0.3
"""Where trees cannot be estimated, levelling wins if it leaves less of the core's slope."""
_LEVELLED_FRACTION = 0.25
"""This share of the run is done after levelling."""
_CLIMBED_FRACTION = 0.8
"""This share of the run is done after the plain climb."""
_PLAIN_CLIMB_TIME_SHARE = 0.7
_LEVELLED_CLIMB_TIME_SHARE = 0.8
"""Each climb may take its share of the time that is left when it begins."""
_TOO_MANY_CONSTRAINTS = f"levelling takes at most {MAX_CONSTRAINTS:,} rows"


def ascent(job: Job) -> Iterator[Iterate]:
    """Run `--method ascent`. Only several scenarios can be levelled."""
    if job.task is not None or len(job.neighbourhood.start) == 1:
        return plain_ascent(job)
    polyhedron = choose_polyhedron(job)
    if polyhedron is None:
        warnings.warn(
            f"only plain ascent is tried: {_TOO_MANY_CONSTRAINTS}", HiroWarning, stacklevel=2
        )
        return plain_ascent(job)
    log_count = estimate_log_solutions(job)
    if log_count < _MIN_LOG_SOLUTIONS:
        return plain_ascent(job)
    return _Portfolio(job, polyhedron, log_count, _LEVELLED_FRACTION).run()


def level(job: Job) -> Iterator[Iterate]:
    """Run `--method level`."""
    polyhedron = choose_polyhedron(job)
    if len(job.neighbourhood.start) == 1:
        _warn_unsuitable("it takes two scenarios or more")
    elif polyhedron is None:
        _warn_unsuitable(_TOO_MANY_CONSTRAINTS)
    else:
        yield from _Portfolio(job, polyhedron, estimate_log_solutions(job), 1.0).level_alone()


def _warn_unsuitable(reason: str) -> None:
    warnings.warn(f"--method level does not suit this start: {reason}", HiroWarning, stacklevel=3)


class _Portfolio:
    """Levels, climbs and compares. Each part has its share of any time limit."""

    def __init__(
        self, job: Job, polyhedron: Structure, log_count: float, levelling_share: float
    ) -> None:
        self._job = job
        self._levelling_share = levelling_share
        self._domain = choose_domain(job.neighbourhood)
        self._estimator = TreeSizeEstimator(job)
        self._levelling_clock = SubClock(job.clock, levelling_share)
        self._starts = LevelledStarts(
            job, polyhedron, self._domain, self._estimator, self._levelling_clock
        )
        self._core_sizes = self._starts.list_core_sizes(log_count)
        self._hurried = False

    def run(self) -> Iterator[Iterate]:
        """Yield the best costs so far, and last those with the largest estimated tree."""
        estimating = self._estimator.estimates_trees
        start = yield from self._level(_MAX_SLOPE if estimating else _MAX_SLOPE_WITHOUT_ESTIMATES)
        if self._job.clock.expired:
            return
        if start is None:
            yield from self._climb(Schedule(), None, (_LEVELLED_FRACTION, 1.0), 1.0, None)
            return
        if not estimating:
            yield self._make_iterate(start.tree, 1.0)
            return

        levelled = start.tree
        unhardened = self._estimator.estimate_tree(self._domain.make_first())
        leader = levelled if levelled.log_tree > unhardened.log_tree + _DECISIVE_LOG_LEAD else None
        objective = yield from self._climb(
            Schedule(),
            None,
            (_LEVELLED_FRACTION, _CLIMBED_FRACTION),
            _PLAIN_CLIMB_TIME_SHARE,
            leader,
        )
        plain = self._estimate(objective)
        sure = start.unseen <= _MAX_LOG_UNSEEN
        best = _choose_larger(plain, levelled, sure)
        if sure and not self._job.clock.expired:
            first = levelled.candidate
            objective = yield from self._climb(
                FROM_LEVELLED, first, (_CLIMBED_FRACTION, 1.0), _LEVELLED_CLIMB_TIME_SHARE, best
            )
            climbed = self._estimate(objective)
            if climbed.log_tree > levelled.log_tree and self._starts.keeps_gap(climbed):
                best = _choose_larger(plain, climbed, sure)
        yield self._make_iterate(best, 1.0)

    def level_alone(self) -> Iterator[Iterate]:
        """Yield the best levelled start, without any climb."""
        start = yield from self._level(math.inf)
        if start is None:
            if not self._job.clock.expired:
                _warn_unsuitable(f"it might leave a gap of less than {MIN_GAP:.1%}")
            return
        yield self._make_iterate(start.tree, 1.0)
        if start.tree.log_tree < self._estimator.estimate_tree(self._domain.make_first()).log_tree:
            _warn_unsuitable("the estimated tree is smaller than it was; try --method ascent")

    def _level(self, max_slope: float) -> Generator[Iterate, None, LevelledStart | None]:
        """Return the levelled start with the largest tree, or without estimates the first one."""
        best = None
        sizes = self._core_sizes
        for done, start in enumerate(self._starts.generate(sizes, max_slope), 1):
            self._hurried = self._levelling_clock.expired
            if start and (best is None or _get_log_tree(start) > _get_log_tree(best)):
                best = start
            if best:
                yield self._make_iterate(best.tree, self._levelling_share * done / len(sizes))
            if self._job.clock.expired or (best and not self._estimator.estimates_trees):
                break
        return best

    def _climb(
        self,
        schedule: Schedule,
        first: Candidate | None,
        fractions: tuple[float, float],
        time_share: float,
        leader: TreeEstimate | None,
    ) -> Generator[Iterate, None, Objective]:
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

    def _estimate(self, objective: Objective) -> TreeEstimate:
        return self._estimator.estimate_tree(objective.best, objective.best_value)

    def _make_iterate(self, tree: TreeEstimate, fraction: float) -> Iterate:
        estimate = Bounds(estimate=self._domain.rescaling.restore(tree.value))
        return Iterate(tree.candidate.true, estimate, fraction, self._hurried)


def _get_log_tree(start: LevelledStart) -> float:
    return start.tree.get_log_size(search_is_sure=False)


def _choose_larger(
    plain: TreeEstimate, levelled: TreeEstimate, search_is_sure: bool
) -> TreeEstimate:
    lead = levelled.get_log_size(search_is_sure) - plain.get_log_size(search_is_sure)
    return levelled if lead > _MIN_LOG_LEAD else plain
