"""Builds a family's MIP for a file."""

import math
from collections.abc import Sequence

import attrs

from hiro_core.model.clock import Clock
from hiro_core.model.errors import InputError
from hiro_core.model.linear import Builder, LinearModel
from hiro_core.model.structure import Structure
from hiro_core.model.task import SolveOptions
from hiro_core.model.uncertainty import Task
from hiro_core.numerics.precision import (
    Scale,
    Tolerance,
    build_model_in_unit,
    choose_unit,
    find_largest,
)
from hiro_core.numerics.rescaling import Rescaling
from hiro_core.robust.export_model import (
    MIN_OBJECTIVE_COEFFICIENT,
    REWRITING_SECONDS,
    REWRITTEN,
    STILL_WIDE,
    TOO_WIDE,
    ExportModel,
    warn_of_export,
    warn_of_small_coefficients,
)
from hiro_core.robust.sense import Sense
from hiro_core.solvers.family_mip import narrow
from hiro_core.solvers.mip import solve_mip


def export_family(task: Task, labels: Sequence[str], sense: Sense) -> ExportModel:
    """Return the family's compact model. All variables after the solution's count as auxiliary."""
    structure = _remove_lazy_constraints(task)
    is_well_scaled = Scale.of(task).well_scaled
    narrowed = None if is_well_scaled else _narrow_for_export(task)
    written, constant = narrowed or (task, 0.0)
    written = attrs.evolve(written, structure=structure)
    unit = choose_unit(written)
    model = build_model_in_unit(written, unit).scaled
    if model.separate:
        cause = "" if task.oracle.claims_integral else ", whose relaxation is not integral"
        raise InputError(
            f"{task.uncertainty.name} uncertainty has no compact model on this "
            f"{task.problem.name} problem{cause}, and needs rows that are generated in the solve; "
            "use .json"
        )
    if narrowed:
        warn_of_export(REWRITTEN)
    elif not is_well_scaled:
        warn_of_export(STILL_WIDE if task.max_summed_rows else TOO_WIDE)
    model = attrs.evolve(model, objective=sense.convert(model.objective))
    last_names: tuple[str, ...] = ()
    if unit < MIN_OBJECTIVE_COEFFICIENT:
        model = _move_objective_to_variable(model)
        last_names = ("t",)
    model = attrs.evolve(model, objective=model.objective * unit)
    warn_of_small_coefficients(model, find_largest(written.costs) / unit, unit)
    export = ExportModel(model, sense, structure.size, labels[: structure.size], last_names)
    return export.with_constant(constant)


def _remove_lazy_constraints(task: Task) -> Structure:
    """Return a structure with just the task's solutions, and no lazy constraints."""
    structure = task.structure
    if structure.separate is None:
        return structure
    # A compact structure may allow extra cycles, and a family may gain by those.
    if structure.equivalent is None:
        raise InputError(
            f"{task.problem.name} has lazy rows and its plugin gives no equivalent structure, "
            f"so {task.uncertainty.name} uncertainty has no compact model on it; use .json"
        )
    return structure.equivalent()


def _narrow_for_export(task: Task) -> tuple[Task, float] | None:
    """Return the task with smaller costs, and the constant that its optimum lacks.

    That constant depends on the optimum's level, so it is None unless a short solve proves which.
    """
    found = narrow(task, Clock())
    if found is None:
        return None
    if found.rescaling == Rescaling():
        return found.scaled, 0.0
    result = solve_mip(found.scaled, SolveOptions(Clock(REWRITING_SECONDS)))
    if result.solution is None or result.bound is None:
        return None
    best = result.vector(task.structure.size)
    constant = task.value(best) - found.scaled.value(best)
    error = abs(found.rescaling.restore(result.bound) - constant - result.bound)
    return (found.scaled, constant) if error <= Tolerance(task, best).error else None


def _move_objective_to_variable(model: LinearModel) -> LinearModel:
    """Return the model with a last variable that equals the old objective, and is the new one."""
    builder = Builder()
    columns = builder.include(model.region)
    t = builder.variables(1, lower=-math.inf)
    builder.row((columns, model.objective), (t, -1), lower=0, upper=0)
    return builder.minimise((t, 1))
