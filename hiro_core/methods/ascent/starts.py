"""Levelled starts: which cores to try, and how to keep their hardness real.

A smaller core gives a larger tree, but more solutions then balance it, and the optimum comes nearer
to the LP bound. No search finds those few among so many. So they are counted instead.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from hiro_core.estimation.entropy import MaximumEntropy
from hiro_core.estimation.projection import binary_rows
from hiro_core.methods.ascent.domain import Domain
from hiro_core.methods.ascent.levelling import Leveller, price_unit
from hiro_core.methods.ascent.tree_size import Appraisal, Appraiser
from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.clock import Clock
from hiro_core.model.job import Job
from hiro_core.model.structure import Row, Structure
from hiro_core.model.task import MinMax

MIN_GAP = 1e-3
"""Of the optimum. A solver's tolerance, or rounding the costs, could close a smaller one."""
_NATS_PER_SCENARIO = 5.3, 5.8, 6.3, 4.4, 3.5
"""The core sizes to try, the likeliest first, are one more than the log count over these."""
_FALLS = 0.0, 0.8e-3, 1.2e-3, 1.6e-3, 2.2e-3, 3e-3
"""The tilts to try, by the share that each takes off the LP bound."""
_UNLIKELY = math.log(0.02)
"""The gap holds if the log of the expected number of solutions within it is below this."""


@attrs.frozen(eq=False)
class LevelledStart:
    appraisal: Appraisal
    unseen: float
    """The log of the expected number of solutions that are as good as the best one found."""


def log_solutions(job: Job) -> float:
    """The estimated log of the number of solutions that are typical at the start's costs, or 0."""
    start = job.neighbourhood.start
    structure = job.oracle.structure
    prices = start.mean(axis=0) / price_unit(start, structure)
    region = binary_rows(structure).with_rows([Row(range(structure.size), lower=0)])
    if not MaximumEntropy.suits(region):
        return 0.0
    return MaximumEntropy(region, structure.size).typical(prices).log_count


def levelled_rows(job: Job) -> Structure | None:
    """The relaxation, or else the structure. None if even the structure has too many rows."""
    oracle = job.oracle
    if not MaximumEntropy.suits(oracle.structure.region):
        return None
    polyhedron = oracle.relaxation.polyhedron
    return polyhedron if MaximumEntropy.suits(polyhedron.region) else oracle.structure


class LevelledStarts:
    def __init__(
        self, job: Job, polyhedron: Structure, domain: Domain, appraiser: Appraiser, clock: Clock
    ) -> None:
        self._job = job
        self._polyhedron = polyhedron
        self._domain = domain
        self._appraiser = appraiser
        self._clock = clock
        self._leveller = Leveller(domain.working, polyhedron, appraiser.anchors, clock)
        rng = np.random.default_rng([job.settings.seed, 2])
        self._signs = rng.permutation(np.resize([1.0, -1.0], polyhedron.size))

    def core_sizes(self, log_count: float) -> list[int]:
        scenarios = len(self._job.neighbourhood.start)
        sizes = (max(round(log_count / nats) + 1, 2) for nats in _NATS_PER_SCENARIO)
        return list(dict.fromkeys(min(size, scenarios) for size in sizes))

    def each(self, sizes: list[int], most_slope: float) -> Iterator[LevelledStart | None]:
        """A start for each size while time lasts, or None where its gap is too small.

        None also where levelling leaves more than `most_slope` of the core's slope.
        """
        for size in sizes:
            core = self._leveller.core(size)
            level = self._leveller.level(core)
            flat = self._leveller.slope_left(level, core) <= most_slope
            yield self._start(level, core) if flat else None
            if self._clock.expired:
                return

    def _start(self, level: Floats, core: Indices) -> LevelledStart | None:
        """With the slightest tilt that gives a wide enough gap."""
        bound = 0.0
        for fall in _FALLS:
            amount = fall * abs(bound)
            costs = self._leveller.tilted(level, core, amount, self._signs) if fall else level
            candidate = self._domain.candidate(costs)
            task = self._appraiser.task(candidate.working)
            bound = self._lp_bound(task)
            if self._log_count(task, core, self._least_optimum(bound)) > _UNLIKELY:
                continue
            appraisal = self._appraiser.appraise(candidate)
            if appraisal.value > self._least_optimum(bound):
                unseen = self._log_count(task, core, appraisal.value)
                return LevelledStart(appraisal, unseen)
            if self._clock.expired:
                break
        return None

    def keeps_gap(self, climbed: Appraisal) -> bool:
        """For costs that were climbed from a start whose good solutions the search can find."""
        task = self._appraiser.task(climbed.candidate.working)
        return climbed.value > self._least_optimum(self._lp_bound(task))

    def _lp_bound(self, task: MinMax) -> float:
        """No value, not even a regret, lies below the sum of a scenario's negative costs."""
        bound = self._appraiser.lp_bound(task, self._polyhedron)
        return max(bound, float(task.costs.clip(None, 0).sum(axis=1).max()))

    def _least_optimum(self, bound: float) -> float:
        """That leaves a wide enough gap to this LP bound."""
        return bound / (1 - math.copysign(MIN_GAP, bound)) + self._appraiser.margin

    def _log_count(self, task: MinMax, core: Indices, value: float) -> float:
        """Of the solutions that reach a value in the core.

        Rows with auxiliary variables are left out, like lazy rows. They could only lower it.
        """
        structure = task.structure
        if self._job.neighbourhood.integer:
            value = math.floor(value) + 0.5
        columns = range(structure.size)
        rows = [Row(columns, task.costs[s], upper=value + task.offsets[s]) for s in core]
        entropy = MaximumEntropy(binary_rows(structure).with_rows(rows), structure.size)
        return entropy.typical(np.zeros(structure.size)).log_count
