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


def _to_words(value: Any) -> tuple[str, ...]:
    """Return the words of a sequence, of a single item, or of text with commas between."""
    if value is None:
        return ()
    if isinstance(value, str):
        value = value.split(",")
    items = value if isinstance(value, Iterable) else [value]
    return tuple(str(item).strip() for item in items)


def _to_line_numbers(value: Any) -> frozenset[int]:
    for word in _to_words(value):
        if not word.isdecimal():
            raise InputError(
                f"lines are given by their numbers, as in 4,7, and not as {word!r:.40}"
            )
    return frozenset(map(int, _to_words(value)))


@attrs.frozen(kw_only=True)
class TableOptions:
    """The options of `import_costs` that say how to read a table."""

    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None
    match: str | None = None
    skip_lines: frozenset[int] = attrs.field(default=(), converter=_to_line_numbers)
    keep_lines: frozenset[int] = attrs.field(default=(), converter=_to_line_numbers)
    skip_columns: tuple[str, ...] = attrs.field(default=(), converter=_to_words)
    labels: tuple[str, ...] = attrs.field(default=(), converter=_to_words)
    any_sign: bool = False
    """Whether costs may be negative, which the family decides."""
    roles: tuple[str, ...] = ()
    """The names that the family's rows of costs may have."""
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
        """Record that something is left out, such as the "title on line" 3."""
        self._left_out.setdefault(kind, []).append(place)

    def warn(self, message: str, category: type[HiroWarning] = HiroWarning) -> None:
        """Warn of something that may well not be as the user meant it."""
        warnings.warn(f"{self._path}: {message}", category, stacklevel=3)

    def list_lines(self) -> list[str]:
        """Return the account as lines of text."""
        parts = [f"{kind} {list_some(places)}" for kind, places in self._left_out.items()]
        return [*self.facts, f"left out: {'; '.join(parts) or 'nothing'}"]


def list_some(items: Sequence[object]) -> str:
    """Return the first few items as text, and how many more there are."""
    shown = ", ".join(f"{item!s:.60}" for item in items[:_MAX_LISTED])
    return shown + (f" and {len(items) - _MAX_LISTED:,} more" if len(items) > _MAX_LISTED else "")
