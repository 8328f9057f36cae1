"""The robust MIP as an MPS or LP file, complete without lazy rows."""

import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
import numpy as np

from hiro_core.formats.model_names import exported_names, variable_names
from hiro_core.formats.text import as_path, replacing
from hiro_core.hooks.registry import Registry
from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroWarning, InputError, located, look_up
from hiro_core.model.heuristic import best_found
from hiro_core.model.instance import TARGET_TIME, Instance
from hiro_core.model.linear import Builder, LinearModel
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, Result, Search, SolveOptions, check_task
from hiro_core.model.uncertainty import AnyTask, Task
from hiro_core.numerics.precision import (
    ORDINARY_SPAN,
    SOLVABLE_SPAN,
    Scale,
    Tolerance,
    largest,
    model_in_own_unit,
)
from hiro_core.numerics.reduction import Reduced, most_ones, reduce
from hiro_core.robust.sense import maximises, signed
from hiro_core.search.oracle import PluginOracle
from hiro_core.solvers.family_mip import narrow
from hiro_core.solvers.mip import solve_mip

_Heuristic = Callable[[MinMax, Search], Solutions]
_Solve = Callable[[MinMax, SolveOptions], Result]

MODEL_SUFFIXES = ".mps", ".lp"
_PLAIN_RANGE = 1e-2, 1e7
"""If the largest cost lies between these, the rows hold the costs in their own unit."""
_SCALED_TOP = 128
_READ_AS_ZERO = 1e-9
_ROUND_OFF = 1e-13
_FAINT_OBJECTIVE = 1e-5
_SECONDS = 5.0
"""For each search or solve that the rewriting of huge costs needs."""


def check(problem: Problem, registry: Registry) -> None:
    _check_complete(problem, registry.structure(problem))


def _check_complete(problem: Problem, structure: Structure) -> None:
    if structure.separate and structure.compact is None:
        raise InputError(
            f"{problem.name} has lazy rows and its plugin gives no compact "
            "structure, so no model file could hold all of it; use .json"
        )


def write(instance: Instance, path: Path, registry: Registry) -> None:
    task = PluginOracle(instance.problem, registry).task_of(instance, Clock())
    write_own_task(instance, task, path, registry)
    timing = instance.source.get(TARGET_TIME)
    if isinstance(timing, dict) and "model" not in timing and task.structure.separate:
        _note(
            "the instance's solve time was measured with lazy constraints, and this file has a "
            f"compact form of them; to time that, generate straight to a {path.suffix} file"
        )


def write_own_task(instance: Instance, task: AnyTask, path: Path, registry: Registry) -> None:
    """As `write`, for a caller who has the instance's task already."""
    labels = registry.describe(instance.problem).labels
    if isinstance(task, Task):
        _write_family(task, path, labels, maximises(instance))
        return
    hurried = PluginOracle(instance.problem, registry, clock=Clock(_SECONDS))
    _write_task(task, path, hurried.search, hurried.solve, labels, maximises(instance))


def _write_family(task: Task, path: Path, labels: Sequence[str], maximise: bool) -> None:
    """All variables after the solution's binaries count as auxiliary."""
    from hiro_core.backends import highs

    structure, name = task.structure, task.uncertainty.name
    if structure.separate:
        # A compact structure may allow extra cycles, and a family may gain by those.
        if structure.equivalent is None:
            raise InputError(
                f"{task.problem.name} has lazy rows and its plugin gives no equivalent structure, "
                f"so {name} uncertainty has no compact model on it; use .json"
            )
        structure = structure.equivalent()
    scale = Scale.of(task)
    rewritten = None if scale.ordinary else _narrow_for_export(task)
    written, constant = rewritten or (task, 0.0)
    model, unit = model_in_own_unit(attrs.evolve(written, structure=structure))
    if model.separate:
        cause = "" if task.oracle.claims_integral else ", whose relaxation is not integral"
        raise InputError(
            f"{name} uncertainty has no compact model on this {task.problem.name} problem{cause}, "
            "and needs rows that are generated in the solve; use .json"
        )
    if not scale.ordinary:
        _note(_REWRITTEN if rewritten else _STILL_WIDE if task.max_summed_rows else _TOO_WIDE)
    size = structure.size
    names = variable_names(labels[:size], size, len(model.objective) - size)
    if unit < _FAINT_OBJECTIVE:
        model, names = _with_objective_as_variable(model, maximise), [*names, "t"]
        model = attrs.evolve(model, objective=model.objective * unit)
    else:
        model = attrs.evolve(model, objective=signed(model.objective * unit, maximise))
    _note_what_is_too_small(model, largest(written.costs) / unit, unit)
    if constant:
        model, names = _with_constant(model, signed(constant, maximise)), [*names, "base"]
    highs.write(model, _fit_for(path, names), path, maximise)


