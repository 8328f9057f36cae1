"""Lazy constraints that cut off an LP's optimum, from a separator of 0-1 vectors."""

from collections.abc import Iterator

import numpy as np

from hiro_core import Floats, Indices, Row, Structure


def sum_over_parts(row: Row, *parts: Indices) -> Row:
    """Restate a constraint for the solution that is the sum of those blocks of variables."""
    columns = np.concatenate([part[row.columns] for part in parts])
    return Row(columns, np.tile(row.coefficients, len(parts)), lower=row.lower, upper=row.upper)


def find_cuts_near(structure: Structure, point: Floats, *parts: Indices) -> Iterator[Row]:
    """Yield the violated lazy constraints of the nearest 0-1 vector with as many ones.

    There are none unless that vector satisfies the explicit constraints.
    """
    if structure.separate is None or structure.auxiliary:
        return
    solution = point[np.array(parts)].sum(axis=0)
    rounded = np.zeros(structure.size)
    rounded[np.argsort(-solution, kind="stable")[: round(solution.sum())]] = 1
    if structure.region.contains(rounded):
        for row in structure.broken_rows(rounded):
            if not row.holds(solution):
                yield sum_over_parts(row, *parts)
