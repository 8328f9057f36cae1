"""The engine of the master problems: CBC through python-mip, or HiGHS where that is missing."""

import contextlib
import importlib
import warnings
from typing import Protocol

from hiro_core.backends.outcome import Optimum, Outcome
from hiro_core.backends.packages import solve_relaxed
from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, HiroWarning, OutOfTime
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import Row
from hiro_core.model.task import SolveOptions

_ON_HIGHS = "python-mip with CBC is not available here, so the master problems run on HiGHS"


class LpSession(Protocol):
    """An LP that stays in its solver, so that a solve after a change starts from the last basis."""

    def add_row(self, row: Row) -> int:
        """Add a constraint, and return its index."""

    def add_column(self, rows: list[int], values: list[float]) -> int:
        """Add a non-negative variable to one-sided constraints, and return its index."""

    def solve_lp(self, clock: Clock) -> Optimum:
        """Solve the LP, or raise `OutOfTime`."""


def choose_engine() -> str:
    """Return "cbc" if it can be loaded, and otherwise "highs" with a warning."""
    try:
        importlib.import_module("hiro_core.backends.cbc")
    except (ImportError, OSError):
        warnings.warn(_ON_HIGHS, HiroWarning, stacklevel=1)
        return "highs"
    return "cbc"


def solve_master(
    model: LinearModel,
    options: SolveOptions,
    start: Floats | None = None,
    *,
    cuts: bool = False,
    nodes: int | None = None,
) -> Outcome:
    """Solve a MIP without its lazy constraints. CBC is mostly faster on them without its cuts."""
    if choose_engine() == "highs":
        from hiro_core.backends import highs

        return highs.run(model, options, start, nodes=nodes)
    from hiro_core.backends import cbc

    return cbc.run(model, options, start, cuts, nodes)


def open_session(model: LinearModel) -> LpSession:
    """Load an LP that is to gain constraints and variables."""
    if choose_engine() == "highs":
        from hiro_core.backends import highs

        return highs.Session(model)
    from hiro_core.backends import cbc

    return cbc.Session(model)


def solve_lp(model: LinearModel, clock: Clock) -> Optimum:
    """Solve the LP relaxation. HiGHS takes over if CBC fails."""
    if choose_engine() == "cbc":
        from hiro_core.backends.cbc import Session

        # CBC now and then calls a dense LP with free variables infeasible, mostly in its dual
        # simplex.
        for primal in (False, True):
            with contextlib.suppress(HiroError):
                return Session(model, primal).solve_lp(clock)
    outcome = solve_relaxed(model, clock)
    if outcome.status == "infeasible":
        raise HiroError("neither CBC nor HiGHS could solve a linear program")
    if outcome.point is None or outcome.bound is None:
        raise OutOfTime
    return Optimum(outcome.bound, outcome.point)
