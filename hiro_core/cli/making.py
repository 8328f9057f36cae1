"""The commands that write an instance."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import OnProgress, print_json, progress_bar
from hiro_core.cli.options import (
    Command,
    Criterion,
    Encoding,
    File,
    FileCriterion,
    Json,
    Output,
    Scenarios,
    Seed,
    with_settings,
)
from hiro_core.model.errors import located


def _report(
    instance: "hiro.Instance",
    output: Path,
    as_json: bool,
    seconds: float | None = None,
    read: Sequence[str] = (),
) -> None:
    from hiro_core.model.instance import has_moved
    from hiro_core.model.sense import maximises

    record = instance.hardening if seconds is not None else None
    if as_json:
        summary = {
            "output": output,
            "problem": instance.problem.name,
            "size": instance.problem.size,
            "scenarios": instance.scenarios,
            "criterion": instance.criterion,
        }
        if record:
            summary |= {
                "settings": record.settings.stored(),
                "stopped": record.stopped,
                "bounds": attrs.asdict(record.bounds),
                "seconds": seconds,
                "moved": has_moved(instance.costs, record),
            }
        print_json(summary | {"read": read} if read else summary)
        return
    scenarios = "1 scenario" if instance.scenarios == 1 else f"{instance.scenarios} scenarios"
    print(
        f"Wrote {output}: {instance.problem.name}, {instance.criterion}, "
        f"{scenarios} of {instance.problem.size} {'profits' if maximises(instance) else 'costs'}"
    )
    for line in read:
        print(f"  {line}")
    if record and record.settings.method != "none":
        ending = {"finished": "finished", "time-limit": "hit the time limit"}
        parts = [
            f"{record.settings.method} at budget {record.settings.budget} "
            f"{ending.get(record.stopped, 'was interrupted')} after {seconds:.1f} s",
            record.bounds.describe() if has_moved(instance.costs, record) else "no cost moved",
        ]
        print(": ".join(filter(None, parts)))


def _harden_and_save(
    work: Callable[[OnProgress], "hiro.Instance"],
    problem: "hiro.Problem",
    criterion: str,
    output: Path,
    as_json: bool,
) -> None:
    hiro.check_output(output, problem, criterion=criterion)
    clock, interrupted = hiro.Clock(), False
    try:
        with progress_bar() as progress:
            instance = work(progress)
    except hiro.Interrupted as interruption:
        instance, interrupted = interruption.best, True
    seconds = clock.elapsed
    hiro.write(instance, output)
    _report(instance, output, as_json, seconds)
    if interrupted:
        raise typer.Exit(130)


def generate(
    *,
    problem: "hiro.Problem",
    scenarios: Scenarios,
    output: Output,
    sampler: Annotated[str, typer.Option(metavar="NAME", help="See `hiro plugins`.")] = "uniform",
    rng: Annotated[
        str, typer.Option(metavar="numpy|glibc", help="glibc draws as the published generators do.")
    ] = "numpy",
    criterion: Criterion = "min-max",
    encoding: Encoding = None,  # for the problem's own files
    settings: "hiro.Settings",
    as_json: Json = False,
) -> None:
    """Draw random scenarios for a problem, and harden them.

    \b
      hiro generate selection --items 30 --scenarios 30 -o hard.json
      hiro generate tsp --cities 10 --scenarios 10 --budget 5 --integer -o tsp.dat
      hiro generate selection --items 30 --scenarios 30 --sampler low-rank -o hardest.json
    """
    from hiro_core.api.criteria import criterion_for
    from hiro_core.hooks.registry import installed

    def work(progress: OnProgress) -> "hiro.Instance":
        return hiro.generate(
            problem,
            scenarios,
            settings,
            sampler=sampler,
            rng=rng,
            criterion=criterion,
            progress=progress,
        )

    _harden_and_save(work, problem, criterion_for(problem, criterion, installed()), output, as_json)


def harden(
    file: File,
    *,
    output: Output,
    settings: "hiro.Settings",
    criterion: FileCriterion = None,
    as_json: Json = False,
) -> None:
    """Move an instance's costs within a budget, so that it is harder to solve.

    \b
      hiro harden start.json --budget 10% -o hard.json
      hiro harden instance-1.dat --method exact --budget 1 --time-limit 60 -o hard.json
    """
    start = hiro.read(file, criterion=criterion)

    def work(progress: OnProgress) -> "hiro.Instance":
        with located(file):
            return hiro.harden(start, settings, progress=progress)

    _harden_and_save(work, start.problem, start.criterion, output, as_json)


def import_(
    *,
    problem: "hiro.Problem",
    output: Output,
    costs: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table: text, .xlsx, .npy or .npz. By default the problem's own costs.",
        ),
    ] = None,
    criterion: Criterion = "min-max",
    header: Annotated[
        bool | None, typer.Option(help="Whether a first row of numbers is a header.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="Where the numbers leave it open.")
    ] = None,
    encoding: Encoding = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a workbook, or the array in an archive.")
    ] = None,
    layout: Annotated[
        str | None,
        typer.Option(
            metavar="rows|columns|long", help="What holds a scenario. Long has a line a cost."
        ),
    ] = None,
    match: Annotated[
        str | None, typer.Option(metavar="names|position", help="How costs find their variables.")
    ] = None,
    skip_lines: Annotated[
        str | None, typer.Option(metavar="N[,N...]", help="Lines of the table to leave out.")
    ] = None,
    keep_lines: Annotated[
        str | None, typer.Option(metavar="N[,N...]", help="Lines that are scenarios in any case.")
    ] = None,
    skip_columns: Annotated[
        str | None,
        typer.Option(metavar="NAME[,NAME...]", help="Columns to leave out, or their numbers."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Make an instance from your own data, and say how it was read.

    \b
      hiro import selection --items 12 --costs scenarios.csv -o mine.json
      hiro import shortest-path --graph roads.gr --source 1 --target 99 -o roads.json
      hiro import model --model cover.lp -o cover.json
    """
    read: list[str] = []
    instance = hiro.import_costs(
        problem,
        costs,
        criterion=criterion,
        header=header,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        layout=layout,
        match=match,
        skip_lines=skip_lines,
        keep_lines=keep_lines,
        skip_columns=skip_columns,
        explain=read.append,
    )
    hiro.write(instance, output)
    _report(instance, output, as_json, read=read)


