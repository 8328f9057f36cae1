"""Levelled starts: which cores to try, and how to keep their hardness real.

A smaller core gives a larger tree, but more solutions then balance it, and the optimum comes nearer
to the LP bound. No search finds those few among this many. So they are counted instead.
"""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from hiro_core.estimation.entropy import MAX_CONSTRAINTS, MaximumEntropy, estimate_log_count
from hiro_core.methods.ascent.domain import Domain
from hiro_core.methods.ascent.levelling import Leveller, compute_price_unit
from hiro_core.methods.ascent.tree_size import TreeEstimate, TreeSizeEstimator
from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.clock import Clock
from hiro_core.model.job import Job
from hiro_core.model.structure import Row, Structure
from hiro_core.model.task import MinMax
from hiro_core.numerics.projection import project_onto_binaries

MIN_GAP = 1e-3
"""The gap is at least this share of the optimum. Tolerances or rounding could close less."""
_BOUND_FALLS = 0.0, 0.8e-3, 1.2e-3, 1.6e-3, 2.2e-3, 3e-3
"""The tilts to try, by the share that each takes off the LP bound."""
_MAX_LOG_COUNT_IN_GAP = math.log(0.02)
"""The gap holds if the log of the expected number of solutions within it is below this."""
_COUNT_BIAS = 2.0
_COUNT_BIAS_PER_SCENARIO = 0.09
"""At the true optimum, the log count over all scenarios is up to this much too high."""
_MAX_EXTRA_COUNT_BIAS = 8.0
_BISECTIONS = 7


@attrs.frozen(eq=False)
class LevelledStart:
    """Levelled costs with a wide enough gap."""

    tree: TreeEstimate
    unseen: float
    """The log of the expected number of solutions that are as good as the best one found."""


def estimate_log_solutions(job: Job) -> float:
    """Estimate the log of the number of typical solutions at the start's costs, or return 0."""
    start = job.neighbourhood.start
    structure = job.oracle.structure
    prices = start.mean(axis=0) / compute_price_unit(start, structure)
    return estimate_log_count(structure, prices) or 0.0


def choose_polyhedron(job: Job, max_constraints: int = MAX_CONSTRAINTS) -> Structure | None:
    """Return the relaxation if it has at most so many constraints, and otherwise the structure.

    The result is None if even that has too many for levelling.
    """
    oracle = job.oracle
    if not MaximumEntropy.suits(oracle.structure.region):
        return None
    polyhedron = oracle.relaxation.polyhedron
    return polyhedron if len(polyhedron.rows) <= max_constraints else oracle.structure


