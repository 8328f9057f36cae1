"""Checks the certificate of an optimum.

A solution's worst value is at least its weighted mean over the scenarios. So the nominal optimum
of the weighted mean costs is a lower bound, and it proves optimal any solution that meets it.
"""

import warnings

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Solutions, is_integral
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import MAX_MIN, MIN_MAX
from hiro_core.model.errors import HiroError, HiroWarning, OutOfTime
from hiro_core.model.instance import Certificate, Instance
from hiro_core.model.oracle import Oracle
from hiro_core.model.task import MinMax, Result, SolveOptions
from hiro_core.robust.sense import Sense
from hiro_core.solvers.feasibility import is_solution
from hiro_core.solvers.mip import solve_mip
from hiro_core.solvers.validation import to_vector

_RELATIVE_ROUND_OFF = 1e-11
_RELATIVE_SOLVER_ERROR = 1e-6
_INTEGER_MARGIN = 0.5
_MAX_INTEGER_WEIGHT = 1e6
_MAX_EXACT_SUM = 2**52
_PROVED = "its certificate proves it"


class FalseCertificate(HiroError):
    """A certificate does not prove what it claims."""


def check_kind(criterion: str, has_family: bool) -> None:
    """Refuse a certificate for a kind of instance whose optimum it cannot prove."""
    if has_family or criterion not in (MIN_MAX.name, MAX_MIN.name):
        raise FalseCertificate("it can serve only min-max and max-min over scenarios")


def prove_optimum(
    certificate: Certificate, task: MinMax, oracle: Oracle, sense: Sense, clock: Clock
) -> Result:
    """Return the certificate's solution as the proved optimum of a task without offsets.

    Raises:
        FalseCertificate: The proof fails.
        OutOfTime: The clock ran out first.
    """
    weights = np.array(certificate.weights)
    if weights.shape != (len(task.costs),):
        raise FalseCertificate(f"it has {len(weights)} weights for {len(task.costs)} scenarios")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise FalseCertificate("its weights must be finite, not negative, and not all zero")
    solution, fault = to_vector(certificate.solution, task.structure.size)
    if solution is None or not is_solution(task, solution, clock):
        raise FalseCertificate(fault or "its solution is not feasible")

    if not is_integral(weights) or weights.max() > _MAX_INTEGER_WEIGHT:
        weights = weights / weights.max()
    nominal = MinMax(task.problem, task.structure, (weights @ task.costs)[None])
    required = _compute_required_bound(task, solution, weights)
    options = SolveOptions(clock, incumbent=solution)
    # The explicit constraints alone mostly suffice, and need none of the problem's own code.
    explicit = attrs.evolve(nominal, structure=attrs.evolve(task.structure, separate=None))
    result = solve_mip(explicit, options)
    if task.structure.separate and not _reaches(result, required):
        result = oracle.solve(nominal, options)
    if _reaches(result, required):
        return attrs.evolve(Result.of(task, "optimal", solution), note=_PROVED)
    if result.bound is None or not result.finished:
        if clock.expired:
            raise OutOfTime
        raise FalseCertificate(f"its nominal problem could not be solved: {result.note}")
    raise FalseCertificate(
        f"its weights give only the bound {sense.convert(result.bound / weights.sum()):.12g}, "
        f"and its solution's value is {sense.format(task.value(solution))}"
    )


def _compute_required_bound(task: MinMax, solution: Solutions, weights: Floats) -> float:
    """Return the lowest nominal optimum of the weighted costs that proves the solution optimal."""
    value = task.value(solution) * weights.sum()
    paid = float((np.abs(task.costs) @ solution).max()) * weights.sum()
    if not is_integral(task.costs) or paid > _MAX_EXACT_SUM:
        return value - _RELATIVE_ROUND_OFF * paid
    # A better solution would be better by at least 1, in every scenario.
    if is_integral(weights):
        return value - weights.sum() + _INTEGER_MARGIN
    return value - max(weights.sum() - _RELATIVE_SOLVER_ERROR * paid, _RELATIVE_ROUND_OFF * paid)


def _reaches(result: Result, required: float) -> bool:
    return result.bound is not None and result.bound >= required


def prove_instance(instance: Instance, oracle: Oracle, clock: Clock) -> Result:
    """Check an instance's certificate as `prove_optimum` does. The values are its task's."""
    assert instance.certificate is not None
    check_kind(instance.criterion, instance.uncertainty is not None)
    sense = Sense.of(instance)
    task = MinMax(instance.problem, oracle.structure, sense.convert(instance.costs))
    return prove_optimum(instance.certificate, task, oracle, sense, clock)


def find_certified_optimum(instance: Instance, oracle: Oracle, clock: Clock) -> Result | None:
    """Return the optimum of an instance's task if a certificate proves it. A false one warns."""
    if instance.certificate is None:
        return None
    try:
        return prove_instance(instance, oracle, clock)
    except FalseCertificate as fault:
        warnings.warn(f"the certificate is ignored, since {fault}", HiroWarning, stacklevel=2)
        return None
