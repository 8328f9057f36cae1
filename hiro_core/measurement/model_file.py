"""A MIP solver that is given an instance as an MPS or LP file.

That model can differ from the one that `measure` builds. It has no lazy constraints, and an LP file
has its columns in another order. Either can change the solve time many times over.
"""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from pathlib import Path

import attrs

from hiro_core.backends.outcome import sum_effort
from hiro_core.backends.packages import PACKAGES, load_backend
from hiro_core.formats import export
from hiro_core.formats.model_names import make_export_names, name_variables
from hiro_core.formats.text import open_scratch_folder
from hiro_core.hooks.extensions import Solver
from hiro_core.hooks.registry import Registry
from hiro_core.model.clock import get_working_time
from hiro_core.model.errors import HiroWarning
from hiro_core.model.instance import Instance
from hiro_core.model.task import Result, SolveOptions
from hiro_core.model.uncertainty import AnyTask
from hiro_core.solvers.mip import solve_mip


def is_mip_solver(solver: Solver) -> bool:
    """Tell whether it is one of HIRO's MIP solvers, and not a plugin's of the same name."""
    return getattr(solver.solve, "func", None) is solve_mip and solver.name in PACKAGES


@attrs.frozen
class ModelFileSolver:
    """One of the MIP solver packages, with the extension of the file that it solves."""

    name: str
    suffix: str

    @property
    def work_unit(self) -> str:
        """Return what the solver's work counts."""
        return PACKAGES[self.name].work_unit

    @contextlib.contextmanager
    def open_solver(self, instance: Instance, registry: Registry) -> Iterator[Solver]:
        """Give a solver for this instance's task alone. Its file ends with the block."""
        with open_scratch_folder() as scratch:
            path = scratch / f"model{self.suffix}"
            solve = functools.partial(self._solve, instance, registry, path)
            yield Solver(self.name, solve, work_unit=self.work_unit)

    def _solve(
        self,
        instance: Instance,
        registry: Registry,
        path: Path,
        task: AnyTask,
        options: SolveOptions,
    ) -> Result:
        from hiro_core.backends import highs

        with get_working_time().during("loading"), warnings.catch_warnings():
            warnings.simplefilter("ignore", HiroWarning)  # they come when the file is written
            export.write_task(instance, task, path, registry)
            model, names = highs.read(path)
        outcome = load_backend(self.name)(model, options, None)
        solution = None
        if outcome.point is not None:
            size = instance.problem.size
            labels = name_variables(registry.describe(instance.problem).labels, size, 0)
            columns = {name: column for column, name in enumerate(names)}
            solution = outcome.point[[columns[n] for n in make_export_names(labels, self.suffix)]]
        return Result.of(task, outcome.status, solution, outcome.bound, **sum_effort([outcome]))
