"""Gurobi through gurobipy."""

import time
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from hiro_core.backends.outcome import Outcome
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import HiroError
from hiro_core.model.linear import LinearModel, split_sides
from hiro_core.model.task import SolveOptions, Status

_STATUS: dict[int, Status] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "infeasible",
    GRB.UNBOUNDED: "infeasible",
    GRB.TIME_LIMIT: "time-limit",
    GRB.INTERRUPTED: "interrupted",
}
_PROGRESS = GRB.Callback.MIP_OBJBST, GRB.Callback.MIP_OBJBND, GRB.Callback.MIP_NODCNT
_PROGRESS_AT_SOLUTION = (
    GRB.Callback.MIPSOL_OBJ,
    GRB.Callback.MIPSOL_OBJBND,
    GRB.Callback.MIPSOL_NODCNT,
)


def run(model: LinearModel, options: SolveOptions, start: Floats | None = None) -> Outcome:
    """Solve a model on Gurobi, from the point `start` if one is given."""
    try:
        # The flag must be set before the environment starts, or that prints its licence.
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as solver:
            return _solve(solver, model, options, start)
    except gurobipy.GurobiError as error:
        if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise HiroError(f"Gurobi failed: {' '.join(str(error).split())}") from None
        rows, columns = model.region.matrix.shape
        raise HiroError(
            f"the free licence of Gurobi stops at 2000 rows or columns, and this model has "
            f"{rows} rows and {columns} columns; use --solver highs or a licensed Gurobi"
        ) from None


def _load(solver: Any, model: LinearModel) -> Any:
    region = model.region
    binary = region.integer & (region.lower == 0) & (region.upper == 1)
    kinds = np.where(binary, "B", np.where(region.integer, "I", "C"))
    x = solver.addMVar(len(kinds), region.lower, region.upper, model.objective, kinds)
    one_sided = [
        (row, sense, side)
        for row, limits in enumerate(zip(region.row_lower, region.row_upper, strict=True))
        for sense, side in split_sides(*limits)
    ]
    if one_sided:
        rows, senses, right = map(np.array, zip(*one_sided, strict=True))
        solver.addMConstr(region.matrix[rows], x, senses, right)
    return x.tolist()


def _solve(solver: Any, model: LinearModel, options: SolveOptions, start: Floats | None) -> Outcome:
    variables = _load(solver, model)
    parameters = solver.Params
    parameters.Threads = 1
    parameters.MIPGap = parameters.MIPGapAbs = 0
    parameters.Presolve = -1 if options.presolve else 0
    parameters.TimeLimit = min(options.clock.remaining, GRB.INFINITY)
    parameters.Seed = options.seed or 0
    parameters.LazyConstraints = int(model.separate is not None)
    if model.tolerance:
        parameters.IntFeasTol = parameters.FeasibilityTol = model.tolerance
    if start is not None:
        solver.setAttr("Start", variables, start.tolist())
    failures: list[Exception] = []

    def call_back(_: Any, where: int) -> None:
        """Report progress, and add violated lazy constraints, even those that were added before."""
        if where == GRB.Callback.MIP and options.watch:
            options.watch(*map(solver.cbGet, _PROGRESS))
        if where != GRB.Callback.MIPSOL:
            return
        try:
            rows = (
                model.separate(np.array(solver.cbGetSolution(variables))) if model.separate else ()
            )
            for row in rows:
                columns = [variables[k] for k in row.columns]
                terms = gurobipy.LinExpr(row.coefficients.tolist(), columns)
                for sense, side in split_sides(row.lower, row.upper):
                    solver.cbLazy(terms, sense, side)
        except Exception as error:
            failures.append(error)
            solver.terminate()
            return
        if options.watch and not rows:
            options.watch(*map(solver.cbGet, _PROGRESS_AT_SOLUTION))

    wheres = [GRB.Callback.MIPSOL] if model.separate or options.watch else []
    if options.watch:
        wheres.append(GRB.Callback.MIP)
    began = time.perf_counter()
    if wheres:
        solver.optimize(call_back, wheres=wheres)
    else:
        solver.optimize()
    seconds = time.perf_counter() - began
    if failures:
        raise failures[0]
    if (status := _STATUS.get(solver.Status)) is None:
        raise HiroError(f"Gurobi failed with the status code {solver.Status}")
    # Gurobi takes Ctrl-C for itself while it solves.
    options.clock.interrupted |= status == "interrupted"
    point = bound = None
    if status != "infeasible":
        point = np.array(solver.getAttr("X", variables)) if solver.SolCount else None
        if solver.IsMIP:
            bound = solver.ObjBound if abs(solver.ObjBound) < GRB.INFINITY else None
        elif status == "optimal":
            bound = solver.ObjVal
    return Outcome(status, point, bound, seconds, int(solver.NodeCount), solver.Work)
