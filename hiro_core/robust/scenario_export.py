"""Builds the MIP of a scenario problem for a file."""

import math
from collections.abc import Callable, Sequence

import attrs

from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import InputError
from hiro_core.model.heuristic import best_found
from hiro_core.model.linear import LinearModel
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, Result, Search, SolveOptions
from hiro_core.numerics.precision import (
    MAX_SOLVABLE_SPAN,
    MAX_WELL_SCALED_SPAN,
    Scale,
    Tolerance,
    find_largest,
)
from hiro_core.numerics.reduction import Reduced, bound_cardinality, reduce
from hiro_core.robust.export_model import (
    REWRITING_SECONDS,
    REWRITTEN,
    STILL_WIDE,
    ExportModel,
    warn_of_export,
    warn_of_small_coefficients,
)
from hiro_core.robust.sense import Sense

_Heuristic = Callable[[MinMax, Search], Solutions]
_Solve = Callable[[MinMax, SolveOptions], Result]

_MIN_PLAIN_COST = 1e-2
_MAX_PLAIN_COST = 1e7
"""If the largest cost lies between these two, the constraints hold the costs in their true unit."""
_SCALED_LARGEST_COST = 128


def check_complete(problem: Problem, structure: Structure) -> None:
    """Refuse a problem whose lazy constraints have no compact form."""
    if structure.separate and structure.compact is None:
        raise InputError(
            f"{problem.name} has lazy rows and its plugin gives no compact "
            "structure, so no model file could hold all of it; use .json"
        )


def export_scenarios(
    task: MinMax, search: _Heuristic, solve: _Solve, labels: Sequence[str], sense: Sense
) -> ExportModel:
    """Return the model that optimises t. `search` and `solve` help to rewrite huge costs."""
    structure = _remove_lazy_constraints(task)
    scale = Scale(task.costs, structure)
    written = Reduced.of(attrs.evolve(task, structure=structure), scale.spread)
    constant = 0.0
    if not scale.well_scaled:
        written, constant = _rewrite(written, task, search, solve)
        warn_of_export(REWRITTEN if written.span <= MAX_SOLVABLE_SPAN else STILL_WIDE)

    largest_cost = find_largest(written.costs)
    unit = 1.0
    if largest_cost and not _MIN_PLAIN_COST <= largest_cost <= _MAX_PLAIN_COST:
        unit = 2.0 ** round(math.log2(largest_cost / _SCALED_LARGEST_COST))
    model = written.model(unit)
    model = attrs.evolve(model, objective=model.objective * unit)
    warn_of_small_coefficients(model, largest_cost / unit, unit)
    if structure is not task.structure:  # whose auxiliary variables may be others
        labels = labels[: structure.size]
    if sense.maximises:
        model = _negate_t(model)
    return ExportModel(model, sense, structure.size, labels, ("t",)).with_constant(constant)


def _remove_lazy_constraints(task: MinMax) -> Structure:
    """Return a structure with the task's optimum, and no lazy constraints."""
    structure = task.structure
    check_complete(task.problem, structure)
    if structure.separate is None or structure.compact is None:
        return structure
    if task.costs.min() < 0:
        if structure.equivalent:
            return structure.equivalent()
        warn_of_export(
            f"{task.problem.name} has lazy rows, and its plugin vouches for their compact form "
            "only under costs from 0 up; so the file may allow solutions that the problem does not"
        )
    return structure.compact()


def _negate_t(model: LinearModel) -> LinearModel:
    """Return the model in which t is at most each scenario's profit, and is to be maximised."""
    matrix = model.region.matrix.copy()
    matrix.data[matrix.indices == matrix.shape[1] - 1] *= -1
    return attrs.evolve(model, region=attrs.evolve(model.region, matrix=matrix))


def _rewrite(
    original: Reduced, task: MinMax, search: _Heuristic, solve: _Solve
) -> tuple[Reduced, float]:
    """Return a task with smaller costs, and the constant by which its optimum falls short."""
    max_ones = bound_cardinality(original.structure, Clock())

    def reduce_below(solution: Solutions | None, levels: bool) -> Reduced:
        cutoff = math.inf
        if solution is not None:
            cutoff = task.value(solution) + Tolerance(task, solution).rounding
        return reduce(attrs.evolve(original, cutoff=cutoff), max_ones, Clock(), levels) or original

    known = best_found(task, search)
    shifted = reduce_below(known, levels=False)
    if shifted.span <= MAX_WELL_SCALED_SPAN:
        return shifted, shifted.rescaling.restore(0)
    # Values on narrowed levels differ from the true ones by another constant on each level. So the
    # optimum's level must be known: no step may lie between a solution and a proved bound.
    result = solve(task, SolveOptions(Clock(REWRITING_SECONDS), incumbent=known))
    if result.solution is None or result.bound is None:
        return shifted, shifted.rescaling.restore(0)
    best = result.vector(original.structure.size)
    for solution in (x for x in (known, best) if x is not None):
        narrow = reduce_below(solution, levels=True)
        constant = task.value(solution) - narrow.value(solution)
        error = abs(narrow.rescaling.restore(result.bound - constant) - result.bound)
        if narrow.span <= MAX_SOLVABLE_SPAN and error <= Tolerance(task, solution).error:
            return narrow, constant
    shifted = reduce_below(best, levels=False)
    return shifted, shifted.rescaling.restore(0)
