"""The solve command."""

from collections.abc import Iterable
from typing import Annotated

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import print_json, print_table, show_progress
from hiro_core.cli.options import File, FileCriterion, FileUncertainty, Json, Presolve, TimeLimit
from hiro_core.presentation.text import format_value


def solve(
    file: File,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the problem's best exact solve.")
    ] = None,
    time_limit: TimeLimit = None,
    presolve: Presolve = True,
    criterion: FileCriterion = None,
    uncertainty: FileUncertainty = None,
    as_json: Json = False,
) -> None:
    """Solve an instance.

    \b
      hiro solve hard.json
      hiro solve burma14.tsp --solver highs --time-limit 60 --json
    """
    from hiro_core.measurement.results import was_stopped

    instance = hiro.read(file, criterion=criterion, uncertainty=uncertainty)
    try:
        with show_progress() as progress:
            result = hiro.solve(
                instance, solver, time_limit=time_limit, presolve=presolve, progress=progress
            )
        code = int(result.status == "infeasible")
    except hiro.Interrupted as interruption:
        result = interruption.best
        code = 130
    names = _name_ones(instance.problem, result)
    if as_json:
        named = {"solution_names": names} if names is not None else {}
        print_json({**attrs.asdict(result), **named, "criterion": instance.criterion})
    else:
        ones: Iterable[object] = names or result.solution or ["none"]
        rows = [
            ("status", result.status),
            ("objective", format_value(result.objective, 10)),
            ("bound", format_value(result.bound, 10)),
            ("solution", "-" if result.solution is None else _join_ones(ones)),
            ("seconds", f"{'more than ' if was_stopped(result) else ''}{result.seconds:.2f}"),
        ]
        if result.note:
            rows.append(("note", result.note))
        print_table(rows)
    raise typer.Exit(code)


def _name_ones(problem: "hiro.Problem", result: "hiro.Result") -> list[str] | None:
    """Return the labels of the solution's ones, if the problem labels its variables."""
    from hiro_core.hooks.registry import installed
    from hiro_core.model.description import make_unique

    labels = make_unique(installed().describe(problem).labels)
    return [labels[k] for k in result.solution] if labels and result.solution is not None else None


def _join_ones(ones: Iterable[object]) -> str:
    words = list(map(str, ones))
    return (", " if any(" " in word for word in words) else " ").join(words)
