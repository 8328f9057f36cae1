"""`--hard-for mip`: climb from the start and from a narrow core, and keep the larger tree."""

import math
import warnings
from collections.abc import Generator, Iterator

import attrs

from hiro_core.methods.ascent.objective import Objective
from hiro_core.methods.ascent.portfolio_base import (
    LEVELLED_FRACTION,
    MAX_SLOPE,
    MAX_SLOPE_WITHOUT_ESTIMATES,
    Portfolio,
)
from hiro_core.methods.ascent.schedule import FROM_LEVELLED, Schedule
from hiro_core.methods.ascent.starts import MIN_GAP, LevelledStart
from hiro_core.methods.ascent.tree_size import TreeEstimate
from hiro_core.model.errors import HiroWarning
from hiro_core.model.job import Iterate
from hiro_core.search.work import WorkEstimator

_NATS_PER_SCENARIO = 5.3, 5.8, 6.3, 4.4, 3.5
"""The core sizes to try, the likeliest first, are one more than the log count over these."""
_MAX_LOG_UNSEEN = 2.5
"""If more solutions than this, as a log, escape the search, lifting those found is no use."""
_MIN_LOG_LEAD = math.log(1.5)
"""The estimates are noisy, and near a tie plain ascent has the wider gap."""
_DECISIVE_LOG_LEAD = math.log(1000)
"""A levelled tree that outgrows the start's by this much leads while plain ascent is under way."""
_CLIMBED_FRACTION = 0.8
"""This share of the run is done after the plain climb."""
_PLAIN_CLIMB_TIME_SHARE = 0.7
_LEVELLED_CLIMB_TIME_SHARE = 0.8
"""Each climb may take its share of the time that is left when it begins."""
_FINAL_SEARCH_SECONDS = 0.3
"""The nodes of the lattice search on the result are worth this much."""


def warn_unsuitable(reason: str) -> None:
    """Tell the user why levelling alone is of no use."""
    warnings.warn(f"--method level does not suit this start: {reason}", HiroWarning, stacklevel=3)


class PortfolioForMip(Portfolio):
    """The portfolio that goes by the estimated branch-and-bound trees."""

    def run(self) -> Iterator[Iterate]:
        """Yield the best costs so far, and last those with the largest estimated tree."""
        estimating = self._estimator.estimates_trees
        start = yield from self._level(MAX_SLOPE if estimating else MAX_SLOPE_WITHOUT_ESTIMATES)
        if self._job.clock.expired:
            return
        if start is None:
            yield from self._climb(Schedule(), None, (LEVELLED_FRACTION, 1.0), 1.0, None)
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
            (LEVELLED_FRACTION, _CLIMBED_FRACTION),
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
        yield from self._finish(best)

    def level_alone(self) -> Iterator[Iterate]:
        """Yield the best levelled start, without any climb."""
        start = yield from self._level(math.inf)
        if start is None:
            if not self._job.clock.expired:
                warn_unsuitable(f"it might leave a gap of less than {MIN_GAP:.1%}")
            return
        yield from self._finish(start.tree)
        if start.tree.log_tree < self._estimator.estimate_tree(self._domain.make_first()).log_tree:
            warn_unsuitable("the estimated tree is smaller than it was; try --method ascent")

    def _level(self, max_slope: float) -> Generator[Iterate, None, LevelledStart | None]:
        """Return the levelled start with the largest tree, or without estimates the first one."""
        best = None
        sizes = self._starts.list_core_sizes(self._log_count, _NATS_PER_SCENARIO)
        for done, start in enumerate(self._starts.generate(sizes, max_slope), 1):
            self._hurried = self._levelling_clock.expired
            if start and (best is None or _get_log_tree(start) > _get_log_tree(best)):
                best = start
            if best:
                yield self._make_iterate(best.tree, self._levelling_share * done / len(sizes))
            if self._job.clock.expired or (best and not self._estimator.estimates_trees):
                break
        return best

    def _estimate(self, objective: Objective) -> TreeEstimate:
        return self._estimator.estimate_tree(objective.best, objective.best_value)

    def _finish(self, tree: TreeEstimate) -> Iterator[Iterate]:
        """Yield the result, and then again with the value that a lattice search finds for it."""
        yield self._make_iterate(tree, 1.0)
        estimator = WorkEstimator(
            self._estimator.build_task(tree.candidate.working), None, self._job.clock
        )
        estimator.search_lattice(_FINAL_SEARCH_SECONDS * min(self._job.settings.effort, 1))
        if estimator.best is not None and estimator.value < tree.value:
            yield self._make_iterate(attrs.evolve(tree, value=estimator.value), 1.0)


def _get_log_tree(start: LevelledStart) -> float:
    return start.tree.get_log_size(search_is_sure=False)


def _choose_larger(
    plain: TreeEstimate, levelled: TreeEstimate, search_is_sure: bool
) -> TreeEstimate:
    lead = levelled.get_log_size(search_is_sure) - plain.get_log_size(search_is_sure)
    return levelled if lead > _MIN_LOG_LEAD else plain
