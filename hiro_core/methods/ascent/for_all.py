"""`--hard-for all`: the costs on which the fastest known algorithm is estimated to work longest.

A narrow core is hard for MIP solvers, but lattice enumeration solves it at once. So the cores here
are wide. The estimates choose among them, a climb by counts, further climbs from those starts, and
plain ascent.
"""

import itertools
import math
import statistics
from collections.abc import Generator, Iterator

import attrs
import numpy as np

from hiro_core.methods.ascent.climb import climb
from hiro_core.methods.ascent.counts import CountedOptima, CountObjective, plan_climb_by_counts
from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.pool import DEFAULT_MOVES
from hiro_core.methods.ascent.portfolio_base import (
    LEVELLED_FRACTION,
    MAX_SLOPE,
    MAX_SLOPE_WITHOUT_ESTIMATES,
    Portfolio,
)
from hiro_core.methods.ascent.rating import Rater, Rating
from hiro_core.methods.ascent.schedule import (
    FROM_COUNTED,
    FROM_LEVELLED,
    FROM_SMALL_WIDE_CORE,
    FROM_WIDE_CORE,
    Schedule,
)
from hiro_core.methods.ascent.tree_size import TreeEstimate
from hiro_core.model.clock import SubClock
from hiro_core.model.job import Iterate

_NATS_PER_SCENARIO = 0.87, 1.3, 1.9, 1.55, 2.4
"""The core sizes to try, the likeliest first, are one more than the log count over these."""
_NATS_WITHOUT_ESTIMATES = 1.9, 2.5, 3.5
_CORES_BEFORE_A_CLIMB = 3
_MIN_LOG_LEAD_TO_CLIMB = math.log(2.5)
"""A climb gains most from the first start, so another needs this lead to replace it."""
_FINAL_EFFORT = 3
"""The finalists are searched and sampled this many times as thoroughly."""
_MAX_LOG_UNSEEN_TO_CLIMB = 1.0
"""If more good solutions than this, as a log, escape the search, lifting those found is no use."""
_MAX_LOG_SOLUTIONS_TO_CLIMB = 35
"""Among more solutions than this, as a log, a search adds nothing to the climb by counts."""
_MIN_LOG_SOLUTIONS_TO_SKIP = 22
_DECISIVE_LOG_LEAD = math.log(30)
"""Among that many solutions, plain ascent does not catch up with a tree that grew this much."""
_CLIMB_TIME_SHARE = 0.6
"""Each climb may take this share of the time that is left when it begins."""
_COUNTING_TIME_SHARE = 0.5
"""The climb by counts may take this share of the time for levelling."""
_COUNTED_FRACTION = 0.1
_MAX_FINALISTS = 3
_CLIMBED_FRACTION = 0.9


