"""Levelling: make a few scenarios a market-split problem, and keep the others out of their way.

In a market split (Cornuéjols and Dawande, 1999) many points cost the same in every scenario, but
hardly any of them is integer. So the LP bound stays flat until nearly every variable is fixed.

The *core* is those few scenarios. A row of costs is *flat* if the constraints make it cost the
same at all typical points. Each round asks for these things, and projects onto the neighbourhood:

1. The core's scenarios are equally expensive at a point near the typical one.
2. Their mean is flat, so that equal duals prove any such point optimal.
3. All variables weigh alike in their differences, so that none is better to branch on.
4. Every other scenario is flat wherever the core's are equal, so that it prunes nothing.
"""

import numpy as np

from hiro_core.estimation.entropy import MaximumEntropy, Typical
from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import compute_offsets
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.structure import Structure
from hiro_core.search.anchors import HeuristicAnchors

_STAGES = 4
_ROUNDS = 25
"""Each stage begins with a new typical point and new anchors. The last only settles the costs."""
_SHARPNESS = 2.0
"""A variable that costs one standard deviation more is this many nats less typical."""
_RIDGE = 0.04
"""This share of the core's mean variance keeps the point near the typical one."""
_MAX_SHARE_TO_BOUND = 0.8
"""The point moves at most this share of the way to a variable's bound."""
_EQUALISING_RATE = 0.5
_BALANCING_RATE = 0.5
_MAX_BALANCING = 2.0
_WIDENING_RATE = 0.03
_RANK_TOLERANCE = 1e-8
_TINY = 1e-12


def compute_price_unit(costs: Floats, structure: Structure) -> float:
    """Return the cost that makes a variable less typical by one nat."""
    return (float(costs[:, structure.used].std()) or 1.0) / _SHARPNESS


class Leveller:
    """Levels one start. Costs have the shape (scenarios, size), and need not be integer."""

    def __init__(
        self,
        neighbourhood: Neighbourhood,
        polyhedron: Structure,
        anchors: HeuristicAnchors,
        clock: Clock,
    ) -> None:
        self._clock = clock
        self._neighbourhood = neighbourhood
        self._anchors = anchors
        self._size = polyhedron.size
        self._entropy = MaximumEntropy(polyhedron.region, polyhedron.size)
        self._start = start = neighbourhood.project(neighbourhood.start)
        self._price_unit = compute_price_unit(start, polyhedron)
        self._first = self._entropy.fit(start.mean(axis=0) / self._price_unit)
        offsets = compute_offsets(start, anchors.find_anchors(start))
        values = start @ self._first.point[: self._size] - offsets
        self._most_expensive_first = np.argsort(-values, kind="stable")

    def choose_core(self, size: int) -> Indices:
        """Return the scenarios that are most expensive at the start's typical point."""
        return self._most_expensive_first[:size]

    def level(self, core: Indices) -> Floats:
        """Return the levelled costs, or as far as they got before the clock ran out."""
        costs = self._start
        typical = self._first
        for stage in range(_STAGES):
            typical = self._fit_typical(costs, core, typical)
            anchors = self._anchors.find_anchors(costs)
            for fraction in (stage + np.arange(_ROUNDS) / _ROUNDS) / (_STAGES - 1):
                costs = self._run_round(costs, core, typical, anchors, max(1 - fraction, 0), 0.0)
                if self._clock.expired:
                    return costs
        return costs

    def tilt(self, costs: Floats, core: Indices, fall: float, signs: Floats) -> Floats:
        """Return levelled costs whose LP bound is lower by about `fall`, and their optimum by less.

        What was flat gets a slight slope with these signs, of shape (size,). An LP point can
        follow it in every variable. The few solutions that balance the core cannot.
        """
        typical = self._fit_typical(costs, core, self._first)
        anchors = self._anchors.find_anchors(costs)
        point = typical.point[: self._size]
        slope = signs * fall / max(np.minimum(point, 1 - point).sum(), 1)
        for _ in range(_ROUNDS):
            costs = self._run_round(costs, core, typical, anchors, 0.0, slope)
        return costs

    def measure_slope(self, costs: Floats, core: Indices) -> float:
        """Return the deviation of the core's mean cost at typical points, over the start's."""
        means = np.array([costs[core].mean(axis=0), self._start[core].mean(axis=0)])
        after, before = np.sqrt(self._first.compute_residuals(means) ** 2 @ self._first.variance)
        return float(after / (before + _TINY))

    def _fit_typical(self, costs: Floats, core: Indices, near: Typical) -> Typical:
        return self._entropy.fit(costs[core].mean(axis=0) / self._price_unit, near)

    def _run_round(
        self,
        costs: Floats,
        core: Indices,
        typical: Typical,
        anchors: Solutions,
        shaping: float,
        slope: Floats | float,
    ) -> Floats:
        """Return the costs after one round of the four steps.

        `shaping` fades from 1 to 0, since it competes with flatness for the budget.
        """
        size = self._size
        variance = typical.variance
        point = typical.point[:size]
        residuals = typical.compute_residuals(costs)
        mean = residuals[core].mean(axis=0)
        differences = residuals[core] - mean  # (core, variables)
        covariance = (differences * variance) @ differences.T
        scale = np.trace(covariance) / len(core) + _TINY

        def compute_imbalance(point: Floats) -> Floats:
            values = costs[core] @ point - compute_offsets(costs[core], anchors[core])
            return values - values.mean()

        pull = np.linalg.solve(
            covariance + _RIDGE * scale * np.eye(len(core)), compute_imbalance(point)
        )
        shift = (-(pull @ differences) * variance)[:size]
        shift = shift.clip(-_MAX_SHARE_TO_BOUND * point, _MAX_SHARE_TO_BOUND * (1 - point))
        along = shift / (shift @ shift + _TINY)

        # Regression on the differences. A variable's leverage is its share in their variance.
        regressors = np.linalg.pinv(covariance, _RANK_TOLERANCE, hermitian=True) @ differences
        leverage = (regressors * differences).sum(axis=0)[:size]
        usual = np.average(leverage, weights=variance[:size] + _TINY)
        balancing = (usual / (leverage + _TINY) - 1).clip(None, _MAX_BALANCING)

        # What the differences explain of another scenario may stay, unless it makes that more
        # expensive.
        explained = ((residuals * variance) @ regressors.T @ differences)[:, :size]
        explained -= np.outer((explained @ shift).clip(0), along)
        change = explained + slope - residuals[:, :size]
        change[core] = (
            -_EQUALISING_RATE * np.outer(compute_imbalance(point + shift), along)
            + (slope - mean[:size])
            + shaping
            * scale
            * regressors[:, :size]
            * (_BALANCING_RATE * balancing + _WIDENING_RATE)
        )
        return self._neighbourhood.project(costs + change)
