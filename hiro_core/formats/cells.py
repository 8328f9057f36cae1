"""Delimited text as cells: finds the separator, and the decimal mark of the numbers."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

import numpy as np

from hiro_core.formats.text import parse_number
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError, look_up

Line = tuple[int, list[str]]
"""A line's number in the file, and its cells."""

_LOOKS_NUMERIC = re.compile(
    r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?|\d{1,3}([ '\u2019\u202f]\d{3})+[.,]?\d*"
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
_OTHER = {".": ",", ",": "."}
_SPACERS = str.maketrans("−", "-", " '\u2019\u202f")


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell) is not None


def _split(text: str) -> tuple[list[Line], str]:
    """The lines that hold anything, without empty columns at either side, and the separator."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, separator = text[declared.end() - 1 :], declared[1]
    else:
        sample = "\n".join([line for line in text.split("\n", 200)[:200] if line.strip()][:12])
        separator = max("\t;,| ", key=lambda mark: _score(sample, mark))
    try:
        lines = list(_lines(text, separator))
    except csv.Error as error:
        raise InputError(f"cannot split it into cells: {error}") from None
    margin = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in lines), default=0)
    return [(number, cells[margin:]) for number, cells in lines], separator


def _score(sample: str, separator: str) -> tuple[int, int]:
    try:
        cells = [cell for _, cells in _lines(sample, separator) for cell in cells]
    except csv.Error:
        return -1, 0
    return sum(map(looks_numeric, cells)), 0 if separator == " " else len(cells)


def _lines(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        # "# note" is a comment. "#N/A" is a spreadsheet's missing value.
        if cells and not re.match(r"#(?![A-Z][A-Z/0]+[!?]?$)", cells[0]):
            yield reader.line_num, cells


def _decimal_mark(lines: Iterable[Line], separator: str) -> str:
    """The mark that the numbers show, or an error where they could be read both ways."""
    shown: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for number, cells in lines:
        for mark in ".,":
            if mark in shown:
                continue
            for cell in cells:
                if mark in cell and looks_numeric(cell):
                    place = f"{cell!r} on line {number}"
                    if not _GROUPED[mark].fullmatch(cell):
                        shown.setdefault(mark, place)
                        break
                    if cell.count(mark) > 1:
                        shown.setdefault(_OTHER[mark], place)
                    doubtful.setdefault(mark, place)
    if len(shown) == 2:
        raise InputError(f"{shown['.']} has a decimal point, but {shown[',']} a decimal comma")
    if shown:
        return next(iter(shown))
    if place := doubtful.get(",") or (doubtful.get(".", "") if separator == ";" else ""):
        raise InputError(
            f"{place} may have a decimal mark or a thousands separator; "
            "say which with --decimal point or --decimal comma"
        )
    return "."


def _plain_number(cell: str, mark: str) -> str:
    """A number with a decimal point and no grouping. Other text comes back as it is."""
    if not looks_numeric(cell):
        return cell
    plain = cell.translate(_SPACERS)
    if _OTHER[mark] in plain:
        if not _GROUPED[_OTHER[mark]].fullmatch(plain):
            return f"{cell} (with decimal mark {mark})"
        plain = plain.replace(_OTHER[mark], "")
    return plain.replace(mark, ".")


class TextTable:
    """Delimited text as people save it. `lines` holds each line's number and cells.

    The separator is found from the text. Blank lines and comments are left out.

    Args:
        text: As from `read_text`.

    Raises:
        InputError: It cannot be split into cells.
    """

    def __init__(self, text: str) -> None:
        self.lines, self._separator = _split(text)

    def numbers(self, lines: list[Line], decimal: str | None = None, skip: int = 0) -> Floats:
        """Read cells as costs.

        Args:
            lines: Some of this table's, all of one length.
            decimal: "point" or "comma". By default the numbers must show which.
            skip: How many cells to leave out at the left.

        Returns:
            An array with a row for each line.

        Raises:
            InputError: A cell is no number or is negative, or the decimal mark is in doubt.
        """
        lines = [(number, cells[skip:]) for number, cells in lines]
        if decimal:
            mark = look_up("decimal mark", decimal, {"point": ".", "comma": ","})
        else:
            mark = _decimal_mark(lines, self._separator)
        costs = np.empty((len(lines), len(lines[0][1])))
        for row, (number, cells) in zip(costs, lines, strict=True):
            for k, cell in enumerate(cells):
                place = f"line {number}, column {k + skip + 1}"
                row[k] = parse_number(_plain_number(cell, mark), place)
                if row[k] < 0:
                    raise InputError(f"{place}: the cost {cell} is negative")
        return costs
