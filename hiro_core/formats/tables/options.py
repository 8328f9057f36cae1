"""What the user has settled about a table, and what they are told of it."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs

from hiro_core.formats.numerals import DECIMAL_MARKS
from hiro_core.formats.tables.roles import find_role
from hiro_core.model.errors import HiroWarning, InputError, look_up

_MAX_LISTED = 4
_CHOICES = {
    "decimal": tuple(DECIMAL_MARKS),
    "layout": ("rows", "columns", "long"),
    "match": ("names", "position"),
}


def _words(value: Any) -> tuple[str, ...]:
    """From a sequence, a single item, or text with commas between."""
    if isinstance(value, str):
        value = value.split(",")
    items = () if value is None else value if isinstance(value, Iterable) else [value]
    return tuple(str(item).strip() for item in items)


def _line_numbers(value: Any) -> frozenset[int]:
    for word in _words(value):
        if not word.isdecimal():
            raise InputError(
                f"lines are given by their numbers, as in 4,7, and not as {word!r:.40}"
            )
    return frozenset(map(int, _words(value)))


@attrs.frozen(kw_only=True)
class TableOptions:
    """`import_costs` explains each."""

    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None
    match: str | None = None
    skip_lines: frozenset[int] = attrs.field(default=(), converter=_line_numbers)
    keep_lines: frozenset[int] = attrs.field(default=(), converter=_line_numbers)
    skip_columns: tuple[str, ...] = attrs.field(default=(), converter=_words)
    labels: tuple[str, ...] = attrs.field(default=(), converter=_words)
    any_sign: bool = False
    """Not the user's choice, but a family's."""
    roles: tuple[str, ...] = ()
    """The family's too: the names that its rows of costs may have."""
    lists: tuple[str, ...] = ()
    """The problem's options that the table has a row of numbers for."""

    def has_role(self, label: str) -> bool:
        """Tell whether a label names a row that the family or the problem needs."""
        return find_role(label, self.roles + self.lists) is not None

    def __attrs_post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                look_up(name, getattr(self, name), dict.fromkeys(choices))


class Account:
    """What was made of one file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.facts: list[str] = []
        self.row_names: Sequence[str] = ()
        """What the file calls the rows of costs, if it has words for them."""
        self.is_as_written = False
        """Whether the table has only the variables' names and the costs, as HIRO writes it."""
        self.is_published_layout = False
        """Whether it began with the problem's options. Such files give intervals by their ends."""
        self._left_out: dict[str, list[object]] = {}

    def leave_out(self, kind: str, place: object) -> None:
        """Such as a "title on line" 3."""
        self._left_out.setdefault(kind, []).append(place)

    def warn(self, message: str, category: type[HiroWarning] = HiroWarning) -> None:
        """For what may well not be as the user meant it."""
        warnings.warn(f"{self._path}: {message}", category, stacklevel=3)

    def lines(self) -> list[str]:
        parts = [f"{kind} {listed(places)}" for kind, places in self._left_out.items()]
        return [*self.facts, f"left out: {'; '.join(parts) or 'nothing'}"]


def listed(items: Sequence[object]) -> str:
    """The first few."""
    shown = ", ".join(f"{item!s:.60}" for item in items[:_MAX_LISTED])
    return shown + (f" and {len(items) - _MAX_LISTED:,} more" if len(items) > _MAX_LISTED else "")
