"""The alternating heuristic (section 3.3 of the paper), and its large-scale form (3.5)."""

import math
from collections.abc import Iterator

import numpy as np

from hiro_core.backends.masters import solve_lp
from hiro_core.backends.packages import solve_relaxed
from hiro_core.methods.iterative import InnerSolve, Step, iterate, iterate_job
from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.criterion import compute_offsets
from hiro_core.model.errors import HiroError, OutOfTime
from hiro_core.model.job import Iterate, Job
from hiro_core.model.linear import Builder, build_robust_model
from hiro_core.model.task import MinMax
from hiro_core.search.anchors import HeuristicAnchors

_MAX_CACHED_LPS = 4000


class AlternatingMaster:
    """Algorithm 1: assign each solution to its worst scenario, optimise the costs, and repeat."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._nominal = HeuristicAnchors(job.oracle, job.criterion, np.random.default_rng(0))
        self._solved: dict[tuple[int, bytes, bytes], Floats] = {}

    def solve(self, solutions: Solutions, best: Floats) -> Step:
        """Alternate until the smallest value of the solutions no longer rises."""
        costs = self._job.neighbourhood.start
        value = -math.inf
        while True:
            anchors = self._nominal.find_anchors(costs)
            table = solutions @ costs.T - compute_offsets(costs, anchors)
            previous = value
            value = float(table.max(axis=1).min())
            if value <= previous + 1e-9 * abs(value):
                return Step(self._job.neighbourhood.settle(costs), value)
            costs = self.lift(costs, solutions, table.argmax(axis=1), anchors)

    def lift(
        self, costs: Floats, solutions: Solutions, assignment: Indices, anchors: Solutions
    ) -> Floats:
        """Return the best costs for an assignment.

        The LP splits by scenario, and few of them change.
        """
        lifted = costs.copy()
        for scenario in np.unique(assignment).tolist():
            members = np.flatnonzero(assignment == scenario)
            key = scenario, members.tobytes(), anchors[scenario].tobytes()
            row = self._solved.pop(key, None)
            if row is None:
                row = self._lift_one(scenario, solutions[members].astype(float) - anchors[scenario])
            lifted[scenario] = self._solved[key] = row
            if len(self._solved) > _MAX_CACHED_LPS:
                del self._solved[next(iter(self._solved))]
        return lifted

    def _lift_one(self, scenario: int, directions: Floats) -> Floats:
        neighbourhood = self._job.neighbourhood
        lower = neighbourhood.lower[scenario]
        upper = neighbourhood.upper[scenario]
        total = neighbourhood.sums[scenario]
        builder = Builder()
        costs = builder.variables(len(lower), lower, upper)
        minimum = builder.variables(1, -math.inf)
        builder.row((costs, 1), lower=total, upper=total)
        for direction in directions:
            builder.row((costs, direction), (minimum, -1), lower=0)
        return solve_lp(builder.maximise((minimum, 1)), self._job.clock).point[costs]


class DenseSimplexMaster(AlternatingMaster):
    """The alternating master on HIRO's dense simplex.

    A large case has ten thousand of these small, dense LPs, and loading one into CBC takes longer
    than solving it here.
    """

    def _lift_one(self, scenario: int, directions: Floats) -> Floats:
        from hiro_core.estimation.simplex import find_minimiser

        neighbourhood = self._job.neighbourhood
        count, size = directions.shape
        lower = neighbourhood.lower[scenario]
        upper = neighbourhood.upper[scenario]
        total = neighbourhood.sums[scenario]
        big_bound = np.maximum(upper, -lower).sum() + 1
        # The columns are the costs and the minimum, which is to be maximised.
        table = np.zeros((count + 2, size + 1))
        table[0, :size] = 1
        table[1:-1, :size] = directions
        table[1:, size] = -1
        point = find_minimiser(
            table,
            np.concatenate([lower, [-big_bound, total], np.zeros(count)]),
            np.concatenate([upper, [big_bound, total], np.full(count, 2 * big_bound)]),
        )
        return super()._lift_one(scenario, directions) if point is None else point[:size]


def alternating(job: Job) -> Iterator[Iterate]:
    """Run `--method alternating`."""
    return iterate_job(job, AlternatingMaster(job))


def solve_lp_relaxation(job: Job, task: MinMax) -> Floats:
    """Return the binaries' values at the optimum of the LP relaxation."""
    polyhedron = job.oracle.relaxation.polyhedron
    model = build_robust_model(polyhedron, task.costs, task.offsets)
    # This is no master problem, and HiGHS loads a dense model several times faster than CBC.
    outcome = solve_relaxed(model, job.clock)
    if outcome.status == "infeasible":
        raise HiroError("HiGHS finds no point in the problem's relaxation")
    if outcome.status != "optimal" or outcome.point is None:
        raise OutOfTime
    return outcome.point[: polyhedron.size]


def large_scale(job: Job) -> Iterator[Iterate]:
    """Run `--method large-scale`, whose inner solve rounds the LP relaxation.

    The rounded point need not be feasible.
    """

    def round_relaxation(task: MinMax, known: Solutions) -> Solutions:
        # As many ones as the LP point sums to, so that points can be compared with each other.
        values = solve_lp_relaxation(job, task)
        point = np.zeros(len(values), np.uint8)
        point[np.argsort(-values, kind="stable")[: round(values.sum())]] = 1
        return point

    nominal = HeuristicAnchors(job.oracle, job.criterion, np.random.default_rng(job.settings.seed))
    inner = InnerSolve(nominal.build_task, round_relaxation)
    return iterate(job.clock, inner, DenseSimplexMaster(job), job.neighbourhood.first)
