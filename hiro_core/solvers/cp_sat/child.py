"""The process that holds OR-Tools. It is run as a script, and imports nothing of HIRO's.

Each line on stdin is a model in JSON, or else asks to stop. Each line on stdout is a report, and
one with a "status" is a model's last. The end of stdin, as at the parent's death, is the end.
"""

import json
import math
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model

Send = Callable[[dict[str, Any]], None]


class _Reporter(cp_model.CpSolverSolutionCallback):
    """Reports progress. CP-SAT gives its count of branches only along with a solution."""

    def __init__(self, send: Send) -> None:
        super().__init__()
        self._send = send
        self._value = math.nan
        self._branches = math.nan

    def on_solution_callback(self) -> None:
        self._value = self.objective_value
        self._branches = self.num_branches
        self.on_bound(self.best_objective_bound)

    def on_bound(self, bound: float) -> None:
        """Report a new bound, with the latest value and count of branches."""
        self._send({"progress": [self._value, bound, self._branches]})


def _solve(solver: Any, request: dict[str, Any], send: Send) -> None:
    """Minimise the last variable."""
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
    reporter = _Reporter(send) if request["watched"] else None
    solver.best_bound_callback = reporter.on_bound if reporter else None
    status = solver.solve(model, reporter)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    response = solver.response_proto
    send(
        {
            "status": solver.status_name(status),
            "info": response.solution_info,
            "point": list(response.solution) if found else None,
            "bound": response.best_objective_bound if found else None,
            "seconds": response.wall_time,
            "nodes": response.num_branches,
            "work": response.deterministic_time,
        }
    )


def main() -> None:
    """Answer the parent's requests until it closes stdin."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    reports = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    solver = cp_model.CpSolver()
    requests = queue.SimpleQueue[dict[str, Any]]()

    def send(report: dict[str, Any]) -> None:
        reports.write(json.dumps(report) + "\n")
        reports.flush()

    def listen() -> None:
        for line in sys.stdin:
            if request := json.loads(line):
                requests.put(request)
            else:
                solver.stop_search()
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    send({})
    while True:
        _solve(solver, requests.get(), send)


if __name__ == "__main__":
    main()
