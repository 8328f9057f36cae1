"""The gradient of a search's work, from estimated counts instead of known solutions.

The optimum is taken to be the value that one solution is expected to reach. Branch and bound and
lattice enumeration both work through the fractional points below that value. So their work is
measured by the number of points there whose entries are 0, ½ or 1.
"""

import math

import attrs
import numpy as np

from hiro_core.estimation.counting import Count, Counter
from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.objective import Objective
from hiro_core.methods.ascent.schedule import BY_COUNTS, Pace, Schedule
from hiro_core.model.arrays import Floats, Solutions
from hiro_core.model.job import Job
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import MinMax
from hiro_core.search.anchors import HeuristicAnchors

_HALF_WEIGHT = 0.5
"""Each entry of ½ multiplies a point's weight by this. A larger factor loses hardness for MIP."""
_ITERATIONS = 2
"""After each step, the counts take this many iterations to follow the costs."""
_MAX_LOG_ERROR = 40.0
"""A count whose log is further than this from zero has lost track, and begins anew."""
_MAX_NATS_PER_SCENARIO = 1.3
"""With fewer scenarios than the log of the number of solutions over this, levelling is better."""
_MIN_LOG_SOLUTIONS = 21
"""Below this log of the number of solutions, a search sees the good ones, and counts add little."""
_MIN_NATS_PER_BINARY = 0.3
"""Below this, the solutions are too sparse for their costs to be nearly Gaussian."""
_CELLS_PER_RUN = 1.2e9
"""This limits the steps, times the linear forms of a count, times the binaries squared."""
_MIN_ROUNDS = 5
_LOG_COUNT_NOISE = 2.0
"""Even without a bias, the log count at a random task's optimum may be this far from zero."""
_MAX_BIAS = 8.0
_ITERATIONS_TO_SETTLE = 20


def plan_climb_by_counts(job: Job, log_count: float) -> Schedule | None:
    """Return the schedule of a climb by counts, or None if it would be useless or slow."""
    structure = job.oracle.structure
    scenarios = len(job.neighbourhood.start)
    if structure.separate is not None or structure.auxiliary:
        return None
    min_log_count = max(_MIN_LOG_SOLUTIONS, structure.size * _MIN_NATS_PER_BINARY)
    if not min_log_count <= log_count <= scenarios * _MAX_NATS_PER_SCENARIO:
        return None
    cells = (structure.size + len(structure.rows) + scenarios) * structure.size**2
    rounds = min(int(_CELLS_PER_RUN / (cells * BY_COUNTS.steps)), BY_COUNTS.rounds)
    return attrs.evolve(BY_COUNTS, rounds=rounds) if rounds >= _MIN_ROUNDS else None


class CountedOptima:
    """Estimates optima by these counts. Maximum entropy is far off on costs that they have made."""

    def __init__(self, job: Job) -> None:
        self._counter = Counter(job.oracle.structure)
        self._is_integer = job.neighbourhood.integer
        self._bias = 0.0

    def calibrate_count(self, task: MinMax, optimum: float) -> None:
        """Learn the bias of the count from the known optimum of a random task."""
        excess = self.estimate_optimum(task, optimum)[0] - _LOG_COUNT_NOISE
        self._bias += float(np.clip(excess, 0, _MAX_BIAS))

    def estimate_optimum(self, task: MinMax, value: float) -> tuple[float, float]:
        """Return the log number of solutions that reach a found value, and the likely optimum.

        If the count fails, the found value is taken to be the optimum.
        """
        optimum = self._counter.find_value(task, self._bias)
        continuity_correction = 0.5 * self._is_integer
        found = self._counter.count(task, value + continuity_correction, _ITERATIONS_TO_SETTLE)
        if optimum is None or found is None:
            return 0.0, value
        ceiling = math.ceil(optimum.value - 0.5) if self._is_integer else optimum.value
        return found.log - self._bias, min(ceiling, value)


class Counts:
    """Follows both counts as the costs move. Costs and anchors have the shape (scenarios, size)."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._solutions = Counter(oracle.structure)
        self._points = Counter(oracle.structure, _HALF_WEIGHT)
        self._latest: Count | None = None
        self._latest_costs: Floats

    def count_solutions(self, costs: Floats, anchors: Solutions) -> Count | None:
        """Return the count at about the value that one solution reaches, or None if that fails."""
        task = self._oracle.task(costs, anchors)
        count = self._latest
        if count is not None:
            rise = float(np.vdot(_add_offsets(count, anchors), costs - self._latest_costs))
            count = self._solutions.count(task, count.step_towards(0.0) + rise, _ITERATIONS)
        if count is None or abs(count.log) > _MAX_LOG_ERROR:
            count = self._solutions.find_value(task, 0.0)
        self._latest = count
        self._latest_costs = costs
        return count

    def compute_gradient(self, costs: Floats, anchors: Solutions) -> Floats:
        """Return the direction in which the solutions rise more than the fractional points do.

        It is zero if a count fails.
        """
        solutions = self.count_solutions(costs, anchors)
        if solutions is None:
            return np.zeros_like(costs)
        points = self._points.count(self._oracle.task(costs, anchors), solutions.value, _ITERATIONS)
        if points is None:
            return np.zeros_like(costs)
        return _add_offsets(solutions, anchors) - _add_offsets(points, anchors)


def _add_offsets(count: Count, anchors: Solutions) -> Floats:
    """Return a count's gradient, given that each scenario's offset is the cost of its anchor."""
    return count.gradient - count.weights[:, None] * anchors


class CountObjective(Objective):
    """Evaluates costs by the counts alone, without any search. The latest costs are the best."""

    def __init__(self, job: Job) -> None:
        rng = np.random.default_rng(job.settings.seed)
        self._anchor_search = HeuristicAnchors(job.oracle, job.criterion, rng)
        self._counts = Counts(job.oracle)
        self._anchors: Solutions

    def update(self, costs: Floats, candidate: Candidate | None, pace: Pace) -> bool:
        self._anchors = self._anchor_search.find_anchors(costs)
        count = self._counts.count_solutions(costs, self._anchors)
        if count is None:
            return False
        self.best = candidate or self.best
        self.best_value = count.value
        return True

    def prepare_steps(self, fraction: float) -> None:
        """Do nothing, since each step counts anew."""

    def compute_gradient(self, costs: Floats, fraction: float, max_move: float) -> Floats:
        return self._counts.compute_gradient(costs, self._anchors)
