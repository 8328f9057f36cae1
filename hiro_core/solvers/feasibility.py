"""Whether vectors are solutions, and whether there is any. No cost takes part in these answers."""

from typing import Any

import attrs
import numpy as np

from hiro_core.backends.packages import backend
from hiro_core.model.arrays import Mask, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import TOLERANCE, Region, Separator, Structure
from hiro_core.model.task import SolveOptions
from hiro_core.model.uncertainty import AnyTask, Task
from hiro_core.numerics.precision import plain_rows


def as_sparse(vectors: Solutions) -> Any:
    """0-1 vectors of shape (count, size) as a CSR array. A path in a large graph has few ones."""
    from scipy import sparse

    rows, columns = np.divmod(np.flatnonzero(vectors.view(bool)), vectors.shape[1])
    starts = np.searchsorted(rows, np.arange(len(vectors) + 1))
    return sparse.csr_array((np.ones(len(rows)), columns, starts), shape=vectors.shape)


def keep_plain_rows(structure: Structure, vectors: Any) -> Mask:
    """For each of the sparse vectors: whether it keeps the explicit rows over binaries alone."""
    region = structure.region
    plain = np.flatnonzero(plain_rows(structure))
    lower = region.row_lower[plain] - TOLERANCE
    upper = region.row_upper[plain] + TOLERANCE
    activity = (vectors @ region.matrix[plain][:, : structure.size].T).tocoo()
    # Begin with the rows that zero breaks, and correct that for each activity which is not zero.
    zero_breaks = (lower > 0) | (upper < 0)
    breaks = (activity.data < lower[activity.col]) | (activity.data > upper[activity.col])
    change = breaks.astype(int) - zero_breaks[activity.col]
    broken = zero_breaks.sum() + np.bincount(activity.row, change, vectors.shape[0])
    return (broken == 0) & (vectors @ (1.0 - structure.used) == 0)


def is_feasible(structure: Structure, vector: np.ndarray, clock: Clock) -> bool:
    """Whether a 0-1 vector is a solution, for some values of the auxiliary variables.

    Raises OutOfTime if the clock ends the search for those values.
    """
    if not structure.auxiliary:
        keeps_rows = structure.region.contains(vector)
    else:
        keeps_rows = not np.any(vector[structure.unused])
        keeps_rows = (
            keeps_rows and any_point(structure.region.fixed(vector), None, clock) is not None
        )
    return keeps_rows and not structure.broken_rows(vector)


def is_solution(task: AnyTask, vector: np.ndarray, clock: Clock) -> bool:
    """As `is_feasible`, but where the task says so, a part of a solution is one too."""
    structure = task.structure
    if not (isinstance(task, Task) and task.partial):
        return is_feasible(structure, vector, clock)
    if np.any(vector[structure.unused]):
        return False
    region = structure.region
    lower = np.append(vector, region.lower[structure.size :])
    return any_point(attrs.evolve(region, lower=lower), structure.broken_rows, clock) is not None


def any_solution(structure: Structure, clock: Clock) -> Solutions | None:
    """None if there is provably none. Raises OutOfTime if the clock leaves that open."""
    point = any_point(structure.region, structure.broken_rows, clock)
    return None if point is None else np.rint(point[: structure.size]).astype(np.uint8)


def any_point(region: Region, separate: Separator | None, clock: Clock) -> np.ndarray | None:
    """As `any_solution`, with the values of all variables."""
    model = LinearModel(np.zeros(len(region.lower)), region, separate)
    outcome = backend("highs")(model, SolveOptions(clock), None)
    if outcome.point is None and outcome.status != "infeasible":
        raise OutOfTime
    return outcome.point
