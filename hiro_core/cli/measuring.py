"""The measure command."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import (
    label_with_file,
    print_json,
    print_named_rows,
    print_wrapped,
    show_progress,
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
    other = None
    if against is not None:
        other = hiro.read(against, criterion=criterion, uncertainty=uncertainty)
    solvers_by_name = _check_solvers(
        solver or ([] if command else ["highs"]), command or [], instances.values()
    )
    options: dict[str, Any] = {"time_limit": time_limit, "presolve": presolve, "seed": seed}
    done: list[_Run] = []
    try:
        with show_progress() as progress:
            for name, choice in solvers_by_name.items():
                baseline: Any = other or "start"
                for file in files:
                    show = label_with_file(
                        progress, file, len(done), len(solvers_by_name) * len(files)
                    )
                    measured = hiro.measure(
                        instances[file], **choice, **options, against=baseline, progress=show
                    )
                    done.append(_Run(file, _rename(measured, name)))
                    baseline = measured.baseline if other else "start"
    except hiro.Interrupted as interruption:
        done.append(_Run(file, _rename(interruption.best, name)))
        raise typer.Exit(130) from None
    finally:
        done = _reconcile(done, instances, other)
        if done and as_json:
            print_json([{"file": file, **_to_json(measured)} for file, measured in done])
        elif done:
            _print(done, "its start" if against is None else str(against))


def _check_solvers(
    solvers: list[str], commands: list[str], instances: Iterable["hiro.Instance"]
) -> dict[str, dict[str, Any]]:
    """Check all solvers and commands, and return for each by name its argument of `measure`."""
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


def _rename(measured: "hiro.Measurement", name: str) -> "hiro.Measurement":
    baseline = measured.baseline and _rename(measured.baseline, name)
    return attrs.evolve(measured, solver=name, baseline=baseline)


def _reconcile(
    done: list[_Run], instances: dict[Path, "hiro.Instance"], other: "hiro.Instance | None"
) -> list[_Run]:
    """Set each file's solvers against each other, on the file and on its baseline."""
    from hiro_core.hooks.registry import installed
    from hiro_core.measurement.hardness import reconcile_measurements

    result = list(done)
    for file, instance in instances.items():
        places = [place for place, run in enumerate(done) if run.file == file]
        measurements = reconcile_measurements(
            instance, [done[place].measured for place in places], installed()
        )
        if baseline := other or instance.start:
            baselines = reconcile_measurements(
                baseline, [m.baseline for m in measurements if m.baseline], installed()
            )
            measurements = [
                attrs.evolve(m, baseline=b) for m, b in zip(measurements, baselines, strict=True)
            ]
        for place, measured in zip(places, measurements, strict=True):
            result[place] = _Run(file, measured)
    return result


def _to_json(measured: "hiro.Measurement") -> dict[str, Any]:
    return {
        "solver": measured.solver,
        **attrs.asdict(measured.result),
        "work_unit": measured.work_unit,
        "lp_bound": measured.lp_bound,
        "lp_gap": measured.lp_gap,
        "ratio": measured.ratio and attrs.asdict(measured.ratio),
        "baseline": measured.baseline and _to_json(measured.baseline),
    }


def _print(done: list[_Run], baseline: str) -> None:
    """Print a table for each solver, since units of work differ, and then notes and ratios."""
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
        for name, row_subject, measurement in shown:
            rows.append([name, *results.format_cells(measurement)])
            if measurement.result.note:
                notes.append((row_subject, measurement.result.note))
            stopped |= results.was_stopped(measurement.result)
    for place, (title, rows) in enumerate(tables.values()):
        print(f"\n{title}:" if place else f"{title}:")
        print_named_rows(rows, text_columns=2)
    if stopped:
        print(results.STOPPED_MARK)
    for lines in filter(None, (notes, verdicts)):
        print()
        for subject, text in lines:
            print_wrapped(subject, text)
