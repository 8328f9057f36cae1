"""The commands that solve and measure."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import number, print_json, print_table, progress_bar
from hiro_core.cli.options import File, FileCriterion, Json, Presolve, TimeLimit

_LARGE_VALUE = 1e6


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
    names = _names(instance.problem, result)
    if as_json:
        named = {"solution_names": names} if names is not None else {}
        print_json({**attrs.asdict(result), **named, "criterion": instance.criterion})
    else:
        print_table(
            [
                ("status", result.status),
                ("objective", number(result.objective, _digits(result, 10))),
                ("bound", number(result.bound, _digits(result, 10))),
                ("solution", _listed(names or result.solution or "-")),
                ("seconds", f"{_more_than(result)}{result.seconds:.2f}"),
                *([("note", result.note)] if result.note else []),
            ]
        )
    raise typer.Exit(code)


def _names(problem: "hiro.Problem", result: "hiro.Result") -> list[str] | None:
    """Of the solution's ones, if the problem labels its variables."""
    from hiro_core.hooks.registry import installed
    from hiro_core.model.description import distinct

    labels = distinct(installed().describe(problem).labels)
    return [labels[k] for k in result.solution] if labels and result.solution is not None else None


def _listed(ones: Iterable[object]) -> str:
    words = list(map(str, ones))
    return (", " if any(" " in word for word in words) else " ").join(words)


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
        done = _compared(done, dict(instances), other)
        if done and as_json:
            print_json([{"file": file, **_document(measured)} for file, measured in done])
        elif done:
            _print(done, "its start" if against is None else str(against))


def _compared(
    done: list[tuple[Path, "hiro.Measurement"]],
    instances: dict[Path, "hiro.Instance"],
    other: "hiro.Instance | None",
) -> list[tuple[Path, "hiro.Measurement"]]:
    """Each file's solvers set against each other, on the file and on its baseline."""
    from hiro_core.hooks.registry import installed
    from hiro_core.measurement.hardness import compared

    result = list(done)
    for file, instance in instances.items():
        places = [place for place, (own, _) in enumerate(done) if own == file]
        own = compared(instance, [done[place][1] for place in places], installed())
        if baseline := other or instance.start:
            baselines = compared(baseline, [m.baseline for m in own if m.baseline], installed())
            own = [attrs.evolve(m, baseline=b) for m, b in zip(own, baselines, strict=True)]
        for place, measured in zip(places, own, strict=True):
            result[place] = file, measured
    return result


def _more_than(result: "hiro.Result") -> str:
    return "more than " if result.status in ("time-limit", "interrupted") else ""


def _digits(result: "hiro.Result", usual: int) -> int:
    """On a large base, the last digits are the ones that matter."""
    return 16 if abs(result.objective or 0) >= _LARGE_VALUE else usual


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


def _optimum(measured: "hiro.Measurement") -> str:
    """The optimum, or as much as is known of where it lies."""
    result = measured.result
    ends = [result.bound, result.objective][:: -1 if measured.maximises else 1]
    low, high = (number(end, _digits(result, 7)) for end in ends)
    if result.finished or ends == [None, None]:
        return number(result.objective, _digits(result, 7))
    if ends[0] is None:
        return f"at most {high}"
    return f"at least {low}" if ends[1] is None else f"{low} to {high}"


def _row(name: str, measured: "hiro.Measurement") -> list[str]:
    result = measured.result
    more = _more_than(result)
    return [
        name,
        measured.solver,
        result.status,
        _optimum(measured),
        "-" if measured.lp_gap is None else f"{measured.lp_gap:.1%}",
        f"{more}{result.seconds:.2f}",
        "-" if result.nodes is None else f"{more}{result.nodes:,}",
        "-" if result.work is None else f"{more}{number(result.work, 3)} {measured.work_unit}",
    ]


def _print(done: list[tuple[Path, "hiro.Measurement"]], baseline: str) -> None:
    rows = [["instance", "solver", "status", "optimum", "LP gap", "seconds", "nodes", "work"]]
    verdicts, notes = [], []
    for file, measured in done:
        rows.append(_row(str(file), measured))
        if measured.result.note:
            notes.append(f"{file} on {measured.solver}: {measured.result.note}")
        if measured.baseline:
            rows.append(_row(f"  {baseline}", measured.baseline))
            verdicts.append(f"{file} on {measured.solver}: {_verdict(measured, baseline)}")
            if note := measured.baseline.result.note:
                notes.append(f"{file}, {baseline}, on {measured.solver}: {note}")
    print_table(rows)
    for lines in filter(None, (notes, verdicts)):
        print("", *lines, sep="\n")


def _verdict(measured: "hiro.Measurement", baseline: str) -> str:
    ratio = measured.ratio
    assert ratio is not None and measured.baseline is not None
    if "unproved" in (measured.result.status, measured.baseline.result.status):
        return "no ratio: an answer is unproved"
    if ratio.relation == "unknown":
        return "no ratio: neither finished"
    limit = "" if ratio.relation == "equal" else f"{ratio.relation} "
    parts = [
        f"{limit}{number(value, 3)}× the {unit}"
        for unit, value in ((measured.work_unit, ratio.work), ("seconds", ratio.seconds))
        if value is not None
    ]
    return (
        f"{' and '.join(parts)} of {baseline}" if parts else "no ratio: the baseline took no work"
    )
