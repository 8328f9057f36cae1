"""The robust MIP as an MPS or LP file, complete without lazy rows."""

import math
import warnings
from pathlib import Path

import attrs
import numpy as np

from hiro_core.hooks.registry import Registry
from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import CRITERIA
from hiro_core.model.errors import HiroWarning, InputError
from hiro_core.model.heuristic import best_found
from hiro_core.model.instance import Instance
from hiro_core.model.linear import LinearModel
from hiro_core.model.oracle import Oracle
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, SolveOptions
from hiro_core.search.oracle import PluginOracle
from hiro_core.solvers.precision import ORDINARY_SPAN, SOLVABLE_SPAN, Scale, Tolerance, largest
from hiro_core.solvers.reduction import Reduced, most_ones, reduce

_PLAIN_RANGE = 1e-2, 1e7
"""If the largest cost lies between these, the rows hold the costs in their own unit."""
_SCALED_TOP = 128
_READ_AS_ZERO = 1e-9
_ROUND_OFF = 1e-13
_FAINT_OBJECTIVE = 1e-5
_SECONDS = 5.0
"""For each search or solve that the rewriting of huge costs needs."""


def complete_structure(oracle: Oracle) -> Structure:
    structure = oracle.structure
    if structure.separate is None:
        return structure
    if structure.compact is None:
        raise InputError(
            f"{oracle.problem.name} has lazy rows and its plugin gives no compact "
            "structure, so no model file could hold all of it; use .json"
        )
    return structure.compact()


def write(instance: Instance, path: Path, registry: Registry) -> None:
    """The file's optimum is the instance's, also where its costs had to be rewritten."""
    from hiro_core.solvers import highs

    oracle = PluginOracle(instance.problem, registry)
    structure = complete_structure(oracle)
    task = oracle.exact_task(instance.costs, CRITERIA[instance.criterion], Clock())
    scale = Scale(task.costs, structure)
    written, constant = Reduced.of(attrs.evolve(task, structure=structure), scale.spread), 0.0
    if not scale.ordinary:
        hurried = PluginOracle(instance.problem, registry, clock=Clock(_SECONDS))
        written, constant = _rewritten(written, task, hurried)
        _note(_REWRITTEN if written.span <= SOLVABLE_SPAN else _STILL_WIDE)

    top, unit = largest(written.costs), 1.0
    if top and not _PLAIN_RANGE[0] <= top <= _PLAIN_RANGE[1]:
        unit = 2.0 ** round(math.log2(top / _SCALED_TOP))
    model = written.model(unit)
    model = attrs.evolve(model, objective=model.objective * unit)
    _note_what_is_too_small(model, top / unit, unit)
    names = [f"x{k}" for k in range(structure.size)]
    names += [*(f"y{k}" for k in range(len(structure.auxiliary))), "t"]
    if constant:
        model, names = _with_constant(model, constant), [*names, "base"]
    highs.write(model, names, path)


_REWRITTEN = (
    "the costs differ too widely in size for MIP solvers, so the file holds an equivalent model "
    "with the same optimum; solve it with a zero gap"
)
_STILL_WIDE = (
    "the costs differ so widely in size that a MIP solver may give a false optimum for this "
    "file; `hiro solve` does not"
)


def _note(message: str) -> None:
    warnings.warn(message, HiroWarning, stacklevel=3)


def _rewritten(whole: Reduced, task: MinMax, oracle: Oracle) -> tuple[Reduced, float]:
    """A task with smaller costs, and the constant by which its optimum falls short."""
    ones = most_ones(whole.structure, Clock())

    def below(solution: Solutions | None, levels: bool) -> Reduced:
        cutoff = math.inf
        if solution is not None:
            cutoff = task.value(solution) + Tolerance(task, solution).rounding
        return reduce(attrs.evolve(whole, cutoff=cutoff), ones, Clock(), levels) or whole

    known = best_found(task, oracle.search)
    shifted = below(known, levels=False)
    if shifted.span <= ORDINARY_SPAN:
        return shifted, shifted.restore(0)
    # Values on narrowed levels differ from the true ones by another constant on each level. So the
    # optimum's level must be known: no step may lie between a solution and a proved bound.
    result = oracle.solve(task, SolveOptions(Clock(_SECONDS), incumbent=known))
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
