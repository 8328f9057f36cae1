"""The exact iterative method (section 3.1 of the paper), with a tighter master than it prints."""

import math
from collections.abc import Iterator
from typing import Protocol

import attrs
import numpy as np

from hiro_core.backends.masters import solve_master
from hiro_core.methods.ascent.climb import climb
from hiro_core.methods.ascent.scenario_objective import ScenarioObjective
from hiro_core.methods.ascent.schedule import HIGHEST_VALUE
from hiro_core.methods.iterative import Step, build_inner_solve, iterate
from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.clock import Clock, SubClock
from hiro_core.model.errors import HiroError
from hiro_core.model.job import Iterate, Job
from hiro_core.model.linear import Builder
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.task import SolveOptions

_FIRST_SOLUTIONS = 8


class CostSet(Protocol):
    """A polyhedron of cost matrices."""

    def add_to(self, builder: Builder, /) -> Indices:
        """Add its variables and constraints, and return the matrix of cost variables."""

    def span(self, solution: Solutions) -> tuple[Floats, Floats]:
        """Return a lower and an upper bound on a solution's cost in each scenario."""

    def settle(self, costs: Floats) -> Floats:
        """Clear a solver's answer of its tolerances."""


class NeighbourhoodSet:
    """A neighbourhood as a `CostSet`."""

    def __init__(self, neighbourhood: Neighbourhood, integer: bool = False) -> None:
        self._neighbourhood = neighbourhood
        self._integer = integer

    def add_to(self, builder: Builder) -> Indices:
        neighbourhood = self._neighbourhood
        costs = builder.variables(
            neighbourhood.start.shape, neighbourhood.lower, neighbourhood.upper, self._integer
        )
        for row, total in zip(costs, neighbourhood.sums, strict=True):
            builder.row((row, 1), lower=total, upper=total)
        return costs

    def span(self, solution: Solutions) -> tuple[Floats, Floats]:
        extreme = self._neighbourhood.extreme
        return extreme(1 - solution) @ solution, extreme(solution) @ solution

    def settle(self, costs: Floats) -> Floats:
        return self._neighbourhood.settle(costs)


class ExactMaster:
    """Chooses the costs, and for each solution a scenario, so that the minimum value is largest."""

    def __init__(self, allowed: CostSet, clock: Clock) -> None:
        self._allowed = allowed
        self._clock = clock
        self._spans: list[tuple[Floats, Floats]] = []
        self._upper = math.inf

    def solve(self, solutions: Solutions, best: Floats) -> Step:
        """Solve the master MIP for these solutions, starting from the best costs so far."""
        self._spans += [self._allowed.span(x) for x in solutions[len(self._spans) :]]
        ceiling = min(self._upper, *(top.max() for _, top in self._spans))
        table = solutions @ best.T
        floor = float(table.max(axis=1).min())  # the best costs so far already reach this
        slack = 1e-7 * max(abs(floor), 1)
        ceiling = max(ceiling, floor)

        builder = Builder()
        costs = self._allowed.add_to(builder)
        minimum = builder.variables(1, floor - slack, ceiling + slack)
        chosen = []
        for solution, (bottom, top), values in zip(solutions, self._spans, table, strict=True):
            ones = np.flatnonzero(solution)
            candidates = np.flatnonzero(top >= floor - slack)
            picks = builder.variables(len(candidates), 0, 1, True)
            builder.row((picks, 1), lower=1, upper=1)
            builder.row(
                (minimum, 1), (picks, -np.minimum(top[candidates], ceiling + slack)), upper=0
            )
            for pick, scenario in zip(picks, candidates, strict=True):
                big_m = max(ceiling + slack - bottom[scenario], 0)
                builder.row((minimum, 1), (costs[scenario, ones], -1), (pick, big_m), upper=big_m)
            chosen.append(picks[np.argmax(values[candidates])])
        master = builder.maximise((minimum, 1))
        start = np.zeros(len(master.objective))
        start[costs] = best
        start[chosen] = 1

        outcome = solve_master(master, SolveOptions(self._clock), start)
        if outcome.status == "infeasible":
            raise HiroError(
                "the solver calls a master problem infeasible that has a known solution"
            )
        bound = ceiling if outcome.bound is None else max(-outcome.bound, floor)
        self._upper = min(ceiling, bound)
        if outcome.status != "optimal" or outcome.point is None:
            return Step(None, upper=self._upper)
        return Step(self._allowed.settle(outcome.point[costs]), self._upper, self._upper)


def exact(job: Job) -> Iterator[Iterate]:
    """Run `--method exact`."""
    allowed = NeighbourhoodSet(job.neighbourhood, job.neighbourhood.integer)
    # Ascent gives the first costs and solutions. It leaves most of a time limit to the proof.
    ascent_job = attrs.evolve(job, clock=SubClock(job.clock, 1 / 3))
    objective = ScenarioObjective(ascent_job, HIGHEST_VALUE)
    for found in climb(ascent_job, objective, HIGHEST_VALUE):
        solutions = objective.get_best_solutions(_FIRST_SOLUTIONS)
        upper = min(float(allowed.span(solution)[1].max()) for solution in solutions)
        yield Iterate(found.costs, attrs.evolve(found.bounds, upper=upper))
        if job.clock.expired:
            return
    inner = build_inner_solve(job.oracle, job.criterion, job.settings, job.clock)
    master = ExactMaster(allowed, job.clock)
    for proved in iterate(job.clock, inner, master, found.costs, solutions, upper):
        yield attrs.evolve(proved, hurried=found.hurried)
