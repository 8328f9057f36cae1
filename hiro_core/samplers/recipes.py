"""The built-in samplers."""

import numpy as np

from hiro_core.hooks.extensions import Draw
from hiro_core.model.arrays import Floats


def uniform(draw: Draw) -> Floats:
    """Draw integers from 0 to the cap, or let the family draw them."""
    if draw.uncertainty:
        return draw.uncertainty.uniform(draw.rng, draw.shape, draw.top)
    return draw.rng.integers(0, draw.top + 1, draw.shape).astype(float)


def normal(draw: Draw) -> Floats:
    """Draw rounded normal costs around half the cap, with a fifth of it as their deviation."""
    return np.rint(draw.rng.normal(draw.top / 2, draw.top / 5, draw.shape).clip(0, draw.top))


def bimodal(draw: Draw) -> Floats:
    """Draw costs from the lowest or the highest tenth, as MM-D-1 of Goerigk and Khosravi does."""
    band = draw.top // 10
    coin, rise = draw.rng.integers(0, np.array([2, band]), (*draw.shape, 2)).transpose(2, 0, 1)
    return 1.0 + rise + coin * (draw.top - band)


def mirrored(draw: Draw) -> Floats:
    """Draw half of the costs and mirror them, as MM-D-2 of Goerigk and Khosravi does."""
    scenarios, size = draw.shape
    half = max(size // 2, 1)
    costs = np.empty(draw.shape)
    costs[:, :half] = draw.rng.integers(1, draw.top + 1, (scenarios, half))
    for column in range(half, size):
        costs[:, column] = draw.top - costs[:, column - half]
    return costs


def balanced(draw: Draw) -> Floats:
    """Draw uniform costs and centre columns and rows in turn, so no choice is good on average."""
    costs = uniform(draw)
    used = costs[:, draw.used]
    middle = draw.top / 2
    for _ in range(200):
        before = used
        for axis in (0, 1):
            if used.shape[axis] > 1:
                used = (used - used.mean(axis, keepdims=True) + middle).clip(0, draw.top)
        if np.abs(used - before).max(initial=0) < 1e-9 * draw.top:
            break
    costs[:, draw.used] = used
    return costs
