"""Rates a candidate by the estimated time of every exact algorithm."""

import math
from typing import Protocol

import attrs
import numpy as np

from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.tree_size import TreeEstimate, TreeSizeEstimator
from hiro_core.model.arrays import Solutions
from hiro_core.model.heuristic import best_found
from hiro_core.model.job import Job
from hiro_core.model.task import SEED_RANGE, MinMax
from hiro_core.search import work
from hiro_core.search.oracle import PluginOracle

_MOVED_CELLS = 4e9
"""The moves of one search, times the scenarios, times the binaries squared, come to about this."""
_MAX_MOVES = 32_000
_BLIND_MOVES = 1600
"""A search that has only the constraints to go by is slow, and gets this many moves."""
_RUN_MOVES = 400
_LATTICE_SEARCH_SECONDS = 0.04
"""The nodes of the lattice search in a rating are worth this much."""
_MIP_WEIGHT = 0.3
_RUNNER_UP_WEIGHT = 0.2
"""A score is the log of the fastest time, plus these shares of the logs of two others."""


class OptimumEstimator(Protocol):
    """Tells from a count of solutions how far a search has stayed above the optimum."""

    def calibrate_count(self, task: MinMax, optimum: float) -> None:
        """Learn the bias of the count from the known optimum of a random task."""

    def estimate_optimum(self, task: MinMax, value: float) -> tuple[float, float]:
        """Return the log number of solutions that reach a found value, and the likely optimum."""


@attrs.frozen(eq=False)
class Rating:
    """A candidate's estimated hardness. Values are in the working unit."""

    tree: TreeEstimate
    best: Solutions
    log_seconds: float
    """The natural log of the fastest algorithm's time."""
    score: float
    log_unseen: float
    """The log of the expected number of better solutions that the search has missed."""


class Rater:
    """Rates the candidates of one job.

    Attributes:
        moves: The number of moves of one search.
    """

    def __init__(self, job: Job, estimator: TreeSizeEstimator, optima: OptimumEstimator) -> None:
        self._job = job
        self._estimator = estimator
        self._optima = optima
        self._rng = np.random.default_rng([job.settings.seed, 4])
        self.moves = _count_moves(job)

    def rate_start(self, start: Candidate) -> Rating:
        """Rate the unhardened costs, and learn the bias of the count from their known optimum."""
        rating = self.rate(start, is_sure=True)
        self._optima.calibrate_count(self._estimator.build_task(start.working), rating.tree.value)
        return rating

    def rate(
        self,
        candidate: Candidate,
        effort: int = 1,
        known: Solutions | None = None,
        is_sure: bool = False,
    ) -> Rating:
        """Search for a candidate's optimum, and estimate each algorithm's proof of it.

        Unless the search `is_sure` to find it, a count of the solutions may tell a lower one. That
        count would be wrong once a climb has lifted the best solutions.
        """
        oracle = self._job.oracle
        task = self._estimator.build_task(candidate.working)
        seed = int(self._rng.integers(SEED_RANGE))
        runs = effort * self.moves // _RUN_MOVES
        best = best_found(task, oracle.search, seed=seed, starts=known, runs=runs, moves=_RUN_MOVES)
        if best is None:
            best = oracle.good_solution(task, seed)
        estimator = work.WorkEstimator(task, best, self._job.clock, seed)
        estimator.search_lattice(effort * _LATTICE_SEARCH_SECONDS)
        log_unseen = 0.0
        if not is_sure:
            log_unseen, estimator.ceiling = self._optima.estimate_optimum(task, estimator.value)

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
        return Rating(tree, estimator.best, fastest, score, log_unseen)


def _count_moves(job: Job) -> int:
    """Return the number of moves of one search."""
    if isinstance(job.oracle, PluginOracle) and job.oracle.searched_blindly:
        return _BLIND_MOVES
    scenarios, size = job.neighbourhood.start.shape
    moves = min(_MOVED_CELLS / (scenarios * size**2), _MAX_MOVES)
    return max(round(moves * min(job.settings.effort, 1)), _BLIND_MOVES)