class LevelledStarts:
    """Levels a job's start with cores of several sizes."""

    def __init__(
        self,
        job: Job,
        polyhedron: Structure,
        domain: Domain,
        estimator: TreeSizeEstimator,
        clock: Clock,
    ) -> None:
        self._job = job
        self._polyhedron = polyhedron
        self._domain = domain
        self._estimator = estimator
        self._clock = clock
        self._leveller = Leveller(domain.working, polyhedron, estimator.anchors, clock)
        rng = np.random.default_rng([job.settings.seed, 2])
        self._signs = rng.permutation(np.resize([1.0, -1.0], polyhedron.size))
        scenarios = min(len(job.neighbourhood.start), polyhedron.size)
        self._count_bias = _COUNT_BIAS + _COUNT_BIAS_PER_SCENARIO * scenarios

    def list_core_sizes(self, log_count: float, nats_per_scenario: Sequence[float]) -> list[int]:
        """Return the distinct core sizes that share this log number of solutions in those ways."""
        scenarios = len(self._job.neighbourhood.start)
        sizes = (max(round(log_count / nats) + 1, 2) for nats in nats_per_scenario)
        return list(dict.fromkeys(min(size, scenarios) for size in sizes))

    def generate(self, sizes: list[int], max_slope: float) -> Iterator[LevelledStart | None]:
        """Yield a start for each size while time lasts, or None where its gap is too small.

        It is also None where levelling leaves more than `max_slope` of the core's slope.
        """
        for size in sizes:
            core = self._leveller.choose_core(size)
            level = self._leveller.level(core)
            flat = self._leveller.measure_slope(level, core) <= max_slope
            yield self._tilt_until_gap(level, core) if flat else None
            if self._clock.expired:
                return

    def _tilt_until_gap(self, level: Floats, core: Indices) -> LevelledStart | None:
        """Return the start with the slightest tilt that gives a wide enough gap, if any does."""
        bound = 0.0
        for fall in _BOUND_FALLS:
            amount = fall * abs(bound)
            costs = self._leveller.tilt(level, core, amount, self._signs) if fall else level
            candidate = self._domain.make_candidate(costs)
            task = self._estimator.build_task(candidate.working)
            bound = self._compute_lp_bound(task)
            if (
                self._estimate_log_count(task, core, self._compute_required_optimum(bound))
                > _MAX_LOG_COUNT_IN_GAP
            ):
                continue
            tree = self._estimator.estimate_tree(candidate)
            if tree.value > self._compute_required_optimum(bound):
                unseen = self._estimate_log_count(task, core, tree.value)
                return LevelledStart(tree, unseen)
            if self._clock.expired:
                break
        return None

    def keeps_gap(self, climbed: TreeEstimate) -> bool:
        """Tell whether costs that were climbed from a levelled start still have a wide enough gap.

        The answer holds only where the search can find the good solutions.
        """
        task = self._estimator.build_task(climbed.candidate.working)
        return climbed.value > self._compute_required_optimum(self._compute_lp_bound(task))

    def calibrate_count(self, task: MinMax, optimum: float) -> None:
        """Raise the count's assumed bias if it is high at the optimum of a random task.

        It is for sparse solutions, whose costs are far from Gaussian.
        """
        excess = self._estimate_log_count(task, np.arange(len(task.costs)), optimum) - _COUNT_BIAS
        self._count_bias += float(np.clip(excess, 0, _MAX_EXTRA_COUNT_BIAS))

    def estimate_optimum(self, task: MinMax, value: float) -> tuple[float, float]:
        """Judge the best value that a search has found for a task.

        Returns:
            The log of the expected number of solutions that are as good, and a lower value
            if there are many. That is the value which a few solutions are expected to reach.
        """
        scenarios = np.arange(len(task.costs))
        bias = self._count_bias
        log_unseen = self._estimate_log_count(task, scenarios, value) - bias
        if log_unseen <= 0:
            return log_unseen, value
        low = self._compute_lp_bound(task)
        high = value
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self._estimate_log_count(task, scenarios, middle) > bias:
                high = middle
            else:
                low = middle
        return log_unseen, high

    def _compute_lp_bound(self, task: MinMax) -> float:
        """Return the LP bound, or the sum of a scenario's negative costs if that is higher."""
        bound = self._estimator.compute_lp_bound(task, self._polyhedron)
        return max(bound, float(task.costs.clip(None, 0).sum(axis=1).max()))

    def _compute_required_optimum(self, bound: float) -> float:
        """Return the smallest optimum that leaves a wide enough gap to this LP bound."""
        return bound / (1 - math.copysign(MIN_GAP, bound)) + self._estimator.margin

    def _estimate_log_count(self, task: MinMax, core: Indices, value: float) -> float:
        """Estimate the log of the number of solutions that reach a value in the core.

        Lazy constraints, and those with auxiliary variables, are left out. They could only lower
        the count.
        """
        structure = task.structure
        if self._job.neighbourhood.integer:
            value = math.floor(value) + 0.5
        columns = range(structure.size)
        rows = [Row(columns, task.costs[s], upper=value + task.offsets[s]) for s in core]
        entropy = MaximumEntropy(project_onto_binaries(structure).with_rows(rows), structure.size)
        return entropy.fit(np.zeros(structure.size)).log_count
