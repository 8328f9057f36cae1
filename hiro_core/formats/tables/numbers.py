"""Reads the numbers of a table whose rows of costs may differ in their unit."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from hiro_core.formats.numerals import Line, parse_costs
from hiro_core.formats.tables.grid import Grid
from hiro_core.formats.tables.options import Account, TableOptions
from hiro_core.formats.tables.roles import find_role
from hiro_core.model.arrays import Floats
from hiro_core.model.limits import check_size

_PERCENT = "%"


class NumberReader:
    """Turns one table's cells into numbers, in whichever layout they stand."""

    def __init__(self, grid: Grid, options: TableOptions, account: Account) -> None:
        self._grid = grid
        self._options = options
        self._account = account

    def read_cells(self, rows: list[Line], columns: list[int]) -> tuple[Floats, str]:
        """Return those cells as an array of shape (rows, columns), and the unit that they share."""
        check_size(len(columns), len(rows))
        options = self._options
        return parse_costs(rows, columns, self._grid.separator, options.decimal, options.any_sign)

    def has_percent(self, cells: list[str]) -> bool:
        """Tell whether these may be a family's percentages."""
        return bool(self._options.roles) and any(cell.endswith(_PERCENT) for cell in cells)

    def read_rows(
        self,
        labels: Sequence[str],
        in_percent: Sequence[bool],
        read: Callable[[list[int]], tuple[Floats, str]],
    ) -> Floats:
        """Read all rows of costs, of which percentages and a problem's lists have their own units.

        The account gets the labels, with a percent sign where only some of the rows have one.

        Args:
            labels: One for each row of costs.
            in_percent: For each, whether its cells have a percent sign.
            read: Gives the rows with those indices, and their unit.
        """
        lists = self._options.lists
        marked = list(labels)
        groups: dict[str, list[int]] = defaultdict(list)
        for place, label in enumerate(labels):
            groups[find_role(label, lists) or _PERCENT * in_percent[place]].append(place)
        parts = []
        for key, places in groups.items():
            numbers, unit = read(places)
            if key == _PERCENT and "" in groups:
                for place in places:
                    marked[place] = f"{labels[place]} {_PERCENT}".strip()
            elif unit == _PERCENT and self._grid.shows_percentages:
                numbers /= 100  # all are shown so, and count by their stored values
            elif unit and key not in lists:
                self._account.facts.append(f"unit: {unit}")
            parts.append(numbers)
        self._account.row_names = marked
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts)[np.argsort(np.concatenate(list(groups.values())))]
