"""Balanced costs from two factors.

With so few factors nearly every partial choice can still be balanced by a fractional one, so LP
bounds stay flat far down the tree. On its own the optimum lies only just above that bound.
Ascent then opens a gap that no tolerance can close.
"""

import numpy as np

from hiro_core.hooks.extensions import Draw
from hiro_core.model.arrays import Floats


def _draw_directions(count: int, rng: "np.random.Generator") -> Floats:
    """Return points spread around the unit circle, in random order."""
    angles = 2 * np.pi * (rng.permutation(count) + rng.random(count)) / count
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    return points - points.mean(axis=0) if count > 1 else points


def low_rank(draw: Draw) -> Floats:
    """Draw balanced costs as the product of two factors of rank two."""
    swing = (
        _draw_directions(draw.scenarios, draw.rng)
        @ _draw_directions(int(draw.used.sum()), draw.rng).T
    )
    costs = np.zeros(draw.shape)
    costs[:, draw.used] = draw.top / 2 * (1 + swing / (np.abs(swing).max(initial=0) or 1))
    return costs