def expand(
    file: File,
    *,
    scenarios: Scenarios,
    output: Output,
    spread: Annotated[
        str, typer.Option(metavar="S%|S", help="How far a cost may lie from the nominal one.")
    ] = "25%",
    seed: Seed = 0,
    integer: Annotated[bool, typer.Option("--integer", help="Round the costs.")] = False,
    criterion: FileCriterion = None,
    as_json: Json = False,
) -> None:
    """Draw scenarios around a nominal instance.

    \b
      hiro expand burma14.tsp --scenarios 14 --spread 25% -o burma.json
    """
    nominal = hiro.read(file, criterion=criterion)
    instance = hiro.expand(nominal, scenarios, spread, seed=seed, integer=integer)
    hiro.write(instance, output)
    _report(instance, output, as_json)


def convert(
    file: File,
    output: Annotated[Path, typer.Argument(metavar="OUTPUT", help="The file to write.")],
    criterion: FileCriterion = None,
    as_json: Json = False,
) -> None:
    """Write an instance in another format.

    \b
      hiro convert hard.json hard.mps
      hiro convert instance-1.dat instance-1.json
    """
    _report(hiro.convert(file, output, criterion=criterion), output, as_json)


PROBLEM_COMMANDS: dict[str, Command] = {"generate": with_settings(generate), "import": import_}
"""The commands that take a problem's name, and then its fields as options."""
