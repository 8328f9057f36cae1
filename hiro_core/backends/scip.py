"""SCIP through PySCIPOpt."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT

from hiro_core.backends.outcome import Outcome
from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.errors import HiroError
from hiro_core.model.linear import LinearModel, split_rows
from hiro_core.model.structure import Row
from hiro_core.model.task import SolveOptions, Status, Watch

_MIN_TOLERANCE = 1e-7
"""In trouble SCIP asks its LP solver for a thousandth of this, which complains below 1e-10."""
_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "inforunbd": "infeasible",
    "timelimit": "time-limit",
    "userinterrupt": "interrupted",
}


def _finite_or_none(value: float) -> float | None:
    return float(value) if abs(value) < 1e20 else None


def _add_row(
    scip: Any, variables: list[Any], columns: Indices, values: Floats, lower: float, upper: float
) -> None:
    terms = pyscipopt.quicksum(v * variables[c] for c, v in zip(columns, values, strict=True))
    if np.isfinite([lower, upper]).any():
        scip.addCons(pyscipopt.ExprCons(terms, _finite_or_none(lower), _finite_or_none(upper)))


class _LazyConstraints(pyscipopt.Conshdlr):
    def __init__(self, source: LinearModel, variables: list[Any]) -> None:
        self.source = source
        self.variables = variables
        self.failure: Exception | None = None

    def _find_violated(self, solution: Any) -> Sequence[Row]:
        point = np.array([self.model.getSolVal(solution, v) for v in self.variables])
        try:
            return self.source.separate(point) if self.source.separate else ()
        except Exception as error:
            self.failure = error
            self.model.interruptSolve()
            return ()

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        violated = self._find_violated(solution)
        return {"result": SCIP_RESULT.INFEASIBLE if violated else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        rows = self._find_violated(None)
        for r in rows:
            _add_row(self.model, self.variables, r.columns, r.coefficients, r.lower, r.upper)
        return {"result": SCIP_RESULT.CONSADDED if rows else SCIP_RESULT.FEASIBLE}

    consenfops = consenfolp

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # Constraints yet unseen may bind any variable either way, and presolve must not assume
        # otherwise.
        for variable in self.variables:
            self.model.addVarLocksType(variable, kind, positive + negative, positive + negative)


class _Progress(pyscipopt.Eventhdlr):
    def __init__(self, watch: Watch) -> None:
        self.watch = watch

    def eventinit(self) -> None:
        for event in (pyscipopt.SCIP_EVENTTYPE.NODEFOCUSED, pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND):
            self.model.catchEvent(event, self)

    def eventexec(self, _: Any) -> None:
        scip = self.model
        # SCIP lowers its primal bound only after it has announced a solution.
        value = scip.getSolObjVal(scip.getBestSol()) if scip.getNSols() else math.nan
        self.watch(value, scip.getDualbound(), scip.getNTotalNodes())


def run(model: LinearModel, options: SolveOptions, start: Floats | None = None) -> Outcome:
    """Solve a model on SCIP, from the point `start` if one is given."""
    region = model.region
    scip = pyscipopt.Model()
    scip.hideOutput()
    variables = [
        scip.addVar(
            vtype="I" if integer else "C",
            lb=_finite_or_none(low),
            ub=_finite_or_none(high),
            obj=cost,
        )
        for integer, low, high, cost in zip(
            region.integer, region.lower, region.upper, model.objective, strict=True
        )
    ]
    for (columns, values), lower, upper in zip(
        split_rows(region.matrix), region.row_lower, region.row_upper, strict=True
    ):
        _add_row(scip, variables, columns, values, lower, upper)
    if not options.presolve:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setParam("limits/time", min(options.clock.remaining, 1e20))
    scip.setParam("randomization/randomseedshift", options.seed or 0)
    if model.tolerance:
        scip.setParam("numerics/feastol", max(model.tolerance, _MIN_TOLERANCE))
    lazy = _LazyConstraints(model, variables)
    if model.separate:
        # Checked last, so that the separator sees only points that satisfy all other constraints.
        last = -5_000_000
        scip.includeConshdlr(lazy, "lazy", "lazy rows", enfopriority=last, chckpriority=last)
        scip.addPyCons(scip.createCons(lazy, "lazy"))
        scip.setParam("misc/usesymmetry", 0)
    if options.watch:
        scip.includeEventhdlr(_Progress(options.watch), "progress", "for the display")
    if start is not None:
        first = scip.createSol()
        for variable, value in zip(variables, start, strict=True):
            scip.setSolVal(first, variable, value)
        scip.addSol(first)

    began = time.perf_counter()
    scip.optimize()
    seconds = time.perf_counter() - began
    if lazy.failure:
        raise lazy.failure
    status = _STATUS.get(scip.getStatus())
    if status is None:
        raise HiroError(f"SCIP failed: {scip.getStatus()}")
    # SCIP takes Ctrl-C for itself while it solves.
    options.clock.interrupted |= status == "interrupted"
    point = np.array([scip.getVal(v) for v in variables]) if scip.getNSols() else None
    bound = _finite_or_none(scip.getDualbound())
    nodes = scip.getNTotalNodes()
    work = scip.getDeterministicTime()
    outcome = Outcome(status, point, bound, seconds, nodes, work)
    scip.freeProb()
    return outcome
