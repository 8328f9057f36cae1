"""The commands that solve and measure."""

from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import number, print_json, print_table, progress_bar
from hiro_core.cli.options import File, FileCriterion, Json, Presolve, TimeLimit


def solve(
    file: File,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the problem's best exact solve.")
    ] = None,
    time_limit: TimeLimit = None,
    presolve: Presolve = True,
    criterion: FileCriterion = None,
    as_json: Json = False,
) -> None:
    """Solve an instance.

    \b
      hiro solve hard.json
      hiro solve burma14.tsp --solver highs --time-limit 60 --json
    """
    instance = hiro.read(file, criterion=criterion)
    try:
        with progress_bar() as progress:
            result = hiro.solve(
                instance, solver, time_limit=time_limit, presolve=presolve, progress=progress
            )
        code = int(result.status == "infeasible")
    except hiro.Interrupted as interruption:
        result, code = interruption.best, 130
    if as_json:
        print_json({**attrs.asdict(result), "criterion": instance.criterion})
    else:
        print_table(
            [
                ("status", result.status),
                ("objective", number(result.objective)),
                ("bound", number(result.bound)),
                ("solution", " ".join(map(str, result.solution or "-"))),
                ("seconds", "more than " * (not result.finished) + f"{result.seconds:.2f}"),
            ]
        )
    raise typer.Exit(code)


def measure(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Instance files.")],
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The baseline. By default each file's start."),
    ] = None,
    solver: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated. By default highs.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each solve.")
    ] = None,
    presolve: Presolve = True,
    seed: Annotated[int | None, typer.Option(metavar="K", help="The solver's seed.")] = None,
    criterion: FileCriterion = None,
    as_json: Json = False,
) -> None:
    """Measure how hard instances are, and how much harder than their start.

    \b
      hiro measure hard.json
      hiro measure a.dat b.dat --against random.dat --solver cplex --solver scip --time-limit 600
    """
    from hiro_core.hooks.registry import installed
    from hiro_core.measurement.solving import choose_solver

    instances = [(file, hiro.read(file, criterion=criterion)) for file in files]
    other = None if against is None else hiro.read(against, criterion=criterion)
    solvers = solver or ["highs"]
    for name in solvers:
        for _, instance in instances:
            choose_solver(name, instance.problem, installed())
    done: list[tuple[Path, hiro.Measurement]] = []
    try:
        with progress_bar() as progress:
            for name in solvers:
                baseline: Any = other or "start"
                for file, instance in instances:
                    measured = hiro.measure(
                        instance,
                        name,
                        against=baseline,
                        time_limit=time_limit,
                        presolve=presolve,
                        seed=seed,
                        progress=progress,
                    )
                    done.append((file, measured))
                    baseline = measured.baseline if other else "start"
    except hiro.Interrupted as interruption:
        done.append((file, interruption.best))
        raise typer.Exit(130) from None
    finally:
        if done and as_json:
            print_json([{"file": file, **_document(measured)} for file, measured in done])
        elif done:
            _print(done, "its start" if against is None else str(against))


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


def _row(name: str, measured: "hiro.Measurement") -> list[str]:
    result = measured.result
    more = "more than " * (not result.finished)
    span = f"{number(result.bound, 6)} to {number(result.objective, 6)}"
    return [
        name,
        measured.solver,
        result.status,
        number(result.objective, 7) if result.finished else span,
        "-" if measured.lp_gap is None else f"{measured.lp_gap:.1%}",
        f"{more}{result.seconds:.2f}",
        "-" if result.nodes is None else f"{more}{result.nodes:,}",
        "-" if result.work is None else f"{more}{number(result.work, 3)} {measured.work_unit}",
    ]


def _print(done: list[tuple[Path, "hiro.Measurement"]], baseline: str) -> None:
    rows = [["instance", "solver", "status", "optimum", "LP gap", "seconds", "nodes", "work"]]
    verdicts = []
    for file, measured in done:
        rows.append(_row(str(file), measured))
        if measured.baseline and (ratio := measured.ratio):
            rows.append(_row(f"  {baseline}", measured.baseline))
            limit = "" if ratio.relation == "equal" else f"{ratio.relation} "
            parts = [
                f"{limit}{number(value, 3)}× the {unit}"
                for unit, value in ((measured.work_unit, ratio.work), ("seconds", ratio.seconds))
                if value is not None
            ]
            verdict = (
                f"{' and '.join(parts)} of {baseline}" if parts else "no ratio: neither finished"
            )
            verdicts.append(f"{file} on {measured.solver}: {verdict}")
    print_table(rows)
    if verdicts:
        print("", *verdicts, sep="\n")
