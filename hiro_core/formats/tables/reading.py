"""From a file to costs: its cells, its rows of data, its layout, and each number's variable."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from hiro_core.formats.numerals import costs_in
from hiro_core.formats.tables.columns import Columns
from hiro_core.formats.tables.grid import Grid
from hiro_core.formats.tables.lines import LineSorter, check_for_summaries
from hiro_core.formats.tables.long import long_roles, pivoted
from hiro_core.formats.tables.matching import Matcher
from hiro_core.formats.tables.options import Account, TableOptions, listed
from hiro_core.formats.tables.sources import load
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError
from hiro_core.model.limits import check_size


def read_costs(path: Path, matcher: Matcher, options: TableOptions, account: Account) -> Floats:
    """Of shape (scenarios, size)."""
    loaded = load(path, options, account)
    if isinstance(loaded, Grid):
        return _Table(loaded, matcher, options, account).costs()
    if options.skip_lines or options.skip_columns or options.layout == "long":
        raise InputError("an array is taken whole, with a scenario in each row or in each column")
    table = loaded.T if options.layout == "columns" else loaded
    table = table.reshape(len(table), -1) if table.ndim > 1 and table.size else table.reshape(1, -1)
    if table.shape[1] != matcher.size:
        raise _misfit(*table.shape, matcher.size, f"its shape is {loaded.shape}")
    return in_order(table, [], "column", matcher, account)


def in_order(
    costs: Floats, names: Sequence[str], what: str, matcher: Matcher, account: Account
) -> Floats:
    """With the variables in the problem's order. The names are those of the costs' columns."""
    places = matcher.order(names, what, account)
    if places is None:
        matcher.by_position(names, what, account)
        return costs
    return costs[:, np.argsort(places)]


def _misfit(rows: int, columns: int, size: int, place: str, more: str = "") -> InputError:
    if rows == size:
        return InputError(
            f"the table looks transposed: it has {size} rows of {columns} costs; "
            "if each column is a scenario, give --layout columns"
        )
    return InputError(f"{place}: {columns} costs, but the problem needs {size}{more}")


class _Table:
    def __init__(
        self, grid: Grid, matcher: Matcher, options: TableOptions, account: Account
    ) -> None:
        self._separator, self._matcher = grid.separator, matcher
        self._shows_percentages = grid.shows_percentages
        self._options, self._account = options, account
        self._body = LineSorter(matcher, options, account).body(grid.lines)
        self._columns = Columns(self._body, options, account)

    def costs(self) -> Floats:
        body, columns, matcher = self._body, self._columns, self._matcher
        layout = self._options.layout
        if layout is None and len(self._named_columns) == matcher.size:
            layout = "rows"
        if layout in (None, "long") and (roles := long_roles(body, columns, matcher, bool(layout))):
            numbers = self._numbers([roles.cost])[:, 0]
            return pivoted(body, columns, roles, numbers, matcher, self._account)
        columns.check_lengths()
        naming = None if layout == "rows" else self._naming_column()
        if layout == "columns" or naming is not None:
            return self._by_columns(naming)
        return self._by_rows()

    def _numbers(self, columns: list[int]) -> Floats:
        check_size(len(columns), len(self._body.rows))
        costs, unit = costs_in(
            self._body.rows, columns, self._separator, self._options.decimal, self._options.any_sign
        )
        if unit == "%" and self._shows_percentages:
            return costs / 100  # all are shown so, and count by their stored values
        if unit:
            self._account.facts.append(f"unit: {unit}")
        return costs

    @cached_property
    def _named_columns(self) -> set[int]:
        """Those that have a variable's name."""
        columns, names = self._columns, self._body.names
        able = [k for k in columns.kept if names[k] and not columns.is_text(k)]
        best: set[int] = set()
        # A column of labels would hide the prefix that the others share.
        for tried in (able, [k for k in able if not columns.is_surely_labels(k)]):
            found = self._matcher.find([names[k] for k in tried])
            named = {k for k, variable in zip(tried, found, strict=True) if variable is not None}
            best = max(best, named, key=len)
        return best

    def _naming_column(self) -> int | None:
        """One that lists the variables, for the most part."""
        columns, matcher = self._columns, self._matcher
        texts = (k for k in columns.kept if columns.is_text(k))
        return next((k for k in texts if 2 * matcher.count(columns.cells[k]) > matcher.size), None)

    def _by_rows(self) -> Floats:
        body, columns, size = self._body, self._columns, self._matcher.size
        named, before = self._named_columns, list(columns.kept)
        others = [k for k in before if k not in named]
        # With one row, or where names are not to count, only a surplus shows what holds labels.
        if len(before) > size or len(body.rows) > 1:
            columns.drop([k for k in others if columns.is_text(k)])
        if len(columns.kept) > size or self._options.match != "position":
            columns.drop([k for k in others if columns.is_surely_labels(k)])
        if len(named) == size:
            columns.drop([k for k in others if columns.may_be_labels(k)])
        elif not named:
            columns.narrow_to(size)
        labels = (k for k in before if k not in columns.kept and columns.is_text(k))
        self._account.row_names = next((columns.cells[k] for k in labels), ())
        names = [body.names[k] for k in columns.kept]
        if len(columns.kept) != size and not named:
            raise self._misfit([k for k in before if k not in columns.kept])
        costs = in_order(self._numbers(columns.kept), names, "column", self._matcher, self._account)
        if not named:
            columns.warn_of_oddities()
        check_for_summaries(body, costs, self._options)
        return costs

    def _misfit(self, dropped: list[int]) -> InputError:
        body, count, size = self._body, len(self._columns.kept), self._matcher.size
        more = "; name any other columns with --skip-columns" if count > size else ""
        if count < size and dropped:
            more = f"; column {listed([body.title(k) for k in dropped])} is taken for labels"
            if any(map(self._columns.has_numbers, dropped)):
                more += ", unless you give --match position"
        rows = len(body.rows)
        numbers_above = not any(body.names) and rows == size + 1 and count < size
        return _misfit(rows - numbers_above, count, size, f"line {body.rows[0][0]}", more)

    def _by_columns(self, naming: int | None) -> Floats:
        columns, size, rows = self._columns, self._matcher.size, len(self._body.rows)
        self._account.facts.append("layout: a scenario in each column")
        labels = [k for k in columns.kept if columns.is_text(k) or columns.is_surely_labels(k)]
        first = columns.kept[0]
        if not labels and len(columns.kept) > 1 and columns.may_be_labels(first):
            labels = [first]
        if naming is None and labels and not columns.is_index(labels[0]):
            naming = labels[0]
        names = [] if naming is None else columns.cells[naming]
        columns.drop([k for k in labels if k != naming])
        scenarios = [k for k in columns.kept if k != naming]
        if not scenarios or (rows != size and not self._matcher.count(names)):
            raise InputError(
                f"it has {rows} rows of {len(scenarios)} costs, but the problem needs {size} rows"
            )
        self._account.row_names = [self._body.names[k] for k in scenarios]
        return in_order(self._numbers(scenarios).T, names, "row", self._matcher, self._account)
