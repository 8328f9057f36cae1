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

_RUNS = 16
_MOVES = 100
WHOLE_MARGIN = 0.99
"""With whole costs, a solver prunes each node whose bound is this near the optimum."""
_MAX_CELLS = 60_000
"""Of the dense LP that the dives pivot in."""
_DIVE_WORK = 2e7
_NARROWEST = 8
_WIDEST = 64
"""The dives' width, times the cells, times the binaries, is about the first."""


@attrs.frozen(eq=False)
class Appraisal:
    """Values are in the working unit."""

    candidate: Candidate
    value: float
    """That of the best solution found."""
    log_tree: float
    """The natural log of the estimated nodes of plain branch and bound, pruned at that value."""
    log_tree_at_half: float
    """The same at half the gap, which is nearer the truth if the search missed much."""

    def size(self, search_is_sure: bool) -> float:
        """The log tree to compare by."""
        return self.log_tree if search_is_sure else (self.log_tree + self.log_tree_at_half) / 2


def dive_width(structure: Structure, scenarios: int) -> int:
    """For an estimate that takes a moment. Zero if the model is too large for any."""
    from hiro_core.estimation.dives import Diver

    cells = Diver.cells(structure, scenarios)
    width = _DIVE_WORK / max(cells * structure.used.sum(), 1)
    return int(np.clip(width, _NARROWEST, _WIDEST)) if cells <= _MAX_CELLS else 0


class Appraiser:
    """Its random numbers are its own, so that appraising changes no climb."""

    def __init__(self, job: Job) -> None:
        from hiro_core.estimation.dives import Diver

        self._oracle = job.oracle
        self._clock = job.clock
        self.margin = WHOLE_MARGIN if job.neighbourhood.integer else 0.0
        self._rng = np.random.default_rng([job.settings.seed, 1])
        self.anchors = HeuristicAnchors(job.oracle, job.criterion, self._rng)
        # A solver's tree grows from the structure. Its lazy rows are left out here, which makes
        # the trees of all candidates too small, but leaves them in their order.
        structure = job.oracle.structure
        self._width = dive_width(structure, len(job.neighbourhood.start))
        self._diver = Diver(structure) if self._width else None

    @property
    def estimates_trees(self) -> bool:
        """If not, the model is too large for dives, and every `log_tree` is zero."""
        return self._diver is not None

    def task(self, costs: Floats) -> MinMax:
        return self.anchors.task(costs)

    def lp_bound(self, task: MinMax, polyhedron: Structure) -> float:
        bound = solve_relaxed(
            build_robust_model(polyhedron, task.costs, task.offsets), self._clock
        ).bound
        if bound is None and self._clock.expired:
            raise OutOfTime
        return -math.inf if bound is None else bound

    def appraise(self, candidate: Candidate, known: float | None = None) -> Appraisal:
        """`known` is the best value of a search that has been done already."""
        task = self.task(candidate.working)
        seed = int(self._rng.integers(SEED_RANGE))
        value = self._search(task, seed) if known is None else known
        if self._diver is None:
            return Appraisal(candidate, value, 0.0, 0.0)
        cutoff = value - self.margin
        whole = self._diver.dive(task.costs, task.offsets, cutoff, self._width, seed)
        halfway = cutoff if whole is None else (cutoff + whole.bounds[0]) / 2
        half = self._diver.dive(task.costs, task.offsets, halfway, self._width, seed + 1)
        log_whole, log_half = (math.log(n.counts.sum()) if n else 0.0 for n in (whole, half))
        # The whole tree holds the other, so it is at least as large.
        return Appraisal(candidate, value, max(log_whole, log_half), log_half)

    def _search(self, task: MinMax, seed: int) -> float:
        """Only a search with a cutoff lists all good solutions, where the plugin can."""
        first = self._oracle.good_solution(task, seed, runs=2)
        value = task.value(first)
        search = Search(first[None], random_starts=_RUNS, moves=_MOVES, seed=seed, cutoff=value)
        return float(task.values(self._oracle.search(task, search)).min(initial=value))
