"""The work of the process that holds OR-Tools. It must import no other solver."""

import math
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from hiro_core.model.clock import Clock, get_working_time
from hiro_core.runtime import child

Report = dict[str, Any]
_POLL_SECONDS = 0.05


def answer_requests(clock: Clock) -> Iterator[Report]:
    """Solve each model that the parent sends. Yield its progress, and last a report with a status.

    The search has a thread of its own, since only the main thread can notice Ctrl-C.
    """
    with get_working_time().during("loading"):
        from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    reports = queue.SimpleQueue[Report]()
    search = ThreadPoolExecutor(1)
    while True:
        solving = search.submit(_solve, solver, child.receive(), reports.put)
        solving.add_done_callback(lambda _: reports.put({}))
        while True:
            if clock.interrupted:
                solver.stop_search()
            try:
                report = reports.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if not report:
                break
            yield report
        yield solving.result()


def _make_reporter(send: Callable[[Report], None]) -> Any:
    from ortools.sat.python import cp_model

    class Reporter(cp_model.CpSolverSolutionCallback):
        """Reports progress. CP-SAT gives its count of branches only along with a solution."""

        value = math.nan
        branches = math.nan

        def on_solution_callback(self) -> None:
            self.value = self.objective_value
            self.branches = self.num_branches
            self.on_bound(self.best_objective_bound)

        def on_bound(self, bound: float) -> None:
            send({"progress": [self.value, bound, self.branches]})

    return Reporter()


def _solve(solver: Any, request: dict[str, Any], send: Callable[[Report], None]) -> Report:
    """Minimise the last variable."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    variables = [model.new_int_var(low, high, "") for low, high in request["domains"]]
    for columns, values, low, high in request["rows"]:
        terms = cp_model.LinearExpr.weighted_sum([variables[k] for k in columns], values)
        model.add_linear_constraint(terms, low, high)
    for variable, value in zip(variables, request["hint"], strict=False):
        model.add_hint(variable, value)
    model.minimize(variables[-1])
    for name, value in request["parameters"].items():
        setattr(solver.parameters, name, value)
    reporter = _make_reporter(send) if request["watched"] else None
    solver.best_bound_callback = reporter.on_bound if reporter else None
    status = solver.solve(model, reporter)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    response = solver.response_proto
    return {
        "status": solver.status_name(status),
        "info": response.solution_info,
        "point": list(response.solution) if found else None,
        "bound": response.best_objective_bound if found else None,
        "seconds": response.wall_time,
        "nodes": response.num_branches,
        "work": response.deterministic_time,
    }
