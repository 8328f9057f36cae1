"""CPLEX through its Python package."""

import math
import time
from typing import Any

import cplex
import numpy as np

from hiro_core.backends.outcome import Outcome
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import HiroError
from hiro_core.model.linear import LinearModel, split_rows, split_sides
from hiro_core.model.task import SolveOptions, Status

_SIZE_LIMIT_ERROR = 1016
_SENSES = {"<": "L", ">": "G", "=": "E"}


def _load(model: LinearModel) -> Any:
    region = model.region
    solver = cplex.Cplex()
    for silence in ("log", "results", "warning", "error"):
        getattr(solver, f"set_{silence}_stream")(None)
    binary = region.integer & (region.lower == 0) & (region.upper == 1)
    solver.variables.add(
        obj=model.objective.tolist(),
        lb=np.maximum(region.lower, -cplex.infinity).tolist(),
        ub=np.minimum(region.upper, cplex.infinity).tolist(),
        types="".join(np.where(binary, "B", np.where(region.integer, "I", "C"))),
    )
    rows = [
        ([indices.tolist(), values.tolist()], _SENSES[sense], side)
        for (indices, values), lower, upper in zip(
            split_rows(region.matrix), region.row_lower, region.row_upper, strict=True
        )
        for sense, side in split_sides(lower, upper)
    ]
    solver.linear_constraints.add(*map(list, zip(*rows, strict=True)))
    return solver


def run(model: LinearModel, options: SolveOptions, start: Floats | None = None) -> Outcome:
    """Solve a model on CPLEX, from the point `start` if one is given."""
    failures: list[Exception] = []

    class LazyConstraints(cplex.callbacks.LazyConstraintCallback):
        def __call__(self) -> None:
            try:
                rows = model.separate(np.array(self.get_values())) if model.separate else ()
            except Exception as error:
                failures.append(error)
                self.abort()
                return
            for row in rows:
                terms = [row.columns.tolist(), row.coefficients.tolist()]
                for sense, side in split_sides(row.lower, row.upper):
                    self.add(terms, _SENSES[sense], side)

    class Progress(cplex.callbacks.MIPInfoCallback):
        """An informational callback, which leaves the search as it is."""

        def __call__(self) -> None:
            assert options.watch is not None
            value = self.get_incumbent_objective_value() if self.has_incumbent() else math.nan
            options.watch(value, self.get_best_objective_value(), self.get_num_nodes())

    with _load(model) as solver:
        parameters = solver.parameters
        parameters.threads.set(1)
        parameters.mip.tolerances.mipgap.set(0)
        parameters.mip.tolerances.absmipgap.set(0)
        parameters.preprocessing.presolve.set(int(options.presolve))
        parameters.timelimit.set(min(options.clock.remaining, 1e75))
        if model.tolerance:
            parameters.mip.tolerances.integrality.set(model.tolerance)
            parameters.simplex.tolerances.feasibility.set(model.tolerance)
        if options.seed is not None:
            parameters.randomseed.set(options.seed)
        if start is not None:
            solver.MIP_starts.add([list(range(len(start))), start.tolist()], 0)
        if model.separate:
            solver.register_callback(LazyConstraints)
        if options.watch:
            solver.register_callback(Progress)
        began = time.perf_counter()
        ticks = solver.get_dettime()
        try:
            solver.solve()
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] != _SIZE_LIMIT_ERROR:
                raise HiroError(f"CPLEX failed: {error.args[0].strip()}") from None
            rows, columns = model.region.matrix.shape
            raise HiroError(
                f"the free edition of CPLEX stops at 1000 rows or columns, and this model has "
                f"{rows} rows and {columns} columns; use --solver highs or a licensed CPLEX"
            ) from None
        seconds = time.perf_counter() - began
        ticks = solver.get_dettime() - ticks
        if failures:
            raise failures[0]
        solution = solver.solution
        status = _read_status(solution, options)
        point = np.array(solution.get_values()) if solution.is_primal_feasible() else None
        bound = None if status == "infeasible" else solution.MIP.get_best_objective()
        if solution.get_status() == solution.status.MIP_optimal:
            # No node is left. The best bound may still be that of a root which was then cut off.
            bound = solution.get_objective_value()
        has_bound = bound is not None and abs(bound) < cplex.infinity
        nodes = solution.progress.get_num_nodes_processed()
        return Outcome(status, point, bound if has_bound else None, seconds, nodes, ticks)


def _read_status(solution: Any, options: SolveOptions) -> Status:
    code = solution.get_status()
    codes = solution.status
    if code in (codes.MIP_optimal, codes.optimal_tolerance):
        return "optimal"
    if code in (codes.MIP_infeasible, codes.MIP_infeasible_or_unbounded):
        return "infeasible"
    if code in (codes.MIP_abort_feasible, codes.MIP_abort_infeasible):
        # CPLEX takes Ctrl-C for itself while it solves.
        options.clock.interrupted = True
    elif "time_limit" not in codes[code]:
        raise HiroError(f"CPLEX failed: {solution.get_status_string()}")
    return options.clock.reason
