"""Costs that are hard on floating point, and their optimum in exact arithmetic."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st


def _some(rng, small):
    return rng.random(small.shape) < rng.choice([0.1, 0.25, 0.5])


KINDS = {
    "ties": lambda rng, small, huge: small // 40,
    "forbidden": lambda rng, small, huge: np.where(_some(rng, small), huge, small),
    "forbidden at several sizes": lambda rng, small, huge: np.where(
        _some(rng, small), 10.0 ** rng.integers(6, 15, small.shape), small
    ),
    "forbidden at random sizes": lambda rng, small, huge: np.where(
        _some(rng, small), np.rint(huge * rng.uniform(0.1, 1, small.shape)), small
    ),
    "base": lambda rng, small, huge: huge + small,
    "base and ties": lambda rng, small, huge: huge + small // 40,
    "base and forbidden": lambda rng, small, huge: np.where(_some(rng, small), 1e13, 1e8 + small),
    "a base for each scenario": lambda rng, small, huge: (
        small + np.rint(huge * rng.uniform(0.1, 1, (len(small), 1)))
    ),
    "tiny": lambda rng, small, huge: small / huge,
    "tiny and forbidden": lambda rng, small, huge: np.where(_some(rng, small), 1, small * 1e-9),
}


@st.composite
def awkward_costs(draw, size, kinds=tuple(KINDS), most_scenarios=4):
    """A matrix of shape (scenarios, size)."""
    # All choices come from one seed, since Hypothesis would keep to the first few of each list.
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = rng.integers(1, most_scenarios + 1), size
    small = rng.uniform(0, 100, shape)
    small = small if rng.random() < 0.3 else np.rint(small)
    return KINDS[rng.choice(kinds)](rng, small, 10.0 ** rng.integers(6, 14))


def exact_values(costs, solutions, criterion="min-max"):
    """Each solution's value as a fraction, and what double precision may lose at the optimum.

    Under max-min the values are negated, so that the least is still the best.
    """
    table = np.array([[sum(map(Fraction, row[x > 0])) for row in costs] for x in solutions])
    signed = -table if criterion == "max-min" else table
    values = (signed - table.min(axis=0) * (criterion == "regret")).max(axis=1)
    return values, 2e-15 * float(table[values.argmin()].max())
