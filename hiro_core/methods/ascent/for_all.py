"""`--hard-for all`: the costs on which the fastest known algorithm is estimated to work longest.

A narrow core is hard for MIP solvers, but lattice enumeration solves it at once. So the cores here
are wide, and the estimates choose among them, their climbs, and plain ascent.
"""

import math
import statistics
from collections.abc import Generator, Iterator

import attrs
import numpy as np

from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.pool import DEFAULT_MOVES
from hiro_core.methods.ascent.portfolio_base import (
    LEVELLED_FRACTION,
    MAX_SLOPE,
    MAX_SLOPE_WITHOUT_ESTIMATES,
    Portfolio,
)
from hiro_core.methods.ascent.schedule import (
    FROM_LEVELLED,
    FROM_SMALL_WIDE_CORE,
    FROM_WIDE_CORE,
    Schedule,
)
from hiro_core.methods.ascent.tree_size import TreeEstimate
from hiro_core.model.arrays import Solutions
from hiro_core.model.heuristic import best_found
from hiro_core.model.job import Iterate
from hiro_core.model.task import SEED_RANGE
from hiro_core.search import work
from hiro_core.search.oracle import PluginOracle

_NATS_PER_SCENARIO = 0.87, 1.3, 1.9, 1.55, 2.4
"""The core sizes to try, the likeliest first, are one more than the log count over these."""
_NATS_WITHOUT_ESTIMATES = 1.9, 2.5, 3.5
_CORES_BEFORE_A_CLIMB = 3
_MIN_LOG_LEAD_TO_CLIMB = math.log(2.5)
"""A climb gains most from the likeliest core, so another needs this lead to be its start."""
_MOVED_CELLS = 4e9
"""The moves of one search, times the scenarios, times the binaries squared, come to about this."""
_MAX_MOVES = 32_000
_BLIND_MOVES = 1600
"""A search that has only the constraints to go by is slow, and gets this many moves."""
_RUN_MOVES = 400
_FINAL_EFFORT = 3
"""The finalists are searched and sampled this many times as thoroughly."""
_LATTICE_SEARCH_SECONDS = 0.04
"""The nodes of the lattice search in a rating are worth this much."""
_MIP_WEIGHT = 0.3
_RUNNER_UP_WEIGHT = 0.2
"""A score is the log of the fastest time, plus these shares of the logs of two others."""
_MAX_LOG_UNSEEN_TO_CLIMB = 1.0
"""If more good solutions than this, as a log, escape the search, lifting those found is no use."""
_MIN_LOG_SOLUTIONS_TO_SKIP = 22
_DECISIVE_LOG_LEAD = math.log(30)
"""Among that many solutions, plain ascent does not catch up with a tree that grew this much."""
_CLIMB_TIME_SHARE = 0.6
"""Each climb may take this share of the time that is left when it begins."""
_MAX_FINALISTS = 3
_CLIMBED_FRACTION = 0.9


@attrs.frozen(eq=False)
class _Rating:
    """A candidate's estimated hardness. Values are in the working unit."""

    tree: TreeEstimate
    best: Solutions
    log_seconds: float
    """The natural log of the fastest algorithm's time."""
    score: float
    log_unseen: float
    """The log of the expected number of better solutions that the search has missed."""


