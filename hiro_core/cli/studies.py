"""The commands about studies."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import attrs
import typer

from hiro_core.cli.display import print_json, say, show_progress
from hiro_core.cli.options import Json

_MAX_LINES = 10


def run(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="The results folder.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="J", help="Local processes. By default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list the work.")] = False,
    as_json: Json = False,
) -> None:
    """Generate and measure a grid of instances. Run it again to do only what is missing.

    \b
      hiro study run study.toml -o results
      hiro study run study.toml -o results --scheduler tcp://127.0.0.1:8786
    """
    from hiro_core import InputError, Interrupted, studies
    from hiro_core.studies.results import GO_ON

    if dry_run:
        work = studies.list_work(file, output)
        if as_json:
            print_json(work)
        else:
            print(*work, f"{len(work)} tasks to do", sep="\n")
        return
    if output is None:
        raise InputError("give the results folder with -o DIR")
    try:
        with _catch_termination() as terminated, show_progress() as progress:
            summary = studies.run_study(
                file, output, jobs=jobs, scheduler=scheduler, progress=progress
            )
        code = 1 if summary.failures else 0
    except Interrupted as interruption:
        summary = interruption.best
        code = 128 + (signal.SIGTERM if terminated else signal.SIGINT)
    if as_json:
        print_json(attrs.asdict(summary))
    else:
        print(
            f"{summary.done} tasks done in {summary.seconds:.1f} s, {summary.reused} done before, "
            f"{len(summary.failures)} failed. The table is {summary.table}"
        )
    for kind, lines in (("failed", summary.failures), ("note", summary.notes)):
        for line in lines[:_MAX_LINES]:
            say(kind, line)
        if len(lines) > _MAX_LINES:
            say(kind, f"and {len(lines) - _MAX_LINES} more, which the table lists")
    if summary.left:
        say("note", f"interrupted with {summary.left} tasks left; {GO_ON}")
    raise typer.Exit(code)


@contextlib.contextmanager
def _catch_termination() -> Iterator[list[int]]:
    """Treat SIGTERM, with which a batch system ends a job, as Ctrl-C, and note it in the list."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        signal.raise_signal(signal.SIGINT)

    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    previous = signal.signal(signal.SIGTERM, handle)
    try:
        yield received
    finally:
        signal.signal(signal.SIGTERM, previous)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A study's results folder.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The report to write.")
    ],
    as_json: Json = False,
) -> None:
    """Write a study's report as one HTML file, with its tables as CSV and LaTeX beside it.

    \b
      hiro study report results -o report.html
    """
    from hiro_core import studies

    written = studies.write_report(folder, output)
    if as_json:
        print_json({"files": written})
    else:
        print(*(f"Wrote {path}" for path in written), sep="\n")