def _narrow_for_export(task: Task) -> tuple[Task, float] | None:
    """Return a family's task with smaller costs, and the constant that its optimum lacks.

    That constant depends on the optimum's level, so it is None unless a short solve proves which.
    """
    found = narrow(task, Clock())
    if found is None:
        return None
    if found.steps is None:
        return found.task, 0.0
    result = solve_mip(found.task, SolveOptions(Clock(_SECONDS)))
    if result.solution is None or result.bound is None:
        return None
    best = result.vector(task.structure.size)
    constant = task.value(best) - found.task.value(best)
    error = abs(found.restore(result.bound) - constant - result.bound)
    return (found.task, constant) if error <= Tolerance(task, best).error else None


def _with_objective_as_variable(model: LinearModel, maximise: bool) -> LinearModel:
    """Return the model with a last variable t that equals its objective, in the user's sense."""
    builder = Builder()
    columns = builder.include(model.region)
    t = builder.variables(1, lower=-math.inf)
    builder.row((columns, signed(model.objective, maximise)), (t, -1), lower=0, upper=0)
    return builder.minimise((t, 1))


def write_mps(task: MinMax, path: str | Path) -> None:
    """Write a task's MIP as a file, for a solver that runs as a program of its own.

    The file is like the one that `write` gives, but always minimises. Its variables are the
    binaries x0, x1 and so on, any auxiliary ones y0, y1 and so on, and the value t. The compact
    structure takes the place of lazy rows. Costs too far apart for MIP solvers are rewritten, with
    a `HiroWarning`, and the optimum stays the task's.

    Args:
        task: As a solver is given it.
        path: Ends in .mps, or in .lp for that format. If the call fails, an old file stays.

    Raises:
        InputError: The path cannot be written, or there are lazy rows and no compact structure.
    """
    check_task(task, "to export an instance, use hiro.write")
    path = as_path(path)
    with located(path):
        look_up("model extension", path.suffix.lower(), dict.fromkeys(MODEL_SUFFIXES))
        with replacing(path) as scratch:
            _write_task(task, scratch, _search_the_rows, solve_mip)


def _search_the_rows(task: MinMax, search: Search) -> Solutions:
    """No hook is asked, since a caller's task may have other rows than its problem's own."""
    from hiro_core.search.generic.heuristic import GenericHeuristic

    return GenericHeuristic(task.structure, Clock(_SECONDS))(task, search)


def _write_task(
    task: MinMax,
    path: Path,
    search: _Heuristic,
    solve: _Solve,
    labels: Sequence[str] = (),
    maximise: bool = False,
) -> None:
    """The file's optimum is the task's, or its negative, also where costs had to be rewritten."""
    from hiro_core.backends import highs

    structure = _without_lazy_rows(task)
    scale = Scale(task.costs, structure)
    written, constant = Reduced.of(attrs.evolve(task, structure=structure), scale.spread), 0.0
    if not scale.ordinary:
        written, constant = _rewritten(written, task, search, solve)
        _note(_REWRITTEN if written.span <= SOLVABLE_SPAN else _STILL_WIDE)

    top, unit = largest(written.costs), 1.0
    if top and not _PLAIN_RANGE[0] <= top <= _PLAIN_RANGE[1]:
        unit = 2.0 ** round(math.log2(top / _SCALED_TOP))
    model = written.model(unit)
    model = attrs.evolve(model, objective=model.objective * unit)
    _note_what_is_too_small(model, top / unit, unit)
    if structure is not task.structure:  # whose auxiliary variables may be others
        labels = labels[: structure.size]
    names = [*variable_names(labels, structure.size, len(structure.auxiliary)), "t"]
    if maximise:
        model = _with_t_negated(model)
    if constant:
        model, names = _with_constant(model, signed(constant, maximise)), [*names, "base"]
    highs.write(model, _fit_for(path, names), path, maximise)


