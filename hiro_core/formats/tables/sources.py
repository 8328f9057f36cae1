"""A file as lines of cells, or as an array, by its content: text, a workbook, or NumPy's files."""

import contextlib
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from hiro_core.formats.cells import TextTable
from hiro_core.formats.numerals import Line
from hiro_core.formats.packing import TOO_LARGE, read_bytes
from hiro_core.formats.tables.options import Account, TableOptions, listed
from hiro_core.formats.text import number_text, text_of
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError, look_up
from hiro_core.model.limits import MOST_COSTS, MOST_FILE_BYTES, check_size
from hiro_core.model.version import version

_NPY, _ZIP, _OLD_OFFICE, _PICKLE = (
    b"\x93NUMPY",
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    rb"\x80[\x02-\x05]",
)
_MOST_CELLS = 4 * MOST_COSTS
"""A long table has three or four for each cost."""
_COUNTED_FROM = 20_000_000
"""A text with fewer characters cannot hold too many costs."""


class Grid(NamedTuple):
    """Cells as text. The separator helps to tell the decimal mark."""

    lines: list[Line]
    separator: str = ""


def load(path: Path, options: TableOptions, account: Account) -> Grid | Floats:
    data = read_bytes(path)
    if data.startswith(_ZIP):
        with _damage_named("archive"):
            return _unzipped(data, options.sheet, account)
    if options.sheet is not None:
        raise InputError("--sheet is for .xlsx and .npz files, and this is neither")
    if data.startswith(_NPY):
        with _damage_named("array"):
            return _array(io.BytesIO(data))
    if data.startswith(_OLD_OFFICE):
        raise InputError("this is an old or encrypted workbook; save it as .xlsx or CSV")
    if re.match(_PICKLE, data):
        raise InputError("this is a pickle, which HIRO never opens; save it as .npy or CSV")
    if len(data) > _COUNTED_FROM:
        _check_cells(max(data.count(mark) for mark in b",;\t|\n"))
    table = TextTable(text_of(data, path, options.encoding), whole=True)
    return Grid(table.lines, table.separator)


def _check_cells(count: int) -> None:
    if count > _MOST_CELLS:
        raise InputError(f"it has too many cells; the limit is {MOST_COSTS:,} costs in all")


@contextlib.contextmanager
def _damage_named(kind: str) -> Iterator[None]:
    """The libraries raise all kinds of errors for a damaged file."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())
        raise InputError(f"the {kind} is damaged or cut short: {reason:.100}") from None


def _one_of(kind: str, names: Sequence[str], wanted: str | None, account: Account) -> str:
    if not names:
        raise InputError("it holds no rows of numbers")
    if wanted is None and len(names) > 1:
        raise InputError(f"it has the {kind}s {listed(names)}; choose one with --sheet")
    name = names[0] if wanted is None else wanted
    look_up(kind, name, dict.fromkeys(names))
    account.facts.append(f"{kind}: {name}")
    return name


def _unzipped(data: bytearray, sheet: str | None, account: Account) -> Grid | Floats:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MOST_FILE_BYTES:
        raise InputError(f"unpacked, it is {TOO_LARGE}")
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return Grid(_sheet(data, sheet, account))
    if not all(name.endswith(".npy") for name in names):
        raise InputError("this archive is no .xlsx or .npz file; unpack it, or save it as CSV")
    chosen = _one_of("array", [name.removesuffix(".npy") for name in names], sheet, account)
    return _array(archive.open(f"{chosen}.npy"))


def _array(file: IO[bytes]) -> Floats:
    """Its shape and type are checked before any memory is taken."""
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which HIRO never opens; save plain numbers")
    if dtype.kind not in "iuf" or not shape:
        raise InputError(f"it holds {dtype} of shape {shape}, and no table of real numbers")
    check_size(1, math.prod(shape))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False).astype(float)


def _sheet(data: bytearray, wanted: str | None, account: Account) -> list[Line]:
    if not version("openpyxl"):
        raise InputError("to read a workbook, run: pip install openpyxl defusedxml")
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about styles and extensions
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        filled = [sheet.title for sheet in values.worksheets if any(map(any, _rows(sheet)))]
        name = _one_of("sheet", filled, wanted, account)
        lines, count = [], 0
        both = zip(_rows(values[name]), _rows(formulas[name]), strict=True)
        for number, (row, written) in enumerate(both, 1):
            _check_cells(count := count + len(row))
            pairs = list(itertools.zip_longest(row, written, fillvalue=""))
            if lost := [
                k for k, (cell, formula) in enumerate(pairs, 1) if formula and cell is None
            ]:
                raise InputError(
                    f"line {number}, column {lost[0]}: a formula has no stored value; "
                    "open the workbook in a spreadsheet, and save it again"
                )
            cells = [cell or "" for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            lines += [(number, cells)] if cells else []
    return lines


def _rows(sheet: Any) -> Iterator[list[str | None]]:
    sheet.reset_dimensions()  # which some programs record wrongly
    for row in sheet.iter_rows(values_only=True):
        yield [None if cell is None else _cell_text(cell) for cell in row]


def _cell_text(cell: object) -> str:
    return number_text(cell) if isinstance(cell, float) else " ".join(str(cell).split())
