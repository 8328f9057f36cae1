"""Which costs floating-point solvers can take as they are, and how closely answers must agree.

A MIP solver is right to about a millionth of the largest cost. That is of no use if the
differences that decide the optimum are smaller still: beside a few costs that mean "forbidden",
or on top of a large base.
"""

import math
from functools import cached_property

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Indices, Mask, is_whole
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax
from hiro_core.model.uncertainty import AnyTask, Task
from hiro_core.numerics.rescaling import Rescaled, Unit

EPSILON = float(np.finfo(float).eps)
ORDINARY_SPAN = 500
"""Ordinary costs are at most so many times their spread."""
SOLVABLE_SPAN = 1e4
"""With strict tolerances, a solver tells apart what is this many times below its largest cost."""
_MODEST = 1e4
"""Up to here a solver's error is at most a hundredth."""
_FEW_CLUSTERS = 8
_MAX_COST_OVER_PAID = 1000
_ROUND_OFF = 16 * EPSILON
_RELATIVE_NOISE = 1e-10
_MAX_NOISE = 0.01
"""Methods leave many costs a hair beside each other. That decides nothing."""
_SOLVER_ERROR = 1e-6
_SHARE_OF_SPREAD = 1e-3
_NEARLY_ONE = 0.99


def largest(costs: Floats) -> float:
    return float(np.abs(costs).max(initial=0))


def least_possible(task: MinMax) -> float:
    """No 0-1 vector does better than to take all negative costs."""
    return float(np.max(task.costs.clip(None, 0).sum(axis=1) - task.offsets))


def spread(costs: Floats, noise: float = 0.0) -> float:
    """The range that the distinct costs would cover if all gaps between them were narrow ones.

    For 0 to 100 that is about 100, and so it is with a base of 1e8, or with some costs of 1e9.
    Among fractional costs, gaps up to `noise` or to their round-off do not count.
    """
    distinct = np.unique(np.append(costs, 0))
    gaps = np.diff(distinct)
    if not is_whole(costs):
        gaps = gaps[gaps > np.maximum(noise, _ROUND_OFF * np.abs(distinct[1:]))]
    if len(gaps) == 0:
        return largest(costs)
    return float(np.quantile(gaps, 0.1, method="lower")) * len(gaps)


def plain_rows(structure: Structure) -> Mask:
    """Which of the explicit rows have only binaries."""
    return np.diff(structure.region.matrix[:, structure.size :].indptr) == 0


def equality_rows(structure: Structure) -> Indices:
    """The numbers of the equations that have only binaries."""
    region = structure.region
    return np.flatnonzero((region.row_lower == region.row_upper) & plain_rows(structure))


def _spread_beside_constants(costs: Floats, structure: Structure) -> float:
    """What is left of the dearest scenario once its best fit by the equations is removed."""
    from scipy.sparse.linalg import lsqr

    matrix = structure.region.matrix[equality_rows(structure)][:, np.flatnonzero(structure.used)]
    if matrix.shape[0] == 0:
        return largest(costs)
    dearest = costs[np.abs(costs).max(axis=1).argmax()]
    fit = lsqr(matrix.T, dearest, atol=EPSILON, btol=EPSILON)[0]
    left = largest(dearest - matrix.T @ fit)
    return left if left > _ROUND_OFF * largest(costs) else largest(costs)


