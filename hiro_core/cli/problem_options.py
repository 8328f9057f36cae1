"""A problem's fields as options."""

import inspect
from typing import Annotated, Any

import typer

from hiro_core import Attachment, Problem, attach
from hiro_core.cli.options import Command, spliced
from hiro_core.model.parameters import INTEGERS, Parameter, build_problem, parameters_of


def with_problem(command: Command, problem: type[Problem]) -> Command:
    """The options' Python names are prefixed, so that none can clash."""

    def build(**values: Any) -> Problem:
        given = {k.removeprefix("problem_"): v for k, v in values.items() if v is not None}
        return build_problem(problem, given, attach)

    return spliced(command, "problem", [_option(field) for field in parameters_of(problem)], build)


def _option(field: Parameter) -> inspect.Parameter:
    kind = field.kind if field.kind in (int, float, bool) else str
    flag = f"{field.flag}/--no-{field.flag[2:]}" if kind is bool else field.flag
    metavar = {Attachment: "FILE", INTEGERS: "N[,N...]", int: "N", float: "X", str: "TEXT"}
    default = "" if field.default is None else f" By default {field.default}."
    option = typer.Option(flag, help=field.help + default, metavar=metavar.get(field.kind))
    return inspect.Parameter(
        f"problem_{field.name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if field.required else None,
        annotation=Annotated[kind | None, option],
    )
