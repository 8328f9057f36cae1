"""A minimum over a polyhedron as rows of a master problem, by LP duality."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.linear import Builder, rows_of
from hiro_core.model.structure import Region

Term = tuple[ArrayLike, ArrayLike]


def dual_of_minimum(
    builder: Builder,
    region: Region,
    objective: Sequence[Sequence[Term]],
    constants: ArrayLike = (),
) -> list[Term]:
    """Terms that never exceed the least value of an objective over the region, and can reach it.

    The objective's coefficient for the region's variable j is the sum of the terms `objective[j]`,
    which are in the master's variables, and of `constants[j]`. Missing ones are zero.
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
        multipliers.append((variables, rows_of(region.matrix[rows].T.tocsr())))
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
