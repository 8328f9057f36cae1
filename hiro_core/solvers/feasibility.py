"""Whether vectors are solutions, and whether there is any. No cost takes part in these answers."""

from typing import Any

import attrs
import numpy as np

from hiro_core.backends.packages import load_backend
from hiro_core.model.arrays import Mask, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import TOLERANCE, Region, Separator, Structure
from hiro_core.model.task import SolveOptions
from hiro_core.model.uncertainty import AnyTask, Task
from hiro_core.numerics.precision import find_binary_constraints


def to_sparse(vectors: Solutions) -> Any:
    """Convert 0-1 vectors of shape (count, size) to a CSR array. A long path has few ones."""
    from scipy import sparse

    rows, columns = np.divmod(np.flatnonzero(vectors.view(bool)), vectors.shape[1])
    starts = np.searchsorted(rows, np.arange(len(vectors) + 1))
    return sparse.csr_array((np.ones(len(rows)), columns, starts), shape=vectors.shape)


def satisfy_binary_constraints(structure: Structure, vectors: Any) -> Mask:
    """Tell for each sparse vector whether it satisfies the explicit constraints on binaries."""
    region = structure.region
    plain = np.flatnonzero(find_binary_constraints(structure))
    lower = region.row_lower[plain] - TOLERANCE
    upper = region.row_upper[plain] + TOLERANCE
    activity = (vectors @ region.matrix[plain][:, : structure.size].T).tocoo()
    # Count the constraints that zero violates, and correct that for each nonzero activity.
    zero_breaks = (lower > 0) | (upper < 0)
    breaks = (activity.data < lower[activity.col]) | (activity.data > upper[activity.col])
    change = breaks.astype(int) - zero_breaks[activity.col]
    broken = zero_breaks.sum() + np.bincount(activity.row, change, vectors.shape[0])
    return (broken == 0) & (vectors @ (1.0 - structure.used) == 0)


def is_feasible(structure: Structure, vector: np.ndarray, clock: Clock) -> bool:
    """Tell whether a 0-1 vector is a solution, for some values of the auxiliary variables.

    Raises OutOfTime if the clock ends the search for those values.
    """
    if not structure.auxiliary:
        is_satisfied = structure.region.contains(vector)
    else:
        is_satisfied = not np.any(vector[structure.unused])
        if is_satisfied:
            is_satisfied = find_point(structure.region.fixed(vector), None, clock) is not None
    return is_satisfied and not structure.broken_rows(vector)


def is_solution(task: AnyTask, vector: np.ndarray, clock: Clock) -> bool:
    """Tell whether a vector is feasible, or for a partial task a part of a feasible one."""
    structure = task.structure
    if not (isinstance(task, Task) and task.partial):
        return is_feasible(structure, vector, clock)
    if np.any(vector[structure.unused]):
        return False
    region = structure.region
    lower = np.append(vector, region.lower[structure.size :])
    return find_point(attrs.evolve(region, lower=lower), structure.broken_rows, clock) is not None


def find_solution(structure: Structure, clock: Clock) -> Solutions | None:
    """Return any solution, or None if there is provably none.

    Raise `OutOfTime` if that stays open.
    """
    point = find_point(structure.region, structure.broken_rows, clock)
    return None if point is None else np.rint(point[: structure.size]).astype(np.uint8)


def find_point(region: Region, separate: Separator | None, clock: Clock) -> np.ndarray | None:
    """Return any feasible point of a region, or None or `OutOfTime` as `find_solution` does."""
    model = LinearModel(np.zeros(len(region.lower)), region, separate)
    outcome = load_backend("highs")(model, SolveOptions(clock), None)
    if outcome.point is None and outcome.status != "infeasible":
        raise OutOfTime
    return outcome.point
