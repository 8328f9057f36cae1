"""Any MPS or LP model as a HIRO problem.

It gives only its constraints, and the core does the rest.
"""

from hiro_core import Description, Problem, Structure, hookimpl, hookimpl_for
from hiro_model.problem import Model

__all__ = ["Model"]

RESERVED_NAMES = "plugin model", "problem model"


@hookimpl
def hiro_register() -> list[type[Problem]]:
    return [Model]


@hookimpl_for(Model)
def hiro_structure(problem: Model) -> Structure:
    return problem.structure


@hookimpl_for(Model)
def hiro_describe(problem: Model) -> Description:
    return problem.description
