"""Writes CSV, such as an instance's costs under the names of its variables."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from hiro_core.formats.model_names import variable_names
from hiro_core.formats.text import number_text
from hiro_core.hooks.registry import Registry
from hiro_core.model.description import make_unique
from hiro_core.model.instance import Instance


def _looks_like_a_formula(text: str) -> bool:
    return len(text) > 1 and text[0] in "=+-@\t\r"


def unguarded(cell: str) -> str:
    """The text that `csv_text` was given."""
    return cell[1:] if cell.startswith("'") and _looks_like_a_formula(cell[1:]) else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _looks_like_a_formula(cell) else cell
            for cell in row
        )
    return text.getvalue()


def write(instance: Instance, path: Path, registry: Registry) -> None:
    size = instance.problem.size
    names = make_unique(variable_names(registry.describe(instance.problem).labels, size, 0))
    rows = (map(number_text, row.tolist()) for row in instance.costs)
    path.write_text(csv_text([names, *rows]), "utf-8", newline="\n")
