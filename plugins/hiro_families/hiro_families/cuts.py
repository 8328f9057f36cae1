"""The lazy rows that an LP's optimum breaks, from a separator that takes only 0-1 vectors."""

from collections.abc import Iterator

import numpy as np

from hiro_core import Floats, Indices, Row, Structure


def over_parts(row: Row, *parts: Indices) -> Row:
    """One of the problem's rows, for the solution that is the sum of those blocks of variables."""
    columns = np.concatenate([part[row.columns] for part in parts])
    return Row(columns, np.tile(row.coefficients, len(parts)), lower=row.lower, upper=row.upper)


def cuts_near(structure: Structure, point: Floats, *parts: Indices) -> Iterator[Row]:
    """Those of the nearest vector with as many ones, if that keeps the problem's stated rows."""
    if structure.separate is None or structure.auxiliary:
        return
    solution = point[np.array(parts)].sum(axis=0)
    rounded = np.zeros(structure.size)
    rounded[np.argsort(-solution, kind="stable")[: round(solution.sum())]] = 1
    if structure.region.contains(rounded):
        for row in structure.broken_rows(rounded):
            if not row.holds(solution):
                yield over_parts(row, *parts)
