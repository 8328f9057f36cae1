"""Writes CSV, such as an instance's costs under the names of its variables."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from hiro_core.formats.model_names import name_variables
from hiro_core.formats.text import format_exactly
from hiro_core.hooks.registry import Registry
from hiro_core.model.description import make_unique
from hiro_core.model.instance import Instance


def _looks_like_a_formula(text: str) -> bool:
    return len(text) > 1 and text[0] in "=+-@\t\r"


def remove_formula_guard(cell: str) -> str:
    """Return the text that `format_csv` was given for a cell."""
    return cell[1:] if cell.startswith("'") and _looks_like_a_formula(cell[1:]) else cell


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """Return rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _looks_like_a_formula(cell) else cell
            for cell in row
        )
    return text.getvalue()


def write(instance: Instance, path: Path, registry: Registry) -> None:
    """Write an instance's costs under the names of its variables."""
    size = instance.problem.size
    names = make_unique(name_variables(registry.describe(instance.problem).labels, size, 0))
    rows = (map(format_exactly, row.tolist()) for row in instance.costs)
    path.write_text(format_csv([names, *rows]), "utf-8", newline="\n")
