"""Numbers as people write them in cells: decimal marks, grouping, currency signs and units."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from hiro_core.formats.text import parse_number
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError, look_up

Line = tuple[int, list[str]]
"""A line is its number in the file, and its cells."""

_LOOKS_NUMERIC = re.compile(
    r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?|\d{1,3}([ '\u2019\u202f]\d{3})+[.,]?\d*"
)
_PLAIN_NUMBER = re.compile(r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?", re.ASCII)
_DIGITS = (
    r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?|\d{1,3}(?:[., '\u2019\u202f]\d{3})+(?:[.,]\d*)?"
)
_CURRENCY = (
    r"[A-Z]{0,2}[$€£¥₹₽₩₺₪¢]|kr\.?|zł|Kč"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|CZK|BRL"
)
_MEASURE = (
    r"%|(?i:[kcm]?m|mi|miles?|ft|m?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|k?g|t|lbs?"
    r"|l|[km]?wh?|euros?|dollars?|km/h)\.?"
)
_QUANTITY = re.compile(
    rf"([-+−]?)(?:({_CURRENCY}) ?)?([-+−]?(?:{_DIGITS}))(?:[ \u202f]?({_CURRENCY}|{_MEASURE}))?"
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
_OTHER = {".": ",", ",": "."}
_SPACERS = str.maketrans("−", "-", " '\u2019\u202f")
DECIMAL_MARKS = {"point": ".", "comma": ","}


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell has only digits and marks. A date with dots passes too."""
    return _LOOKS_NUMERIC.fullmatch(cell) is not None


def is_quantity(cell: str) -> bool:
    """Tell whether a cell is a number, perhaps with a currency sign or a unit."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) or _QUANTITY.fullmatch(cell))


def split_unit(cell: str) -> tuple[str, str]:
    """Split a cell into its number and its unit. Other text comes back as it is."""
    found = None if _PLAIN_NUMBER.fullmatch(cell) else _QUANTITY.fullmatch(cell)
    if found is None:
        return cell, ""
    sign, before, number, after = found.groups("")
    return sign + number, before + after


def parse_costs(
    lines: Sequence[Line],
    columns: Sequence[int],
    separator: str,
    decimal: str | None,
    any_sign: bool = False,
) -> tuple[Floats, str]:
    """Return those columns as an array of shape (lines, columns), and the unit of their cells."""
    bare, unit = _strip_common_unit(lines, columns)
    if decimal:
        mark = look_up("decimal mark", decimal, DECIMAL_MARKS)
    else:
        mark = _find_decimal_mark(bare, separator)
    costs = np.empty((len(bare), len(columns)))
    for row, (number, cells) in zip(costs, bare, strict=True):
        if mark == "." and all(map(_PLAIN_NUMBER.fullmatch, cells)):
            row[:] = cells
            continue
        for k, cell in enumerate(cells):
            place = f"line {number}, column {columns[k] + 1}"
            row[k] = parse_number(_normalise_number(cell, mark), place)
            if row[k] < 0 and not any_sign:
                raise InputError(f"{place}: the cost {cell} is negative")
    return costs, unit


def _strip_common_unit(lines: Sequence[Line], columns: Sequence[int]) -> tuple[list[Line], str]:
    """Return the cells without their unit, and that unit. Only a zero may lack it."""
    bare = []
    seen = dict[str, tuple[str, str]]()
    for number, cells in lines:
        numbers = [cells[k] if k < len(cells) else "" for k in columns]
        is_plain = "" in seen and all(map(_PLAIN_NUMBER.fullmatch, numbers))
        for k, cell in enumerate([] if is_plain else numbers):
            numbers[k], unit = split_unit(cell)
            key = unit.lower().removesuffix(".")
            if len(key) > 2:
                key = key.removesuffix("s")
            if key not in seen and (unit or (is_quantity(cell) and cell.strip("0.,"))):
                seen[key] = unit, f"{cell!r} on line {number}"
        bare.append((number, numbers))
    if len(seen) > 1:
        (_, first), (_, second), *_ = seen.values()
        raise InputError(f"{first} and {second} differ in their unit; give all costs in one")
    return bare, "".join(unit for unit, _ in seen.values())


def _find_decimal_mark(lines: Iterable[Line], separator: str) -> str:
    """Return the decimal mark that the numbers show, or refuse them if they could have either."""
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


def _normalise_number(cell: str, mark: str) -> str:
    """Return a number with a decimal point and no grouping. Other text comes back as it is."""
    if not looks_numeric(cell):
        return cell
    plain = cell.translate(_SPACERS)
    if _OTHER[mark] in plain:
        if not _GROUPED[_OTHER[mark]].fullmatch(plain):
            return f"{cell} (with decimal mark {mark})"
        plain = plain.replace(_OTHER[mark], "")
    return plain.replace(mark, ".")
