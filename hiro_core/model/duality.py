"""A minimum over a polyhedron as constraints of a master problem, by LP duality."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.linear import Builder, Term, split_rows
from hiro_core.model.structure import Region


def dual_of_minimum(
    builder: Builder,
    region: Region,
    objective: Sequence[Sequence[Term]],
    constants: ArrayLike = (),
) -> list[Term]:
    """Express the minimum over a region of an objective whose coefficients are variables.

    It adds the LP dual's variables and constraints. Maximising the terms that it returns, or
    bounding them from below, then does the same to that minimum.

    Args:
        builder: The master problem.
        region: The region, read without integrality. The objective must be bounded over it.
        objective: For each of the region's variables, terms in the master's variables that sum to
            its coefficient. Missing ones are zero.
        constants: A number to add to each coefficient. Missing ones are zero.

    Returns:
        Terms whose sum never exceeds the minimum, and can reach it.
    """
    fixed = np.zeros(len(region.lower))
    fixed[: np.size(constants)] = constants
    value: list[Term] = []
    multipliers = []
    equal = region.row_lower == region.row_upper
    for sides, wanted, low, high in (
        (region.row_lower, equal, -math.inf, math.inf),
        (region.row_lower, ~equal & np.isfinite(region.row_lower), 0, math.inf),
        (region.row_upper, ~equal & np.isfinite(region.row_upper), -math.inf, 0),
    ):
        rows = np.flatnonzero(wanted)
        variables = builder.variables(len(rows), low, high)
        value.append((variables, sides[rows]))
        multipliers.append((variables, split_rows(region.matrix[rows].T.tocsr())))
    for j, (lower, upper) in enumerate(zip(region.lower, region.upper, strict=True)):
        terms = list(objective[j]) if j < len(objective) else []
        terms += [(variables[columns[j][0]], -columns[j][1]) for variables, columns in multipliers]
        # What is left of the coefficient is the multiplier of the variable's bounds.
        for bound, sign in ((lower, 1), (upper, -1)):
            if math.isfinite(bound) and not (sign == 1 and bound == 0):
                multiplier = builder.variables(1)
                terms.append((multiplier, -sign))
                value.append((multiplier, sign * bound))
        builder.row(*terms, lower=-fixed[j], upper=math.inf if lower == 0 else -fixed[j])
    return value
