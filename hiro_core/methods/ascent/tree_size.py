"""How hard some costs look, without solving them: the best value found, the LP bound, the tree."""

import math

import attrs
import numpy as np

from hiro_core.backends.packages import solve_relaxed
from hiro_core.methods.ascent.domain import Candidate
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import OutOfTime
from hiro_core.model.job import Job
from hiro_core.model.linear import build_robust_model
from hiro_core.model.structure import Structure
from hiro_core.model.task import SEED_RANGE, MinMax, Search
from hiro_core.search.anchors import HeuristicAnchors
from hiro_core.search.work import INTEGER_MARGIN, choose_dive_width

_SEARCH_RUNS = 16
_SEARCH_MOVES = 100


@attrs.frozen(eq=False)
class TreeEstimate:
    """The estimated tree of a candidate. Values are in the working unit."""

    candidate: Candidate
    value: float
    """The value of the best solution found."""
    log_tree: float
    """The natural log of the estimated nodes of plain branch and bound, pruned at that value."""
    log_tree_at_half: float
    """The same when pruned at half the gap, which is nearer the truth if the search missed much."""

    def get_log_size(self, search_is_sure: bool) -> float:
        """Return the log of the tree size by which to compare candidates."""
        return self.log_tree if search_is_sure else (self.log_tree + self.log_tree_at_half) / 2


class TreeSizeEstimator:
    """Estimates tree sizes. It has a separate random stream, so that it changes no climb."""

    def __init__(self, job: Job) -> None:
        from hiro_core.estimation.dives import Diver

        self._oracle = job.oracle
        self._clock = job.clock
        self.margin = INTEGER_MARGIN if job.neighbourhood.integer else 0.0
        self._rng = np.random.default_rng([job.settings.seed, 1])
        self.anchors = HeuristicAnchors(job.oracle, job.criterion, self._rng)
        # A solver's tree grows from the structure. Its lazy constraints are left out here, which
        # makes the trees of all candidates too small, but leaves them in their order.
        structure = job.oracle.structure
        self._width = choose_dive_width(structure, len(job.neighbourhood.start))
        self._diver = Diver(structure) if self._width else None

    @property
    def estimates_trees(self) -> bool:
        """Tell whether the model is small enough for dives. If not, every `log_tree` is zero."""
        return self._diver is not None

    def build_task(self, costs: Floats) -> MinMax:
        """Return the task of these costs, with heuristic anchors."""
        return self.anchors.build_task(costs)

    def compute_lp_bound(self, task: MinMax, polyhedron: Structure) -> float:
        """Return the task's LP bound over a polyhedron, or minus infinity if there is none."""
        model = build_robust_model(polyhedron, task.costs, task.offsets)
        bound = solve_relaxed(model, self._clock).bound
        if bound is None and self._clock.expired:
            raise OutOfTime
        return -math.inf if bound is None else bound

    def estimate_tree(self, candidate: Candidate, known: float | None = None) -> TreeEstimate:
        """Estimate a candidate's tree.

        `known` is the best value of a search that is already done.
        """
        task = self.build_task(candidate.working)
        seed = int(self._rng.integers(SEED_RANGE))
        value = self._search(task, seed) if known is None else known
        if self._diver is None:
            return TreeEstimate(candidate, value, 0.0, 0.0)
        cutoff = value - self.margin
        full = self._diver.dive(task.costs, task.offsets, cutoff, self._width, seed)
        halfway = cutoff if full is None else (cutoff + full.bounds[0]) / 2
        half = self._diver.dive(task.costs, task.offsets, halfway, self._width, seed + 1)
        log_full, log_half = (math.log(n.counts.sum()) if n else 0.0 for n in (full, half))
        # The full tree contains the other, so it is at least as large.
        return TreeEstimate(candidate, value, max(log_full, log_half), log_half)

    def _search(self, task: MinMax, seed: int) -> float:
        """Return the best value of two searches.

        The second has a cutoff, since only then does a plugin list all good solutions.
        """
        first = self._oracle.good_solution(task, seed, runs=2)
        value = task.value(first)
        search = Search(
            first[None], random_starts=_SEARCH_RUNS, moves=_SEARCH_MOVES, seed=seed, cutoff=value
        )
        return float(task.values(self._oracle.search(task, search)).min(initial=value))
