"""Tells a table's rows of data from its titles, header, comments and summaries."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from hiro_core.formats.cells import is_commented
from hiro_core.formats.numerals import Line, is_quantity, split_unit
from hiro_core.formats.tables import vocabulary as words
from hiro_core.formats.tables.matching import Matcher
from hiro_core.formats.tables.options import Account, TableOptions, list_some
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError

_MIN_IDS = 3
_MIN_PANDAS_COLUMNS = 6
"""Fewer numbers say nothing by their pattern. This many from 0 up are surely pandas' header."""
_LABELS_COMPARED = 2
_SUMMARY_TOLERANCE = 5e-3


class Body(NamedTuple):
    """The rows of data, and a name for each of their columns, which is empty where it has none."""

    names: list[str]
    rows: list[Line]

    def get_column(self, k: int) -> list[str]:
        """Return the cells of a column, with "" where a row ends before it."""
        return [cells[k] if k < len(cells) else "" for _, cells in self.rows]

    def name_column(self, k: int) -> str:
        """Return a column's number and name, for messages."""
        return f"{k + 1} ({self.names[k]})" if self.names[k] else str(k + 1)


def _count_numbers(cells: list[str]) -> int:
    return sum(map(is_quantity, cells))


def _is_all_text(cells: list[str]) -> bool:
    """Tell whether a line is text. One typing error or missing values do not make it so."""
    if not "".join(cells).strip("-"):  # a rule, or no units
        return True
    return not any(map(is_quantity, cells)) and 2 * sum(map(words.is_missing, cells)) < len(cells)


def _looks_like_costs(cells: list[str]) -> bool:
    """Tell whether a line of text may be a row that is cut short, or has an unknown unit."""
    return bool(_count_numbers(cells)) or 2 * sum(cell[:1].isdigit() for cell in cells) > len(cells)


def _is_name(cell: str) -> bool:
    return words.is_word(cell) and not words.is_date(cell)


def _shares_a_label(line: list[str], row: list[str]) -> bool:
    pairs = itertools.islice(zip(line, row, strict=False), _LABELS_COMPARED)
    return len(line) > 1 and any(above == cell and _is_name(cell) for above, cell in pairs)


def _has_unit(cell: str) -> bool:
    return bool(split_unit(cell)[1])


def _heads_labels(corner: str, below: str) -> bool:
    """Tell whether a cell heads labels. A scenario may be called "day", but not above a date."""
    return words.heads_labels(corner) or (not _is_name(below) and words.may_head_labels(corner))


def _stand_out(ids: list[str], rows: list[list[str]], fractions: bool) -> bool:
    """Tell whether distinct integers are unlike the rows below, all of which may have fractions."""
    digits = max((len(re.split("[.,]", cell)[0]) for cells in rows for cell in cells), default=0)
    values = list(map(int, ids))
    rising = values == sorted(values)
    longer = min(map(len, ids)) > digits and (rising or len(rows) > 1)
    years = words.counts_up(ids, (values[0],)) and len(ids[0]) > 2
    return longer or years or (rising and fractions and len(ids) > _MIN_IDS)


def _describe_doubt(number: int, what: str) -> InputError:
    return InputError(
        f"line {number}: {what}; say which with --skip-lines {number} or --keep-lines {number}"
    )


def _describe_no_numbers(lines: list[Line]) -> InputError:
    """Return the error for a table of text alone. It shows how a line was split into cells."""
    if len(lines) < 2:
        return InputError("it holds no rows of numbers")
    number, cells = lines[-1]
    return InputError(
        f"it has no column of costs: line {number}, like all others, has only the text "
        f"{list_some(list(map(repr, cells)))}"
    )


