"""The hooks. All but registration are asked of every plugin, and the first answer counts.

An implementation returns None for a problem that is not its own, or to leave a case to the core.
"""

from collections.abc import Iterable

import pluggy

from hiro_core.hooks.extensions import Extension
from hiro_core.model.arrays import Solutions
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Relaxation, Structure
from hiro_core.model.task import MinMax, Result, Search, SolveOptions

hookspec = pluggy.HookspecMarker("hiro")
hookimpl = pluggy.HookimplMarker("hiro")


@hookspec
def hiro_register() -> Iterable[Extension] | None:
    """The problem types, samplers, methods, solvers and formats that the plugin adds."""


@hookspec(firstresult=True)
def hiro_structure(problem: Problem) -> Structure | None:
    """The feasible set as linear rows. Every problem needs this one."""


@hookspec(firstresult=True)
def hiro_inner_solve(task: MinMax, options: SolveOptions) -> Result | None:
    """An exact solve that stops when `options.clock` expires. By default CBC does it."""


@hookspec(firstresult=True)
def hiro_heuristic_solve(task: MinMax, search: Search) -> Solutions | None:
    """Many good feasible solutions, one in each row. By default the core searches the rows."""


@hookspec(firstresult=True)
def hiro_relaxation(problem: Problem) -> Relaxation | None:
    """A polyhedron around the solutions. By default the structure, not claimed to be integral."""
