"""The solve command."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import label_with_file, print_json, print_table, show_progress
from hiro_core.cli.options import FileCriterion, Files, FileUncertainty, Json, Presolve
from hiro_core.presentation.text import format_value


def solve(
    files: Files,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the problem's best exact solve.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop each solve then, with the best so far."),
    ] = None,
    presolve: Presolve = True,
    criterion: FileCriterion = None,
    uncertainty: FileUncertainty = None,
    as_json: Json = False,
) -> None:
    """Solve instances. For several files, --json prints a list.

    \b
      hiro solve hard.json
      hiro solve a.json b.json --time-limit 60
      hiro solve burma14.tsp --solver highs --json
    """
    instances = {
        file: hiro.read(file, criterion=criterion, uncertainty=uncertainty) for file in files
    }
    options: dict[str, Any] = {"time_limit": time_limit, "presolve": presolve}
    results: dict[Path, hiro.Result] = {}
    try:
        with show_progress() as progress:
            for file, instance in instances.items():
                show = label_with_file(progress, file, len(results), len(instances))
                results[file] = hiro.solve(instance, solver, **options, progress=show)
    except hiro.Interrupted as interruption:
        results[file] = interruption.best
        raise typer.Exit(130) from None
    finally:
        solved = [(file, instances[file], result) for file, result in results.items()]
        if as_json and solved:
            documents = [{"file": file, **_to_json(each, result)} for file, each, result in solved]
            print_json(documents if len(files) > 1 else _to_json(*solved[0][1:]))
        elif solved:
            _print(solved, show_files=len(files) > 1)
    raise typer.Exit(int(any(result.status == "infeasible" for result in results.values())))


def _to_json(instance: "hiro.Instance", result: "hiro.Result") -> dict[str, Any]:
    names = _name_ones(instance.problem, result)
    named = {"solution_names": names} if names is not None else {}
    return {**attrs.asdict(result), **named, "criterion": instance.criterion}


def _print(solved: list[tuple[Path, "hiro.Instance", "hiro.Result"]], show_files: bool) -> None:
    from hiro_core.measurement.results import was_stopped

    for place, (file, instance, result) in enumerate(solved):
        ones: Iterable[object] = _name_ones(instance.problem, result) or result.solution or ["none"]
        rows = [("file", str(file))] if show_files else []
        rows += [
            ("status", result.status),
            ("objective", format_value(result.objective, 10)),
            ("bound", format_value(result.bound, 10)),
            ("solution", "-" if result.solution is None else _join_ones(ones)),
            ("seconds", f"{'more than ' if was_stopped(result) else ''}{result.seconds:.2f}"),
        ]
        if result.note:
            rows.append(("note", result.note))
        if place:
            print()
        print_table(rows)


def _name_ones(problem: "hiro.Problem", result: "hiro.Result") -> list[str] | None:
    """Return the labels of the solution's ones, if the problem labels its variables."""
    from hiro_core.hooks.registry import installed
    from hiro_core.model.description import make_unique

    labels = make_unique(installed().describe(problem).labels)
    return [labels[k] for k in result.solution] if labels and result.solution is not None else None


def _join_ones(ones: Iterable[object]) -> str:
    words = list(map(str, ones))
    return (", " if any(" " in word for word in words) else " ").join(words)
