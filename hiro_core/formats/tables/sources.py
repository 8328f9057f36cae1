"""A file as lines of cells, or as an array, by its content: text, a workbook, or NumPy's files."""

import contextlib
import io
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from hiro_core.formats.cells import TextTable
from hiro_core.formats.packing import TOO_LARGE, read_bytes
from hiro_core.formats.tables.grid import Grid, check_cell_count
from hiro_core.formats.tables.options import Account, TableOptions, list_some
from hiro_core.formats.tables.workbook import read_sheet
from hiro_core.formats.text import decode_text
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError, look_up
from hiro_core.model.limits import MAX_FILE_BYTES, check_size

_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_BOUNDED_COMPRESSIONS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
"""Python unpacks a member of any other kind in one piece, whatever size it claims to have."""
_MODELLING_DATA = re.compile(
    r"^[ \t]*(param\b[^;]{0,200}:=|\w+[ \t]*=[ \t]*\[[^;]{0,2000}[];])", re.M
)
_HEAD_CHARACTERS = 10_000
_MIN_CHARACTERS_TO_COUNT = 20_000_000
"""A text with fewer characters cannot hold too many costs."""


def load(path: Path, options: TableOptions, account: Account) -> Grid | Floats:
    """Read a file's cells, or its array."""
    data = read_bytes(path)
    if data.startswith(_ZIP):
        with _report_damage("archive"):
            return _read_archive(data, options, account)
    if options.sheet is not None:
        raise InputError("--sheet is for .xlsx and .npz files, and this is neither")
    if data.startswith(_NPY):
        with _report_damage("array"):
            return _read_array(io.BytesIO(data))
    if len(data) > _MIN_CHARACTERS_TO_COUNT:
        check_cell_count(max(data.count(mark) for mark in b",;\t|\n"))
    return split_text(decode_text(data, path, options.encoding))


def split_text(text: str) -> Grid:
    """Split delimited text into cells."""
    if _MODELLING_DATA.search(text[:_HEAD_CHARACTERS]):
        raise InputError("this is data for AMPL, OPL or MiniZinc, and no table; save it as CSV")
    table = TextTable(text, whole=True)
    return Grid(table.lines, table.separator)


@contextlib.contextmanager
def _report_damage(kind: str) -> Iterator[None]:
    """Turn the many kinds of error that libraries raise for a damaged file into one line."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())
        raise InputError(f"the {kind} is damaged or cut short: {reason:.100}") from None


def _choose_one(kind: str, names: Sequence[str], wanted: str | None, account: Account) -> str:
    if not names:
        raise InputError("it holds no rows of numbers")
    if wanted is None and len(names) > 1:
        raise InputError(f"it has the {kind}s {list_some(names)}; choose one with --sheet")
    name = names[0] if wanted is None else wanted
    look_up(kind, name, dict.fromkeys(names))
    account.facts.append(f"{kind}: {name}")
    return name


def _read_archive(data: bytearray, options: TableOptions, account: Account) -> Grid | Floats:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"unpacked, it is {TOO_LARGE}")
    if any(member.compress_type not in _BOUNDED_COMPRESSIONS for member in archive.infolist()):
        raise InputError(
            "its members must be stored or deflated, and not packed with bzip2 or the like; "
            "save it again with NumPy or a spreadsheet"
        )
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        # This reads in pieces, so a member that understates its size takes no memory.
        if damaged := archive.testzip():
            raise InputError(f"the archive is damaged or cut short, in {damaged:.60}")
        return read_sheet(
            data,
            lambda sheets: _choose_one("sheet", sheets, options.sheet, account),
            options,
            account,
        )
    if not all(name.endswith(".npy") for name in names):
        kind = "an OpenDocument file" if "content.xml" in names else "an archive"
        raise InputError(f"this is {kind}, and no .xlsx or .npz file; unpack it, or save it as CSV")
    arrays = [name.removesuffix(".npy") for name in names]
    return _read_array(archive.open(f"{_choose_one('array', arrays, options.sheet, account)}.npy"))


def _read_array(file: IO[bytes]) -> Floats:
    """Read an .npy array. Its shape and type are checked before any memory is taken."""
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
