"""A sheet of an .xlsx workbook as lines of text cells, as a spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from hiro_core.formats.numerals import Line
from hiro_core.formats.tables.grid import Grid, check_cell_count
from hiro_core.formats.tables.options import Account, TableOptions, list_some
from hiro_core.formats.text import format_exactly
from hiro_core.model.errors import InputError
from hiro_core.model.version import version

_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
"""A program that writes this cannot calculate, and stores 0 in place of each formula's value."""
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')
_TRUE = "1", "true"


def read_sheet(
    data: bytearray,
    choose: Callable[[list[str]], str],
    options: TableOptions,
    account: Account,
) -> Grid:
    """Read the sheet that `choose` picks among the names of those that are not empty."""
    if not version("openpyxl"):
        raise InputError("to read a workbook, run: pip install openpyxl defusedxml")
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        about = zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml")
        filled = [page.title for page in book.worksheets if any(_Sheet(page).iterate_cells())]
        sheet = _Sheet(book[choose(filled)])
        lines = sheet.read_lines(is_calculated=not _NOT_CALCULATED.search(about))
    sheet.fill_merged_cells(lines)
    sheet.warn_of_hidden_cells(lines, options, account)
    return Grid(lines, shows_percentages=sheet.shows_percentages)


class _Sheet:
    """One pass over a sheet's cells.

    It uses openpyxl's parser itself, since the public iterator visits every empty row and knows
    nothing of formulas, merged cells and hidden rows.
    """

    def __init__(self, sheet: Any) -> None:
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                is_formula = element.find(FORMULA_TAG) is not None
                return super().parse_cell(element) | {"is_formula": is_formula}

        book = sheet.parent
        self._sheet = sheet
        self._parser = Parser(
            sheet._get_source(),
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        self._is_percent: dict[int, bool] = {}
        """For the number of each style, this says whether it shows percentages."""
        self.shows_percentages = False

    def iterate_cells(self) -> Iterator[dict[str, Any]]:
        """Yield the cells that have a value or a formula."""
        for _, cells in self._parser.parse():
            yield from (cell for cell in cells if cell["value"] is not None or cell["is_formula"])

    def read_lines(self, is_calculated: bool) -> list[Line]:
        """Return the rows that are not blank."""
        rows: dict[int, list[str]] = {}
        count = 0
        for cell in self.iterate_cells():
            value = cell["value"]
            number = cell["row"]
            column = cell["column"]
            is_empty_text = value is None and cell["data_type"] == "str"
            is_stored = value is not None and (is_calculated or value != 0)
            if cell["is_formula"] and not (is_stored or is_empty_text):
                raise InputError(
                    f"line {number}, column {column}: a formula has no stored value; open the "
                    "workbook in a spreadsheet, calculate it, and save it again"
                )
            if text := self._format_cell(cell):
                row = rows.setdefault(number, [])
                count += column - len(row)
                check_cell_count(count)
                row += [""] * (column - len(row))
                row[column - 1] = text
        return sorted(rows.items())

    def _format_cell(self, cell: dict[str, Any]) -> str:
        value = cell["value"]
        if type(value) not in (int, float):
            return "" if value is None else " ".join(str(value).split())
        if not self._has_percent_format(cell["style_id"]):
            return format_exactly(value)
        self.shows_percentages = True
        return f"{Decimal(repr(value)).scaleb(2):f}%"

    def _has_percent_format(self, style: int) -> bool:
        from openpyxl.cell.read_only import ReadOnlyCell

        if style not in self._is_percent:
            shown_as = ReadOnlyCell(self._sheet, 1, 1, None, style_id=style).number_format
            self._is_percent[style] = "%" in _LITERAL_IN_FORMAT.sub("", shown_as)
        return self._is_percent[style]

    def fill_merged_cells(self, lines: list[Line]) -> None:
        """Repeat a cell that is merged downwards, as pandas merges a label that repeats."""
        merged = self._parser.merged_cells
        places = {number: place for place, (number, _) in enumerate(lines)}
        for block in merged.mergeCell if merged else ():
            first = places.get(block.min_row)
            column = block.min_col - 1
            if first is None or column >= len(lines[first][1]):
                continue
            for number, cells in lines[first + 1 : first + 1 + block.max_row - block.min_row]:
                if number <= block.max_row and column < len(cells):
                    cells[column] = lines[first][1][column]

    def warn_of_hidden_cells(
        self, lines: list[Line], options: TableOptions, account: Account
    ) -> None:
        """Name the hidden rows and columns that are read, unless the options settle them."""
        settled = options.skip_lines | options.keep_lines
        heights = self._parser.row_dimensions
        rows = [n for n, _ in lines if heights.get(str(n), {}).get("hidden") in _TRUE]
        if rows := [number for number in rows if number not in settled]:
            account.warn(
                f"line {list_some(rows)} is hidden, but is read; to omit it, give --skip-lines"
            )
        width = max((len(cells) for _, cells in lines), default=0)
        columns = [
            column
            for block in self._parser.column_dimensions.values()
            if block.get("hidden") in _TRUE
            for column in range(int(block["min"]), min(int(block["max"]), width) + 1)
        ]
        if columns and not options.skip_columns:
            account.warn(
                f"column {list_some(columns)} is hidden, but is read; "
                "to omit it, give --skip-columns"
            )
