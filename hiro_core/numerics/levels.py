"""Brings costs that lie near the multiples of one huge number closer together.

Write each cost as level * step + rest, and each offset likewise. If the rests of a solution can
never add up to half a step, then solutions rank by their level first and their rest second. They
rank the same with any other step that is large enough, so the step can shrink. That covers a large
base, where every level is one, and "forbidden" costs, even those that no solution can avoid.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, is_integral
from hiro_core.numerics.precision import MAX_WELL_SCALED_SPAN, find_largest, measure_spread

_MAX_LEVELS = 1000
_MAX_STEPS_TRIED = 8
"""At most this many step sizes are tried in full."""
_SAMPLE_SIZE = 64
"""This many distinct costs are enough to rule out nearly every wrong step."""


@attrs.frozen
class Steps:
    """The increasing map between true values and those with a smaller step."""

    wide: float
    narrow: float
    inner: "Steps | None" = None
    """The map for the rests, if those have levels of their own."""

    def apply(self, value: float) -> float:
        """Return the value with the narrow step for a true one."""
        return _change_step(
            value, self.wide, self.narrow, self.inner.apply if self.inner else float
        )

    def restore(self, value: float) -> float:
        """Return the true value for one with the narrow step."""
        of_rest = self.inner.restore if self.inner else float
        return _change_step(value, self.narrow, self.wide, of_rest)


def _change_step(value: float, old: float, new: float, of_rest: Callable[[float], float]) -> float:
    """Return the value on the same level with another step. Its rest stays within half a step."""
    if not math.isfinite(value):
        return value
    level = round(value / old)
    return level * new + min(max(of_rest(value - level * old), -new / 2), new / 2)


def sum_largest(costs: Floats, ones: int) -> Floats:
    """Return for each scenario the largest sum of the absolute values of `ones` of its costs."""
    return -np.sort(-np.abs(costs), axis=1)[:, :ones].sum(axis=1)


def narrow_levels(
    costs: Floats, offsets: Floats, ones: int, leeway: float = 0.0, terms: int = 1
) -> tuple[Floats, Floats, Steps] | None:
    """Return costs and offsets with a smaller step, or None if they have no such levels.

    Args:
        costs: An array of shape (scenarios, size).
        offsets: One for each scenario.
        ones: The maximum number of ones in a solution.
        leeway: By how much a solution's value may yet change, with the ranking still kept.
        terms: How many such values may be added or subtracted, with the ranking still kept.
    """
    for wide in _list_possible_steps(costs, ones):
        levels = np.rint(costs / wide)
        offset_levels = np.rint(offsets / wide)
        rests = costs - levels * wide
        offset_rests = offsets - offset_levels * wide
        if 2 * terms * _bound_rests(rests, offset_rests, ones, leeway) >= wide:
            continue
        inner = None
        if find_largest(rests) > MAX_WELL_SCALED_SPAN * measure_spread(rests) and (
            deeper := narrow_levels(rests, offset_rests, ones, leeway, terms)
        ):
            rests, offset_rests, inner = deeper
        max_rest = terms * _bound_rests(rests, offset_rests, ones, leeway)
        narrow = 2.0 ** (math.floor(math.log2(max_rest)) + 2) if max_rest else 1.0
        if narrow < wide:
            steps = Steps(wide, narrow, inner)
            return levels * narrow + rests, offset_levels * narrow + offset_rests, steps
    return None


def _bound_rests(rests: Floats, offset_rests: Floats, ones: int, leeway: float) -> float:
    return float((sum_largest(rests, ones) + np.abs(offset_rests)).max()) + leeway


def _list_possible_steps(costs: Floats, ones: int) -> list[float]:
    """List the unit fractions of the largest cost that fit a sample of the costs, widest first."""
    distinct = np.unique(np.abs(costs))
    sample = distinct[np.linspace(0, len(distinct) - 1, _SAMPLE_SIZE).astype(int), None]
    steps = distinct[-1] / np.arange(1, _MAX_LEVELS + 1)
    if is_integral(distinct):
        steps = np.rint(steps)
    steps = steps[steps > 0]
    rests = np.abs(sample - np.rint(sample / steps) * steps).max(axis=0)
    return steps[2 * min(ones, 4) * rests < steps][:_MAX_STEPS_TRIED].tolist()
