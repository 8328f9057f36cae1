"""Tables and JSON on stdout. Progress on stderr, if that is a terminal."""

import contextlib
import json
import os
import shutil
import sys
import textwrap
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import hiro_core as hiro
from hiro_core.model.clock import COMPILING, Phase, phase_watchers
from hiro_core.presentation.text import format_count

OnProgress = Callable[["hiro.Progress"], None]
_CLEAR_LINE = "\r\x1b[K"
_MAX_NAME_CHARACTERS = 16
_MAX_NAMED_FILES = 20


def print_json(document: object) -> None:
    """Print one JSON document."""
    print(json.dumps(document, indent=1, default=str))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows of text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip())


def _get_width() -> int:
    """Return the width of the terminal, or 80."""
    return shutil.get_terminal_size().columns


def print_named_rows(rows: Sequence[Sequence[str]], text_columns: int) -> None:
    """Print a heading and rows that each have a name, `text_columns` of text, and then numbers.

    If that is too wide, each name gets a separate line.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    fits = sum(widths) + 2 * (len(widths) - 1) <= _get_width()
    for place, (name, *cells) in enumerate(rows):
        aligned = [
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(cells, widths[1:], strict=True))
        ]
        if place and not fits:
            print(name)
        print("  ".join([name.ljust(widths[0]) if fits else "  ", *aligned]).rstrip())


def print_wrapped(subject: str, text: str) -> None:
    """Print a subject and its text, wrapped between words, or after the subject if that fits."""
    line = f"{subject} {text}"
    indent = "  "
    if len(line) > _get_width() >= len(indent + text):
        print(subject, indent + text, sep="\n")
        return
    print(
        textwrap.fill(
            line,
            _get_width(),
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def say(kind: str, message: object) -> None:
    """Print one line on stderr."""
    clear = ""
    if sys.stderr.isatty():  # a progress bar may stand there
        # Windows' older console shows escape codes as text.
        clear = f"\r{' ' * (_get_width() - 1)}\r" if os.name == "nt" else _CLEAR_LINE
    print(f"{clear}{kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


@contextlib.contextmanager
def print_notes() -> Iterator[None]:
    """Print warnings and compiling as notes during the block. No note is given twice.

    A note that holds for several files is given for the first, and the others are named at the end.
    """
    files_by_note: dict[str, dict[str, None]] = {}

    def note(message: object, *_: object, **__: object) -> None:
        file, _colon, text = str(message).partition(": ")
        if not os.path.isfile(file):
            file = ""
            text = str(message)
        if text not in files_by_note:
            say("note", message)
        files_by_note.setdefault(text, {})[file] = None

    def note_compiling(phase: Phase) -> None:
        if phase == "compiling":
            note(
                f"{COMPILING}; each part is compiled at its first use, outside any timing or limit"
            )

    phase_watchers.append(note_compiling)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = note
            yield
    finally:
        phase_watchers.remove(note_compiling)
        for first, *others in files_by_note.values():
            if others:
                named = ", ".join(others[:_MAX_NAMED_FILES])
                if len(others) > _MAX_NAMED_FILES:
                    named += f" and {format_count(len(others) - _MAX_NAMED_FILES, 'more file')}"
                say("note", f"the note on {first} also holds for {named}")


def label_with_file(progress: OnProgress, file: Path, done: int, total: int) -> OnProgress:
    """Return a progress function for one of several files. A long name keeps its end."""
    if len(file.name) <= _MAX_NAME_CHARACTERS:
        name = file.name
    else:
        name = f"…{file.name[1 - _MAX_NAME_CHARACTERS :]}"
    fraction = done / total if total > 1 else None
    return lambda report: progress(hiro.Progress(f"{name}, {report.text}", fraction))


@contextlib.contextmanager
def show_progress(interval: float = 0.1) -> Iterator[OnProgress]:
    """Show a bar on a terminal, which is redrawn at most every `interval` seconds."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    columns: list[Any] = [
        progress.SpinnerColumn(),
        progress.BarColumn(20 if _get_width() >= 100 else 8),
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
        task = bar.add_task("", total=None)
        shown = 0.0

        def show(report: hiro.Progress) -> None:
            nonlocal shown
            if time.monotonic() - shown >= interval:
                shown = time.monotonic()
                total = None if report.fraction is None else 1.0
                done = min(report.fraction or 0, 0.999)
                bar.update(task, description=report.text, total=total, completed=done, refresh=True)

        yield show
