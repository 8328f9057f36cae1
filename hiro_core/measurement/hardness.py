"""How hard an instance is, and how much harder than another."""

from collections.abc import Iterator
from typing import Literal

import attrs

from hiro_core.hooks.registry import Registry, installed
from hiro_core.measurement.solving import choose_solver, new_options, run_solve
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import CRITERIA
from hiro_core.model.errors import Interrupted
from hiro_core.model.instance import Instance
from hiro_core.model.job import OnProgress
from hiro_core.model.task import MinMax, Result
from hiro_core.search.oracle import Oracle
from hiro_core.solvers.backends import solve_relaxed
from hiro_core.solvers.linear import cost_unit, robust_model

Relation = Literal["equal", "more than", "less than", "unknown"]


@attrs.frozen
class Ratio:
    """Effort over that of a baseline. A time-out on either side makes it a limit, not a value."""

    relation: Relation
    work: float | None
    nodes: float | None
    seconds: float | None

    @classmethod
    def of(cls, result: Result, baseline: Result) -> "Ratio":
        relation = relation_of(result.finished, baseline.finished)

        def over(top: float | None, bottom: float | None) -> float | None:
            return top / bottom if top is not None and bottom and relation != "unknown" else None

        return cls(
            relation,
            over(result.work, baseline.work),
            over(result.nodes, baseline.nodes),
            over(result.seconds, baseline.seconds),
        )


def relation_of(finished: bool, baseline_finished: bool) -> Relation:
    if finished:
        return "equal" if baseline_finished else "less than"
    return "more than" if baseline_finished else "unknown"


@attrs.frozen
class Measurement:
    solver: str
    work_unit: str
    result: Result
    lp_bound: float | None = None
    baseline: "Measurement | None" = None

    @property
    def lp_gap(self) -> float | None:
        """The share of the optimum that lies above the LP bound. Known only with the optimum."""
        optimum = self.result.objective
        if self.result.status != "optimal" or self.lp_bound is None or not optimum:
            return None
        return max(0.0, (optimum - self.lp_bound) / optimum)

    @property
    def ratio(self) -> Ratio | None:
        return Ratio.of(self.result, self.baseline.result) if self.baseline else None


def lp_bound(task: MinMax, oracle: Oracle, clock: Clock) -> float | None:
    unit = cost_unit(task.costs[:, task.structure.used])
    model = robust_model(oracle.relaxation.polyhedron, task.costs / unit, task.offsets / unit)
    bound = solve_relaxed(model, clock).bound
    return None if bound is None else bound * unit


def measure(
    instance: Instance,
    solver: str = "highs",
    *,
    against: "Instance | Measurement | Literal['start'] | None" = "start",
    time_limit: float | None = None,
    presolve: bool = True,
    seed: int | None = None,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Measurement:
    """Solve the plain MIP with no help, and the same for a baseline: by default the start.

    The time limit is for each solve. It does not count the nominal solves that regret needs.
    """
    registry = registry or installed()
    chosen = choose_solver(solver, instance.problem, registry)
    new_options(time_limit, presolve, seed)

    def once(subject: Instance, label: str, baseline: Measurement | None) -> Measurement:
        choose_solver(solver, subject.problem, registry)
        oracle = Oracle(subject.problem, registry)
        task = oracle.exact_task(subject.costs, CRITERIA[subject.criterion], Clock())
        bound = lp_bound(task, oracle, Clock(time_limit))
        options = new_options(time_limit, presolve, seed)

        def work() -> Iterator[Result]:
            yield chosen.solve(task, options)

        result = run_solve(work, options.clock, f"{solver} on the {label}", progress)
        measured = Measurement(solver, chosen.work_unit, result, bound, baseline)
        if options.clock.interrupted:
            unsolved = Measurement(solver, chosen.work_unit, Result("interrupted"), None, measured)
            raise Interrupted(measured if subject is instance else unsolved)
        return measured

    other = instance.start if isinstance(against, str) else against
    baseline = once(other, "baseline", None) if isinstance(other, Instance) else other
    return once(instance, "instance", baseline)