class PortfolioForAll(Portfolio):
    """The portfolio that goes by the estimates of all algorithms."""

    _rng: "np.random.Generator"
    _unhardened: _Rating

    def run(self) -> Iterator[Iterate]:
        """Yield the best costs so far, and last those with the highest score."""
        if not self._estimator.estimates_trees:
            yield from self._run_without_estimates()
            return
        self._rng = np.random.default_rng([self._job.settings.seed, 4])
        levelled = yield from self._level()
        if not levelled:
            yield from self._climb(Schedule(), None, (LEVELLED_FRACTION, 1.0), 1.0, None)
            return

        finalists = sorted(levelled, key=_get_score, reverse=True)[:_MAX_FINALISTS]
        climbs = self._plan_climbs(levelled)
        fractions = np.linspace(LEVELLED_FRACTION, _CLIMBED_FRACTION, len(climbs) + 1).tolist()
        for number, (schedule, begin) in enumerate(climbs):
            # Until a climb is rated, the best finalist is the result, unless it has gained nothing.
            leader = max(finalists, key=_get_score)
            shown = leader.tree if leader.score > self._unhardened.score else None
            span = fractions[number], fractions[number + 1]
            objective = yield from self._climb(schedule, begin, span, _CLIMB_TIME_SHARE, shown)
            known = objective.get_best_solutions(1)
            is_sure = begin is not None or _can_climb(levelled)
            rating = self._rate(objective.best, _FINAL_EFFORT, known, is_sure)
            if begin is None or self._starts.keeps_gap(rating.tree):
                finalists.append(rating)

        # A first rating tends to be too high, so it must be confirmed before it wins.
        while (best := max(finalists, key=_get_score)) in levelled:
            yield self._make_iterate(best.tree, _CLIMBED_FRACTION)
            finalists.remove(best)
            finalists.append(self._rate(best.tree.candidate, _FINAL_EFFORT, best.best[None]))
        yield self._make_iterate(best.tree, 1.0)

    def _plan_climbs(self, levelled: list[_Rating]) -> list[tuple[Schedule, Candidate | None]]:
        """Return each climb's schedule and start. None stands for the unhardened costs."""
        likeliest = levelled[0]
        base = max(levelled, key=lambda rating: rating.log_seconds)
        if base.log_seconds < likeliest.log_seconds + _MIN_LOG_LEAD_TO_CLIMB:
            base = likeliest
        climbs: list[tuple[Schedule, Candidate | None]] = []
        lead = base.log_seconds - self._unhardened.log_seconds
        tree_lead = base.tree.log_tree - self._unhardened.tree.log_tree
        if (
            self._log_count < _MIN_LOG_SOLUTIONS_TO_SKIP
            or lead < 0
            or tree_lead < _DECISIVE_LOG_LEAD
        ):
            climbs.append((Schedule(), None))
        if not _can_climb(levelled) or lead < 0:
            return climbs
        moves = self._count_moves()
        rounds = FROM_WIDE_CORE.rounds if moves > DEFAULT_MOVES else FROM_LEVELLED.rounds
        thorough = attrs.evolve(FROM_WIDE_CORE, rounds=rounds, moves=max(moves, DEFAULT_MOVES))
        climbs.append((thorough, base.tree.candidate))
        if self._log_count < _MIN_LOG_SOLUTIONS_TO_SKIP:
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

    def _level(self) -> Generator[Iterate, None, list[_Rating]]:
        """Return the ratings of the levelled starts, that of the likeliest core first."""
        sizes = self._starts.list_core_sizes(self._log_count, _NATS_PER_SCENARIO)
        ratings: list[_Rating] = []
        for done, start in enumerate(self._starts.generate(sizes, MAX_SLOPE), 1):
            self._hurried = self._levelling_clock.expired
            if start is None:
                continue
            fraction = LEVELLED_FRACTION * done / len(sizes)
            if not ratings:
                yield self._make_iterate(start.tree, fraction)
                self._rate_start()
            ratings.append(self._rate(start.tree.candidate))
            yield self._make_iterate(max(ratings, key=_get_score).tree, fraction)
            if done >= _CORES_BEFORE_A_CLIMB and _can_climb(ratings):
                break
        return ratings

    def _rate_start(self) -> None:
        """Rate the unhardened costs, and learn the bias of the count from their known optimum."""
        self._unhardened = self._rate(self._domain.make_first(), is_sure=True)
        task = self._estimator.build_task(self._unhardened.tree.candidate.working)
        self._starts.calibrate_count(task, self._unhardened.tree.value)

    def _count_moves(self) -> int:
        """Return the number of moves of one search."""
        oracle = self._job.oracle
        if isinstance(oracle, PluginOracle) and oracle.searched_blindly:
            return _BLIND_MOVES
        scenarios, size = self._job.neighbourhood.start.shape
        moves = min(_MOVED_CELLS / (scenarios * size**2), _MAX_MOVES)
        return max(round(moves * min(self._job.settings.effort, 1)), _BLIND_MOVES)

    def _rate(
        self,
        candidate: Candidate,
        effort: int = 1,
        known: Solutions | None = None,
        is_sure: bool = False,
    ) -> _Rating:
        """Search for a candidate's optimum, and estimate each algorithm's proof of it.

        Unless the search `is_sure` to find it, a count of the solutions may tell a lower one. That
        count would be wrong once a climb has lifted the best solutions.
        """
        oracle = self._job.oracle
        task = self._estimator.build_task(candidate.working)
        seed = int(self._rng.integers(SEED_RANGE))
        runs = effort * self._count_moves() // _RUN_MOVES
        best = best_found(task, oracle.search, seed=seed, starts=known, runs=runs, moves=_RUN_MOVES)
        if best is None:
            best = oracle.good_solution(task, seed)
        estimator = work.WorkEstimator(task, best, self._job.clock, seed)
        estimator.search_lattice(effort * _LATTICE_SEARCH_SECONDS)
        log_unseen = 0.0
        if not is_sure:
            log_unseen, estimator.ceiling = self._starts.estimate_optimum(task, estimator.value)

        estimates = estimator.estimate_all(effort)
        logs = {name: math.log(found.seconds) for name, found in estimates.items()}
        fastest = min(logs.values(), default=0.0)
        # Meet in the middle takes about as long on all hard costs, which would leave a tie.
        runner_up = min(logs.get(name, math.inf) for name in (work.LATTICE, work.COMBINATORIAL))
        score = fastest + _MIP_WEIGHT * logs.get(work.MIP, 0.0)
        if math.isfinite(runner_up):
            score += _RUNNER_UP_WEIGHT * runner_up
        log_tree = math.log(estimates[work.MIP].nodes) if work.MIP in estimates else 0.0
        tree = TreeEstimate(candidate, estimator.value, log_tree, log_tree)
        assert estimator.best is not None
        return _Rating(tree, estimator.best, fastest, score, log_unseen)


def _get_score(rating: _Rating) -> float:
    return rating.score


def _can_climb(levelled: list[_Rating]) -> bool:
    """Tell whether the search finds the best solutions of these levelled starts."""
    return statistics.mean(rating.log_unseen for rating in levelled) <= _MAX_LOG_UNSEEN_TO_CLIMB