def _without_lazy_rows(task: MinMax) -> Structure:
    structure = task.structure
    _check_complete(task.problem, structure)
    if structure.separate is None or structure.compact is None:
        return structure
    if task.costs.min() < 0:
        if structure.equivalent:
            return structure.equivalent()
        _note(
            f"{task.problem.name} has lazy rows, and its plugin vouches for their compact form "
            "only under costs from 0 up; so the file may allow solutions that the problem does not"
        )
    return structure.compact()


def _fit_for(path: Path, names: list[str]) -> list[str]:
    valid = exported_names(names, path.suffix)
    if changed := [(old, new) for old, new in zip(names, valid, strict=True) if old != new]:
        old, new = changed[0]
        _note(f"names that the file cannot hold are changed, {len(changed)} in all: {old} is {new}")
    return valid


def _with_t_negated(model: LinearModel) -> LinearModel:
    """The scenarios' rows then say that t is at most each profit, and the objective maximises."""
    matrix = model.region.matrix.copy()
    matrix.data[matrix.indices == matrix.shape[1] - 1] *= -1
    return attrs.evolve(model, region=attrs.evolve(model.region, matrix=matrix))


_REWRITTEN = (
    "the costs differ too widely in size for MIP solvers, so the file holds an equivalent model "
    "with the same optimum; solve it with a zero gap"
)
_TOO_WIDE = (
    "the costs differ so widely in size that a MIP solver may give a false optimum for this file"
)
_STILL_WIDE = f"{_TOO_WIDE}; `hiro solve` does not"


def _note(message: str) -> None:
    warnings.warn(message, HiroWarning, stacklevel=3)


def _rewritten(
    whole: Reduced, task: MinMax, search: _Heuristic, solve: _Solve
) -> tuple[Reduced, float]:
    """A task with smaller costs, and the constant by which its optimum falls short."""
    ones = most_ones(whole.structure, Clock())

    def below(solution: Solutions | None, levels: bool) -> Reduced:
        cutoff = math.inf
        if solution is not None:
            cutoff = task.value(solution) + Tolerance(task, solution).rounding
        return reduce(attrs.evolve(whole, cutoff=cutoff), ones, Clock(), levels) or whole

    known = best_found(task, search)
    shifted = below(known, levels=False)
    if shifted.span <= ORDINARY_SPAN:
        return shifted, shifted.restore(0)
    # Values on narrowed levels differ from the true ones by another constant on each level. So the
    # optimum's level must be known: no step may lie between a solution and a proved bound.
    result = solve(task, SolveOptions(Clock(_SECONDS), incumbent=known))
    if result.solution is None or result.bound is None:
        return shifted, shifted.restore(0)
    best = result.vector(whole.structure.size)
    for solution in (x for x in (known, best) if x is not None):
        narrow, value = below(solution, levels=True), task.value(solution)
        constant = value - narrow.value(solution)
        error = abs(narrow.restore(result.bound - constant) - result.bound)
        if narrow.span <= SOLVABLE_SPAN and error <= Tolerance(task, solution).error:
            return narrow, constant
    shifted = below(best, levels=False)
    return shifted, shifted.restore(0)


def _note_what_is_too_small(model: LinearModel, top: float, unit: float) -> None:
    sizes = np.abs(model.region.matrix.data)
    if count := np.count_nonzero((sizes <= _READ_AS_ZERO) & (sizes > _ROUND_OFF * top)):
        _note(f"{count} coefficients in the file are {_READ_AS_ZERO:g} or less, and count as zero")
    if unit < _FAINT_OBJECTIVE:
        _note(
            f"the costs are so small that the file counts t in units of {unit:.15g}, which is its "
            "objective coefficient; for a solver that takes that for zero, minimise t itself"
        )


def _with_constant(model: LinearModel, constant: float) -> LinearModel:
    """As a fixed variable, since solvers read a constant in the objective in different ways."""
    region = model.region
    matrix = region.matrix.copy()
    matrix.resize(matrix.shape[0], matrix.shape[1] + 1)
    wider = attrs.evolve(
        region,
        matrix=matrix,
        lower=np.append(region.lower, constant),
        upper=np.append(region.upper, constant),
        integer=np.append(region.integer, False),
    )
    return LinearModel(np.append(model.objective, 1), wider)
