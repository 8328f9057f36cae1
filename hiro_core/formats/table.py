"""Scenarios from CSV: tells the costs from titles, headers and index columns."""

import re
import warnings
from collections import Counter
from pathlib import Path

from hiro_core.formats.cells import Line, TextTable, looks_numeric
from hiro_core.formats.text import number_text, read_text
from hiro_core.hooks.registry import Registry
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import HiroWarning, InputError
from hiro_core.model.instance import Instance
from hiro_core.model.limits import check_size

_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|null|none|#\S+|-+", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average", re.IGNORECASE)
_INDEX_NAME = re.compile(r"|#|unnamed: 0|index|id|scenario.?(id|no\.?)?|row", re.IGNORECASE)


def read_costs(
    path: Path, width: int, header: bool | None = None, decimal: str | None = None
) -> Floats:
    """`header` and `decimal` settle what the file leaves open."""
    text = read_text(path)
    check_size(width, len(re.findall(r"\d[^\n\d]*\n", text)) if len(text) > 2e7 else 1)
    table = TextTable(text)
    names, rows = _split_heading(table.lines, width, header)
    if not rows:
        raise InputError("it holds no rows of numbers")
    columns = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for number, cells in rows:
        if len(cells) != columns:
            raise InputError(f"line {number}: {len(cells)} cells, but other rows have {columns}")
    skip = _index_columns(path, names, rows, width)
    if columns - skip != width:
        if width in (len(rows), len(rows) - _counts_up(rows[0][1])):
            raise InputError(
                f"the table looks transposed: it has {width} rows of {columns - skip} costs, "
                f"and the problem needs one row of {width} costs for each scenario"
            )
        raise InputError(
            f"line {rows[0][0]}: {columns - skip} costs, but the problem needs {width}"
        )
    return table.numbers(rows, decimal, skip)


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(k) for k in range(first, first + len(cells))] for first in (0, 1))


def _is_text(cells: list[str], width: int) -> bool:
    """A title or a row of names. One typing error does not make a row of costs into either."""
    values = sum(looks_numeric(cell) or bool(_MISSING.fullmatch(cell)) for cell in cells)
    short = len(cells) != width and len(cells) != width + 1 and not looks_numeric(cells[0])
    return values == 0 or (short and 2 * values <= len(cells))


def _split_heading(
    lines: list[Line], width: int, header: bool | None
) -> tuple[list[str] | None, list[Line]]:
    first = next((k for k, (_, c) in enumerate(lines) if not _is_text(c, width)), len(lines))
    rows = lines[first:]
    names = lines[first - 1][1] if first and len(lines[first - 1][1]) >= width else None
    if names is not None or header is False or not rows:
        return names, rows
    number, cells = rows[0]
    if header or (len(rows) > 1 and _names_are_numbers(rows, width)):
        return cells, rows[1:]
    if len(rows) > 1 and width > 2 and len(cells) == width and _counts_up(cells):
        raise InputError(
            f"line {number}: {', '.join(cells[:3])}, ... may be column numbers or a scenario; "
            "say which with --header or --no-header"
        )
    return None, rows


def _names_are_numbers(rows: list[Line], width: int) -> bool:
    """Whether the first row is a header although it holds numbers, as pandas writes them."""
    (_, first), (_, second) = rows[:2]
    if first[0] == "" and _counts_up(first[1:]):
        return True
    if len(first) == width + 1:
        odd_corner = not looks_numeric(first[0]) and looks_numeric(second[0])
        return odd_corner or bool(_INDEX_NAME.fullmatch(first[0]))
    has_fractions = any("." in cell or "," in cell for cell in second)
    from_zero = first[0] == "0" and width >= 6
    return width > 2 and _counts_up(first) and (has_fractions or from_zero or len(second) > width)


def _index_columns(path: Path, names: list[str] | None, rows: list[Line], width: int) -> int:
    """How many columns at the left label the rows."""
    columns = len(rows[0][1])
    for number, cells in rows:
        if _SUMMARY.fullmatch(cells[0]) and len(rows) > 1:
            raise InputError(f"line {number}: {cells[0]!r} looks like a summary row; delete it")
    skip = 0
    while skip < columns - 1:
        labels = [cells[skip] for _, cells in rows]
        text = not any(looks_numeric(cell) or _MISSING.fullmatch(cell) for cell in labels)
        named = names is not None and skip < len(names) and _INDEX_NAME.fullmatch(names[skip])
        unnamed = skip == 0 and names is not None and len(names) == columns - 1 == width
        numbered = len(rows) > 1 and _counts_up(labels)
        surplus = columns - skip > width
        if not (
            (text and (surplus or len(rows) > 1)) or named or unnamed or (numbered and surplus)
        ):
            if numbered and len(rows) > 3:
                message = f"{path}: column {skip + 1} counts up like an index, but is read as costs"
                warnings.warn(message, HiroWarning, stacklevel=3)
            break
        skip += 1
    return skip


def write(instance: Instance, path: Path, registry: Registry) -> None:
    lines = [",".join(f"x{k}" for k in range(instance.problem.size))]
    lines += [",".join(map(number_text, row.tolist())) for row in instance.costs]
    path.write_text("\n".join(lines) + "\n", "ascii", newline="\n")
