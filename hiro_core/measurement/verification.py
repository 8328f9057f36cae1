"""Checks that a file is what it says, and that a claimed solution is one."""

from collections.abc import Sequence

import attrs
import numpy as np

from hiro_core.hooks.registry import Registry, installed
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import CRITERIA
from hiro_core.model.errors import InputError
from hiro_core.model.instance import Bounds, Instance
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.task import MinMax
from hiro_core.search.oracle import Oracle


@attrs.frozen
class Verdict:
    checked: list[str]
    faults: list[str]
    objective: float | None = None
    """The value of the claimed solution, if it is feasible."""

    @property
    def ok(self) -> bool:
        return not self.faults


def exceeds(first: float | None, second: float | None) -> bool:
    """Whether both are known, and the first is larger by more than solvers' tolerances."""
    return first is not None and second is not None and first > second + 1e-6 * abs(second) + 1e-12


def verify(
    instance: Instance,
    *,
    solution: Sequence[int] | None = None,
    objective: float | None = None,
    registry: Registry | None = None,
) -> Verdict:
    """Check an instance against its record, and a solution (the indices of its ones) if given.

    No robust problem is solved, so optimality is not checked.
    """
    if objective is not None and solution is None:
        raise InputError("a claimed objective needs its solution")
    oracle = Oracle(instance.problem, registry or installed())
    checked, faults = ["the costs are well formed"], []
    record, value = instance.hardening, None
    bounds = record.bounds if record else Bounds()
    if record:
        checked.append("they lie in the neighbourhood of their start")
        try:
            around = Neighbourhood.around(record.start, record.settings, oracle.structure.used)
            faults += around.faults(instance.costs)
        except InputError as error:
            faults.append(f"the start does not fit its settings: {error}")
    if bounds.lower is not None or solution is not None:
        task = oracle.exact_task(instance.costs, CRITERIA[instance.criterion], Clock())
        if bounds.lower is not None:
            checked.append("a quick search does not contradict the bounds")
            faults += _bound_faults(bounds, task, oracle)
        if solution is not None:
            checked.append("the solution is feasible")
            fault, value = _solution_fault(solution, objective, task, oracle)
            faults += [fault] if fault else []
    return Verdict(checked, faults, value)


def _bound_faults(bounds: Bounds, task: MinMax, oracle: Oracle) -> list[str]:
    found = oracle.quick_solution(task)
    limits = {
        "the value of a solution": None if found is None else task.value(found),
        "the upper bound": bounds.upper,
        "the relaxation's bound": bounds.relaxation,
    }
    return [
        f"the lower bound {bounds.lower:.10g} is above {name}, {limit:.10g}"
        for name, limit in limits.items()
        if exceeds(bounds.lower, limit)
    ]


def _solution_fault(
    ones: Sequence[int], claimed: float | None, task: MinMax, oracle: Oracle
) -> tuple[str | None, float | None]:
    size = oracle.problem.size
    vector = np.zeros(size, np.uint8)
    for index in ones:
        if not 0 <= index < size:
            return f"the solution names variable {index}, but they run from 0 to {size - 1}", None
        if vector[index]:
            return f"the solution names variable {index} twice; list the indices of the ones", None
        vector[index] = 1
    if not oracle.is_feasible(vector):
        return f"the solution is not feasible for this {oracle.problem.name} problem", None
    value = task.value(vector)
    if claimed is not None and not abs(claimed - value) <= 1e-6 * abs(value) + 1e-12:
        return f"the solution's value is {value:.10g}, not the claimed {claimed:.10g}", value
    return None, value
