"""Tables and JSON on stdout. Progress on stderr, if that is a terminal."""

import contextlib
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import hiro_core as hiro
from hiro_core.model.clock import COMPILING, Phase, phase_watchers

OnProgress = Callable[["hiro.Progress"], None]
_CLEAR_LINE = "\r\x1b[K"


def print_json(document: object) -> None:
    print(json.dumps(document, indent=1, default=str))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip())


def say(kind: str, message: object) -> None:
    """One line on stderr."""
    clear = _CLEAR_LINE if sys.stderr.isatty() else ""  # a progress bar may stand there
    print(f"{clear}{kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


@contextlib.contextmanager
def notes_on_stderr() -> Iterator[None]:
    """Warnings become notes, and so does compiling. No note is given twice."""
    said: set[str] = set()

    def note(message: object, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say("note", message)

    def note_compiling(phase: Phase) -> None:
        if phase == "compiling":
            note(f"{COMPILING}; this happens once, and counts in no timing or time limit")

    phase_watchers.append(note_compiling)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = note
            yield
    finally:
        phase_watchers.remove(note_compiling)


def number(value: float | None, digits: int = 10) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"


@contextlib.contextmanager
def progress_bar(interval: float = 0.1) -> Iterator[OnProgress]:
    """Reports that come within `interval` seconds of the last one shown are passed over."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    columns: list[Any] = [
        progress.SpinnerColumn(),
        progress.BarColumn(20),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    ]
    # No refresh thread and no redirection: the work is forked from this process.
    with progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task, shown = bar.add_task("", total=None), 0.0

        def show(report: hiro.Progress) -> None:
            nonlocal shown
            if time.monotonic() - shown >= interval:
                shown = time.monotonic()
                total = None if report.fraction is None else 1.0
                done = min(report.fraction or 0, 0.999)
                bar.update(task, description=report.text, total=total, completed=done, refresh=True)

        yield show