class Scale:
    """The orders of magnitude in a cost matrix of shape (scenarios, size)."""

    def __init__(self, costs: Floats, structure: Structure, *, clustered: bool = False) -> None:
        """`clustered` says that the rows differ in kind, so that costs form clusters by nature."""
        self._costs = costs[:, structure.used]
        self._structure = structure
        self._clustered = clustered
        self.largest = largest(self._costs)
        self.whole = is_whole(self._costs)

    @classmethod
    def of(cls, task: AnyTask) -> "Scale":
        """Return the scale of a task's costs. A family's rows differ in kind."""
        return cls(task.costs, task.structure, clustered=isinstance(task, Task))

    @property
    def plainly_safe(self) -> bool:
        """Whole costs so small that no solver's error comes near one unit."""
        return self.whole and self.largest <= _MODEST

    @cached_property
    def spread(self) -> float:
        """The size of the differences that decide the optimum."""
        return self.largest if self.ordinary else min(self._spread_of_gaps, self._spread_of_fit)

    @cached_property
    def ordinary(self) -> bool:
        """Whether a solver can take the costs as they are."""
        if self.plainly_safe:
            return True
        if self._varied and self.largest <= _MODEST:
            return self._small_cost >= _SOLVER_ERROR * self.largest
        if self._clustered and self.largest <= _MODEST:
            has_no_base = ORDINARY_SPAN * np.ptp(self._costs) >= self.largest
            if has_no_base and SOLVABLE_SPAN * self._small_cost >= self.largest:
                return True
        # Real data with a long tail has narrow gaps too, so varied costs may span more.
        span = SOLVABLE_SPAN if self._varied else ORDINARY_SPAN
        return self.largest <= min(span * self._spread_of_gaps, ORDINARY_SPAN * self._spread_of_fit)

    @cached_property
    def _varied(self) -> bool:
        """Whether the costs cover their range, and do not huddle in a few clusters."""
        places = np.rint(self._costs * (ORDINARY_SPAN / (self.largest or 1)))
        return len(np.unique(places)) > _FEW_CLUSTERS

    @cached_property
    def _noise(self) -> float:
        if self._varied:
            return min(_RELATIVE_NOISE * self.largest, _MAX_NOISE)
        return _ROUND_OFF * self.largest if self.largest <= _MODEST else 0.0

    @cached_property
    def _small_cost(self) -> float:
        """The lower quartile of the costs that are more than noise."""
        sizes = np.abs(self._costs)
        sizes = sizes[sizes > self._noise]
        return float(np.quantile(sizes, 0.25, method="lower")) if len(sizes) else 0.0

    @cached_property
    def _spread_of_gaps(self) -> float:
        # Small costs that repeat a lot leave few gaps, so they also count by their number.
        return min(spread(self._costs, self._noise), 4 * self._small_cost)

    @cached_property
    def _spread_of_fit(self) -> float:
        if self.largest <= _MODEST:
            return self.largest
        return _spread_beside_constants(self._costs, self._structure)


class Tolerance:
    """How closely claims about a task must agree with the value of one of its solutions."""

    def __init__(self, task: AnyTask, solution: np.ndarray) -> None:
        scale = Scale.of(task)
        self.paid = largest(np.abs(task.costs) @ solution)
        """The solution's cost in its dearest scenario, before any offset."""
        # A family's value also has what the adversary or the recourse pays.
        others = task.offsets if isinstance(task, MinMax) else np.array([task.value(solution)])
        magnitude = self.paid + largest(others)
        if not isinstance(task, MinMax) and scale.ordinary:
            magnitude = max(magnitude, scale.largest)
        whole = scale.whole and is_whole(others) and magnitude < 2**53
        self.rounding = 0.0 if whole else float(EPSILON * magnitude * (2 + solution.sum()))
        """The error of double precision in its value."""
        error = _SOLVER_ERROR * magnitude
        if not scale.ordinary:
            error = min(error, _SHARE_OF_SPREAD * scale.spread)
        if whole and (scale.plainly_safe or not scale.ordinary):
            error = min(error, 1 - _NEARLY_ONE)
        self.error = max(error, self.rounding)
        """Two values that differ by more are not the same."""
        self.gap = max(self.error, _NEARLY_ONE) if whole else self.error
        """A bound this far below the value still proves it optimal."""


def is_dwarfed(task: AnyTask, solution: np.ndarray) -> bool:
    """Tell whether the solution pays so little that the solver's error may hide a better one."""
    scale = Scale.of(task)
    paid = largest(np.abs(task.costs) @ solution)
    if isinstance(task, Task):  # whose adversary or recourse pays too
        paid = max(paid, abs(task.value(solution)))
    return 0 < paid < scale.largest / _MAX_COST_OVER_PAID and not scale.plainly_safe


def choose_unit(task: AnyTask) -> float:
    """Return the `cost_unit` of the costs that the task's solutions may pay."""
    return cost_unit(task.costs[:, task.structure.used])


def model_in_unit(task: AnyTask, unit: float) -> Rescaled[LinearModel]:
    """Return the task's model with its costs counted in that unit."""
    if isinstance(task, MinMax):
        task = attrs.evolve(task, offsets=task.offsets / unit)
    return Rescaled(attrs.evolve(task, costs=task.costs / unit).model(), Unit(unit))


def model_in_own_unit(task: AnyTask) -> Rescaled[LinearModel]:
    """Return the task's model with costs of a size that suits solvers."""
    return model_in_unit(task, choose_unit(task))


def cost_unit(costs: Floats) -> float:
    """A power of two that brings very small or large costs into range of solver tolerances."""
    positive = np.abs(costs[costs != 0])
    if len(positive) == 0 or (positive.max() >= 1 and np.median(positive) <= 1e5):
        return 1.0
    # Where most costs are round-off beside the largest, that must still be one a solver takes.
    typical = max(np.median(positive), _RELATIVE_NOISE * positive.max())
    return 2.0 ** round(math.log2(typical / 64))
