"""Whether vectors are solutions, and whether there is any. No cost takes part in these answers."""

import numpy as np

from hiro_core.model.arrays import Mask, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.structure import TOLERANCE, Region, Separator, Structure
from hiro_core.model.task import SolveOptions
from hiro_core.solvers.backends import backend
from hiro_core.solvers.linear import LinearModel


def keep_plain_rows(structure: Structure, vectors: Solutions) -> Mask:
    """For 0-1 vectors of shape (count, size): which keep the explicit rows over binaries alone."""
    region = structure.region
    plain = np.diff(region.matrix[:, structure.size :].indptr) == 0
    activity = (region.matrix[:, : structure.size] @ vectors.T).T
    keeps = (activity >= region.row_lower - TOLERANCE) & (activity <= region.row_upper + TOLERANCE)
    return (keeps | ~plain).all(axis=1) & ~vectors[:, structure.unused].any(axis=1)


def is_feasible(structure: Structure, vector: np.ndarray, clock: Clock) -> bool:
    """Whether a 0-1 vector is a solution, for some values of the auxiliary variables.

    Raises OutOfTime if the clock ends the search for those values.
    """
    if not structure.auxiliary:
        keeps_rows = structure.region.contains(vector)
    else:
        keeps_rows = not np.any(vector[structure.unused])
        keeps_rows = keeps_rows and _point(structure.region.fixed(vector), None, clock) is not None
    return keeps_rows and not structure.broken_rows(vector)


def any_solution(structure: Structure, clock: Clock) -> Solutions | None:
    """None if there is provably none. Raises OutOfTime if the clock leaves that open."""
    point = _point(structure.region, structure.broken_rows, clock)
    return None if point is None else np.rint(point[: structure.size]).astype(np.uint8)


def _point(region: Region, separate: Separator | None, clock: Clock) -> np.ndarray | None:
    model = LinearModel(np.zeros(len(region.lower)), region, separate)
    outcome = backend("highs")(model, SolveOptions(clock), None)
    if outcome.point is None and outcome.status != "infeasible":
        raise OutOfTime
    return outcome.point
