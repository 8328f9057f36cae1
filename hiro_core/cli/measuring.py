"""The measure command."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import (
    print_json,
    print_named_rows,
    print_wrapped,
    progress_bar,
    with_file,
)
from hiro_core.cli.options import FileCriterion, Files, FileUncertainty, Json, Presolve


class _Run(NamedTuple):
    file: Path
    measured: "hiro.Measurement"


def measure(
    files: Files,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The baseline. By default each file's start."),
    ] = None,
    solver: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated. By default highs.")
    ] = None,
    command: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT",
            help="A program to run as a solver, with {model} or {instance}, and perhaps "
            "{solution}, {time_limit} and {seed}. May be repeated.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each solve.")
    ] = None,
    presolve: Presolve = True,
    seed: Annotated[int | None, typer.Option(metavar="K", help="The solver's seed.")] = None,
    criterion: FileCriterion = None,
    uncertainty: FileUncertainty = None,
    as_json: Json = False,
) -> None:
    """Measure how hard instances are, and how much harder than their start.

    \b
      hiro measure hard.json
      hiro measure a.dat b.dat --against random.dat --solver cplex --solver scip --time-limit 600
      hiro measure hard.json --command "cbc {model} -ratio 0 -allow 0 -solve -solu {solution}"
    """
    instances = {
        file: hiro.read(file, criterion=criterion, uncertainty=uncertainty) for file in files
    }
    other = (
        None
        if against is None
        else hiro.read(against, criterion=criterion, uncertainty=uncertainty)
    )
    entrants = _entrants(
        solver or ([] if command else ["highs"]), command or [], instances.values()
    )
    options: dict[str, Any] = {"time_limit": time_limit, "presolve": presolve, "seed": seed}
    done: list[_Run] = []
    try:
        with progress_bar() as progress:
            for name, choice in entrants.items():
                baseline: Any = other or "start"
                for file in files:
                    show = with_file(progress, file, len(done), len(entrants) * len(files))
                    measured = hiro.measure(
                        instances[file], **choice, **options, against=baseline, progress=show
                    )
                    done.append(_Run(file, _named(measured, name)))
                    baseline = measured.baseline if other else "start"
    except hiro.Interrupted as interruption:
        done.append(_Run(file, _named(interruption.best, name)))
        raise typer.Exit(130) from None
    finally:
        done = _compared(done, instances, other)
        if done and as_json:
            print_json([{"file": file, **_document(measured)} for file, measured in done])
        elif done:
            _print(done, "its start" if against is None else str(against))


def _entrants(
    solvers: list[str], commands: list[str], instances: Iterable["hiro.Instance"]
) -> dict[str, dict[str, Any]]:
    """The argument of `measure` for each, by a name of its own. All are checked before any runs."""
    from hiro_core.hooks.registry import installed
    from hiro_core.measurement.command import Command
    from hiro_core.measurement.hardness import check_solver
    from hiro_core.model.description import make_unique

    programs = [Command.parse(line) for line in commands]
    for instance in instances:
        for name in solvers:
            check_solver(name, instance.problem, instance.uncertainty, installed())
        for program in programs:
            program.check(instance.problem, installed())
    names = solvers + [f"{p.name} (command)" if p.name in solvers else p.name for p in programs]
    choices = [{"solver": name} for name in solvers] + [{"command": line} for line in commands]
    return dict(zip(make_unique(names), choices, strict=True))


def _named(measured: "hiro.Measurement", name: str) -> "hiro.Measurement":
    baseline = measured.baseline and _named(measured.baseline, name)
    return attrs.evolve(measured, solver=name, baseline=baseline)


def _compared(
    done: list[_Run], instances: dict[Path, "hiro.Instance"], other: "hiro.Instance | None"
) -> list[_Run]:
    """Each file's solvers set against each other, on the file and on its baseline."""
    from hiro_core.hooks.registry import installed
    from hiro_core.measurement.hardness import reconcile_measurements

    result = list(done)
    for file, instance in instances.items():
        places = [place for place, run in enumerate(done) if run.file == file]
        own = reconcile_measurements(
            instance, [done[place].measured for place in places], installed()
        )
        if baseline := other or instance.start:
            baselines = reconcile_measurements(
                baseline, [m.baseline for m in own if m.baseline], installed()
            )
            own = [attrs.evolve(m, baseline=b) for m, b in zip(own, baselines, strict=True)]
        for place, measured in zip(places, own, strict=True):
            result[place] = _Run(file, measured)
    return result


def _document(measured: "hiro.Measurement") -> dict[str, Any]:
    return {
        "solver": measured.solver,
        **attrs.asdict(measured.result),
        "work_unit": measured.work_unit,
        "lp_bound": measured.lp_bound,
        "lp_gap": measured.lp_gap,
        "ratio": measured.ratio and attrs.asdict(measured.ratio),
        "baseline": measured.baseline and _document(measured.baseline),
    }


def _print(done: list[_Run], baseline: str) -> None:
    """A table for each solver, since its work has a unit of its own. Then notes and ratios."""
    from hiro_core.measurement import results

    tables: dict[str, tuple[str, list[list[str]]]] = {}
    notes = []
    verdicts = []
    stopped = False
    for file, measured in done:
        heading = results.format_heading(measured), [["instance", *results.COLUMNS]]
        rows = tables.setdefault(measured.solver, heading)[1]
        subject = f"{file} on {measured.solver}:"
        shown = [(str(file), subject, measured)]
        if measured.baseline:
            shown += [
                (f"  {baseline}", f"{file}, {baseline}, on {measured.solver}:", measured.baseline)
            ]
            verdicts.append((subject, results.describe_ratio(measured, baseline)))
        for name, own_subject, own in shown:
            rows.append([name, *results.format_cells(own)])
            notes += [(own_subject, own.result.note)] if own.result.note else []
            stopped |= results.was_stopped(own.result)
    for place, (title, rows) in enumerate(tables.values()):
        print(f"\n{title}:" if place else f"{title}:")
        print_named_rows(rows, text_columns=2)
    if stopped:
        print(results.STOPPED_MARK)
    for lines in filter(None, (notes, verdicts)):
        print()
        for subject, text in lines:
            print_wrapped(subject, text)
