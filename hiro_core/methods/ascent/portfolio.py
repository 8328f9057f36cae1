"""The default method: climb from the start and from a levelled start, and keep the larger tree."""

import math
import warnings
from collections.abc import Generator, Iterator

import attrs

from hiro_core.estimation.entropy import MAX_ROWS
from hiro_core.methods.ascent.climb import climb, plain_ascent
from hiro_core.methods.ascent.domain import Candidate, domain_of
from hiro_core.methods.ascent.objective import Objective
from hiro_core.methods.ascent.scenario_objective import ScenarioObjective
from hiro_core.methods.ascent.schedule import FROM_LEVELLED, Schedule
from hiro_core.methods.ascent.starts import (
    MIN_GAP,
    LevelledStart,
    LevelledStarts,
    levelled_rows,
    log_solutions,
)
from hiro_core.methods.ascent.tree_size import Appraisal, Appraiser
from hiro_core.model.clock import SubClock
from hiro_core.model.errors import HiroWarning
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.structure import Structure

_SMALL = 17.0
"""Below this log of the number of solutions, plain ascent is near the most that can be had."""
_MAX_UNSEEN = 2.5
"""If more solutions than this, as a log, escape the search, lifting those found is no use."""
_CLEARLY_LARGER = math.log(1.5)
"""The estimates are noisy, and near a tie plain ascent has the wider gap."""
_OUT_OF_REACH = math.log(1000)
"""A levelled tree that outgrows the start's by this much leads while plain ascent is under way."""
_HOPELESS = 0.6
"""A start that keeps more of its core's slope than this is not worth appraising."""
_FLAT_ENOUGH = 0.3
"""Where trees cannot be estimated, levelling wins if it leaves less of the core's slope."""
_LEVELLED = 0.25
_CLIMBED = 0.8
"""The share of the run that is done after levelling, and after the plain climb."""
_ROWS = f"levelling takes at most {MAX_ROWS:,} rows"


def ascent(job: Job) -> Iterator[Iterate]:
    """Run `--method ascent`. Only several scenarios can be levelled."""
    if job.task is not None or len(job.neighbourhood.start) == 1:
        return plain_ascent(job)
    polyhedron = levelled_rows(job)
    if polyhedron is None:
        warnings.warn(f"only plain ascent is tried: {_ROWS}", HiroWarning, stacklevel=2)
        return plain_ascent(job)
    log_count = log_solutions(job)
    if log_count < _SMALL:
        return plain_ascent(job)
    return _Portfolio(job, polyhedron, log_count, _LEVELLED).run()


def level(job: Job) -> Iterator[Iterate]:
    """`--method level`."""
    polyhedron = levelled_rows(job)
    if len(job.neighbourhood.start) == 1:
        _note("it takes two scenarios or more")
    elif polyhedron is None:
        _note(_ROWS)
    else:
        yield from _Portfolio(job, polyhedron, log_solutions(job), 1.0).level_alone()


def _note(reason: str) -> None:
    warnings.warn(f"--method level does not suit this start: {reason}", HiroWarning, stacklevel=3)


class _Portfolio:
    """Each part of the run has its share of any time limit, and may leave some to the next."""

    def __init__(
        self, job: Job, polyhedron: Structure, log_count: float, levelling_share: float
    ) -> None:
        self._job = job
        self._levelling_share = levelling_share
        self._domain = domain_of(job.neighbourhood)
        self._appraiser = Appraiser(job)
        self._levelling_clock = SubClock(job.clock, levelling_share)
        self._starts = LevelledStarts(
            job, polyhedron, self._domain, self._appraiser, self._levelling_clock
        )
        self._core_sizes = self._starts.core_sizes(log_count)
        self._hurried = False

    def run(self) -> Iterator[Iterate]:
        estimating = self._appraiser.estimates_trees
        start = yield from self._level(_HOPELESS if estimating else _FLAT_ENOUGH)
        if self._job.clock.expired:
            return
        if start is None:
            yield from self._climb(Schedule(), None, (_LEVELLED, 1.0), 1.0, None)
            return
        if not estimating:
            yield self._iterate(start.appraisal, 1.0)
            return

        levelled = start.appraisal
        unhardened = self._appraiser.appraise(self._domain.first())
        leader = levelled if levelled.log_tree > unhardened.log_tree + _OUT_OF_REACH else None
        objective = yield from self._climb(Schedule(), None, (_LEVELLED, _CLIMBED), 0.7, leader)
        plain = self._appraised(objective)
        sure = start.unseen <= _MAX_UNSEEN
        best = _larger(plain, levelled, sure)
        if sure and not self._job.clock.expired:
            first = levelled.candidate
            objective = yield from self._climb(FROM_LEVELLED, first, (_CLIMBED, 1.0), 0.8, best)
            climbed = self._appraised(objective)
            if climbed.log_tree > levelled.log_tree and self._starts.keeps_gap(climbed):
                best = _larger(plain, climbed, sure)
        yield self._iterate(best, 1.0)

    def level_alone(self) -> Iterator[Iterate]:
        start = yield from self._level(math.inf)
        if start is None:
            if not self._job.clock.expired:
                _note(f"it might leave a gap of less than {MIN_GAP:.1%}")
            return
        yield self._iterate(start.appraisal, 1.0)
        if start.appraisal.log_tree < self._appraiser.appraise(self._domain.first()).log_tree:
            _note("the estimated tree is smaller than it was; try --method ascent")

    def _level(self, most_slope: float) -> Generator[Iterate, None, LevelledStart | None]:
        """The levelled start with the largest tree, or without estimates the first that holds."""
        best = None
        sizes = self._core_sizes
        for done, start in enumerate(self._starts.each(sizes, most_slope), 1):
            self._hurried = self._levelling_clock.expired
            if start and (best is None or _size(start) > _size(best)):
                best = start
            if best:
                yield self._iterate(best.appraisal, self._levelling_share * done / len(sizes))
            if self._job.clock.expired or (best and not self._appraiser.estimates_trees):
                break
        return best

    def _climb(
        self,
        schedule: Schedule,
        first: Candidate | None,
        fractions: tuple[float, float],
        time_share: float,
        leader: Appraisal | None,
    ) -> Generator[Iterate, None, Objective]:
        """Its iterates span those fractions of the run. A leader is reported in their place."""
        job = attrs.evolve(self._job, clock=SubClock(self._job.clock, time_share))
        objective = ScenarioObjective(job, schedule)
        begin, end = fractions
        for found in climb(job, objective, schedule, first):
            self._hurried |= found.hurried or job.clock.expired
            fraction = begin + (end - begin) * (found.fraction or 0)
            own = attrs.evolve(found, fraction=fraction, hurried=self._hurried)
            yield self._iterate(leader, fraction) if leader else own
        return objective

    def _appraised(self, objective: Objective) -> Appraisal:
        return self._appraiser.appraise(objective.best, objective.best_value)

    def _iterate(self, appraisal: Appraisal, fraction: float) -> Iterate:
        estimate = Bounds(estimate=self._domain.rescaling.restore(appraisal.value))
        return Iterate(appraisal.candidate.true, estimate, fraction, self._hurried)


def _size(start: LevelledStart) -> float:
    return start.appraisal.size(search_is_sure=False)


def _larger(plain: Appraisal, levelled: Appraisal, search_is_sure: bool) -> Appraisal:
    lead = levelled.size(search_is_sure) - plain.size(search_is_sure)
    return levelled if lead > _CLEARLY_LARGER else plain
