"""A table's cells as text, whichever kind of file they came from."""

from typing import NamedTuple

from hiro_core.formats.numerals import Line
from hiro_core.model.errors import InputError
from hiro_core.model.limits import MAX_COSTS

_MAX_CELLS = 4 * MAX_COSTS
"""A long table has three or four cells for each cost."""


class Grid(NamedTuple):
    """The lines of a table.

    Attributes:
        lines: The number and the cells of each line that is not blank.
        separator: The separator of a text file, which helps to tell the decimal mark.
        shows_percentages: A workbook shows some of its numbers as percentages, as the cells do.
    """

    lines: list[Line]
    separator: str = ""
    shows_percentages: bool = False


def check_cell_count(count: int) -> None:
    """Refuse a table with too many cells, before it is read in full."""
    if count > _MAX_CELLS:
        raise InputError(f"it has too many cells; the limit is {MAX_COSTS:,} costs in all")