class LineSorter:
    """Sorts a table's lines into titles, the header, comments and data."""

    def __init__(self, matcher: Matcher, options: TableOptions, account: Account) -> None:
        self._matcher = matcher
        self._options = options
        self._account = account
        self._usual_width = 0
        """The number of cells in most rows of data."""

    def find_body(self, lines: list[Line]) -> Body:
        """Return the rows of data with their column names, and account for all other lines."""
        lines = self._drop_skipped(lines)
        numeric = [cells for _, cells in lines if any(map(is_quantity, cells))]
        lengths = Counter(len(cells) for cells in numeric if not is_commented(cells))
        lengths = lengths or Counter(map(len, numeric))
        if not lengths:
            raise _describe_no_numbers(lines)
        self._usual_width = max(lengths, key=lambda length: (lengths[length], length))
        lines = self._drop_comments(lines)
        heading = list(itertools.takewhile(self._is_heading, lines))
        # In a long table, a first line without a readable cost is still known by its labels.
        body = [cells for _, cells in lines[len(heading) :] if any(map(is_quantity, cells))]
        if heading and any(_shares_a_label(heading[-1][1], cells) for cells in body):
            heading.pop()
        header = self._choose_header(heading)
        rows = lines[len(heading) :]
        if header is None and rows and self._is_header(rows):
            header = rows[0]
            rows = rows[1:]
        rows = [line for line in rows if self._is_data(line, header)]
        if not rows:
            raise InputError(
                f"it holds no rows of numbers but for those {self._account.list_lines()[-1]}"
            )
        if header:
            self._account.facts.append(f"header: line {header[0]}")
        return Body(self._list_names(header, rows), rows)

    def _drop_skipped(self, lines: list[Line]) -> list[Line]:
        skipped = self._options.skip_lines
        present = {number for number, _ in lines}
        if absent := (skipped | self._options.keep_lines) - present:
            raise InputError(f"there is nothing on line {min(absent)} to skip or keep")
        for number in sorted(skipped):
            self._account.leave_out("as asked, line", number)
        return [line for line in lines if line[0] not in skipped]

    def _drop_comments(self, lines: list[Line]) -> list[Line]:
        plain = (cells for _, cells in lines if not is_commented(cells))
        labels = [cells[0] for cells in plain if any(map(is_quantity, cells))]
        # With numbers or dates in the first column, a # before one more can only strike it out.
        takes_names = all(map(_is_name, labels))
        kept: list[Line] = []
        for number, cells in lines:
            if not is_commented(cells) or number in self._options.keep_lines:
                kept.append((number, cells))
            elif not kept and (names := self._read_commented_header(cells)):
                kept.append((number, names))
            elif len(cells) < self._usual_width or 2 * _count_numbers(cells[1:]) < max(
                len(cells) - 2, 1
            ):
                self._account.leave_out("the comment on line", number)
            elif takes_names and re.match(r"#\d", cells[0]):
                kept.append((number, cells))
            elif takes_names and re.match(r"#\S", cells[0]):
                raise _describe_doubt(
                    number, f"{cells[0]!r:.40} may begin a comment or label a scenario"
                )
            else:
                self._account.warn(f"line {number} holds numbers, but is left out as a comment")
        return kept

    def _read_commented_header(self, cells: list[str]) -> list[str] | None:
        """Return the names of a header that is a comment, as NumPy writes, or begins with #."""
        names = [cells[0].lstrip("# "), *cells[1:]]
        if cells[0] == "#" and len(cells) == self._usual_width > self._matcher.size:
            return cells
        if not names[0]:
            names = names[1:]
        long = any(map(words.heads_variables, names)) and any(map(words.heads_values, names))
        fits = len(names) == self._usual_width and _is_all_text(names)
        return names if fits and (long or self._matcher.count(names)) else None

    def _is_heading(self, line: Line) -> bool:
        number, cells = line
        if number in self._options.keep_lines:
            return False
        short = len(cells) < self._usual_width and words.is_word(cells[0])
        return _is_all_text(cells) or (short and 2 * _count_numbers(cells) <= len(cells))

    def _choose_header(self, heading: list[Line]) -> Line | None:
        """Return the line that names most variables, or else has most names. Units repeat."""
        min_width = min(self._matcher.size, max(self._usual_width - 1, 2))

        def rank(line: Line) -> tuple[int, bool, int]:
            names = set(filter(None, line[1]))
            units = all(name[0] in "([" for name in names)
            return self._matcher.count(line[1]), not _looks_like_costs(line[1]), len(names) - units

        def may_be_header(line: Line) -> bool:
            wide = len(line[1]) >= min_width or self._matcher.count(line[1]) > 1
            return wide and _is_all_text(line[1])

        header = max(filter(may_be_header, reversed(heading)), key=rank, default=None)
        for number, cells in (line for line in heading if line is not header):
            if _looks_like_costs(cells) and " " not in cells[0]:
                self._account.warn(f"line {number} holds numbers, but is left out as a title")
            else:
                self._account.leave_out("the text on line", number)
        return header

    def _is_header(self, rows: list[Line]) -> bool:
        """Tell whether a first row that holds numbers is a header."""
        number, first = rows[0]
        if self._options.header is not None or len(rows) == 1 or number in self._options.keep_lines:
            return bool(self._options.header)
        if self._options.has_role(first[0]) and all(map(is_quantity, first[1:])):
            return False
        verdict = self._judge_header(first, [cells for _, cells in rows[1:]])
        if verdict is None:
            raise InputError(
                f"line {number}: {', '.join(first[:3])}, ... may be the names of columns or a "
                "scenario; say which with --header or --no-header"
            )
        return verdict

    def _judge_header(self, first: list[str], rest: list[list[str]]) -> bool | None:
        """Tell whether the first row is a header, or return None if it could be either."""
        size = self._matcher.size
        second = rest[0]
        ids, below = (list(filter(is_quantity, cells)) for cells in (first, second))
        if ids and all(map(_has_unit, ids)) and not any(map(_has_unit, below)):
            return True
        like_ids = all(map(words.is_count, ids)) and len(set(ids)) == len(ids)
        named = self._matcher.count(first) == size
        if named and len(ids) < size:
            return True
        for k, (corner, cell) in enumerate(zip(first, second, strict=False)):
            if _heads_labels(corner, cell) or (
                cell and not any(first[: k + 1]) and len(first) > size
            ):
                return like_ids or None
            odd = _is_name(corner) and not _is_name(cell) and not is_commented([corner])
            if odd and like_ids and len(first) > size:
                return named or words.counts_up(ids) or None
        if not like_ids or len(ids) < _MIN_IDS:
            return not first[0] and bool(second[0]) and words.counts_up(ids)
        numbers = [list(filter(is_quantity, cells)) for cells in rest]
        fractions = all(any("." in cell or "," in cell for cell in cells) for cells in numbers)
        stand_out = _stand_out(ids, numbers, fractions)
        if words.may_head_labels(first[0]) and (stand_out or words.counts_up(ids)):
            return True
        if words.counts_up(ids) and len(ids) == size:
            pandas = ids[0] == "0" and size >= _MIN_PANDAS_COLUMNS
            return fractions or pandas or len(second) > len(first) or None
        return None if named or stand_out else False

    def _is_data(self, line: Line, header: Line | None) -> bool:
        number, cells = line
        if number in self._options.keep_lines:
            return True
        if header and cells == header[1]:
            self._account.leave_out("the repeated header on line", number)
            return False
        is_remark = len(cells) < self._usual_width and self._is_heading(line)
        if is_remark and (not _count_numbers(cells) or " " in cells[0]):
            self._account.warn(f"line {number} holds no costs, and is left out: {cells[0]!r:.50}")
            return False
        for label in filter(words.is_word, cells):
            if not words.names_a_summary(label) or self._options.has_role(label):
                continue
            if not self._matcher.count([label]):
                raise _describe_doubt(
                    number, f"{label!r:.40} may begin a summary row or a scenario"
                )
        return True

    def _list_names(self, header: Line | None, rows: list[Line]) -> list[str]:
        names = header[1] if header else []
        firsts = [cells[0] for _, cells in rows]
        labelled = all(map(words.is_word, firsts)) or words.counts_up(firsts)
        if header and len(names) == self._usual_width - 1 and labelled:
            names = ["", *names]  # R gives the row names no heading
        count = max(len(cells) for _, cells in rows)
        return names + [""] * (count - len(names))


def check_for_summaries(body: Body, costs: Floats, options: TableOptions) -> None:
    """Refuse a row that is the sum, mean or extreme of the others. `costs` has the body's rows."""
    hinted = [
        place
        for place, (_, cells) in enumerate(body.rows)
        if any(words.may_name_a_summary(cell) for cell in (cells[0], cells[-1]))
    ]
    others = np.delete(costs, hinted or [-1], axis=0)
    if len(others) < 2 or not np.ptp(others, axis=0).any() or costs.shape[1] < _MIN_IDS:
        return
    statistics = {"sum": others.sum(axis=0)}
    if hinted:
        statistics |= {"mean": others.mean(0), "least": others.min(0), "largest": others.max(0)}
    for place in hinted or [-1]:
        for name, values in statistics.items():
            number = body.rows[place][0]
            if (
                np.allclose(costs[place], values, _SUMMARY_TOLERANCE, 0)
                and number not in options.keep_lines
            ):
                raise _describe_doubt(
                    number, f"as the {name} of the others, it may be a summary row or not"
                )
