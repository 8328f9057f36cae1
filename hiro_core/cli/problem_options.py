"""A problem's fields as options."""

import functools
import inspect
import typing
from typing import Annotated, Any

import typer

from hiro_core import Attachment, Problem, attach
from hiro_core.cli.options import Command, replaced, with_signature
from hiro_core.model.parameters import INTEGERS, Parameter, build_problem, parameters_of


def shadowed_options(command: Command, problem: type[Problem]) -> dict[str, str]:
    """The command's own options whose flag a field of the problem has: that flag by option."""
    fields = {flag for field in parameters_of(problem) for flag in _flags(_option(field))}
    return {
        option.name: flag
        for option in inspect.signature(command).parameters.values()
        for flag in _flags(option)
        if flag in fields
    }


def _flags(option: inspect.Parameter) -> list[str]:
    if typing.get_origin(option.annotation) is not Annotated:
        return []
    probe = typer.Typer(add_completion=False)
    probe.command()(with_signature(lambda: None, [option]))
    [click_option] = typer.main.get_command(probe).params
    return [*click_option.opts, *click_option.secondary_opts]


def with_problem(command: Command, problem: type[Problem]) -> Command:
    """The command with the problem's fields as options. A field keeps its flag in any clash.

    The fields' Python names are prefixed, so that those cannot clash.
    """
    options = inspect.signature(command).parameters
    defaults = {name: options[name].default for name in shadowed_options(command, problem)}
    kept = [option for option in options.values() if option.name not in defaults]
    fields = [_option(field) for field in parameters_of(problem)]

    def run(**values: Any) -> None:
        own = {field.name.removeprefix("problem_"): values.pop(field.name) for field in fields}
        given = {name: value for name, value in own.items() if value is not None}
        read = functools.partial(
            attach, encoding=values.get("encoding"), decimal=values.get("decimal")
        )
        command(**defaults, **values, problem=build_problem(problem, given, read))

    return with_signature(run, replaced(kept, "problem", fields))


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
