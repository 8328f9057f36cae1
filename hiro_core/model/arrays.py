"""Names for the array types, and the converter that makes an array a value."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from hiro_core.model.errors import InputError

Floats = NDArray[Any]
"""Real numbers, in double precision unless a hot loop says otherwise."""
Indices = NDArray[Any]
"""Integers that point into other arrays."""
Mask = NDArray[np.bool_]
Solutions = NDArray[np.uint8]
"""Zeros and ones: one solution, or one solution in each row."""

ARRAY_EQUALITY = attrs.cmp_using(eq=np.array_equal)


def freeze_floats(values: Any) -> Floats:
    """Return a read-only copy, so that nobody can edit a frozen value through its array."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError("the costs must be rows of numbers, all of one length") from None
    array.flags.writeable = False
    return array


def is_integral(values: Floats) -> bool:
    """Tell whether all values are integers."""
    return bool(np.all(values == np.rint(values)))


def softmax(values: Floats, axis: int = -1) -> Floats:
    """Return weights that are proportional to exp(values), and sum to one along an axis."""
    # The floor keeps the results clear of subnormal numbers, which are very slow.
    weights = np.exp(np.maximum(values - values.max(axis=axis, keepdims=True), -30))
    return weights / weights.sum(axis=axis, keepdims=True)


def drop_repeats(solutions: Solutions) -> Solutions:
    """Return the solutions without repeats, in the order of their first appearance."""
    packed = np.ascontiguousarray(np.packbits(solutions.astype(np.uint8), axis=1))
    first = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]
    return solutions[np.sort(first)].astype(np.uint8)


def sample_by_importance(
    importance: Floats, count: int, rng: "np.random.Generator"
) -> tuple[Indices, Floats]:
    """Draw about `count` indices, and return them with the chance that each had.

    This is systematic sampling: an index is drawn where the running sum of chances passes an
    integer. No chance is tiny, which would make an estimate erratic.
    """
    chances = (importance * (count / importance.sum())).clip(1 / len(importance), 1)
    marks = np.floor(np.cumsum(np.append(rng.random(), chances)))
    drawn = np.flatnonzero(np.diff(marks))
    return drawn, chances[drawn]
