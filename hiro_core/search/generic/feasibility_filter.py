"""Checks lazy constraints and auxiliary variables for a search, and learns Benders cuts."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.structure import TOLERANCE, Region, Row, Structure
from hiro_core.model.task import MinMax
from hiro_core.solvers.feasibility import is_feasible

_MAX_CHECKS = 1500
_MIN_CHECKS = 30
_CHECKED_ENTRIES = 1_000_000
"""One search has as many checks as come to this many entries of the matrix."""
_LP_CHECKS_PER_MIP = 10
_MAX_SEARCH_CUTS = 200
_MAX_LEARNT_CELLS = 2_000_000
_MAX_CACHED_VERDICTS = 200_000


class FeasibilityFilter:
    """Checks vectors. One that fails gives a cut on the binaries, which rules out many more.

    The separator gives such cuts. So does the proof that an LP has no auxiliary values for the
    vector, as in the feasibility cuts of Benders (1962).
    """

    def __init__(self, structure: Structure, needs_values: bool, clock: Clock) -> None:
        from hiro_core.backends.highs import Completion

        self._structure = structure
        self._clock = clock
        self._completion = Completion(structure.region, structure.size) if needs_values else None
        entries = max(structure.region.matrix.nnz, 1)
        self._allowance = int(np.clip(_CHECKED_ENTRIES / entries, _MIN_CHECKS, _MAX_CHECKS))
        self._cuts: list[Row] = []
        self._verdicts: dict[bytes, bool] = {}
        self._checks = 0

    @classmethod
    def of(cls, structure: Structure, projection: Region, clock: Clock) -> Self | None:
        """Return a filter, or None if the projection alone defines the solutions."""
        needs_values = len(projection.row_lower) < len(structure.region.row_lower)
        return cls(structure, needs_values, clock) if needs_values or structure.separate else None

    @property
    def search_cuts(self) -> list[Row]:
        """Return the learnt cuts that a search should satisfy. More would slow it down."""
        return self._cuts[:_MAX_SEARCH_CUTS]

    def has_passed(self, vector: Solutions) -> bool:
        """Tell whether the vector has been shown to be a solution."""
        return self._verdicts.get(np.packbits(vector).tobytes(), False)

    def filter(self, task: MinMax, vectors: Solutions) -> Solutions:
        """Return the vectors that are shown to be solutions. The best are checked first."""
        vectors = vectors[np.argsort(task.values(vectors), kind="stable")]
        points = vectors.astype(float)
        possible = _satisfy_all(points, self._cuts)
        passed = []
        if len(self._verdicts) > _MAX_CACHED_VERDICTS:
            self._verdicts.clear()
        self._checks = 0
        for place, key in enumerate(map(bytes, np.packbits(vectors, axis=1))):
            is_open = possible[place] and key not in self._verdicts
            if is_open and self._checks < self._allowance and not self._clock.expired:
                self._verdicts[key], rows = self._check(vectors[place])
                possible &= _satisfy_all(points, rows)
                if len(self._cuts) * self._structure.size < _MAX_LEARNT_CELLS:
                    self._cuts += rows
            if self._verdicts.get(key):
                passed.append(place)
        return vectors[passed]

    def _check(self, vector: Solutions) -> tuple[bool, Sequence[Row]]:
        """Tell whether it is a solution, and any constraints that show why not."""
        self._checks += 1
        if self._completion is not None:
            point, cut = self._completion.complete(vector)
            if point is None:
                return False, [] if cut is None else [cut]
            integers = point[self._structure.region.integer]
            if np.abs(integers - np.rint(integers)).max() > TOLERANCE:
                self._checks += _LP_CHECKS_PER_MIP
                return is_feasible(self._structure, vector, self._clock), []
        rows = self._structure.broken_rows(vector)
        return not rows, rows


def _satisfy_all(points: np.ndarray, rows: Sequence[Row]) -> np.ndarray:
    """Tell for each point of shape (size,) whether it satisfies all the constraints."""
    satisfied = np.ones(len(points), bool)
    for row in rows:
        activity = points @ np.bincount(row.columns, row.coefficients, points.shape[1])
        satisfied &= (activity >= row.lower - TOLERANCE) & (activity <= row.upper + TOLERANCE)
    return satisfied
