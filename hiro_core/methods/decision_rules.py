"""Affine decision rules (section 3.4 of the paper), dualised over any relaxation.

A rule weighs scenario i by rule[i, 0] + rule[i, 1:] @ x. With the costs fixed the best rule is an
LP, and with the rule fixed so are the best costs.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from hiro_core.backends.masters import solve_lp
from hiro_core.methods.alternating import solve_lp_relaxation
from hiro_core.methods.exact import NeighbourhoodSet
from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.clock import Clock
from hiro_core.model.duality import dual_of_minimum
from hiro_core.model.errors import InputError
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.model.limits import MAX_MASTER_ENTRIES
from hiro_core.model.linear import Builder, LinearModel
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.structure import Region, Row, Structure, Variable

_MIN_RELATIVE_GAIN = 5e-4
"""The method ends when a round gains less than this share of the value."""
_MAX_FULL_MODEL_ENTRIES = 10_000
"""Up to this many entries, N times n squared, the rule's LP takes every scenario."""
_WORKING_SCENARIOS = 16
_LP_ERROR = 1e-7
"""CBC's value may be too high by this share, which a proved bound must not be."""


class RuleModels:
    """The two LPs of the method, over one polyhedron."""

    def __init__(self, polyhedron: Structure, clock: Clock) -> None:
        self._size = polyhedron.size
        self._clock = clock
        self._region = polyhedron.region
        self._lifted = _add_products(polyhedron)
        self._no_cost: list[list[tuple[Indices, Floats]]] = [[] for _ in polyhedron.auxiliary]

    def optimise_rule(self, costs: Floats) -> tuple[Floats, float]:
        """Return the best rule for fixed costs, of shape (scenarios, 1 + size), and its value."""
        builder = Builder()
        rule = builder.variables((len(costs), 1 + self._size), -math.inf)
        constant = rule[:, 0]
        slopes = rule[:, 1:].T
        # For every solution: no weight is negative, and the weights sum to at most one.
        for scenario in range(len(costs)):
            minimum = dual_of_minimum(builder, self._region, [[(s[scenario], 1)] for s in slopes])
            builder.row((constant[scenario], 1), *minimum, lower=0)
        minimum = dual_of_minimum(builder, self._region, [[(slope, -1)] for slope in slopes])
        builder.row((constant, -1), *minimum, lower=-1)
        objective = [[(constant, cost)] for cost in costs.T] + self._no_cost
        objective += [[(slope, cost)] for cost in costs.T for slope in slopes]
        value = dual_of_minimum(builder, self._lifted, objective)
        return self._solve(builder.maximise(*value), rule)

    def optimise_costs(self, rule: Floats, neighbourhood: Neighbourhood) -> tuple[Floats, float]:
        """Return the best costs for a fixed rule, and their value."""
        builder = Builder()
        costs = NeighbourhoodSet(neighbourhood).add_to(builder)
        objective = [[(cost, rule[:, 0])] for cost in costs.T] + self._no_cost
        objective += [[(cost, slope)] for cost in costs.T for slope in rule[:, 1:].T]
        value = dual_of_minimum(builder, self._lifted, objective)
        return self._solve(builder.maximise(*value), costs)

    def _solve(self, model: LinearModel, wanted: Indices) -> tuple[Floats, float]:
        optimum = solve_lp(model, self._clock)
        return optimum.point[wanted], -optimum.value


def _add_products(polyhedron: Structure) -> Region:
    """Return the polyhedron with a variable for each product of two binaries, as in the paper."""
    size = polyhedron.size
    first = size + len(polyhedron.auxiliary)
    rows = list(polyhedron.rows)
    for y, (k, other) in enumerate(np.ndindex(size, size), first):
        rows.append(Row([y, k, other], [2, -1, -1], upper=0))
        rows.append(Row([y, k, other], [-1, 1, 1], upper=1))
    auxiliary = [*polyhedron.auxiliary, *[Variable()] * size**2]
    return attrs.evolve(polyhedron, rows=rows, auxiliary=auxiliary).region


def _choose_working_set(job: Job, costs: Floats) -> Indices:
    """Return the scenarios that may have weight: in large models, those that nearly bind the LP.

    The rule's LP is dense, and its time grows with about the cube of their number.
    """
    if costs.size * costs.shape[1] <= _MAX_FULL_MODEL_ENTRIES:
        return np.arange(len(costs))
    values = costs @ solve_lp_relaxation(job, job.oracle.task(costs))
    binding = int(np.sum(values >= values.max() * (1 - 1e-7)))
    return np.sort(np.argsort(-values, kind="stable")[: max(binding, _WORKING_SCENARIOS)])


def decision_rules(job: Job) -> Iterator[Iterate]:
    """Run `--method decision-rules`."""
    neighbourhood = job.neighbourhood
    costs = neighbourhood.first
    if costs.size * costs.shape[1] > MAX_MASTER_ENTRIES:
        raise InputError("the decision-rule model would not fit in memory; use --method ascent")
    models = RuleModels(job.oracle.relaxation.polyhedron, job.clock)
    best = -math.inf
    while True:
        rule = np.zeros((len(costs), 1 + costs.shape[1]))
        working = _choose_working_set(job, costs)
        rule[working], value = models.optimise_rule(costs[working])
        if value >= best:
            yield Iterate(costs, Bounds(lower=max(value - _LP_ERROR * max(value, 1), 0.0)))
        if value <= best + _MIN_RELATIVE_GAIN * abs(value):
            return
        best = value
        costs = neighbourhood.settle(models.optimise_costs(rule, neighbourhood)[0])
