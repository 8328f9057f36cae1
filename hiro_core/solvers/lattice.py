"""`--solver lattice`: the tasks that lattice enumeration takes, and its solve of them."""

import numpy as np

from hiro_core.backends.packages import load_highs
from hiro_core.model.errors import InputError
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, Result, SolveOptions
from hiro_core.numerics.projection import eliminate_slacks
from hiro_core.solvers.mip import solve_on

MAX_BINARIES = 500
MAX_CELLS = 5_000_000
"""The dense matrix of constraints and scenarios has at most this many entries."""


def find_obstacle(structure: Structure, scenarios: int) -> str | None:
    """Say why lattice enumeration does not apply, or return None if it does."""
    binaries = int(structure.used.sum())
    if binaries > MAX_BINARIES:
        return f"takes at most {MAX_BINARIES} binaries, and this problem has {binaries:,}"
    region = structure.region
    rows, columns = region.matrix.shape
    if (rows + scenarios) * columns > MAX_CELLS:
        return f"takes at most {MAX_CELLS:,} coefficients in its dense constraints and scenarios"
    auxiliary = slice(structure.size, None)
    is_constrained = np.diff(eliminate_slacks(region).matrix.tocsc().indptr) > 0
    if count := np.count_nonzero((is_constrained | region.integer)[auxiliary]):
        return f"takes only binaries and slacks, and this problem has {count:,} other variables"
    return None


def solve(task: MinMax, options: SolveOptions) -> Result:
    """Solve a task by lattice enumeration, or refuse it if that does not apply."""
    from hiro_core.lattice.optimiser import solve_model

    if obstacle := find_obstacle(task.structure, len(task.costs)):
        raise InputError(f"the solver lattice {obstacle}")
    load_highs()
    return solve_on(solve_model, task, options)
