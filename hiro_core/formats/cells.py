"""Delimited text as cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from hiro_core.formats.numerals import Line, is_quantity, looks_numeric, parse_costs
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError

_SEPARATORS = "\t;,| "
_COMMENT = re.compile(r"#(?![A-Z][A-Z/0]+[!?]?$)")
"""A comment begins with #, but "#N/A" is a spreadsheet's missing value."""
_SAMPLED_LINES = 50


def is_commented(cells: list[str]) -> bool:
    """Tell whether a line begins with a comment sign."""
    return _COMMENT.match(cells[0]) is not None


def _split_lines(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _try_split(text: str, separator: str) -> list[list[str]] | None:
    try:
        return [cells for _, cells in _split_lines(text, separator)]
    except csv.Error:
        return None


def _guess_separator(text: str) -> str:
    """Return the separator that sets most numbers apart.

    Spaces count only if they leave no other separator in a cell.
    """
    lines = (line for line in io.StringIO(text) if line.strip(_SEPARATORS + "\n"))
    plain = "".join(itertools.islice((line for line in lines if line[0] != "#"), _SAMPLED_LINES))

    def score(separator: str) -> tuple[int, int]:
        rows = _try_split(plain or text, separator) or []
        numbers = sum(is_quantity(cell) for cells in rows for cell in cells)
        if separator != " ":
            return numbers, sum(map(len, rows)) - len(rows)
        words = ("".join(cell for cell in cells if not is_quantity(cell)) for cells in rows)
        unsplit = sum(bool(re.search("[\t;,|]", joined)) for joined in words)
        return (-1, 0) if 2 * unsplit > len(rows) else (numbers, 1)

    return max(_SEPARATORS, key=score)


def _guess_separator_as_released(text: str) -> str:
    """Return the separator that release 0.1.0 chose.

    Stored files rest on it, so it never changes.
    """
    head = "\n".join([line for line in text.split("\n", 200)[:200] if line.strip()][:12])

    def score(separator: str) -> tuple[int, int]:
        if (rows := _try_split(head, separator)) is None:
            return -1, 0
        cells = [cell for row in rows if not is_commented(row) for cell in row]
        return sum(map(looks_numeric, cells)), 0 if separator == " " else len(cells)

    return max(_SEPARATORS, key=score)


def _check_quotes(lines: list[Line], separator: str) -> None:
    """Refuse a stray quotation mark, which would swallow the lines after it."""
    swallowed = re.compile(rf"\n.*{re.escape(separator)}")
    for number, cells in lines:
        for cell in cells:
            if "\n" in cell and swallowed.search(cell):
                first = number - cell.count("\n")
                raise InputError(f"near line {first}: a quotation mark is never closed")


class TextTable:
    """Delimited text as people save it. `lines` holds each line's number and cells.

    The `separator` is found from the text. Blank lines are left out.

    Args:
        text: Text, as from `read_text`.
        whole: Keep the lines that begin with # and empty columns at the left, so that the caller
            can account for all. It also finds the separator among units and names with spaces.

    Raises:
        InputError: It cannot be split into cells.
    """

    def __init__(self, text: str, *, whole: bool = False) -> None:
        if declared := re.match(r'"?sep=(.)"?\n', text):
            text = text[declared.end() - 1 :]
            self.separator = declared[1]
        else:
            self.separator = (_guess_separator if whole else _guess_separator_as_released)(text)
        try:
            self.lines = list(_split_lines(text, self.separator))
        except csv.Error as error:
            raise InputError(f"cannot split it into cells: {error}") from None
        if whole:
            _check_quotes(self.lines, self.separator)
            return
        kept = [(number, cells) for number, cells in self.lines if not is_commented(cells)]
        firsts = (next(k for k, cell in enumerate(cells) if cell) for _, cells in kept)
        margin = min(firsts, default=0)
        self.lines = [(number, cells[margin:]) for number, cells in kept]

    def numbers(self, lines: list[Line], decimal: str | None = None, skip: int = 0) -> Floats:
        """Read cells as costs. A currency sign or a unit that they all share is left out.

        Args:
            lines: Some of this table's, all of one length.
            decimal: "point" or "comma". By default the numbers must show which.
            skip: How many cells to leave out at the left.

        Returns:
            An array with a row for each line.

        Raises:
            InputError: A cell is no number or is negative, or the decimal mark is in doubt.
        """
        return parse_costs(lines, range(skip, len(lines[0][1])), self.separator, decimal)[0]