class PortfolioForAll(Portfolio):
    """The portfolio that goes by the estimates of all algorithms."""

    _rater: Rater
    _unhardened: Rating
    _counted: TreeEstimate | None
    """The result of the climb by counts, if there is one."""

    def run(self) -> Iterator[Iterate]:
        """Yield the best costs so far, and last those with the highest score."""
        if not self._estimator.estimates_trees:
            yield from self._run_without_estimates()
            return
        self._counted = yield from self._climb_by_counts()
        optima = CountedOptima(self._job) if self._counted else self._starts
        self._rater = Rater(self._job, self._estimator, optima)
        starts = yield from self._rate_starts()
        if not starts:
            yield from self._climb(Schedule(), None, (LEVELLED_FRACTION, 1.0), 1.0, None)
            return

        finalists = sorted(starts, key=_get_score, reverse=True)[:_MAX_FINALISTS]
        climbs = self._plan_climbs(starts)
        fractions = np.linspace(LEVELLED_FRACTION, _CLIMBED_FRACTION, len(climbs) + 1).tolist()
        for number, (schedule, begin) in enumerate(climbs):
            # Until a climb is rated, the best finalist is the result, unless it has gained nothing.
            leader = max(finalists, key=_get_score)
            shown = leader.tree if leader.score > self._unhardened.score else None
            span = fractions[number], fractions[number + 1]
            objective = yield from self._climb(schedule, begin, span, _CLIMB_TIME_SHARE, shown)
            known = objective.get_best_solutions(1)
            is_sure = begin is not None or self._can_climb(starts)
            rating = self._rater.rate(objective.best, _FINAL_EFFORT, known, is_sure)
            if begin is None or self._starts.keeps_gap(rating.tree):
                finalists.append(rating)

        # A first rating tends to be too high, so it must be confirmed before it wins.
        while (best := max(finalists, key=_get_score)) in starts:
            yield self._make_iterate(best.tree, _CLIMBED_FRACTION)
            finalists.remove(best)
            finalists.append(self._rater.rate(best.tree.candidate, _FINAL_EFFORT, best.best[None]))
        yield self._make_iterate(best.tree, 1.0)

    def _plan_climbs(self, starts: list[Rating]) -> list[tuple[Schedule, Candidate | None]]:
        """Return each climb's schedule and start. None stands for the unhardened costs."""
        likeliest = starts[0]
        base = max(starts, key=lambda rating: rating.log_seconds)
        if base.log_seconds < likeliest.log_seconds + _MIN_LOG_LEAD_TO_CLIMB:
            base = likeliest
        climbs: list[tuple[Schedule, Candidate | None]] = []
        lead = base.log_seconds - self._unhardened.log_seconds
        tree_lead = base.tree.log_tree - self._unhardened.tree.log_tree
        is_small = self._counted is None and self._log_count < _MIN_LOG_SOLUTIONS_TO_SKIP
        if is_small or lead < 0 or tree_lead < _DECISIVE_LOG_LEAD:
            climbs.append((Schedule(), None))
        if not self._can_climb(starts) or lead < 0:
            return climbs
        moves = self._rater.moves
        is_counted = self._counted is not None and base.tree.candidate is self._counted.candidate
        schedule = FROM_COUNTED if is_counted else FROM_WIDE_CORE
        rounds = schedule.rounds if moves > DEFAULT_MOVES else FROM_LEVELLED.rounds
        thorough = attrs.evolve(schedule, rounds=rounds, moves=max(moves, DEFAULT_MOVES))
        climbs.append((thorough, base.tree.candidate))
        if is_small:
            climbs.append((FROM_SMALL_WIDE_CORE, base.tree.candidate))
        return climbs

    def _run_without_estimates(self) -> Iterator[Iterate]:
        """Take the first core that can be levelled well, and otherwise climb from the start."""
        sizes = self._starts.list_core_sizes(self._log_count, _NATS_WITHOUT_ESTIMATES)
        start = next(filter(None, self._starts.generate(sizes, MAX_SLOPE_WITHOUT_ESTIMATES)), None)
        self._hurried = self._levelling_clock.expired
        if start is not None:
            yield self._make_iterate(start.tree, 1.0)
        elif not self._job.clock.expired:
            yield from self._climb(Schedule(), None, (LEVELLED_FRACTION, 1.0), 1.0, None)

    def _climb_by_counts(self) -> Generator[Iterate, None, TreeEstimate | None]:
        """Return the result of the climb by counts, if it suits the problem and keeps a gap."""
        schedule = plan_climb_by_counts(self._job, self._log_count)
        if schedule is None:
            return None
        # More rounds gain nothing here, so only a lower effort applies.
        settings = attrs.evolve(self._job.settings, effort=min(self._job.settings.effort, 1))
        clock = SubClock(self._levelling_clock, _COUNTING_TIME_SHARE)
        job = attrs.evolve(self._job, settings=settings, clock=clock)
        objective = CountObjective(job)
        fraction = 0.0
        for found in climb(job, objective, schedule):
            self._hurried |= found.hurried or job.clock.expired
            fraction = found.fraction or 0.0
            yield attrs.evolve(found, fraction=_COUNTED_FRACTION * fraction, hurried=self._hurried)
        if fraction < 1:
            return None
        counted = TreeEstimate(objective.best, objective.best_value, 0.0, 0.0)
        return counted if self._starts.keeps_gap(counted) else None

    def _rate_starts(self) -> Generator[Iterate, None, list[Rating]]:
        """Return the ratings of the counted start and the levelled ones, the likeliest first."""
        sizes = self._starts.list_core_sizes(self._log_count, _NATS_PER_SCENARIO)
        levelled = self._starts.generate(sizes, MAX_SLOPE)
        trees = itertools.chain(
            [self._counted], (start.tree if start else None for start in levelled)
        )
        ratings: list[Rating] = []
        for cores, tree in enumerate(trees):
            self._hurried |= self._levelling_clock.expired
            if tree is None:
                continue
            fraction = float(
                np.interp(cores, (0, len(sizes)), (_COUNTED_FRACTION, LEVELLED_FRACTION))
            )
            if not ratings:
                yield self._make_iterate(tree, fraction)
                self._unhardened = self._rater.rate_start(self._domain.make_first())
            ratings.append(self._rater.rate(tree.candidate))
            leader = max(ratings, key=_get_score)
            yield self._make_iterate(leader.tree, fraction)
            lead = leader.score - ratings[0].score
            if self._counted and cores and lead < _MIN_LOG_LEAD_TO_CLIMB:
                break  # The counted start holds its own against the likeliest core.
            if cores >= _CORES_BEFORE_A_CLIMB and self._can_climb(ratings):
                break
        return ratings

    def _can_climb(self, starts: list[Rating]) -> bool:
        """Tell whether the search finds the best solutions of these starts."""
        if self._counted is not None:
            return self._log_count <= _MAX_LOG_SOLUTIONS_TO_CLIMB
        return statistics.mean(rating.log_unseen for rating in starts) <= _MAX_LOG_UNSEEN_TO_CLIMB


def _get_score(rating: Rating) -> float:
    return rating.score
