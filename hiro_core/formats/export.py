"""The robust MIP as an MPS or LP file, complete without lazy rows."""

from pathlib import Path

from hiro_core.hooks.registry import Registry
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import CRITERIA
from hiro_core.model.errors import InputError
from hiro_core.model.instance import Instance
from hiro_core.model.structure import Structure
from hiro_core.search.oracle import Oracle
from hiro_core.solvers.linear import robust_model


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
    from hiro_core.solvers import highs

    oracle = Oracle(instance.problem, registry)
    structure = complete_structure(oracle)
    task = oracle.exact_task(instance.costs, CRITERIA[instance.criterion], Clock())
    names = [f"x{k}" for k in range(structure.size)]
    names += [f"y{k}" for k in range(len(structure.auxiliary))]
    highs.write(robust_model(structure, task.costs, task.offsets), [*names, "t"], path)
